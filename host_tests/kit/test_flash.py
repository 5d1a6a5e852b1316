"""`flash` on a chip, through mpremote's own transport."""

import pytest

from host_tests.support.chips import install
from host_tests.support.cli import sparecard
from host_tests.support.links import Bench, site
from host_tests.support.usb import on_its_port
from sparecard.chip import standalone
from sparecard.images import image
from sparecard.kit.card import ConnectedCard
from sparecard.kit.install import Installer

pytestmark = pytest.mark.chip


@pytest.fixture(autouse=True)
def own_drawer(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))


def test_the_emulated_pico_takes_a_sites_settings_and_keeps_them(tmp_path):
    where = tmp_path / "site.toml"
    where.write_text("controls.cards = 1\nindications.cards = 1\nsettings.mux_ak_us = 48\n")
    result = sparecard("flash", "mux", "--port", "emulator:mux", "--site", where)
    assert (result.exit_code, "with mux_ak_us = 48" in result.stdout) == (0, True)
    assert standalone.kept_files() == image.card_files("mux", {"mux_ak_us": 48})


@pytest.mark.long
def test_a_user_with_no_hardware_can_flash_bench_and_read_a_card(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in (("flash", "demux"), ("bench",), ("status",)):
        result = sparecard(*command, "--port", "emulator")
        assert (result.exit_code, "demux" in result.stdout) == (0, True)


@pytest.mark.long
def test_a_card_in_a_rack_is_flashed_again_after_its_cable_was_pulled():
    bench = Bench(site(1), chips=["field.demux.0"])
    old = image.card_files("demux", {"demux_ak_us": 12})
    pico = install(bench, "field.demux.0", old | {"bench.py": old["bench.py"] * 30})
    bench.play("set office.mux.0.A1 on", "expect field.demux.0.A1 on within 400ms", "wait 100ms")
    lead, command = standalone.Lead(bench.clock, pico), ("flash", "demux")
    status, said = on_its_port(lead, *command, typed="y\n", pull_after=b"file.write")
    assert (status, "run this again" in said) == (2, True)
    bench.play("expect field.demux.0.SCAN_OK off", "expect field.demux.0.A1 off")
    status, said = on_its_port(lead, *command)
    assert (status, "It is running" in said) == (0, True), said
    bench.play("expect field.demux.0.A1 on within 100ms", "expect field.demux.0.SCAN_OK on")
    assert (image.files_in(pico.read_flash()), pico.restarts) == (old, 0)


@pytest.mark.long
def test_power_lost_after_any_step_is_recovered_by_flashing_again():
    new = image.card_files("mux", {})
    new["firmware.zip"] = new["firmware.zip"][:5000]  # two chunks show as much as ten
    old = {name: content + b"\n" for name, content in new.items()}

    def flash(lead, after_step=lambda: None):
        card = ConnectedCard("chip", lead)
        card.enter()
        step = card.exec
        card.exec = lambda code: (step(code), after_step())
        Installer(card).install(new, lambda *_: None)
        assert image.files_in(lead.pico.read_flash()) == new

    lead, moments = standalone.with_no_carrier(old), {}
    lead.clock.run_until(lead.clock.now + 50_000_000)
    flash(lead, lambda: moments.setdefault(lead.pico.read_flash()))
    assert len(moments) > 15
    for moment in moments:
        running = {name: held for name, held in image.files_in(moment).items() if name in new}
        assert "card.json" not in running or running in (old, new)
        lead.pico.power(False)
        lead.pico.flash = moment
        lead.pico.power(True)
        lead.clock.run_until(lead.clock.now + 120_000_000)
        flash(lead)
