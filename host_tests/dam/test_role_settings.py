"""What `image`, `flash` and `check` say of settings that are assumed, ignored or thrown away."""

import contextlib
import re
from unittest import mock

import pytest

from host_tests.support.cli import sparecard
from sparecard.api.roles import plan_card
from sparecard.dam.role_settings import READ_BY
from sparecard.dam.survey.findings import SETTINGS
from sparecard.images import image
from sparecard_core import card_file
from sparecard_core.dam.settings import RANGES, Settings


def site_lacking(tmp_path, *missing, more=""):
    lines = [f"{name} = {getattr(Settings, name)}" for name in SETTINGS if name not in missing]
    (tmp_path / "rack.toml").write_text("\n".join(["[settings]", *lines]))
    path = tmp_path / "site.toml"
    path.write_text(f'controls.cards = 1\nindications.cards = 1\nrack = "rack.toml"\n{more}')
    return str(path)


def warned_of(role, site=None, *assignments):
    plan = plan_card(role, site, assignments=assignments)
    return [" ".join(warning.split()[:3]) for warning in plan.warnings(plan.settings())]


def test_the_table_has_every_setting_and_none_that_a_roles_firmware_lacks():
    assert set().union(*READ_BY.values()) == RANGES.keys()
    for role, names in READ_BY.items():
        source = "".join(image._role_sources(role).values())
        assert names <= set(re.findall(r"settings\.(\w+)", source))


@pytest.mark.parametrize("name", SETTINGS)
def test_check_warns_of_each_setting_that_the_rack_file_lacks(name, tmp_path):
    result = sparecard("check", site_lacking(tmp_path, name))
    assert re.findall(r"warning: (\w+) is only assumed", result.stdout) == [name]


def test_only_the_roles_that_need_a_missing_level_warn_of_it(tmp_path):
    site = site_lacking(tmp_path, "demux_on_level")
    warning = ["demux_on_level is only"]
    said = {role: warned_of(role, site) for role in READ_BY}
    assert said == {"control": warning, "demux": warning, "mux": [], "lr": [], "tester": []}
    assert warned_of("demux", site, "demux_on_level=1") == []


def test_a_setting_that_nothing_reads_is_warned_of(tmp_path):
    site = site_lacking(tmp_path, more="settings.quiet_link_ms = 500")
    assert warned_of("mux", site, "demux_on_level=0") == ["demux_on_level is ignored"]
    assert "warning: quiet_link_ms is ignored" in sparecard("check", site).stdout


def test_an_e2_card_warns_if_nothing_gives_its_stations():
    assert warned_of("e2-remote") == ["station is only"]
    assert warned_of("e2-remote", None, "station=1") == warned_of("e2-central", "e2") == []


@pytest.mark.chip
@pytest.mark.long
def test_image_says_what_a_wrong_level_would_do(tmp_path):
    site = site_lacking(tmp_path, "demux_on_level")
    result = sparecard("image", "demux", "--site", site, "-o", tmp_path / "a.uf2")
    assert (result.exit_code, '"all off" becomes "all on"' in result.stderr) == (0, True)


@pytest.mark.parametrize(
    ("old_role", "more", "lost", "assumed"),
    [
        ("demux", "", False, False),
        ("control", "", True, True),
        ("demux", "--site cathcart", True, True),
        ("control", "--set demux_on_level=0", False, False),
    ],
)
def test_flash_warns_of_a_level_that_it_throws_away(old_role, more, lost, assumed, monkeypatch):
    held = card_file.dumps(old_role, {"demux_on_level": 0}).encode()
    card = mock.MagicMock(report=lambda: None, eval=lambda code: "head(" in code and held)
    monkeypatch.setattr("sparecard.commands.flash._card", lambda _: contextlib.nullcontext(card))
    monkeypatch.setattr("sparecard.kit.install.Installer.install", lambda *_: {})
    monkeypatch.setattr(
        "sparecard.kit.install.Installer.__init__", lambda self, _: setattr(self, "_card", card)
    )
    said = sparecard("flash", "demux", *more.split()).stderr
    assert ("demux_on_level = 0 is thrown away" in said) == lost
    assert ("demux_on_level is only assumed" in said) == assumed
