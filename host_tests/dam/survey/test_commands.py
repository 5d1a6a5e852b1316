"""`sim --probe`, `survey` and `links`, as a technician would run them."""

import json
import re
import shutil
from pathlib import Path

import pytest

from host_tests.support.cli import sparecard
from sparecard.dam.rack.probe import UPPER_PINS, BackplaneDesign
from sparecard.dam.rack_file import read_rack
from sparecard.dam.site import read_site
from sparecard.dam.survey.findings import SETTINGS, SIGNALS
from sparecard.dam.survey.wire_list import own_posts
from sparecard.files import tomlfile
from sparecard.hardware.netlist import linked_cards
from testbed import racks

pytestmark = pytest.mark.xdist_group("survey")
SITE = "[controls]\ncards = 2\n[indications]\ncards = 1\n"
TRUE = {"strobe_ns": 1300, "mux_ak_us": 48, "demux_ak_us": 18, "ak_after_rd": 1, "closed_bit": 0}
PINS = BackplaneDesign.made_up(3).pins
FREE = next(pin for pin in UPPER_PINS if pin not in PINS.values())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    settings = "".join(f"{name} = {value}\n" for name, value in TRUE.items())
    (folder / "site.toml").write_text(f"{SITE}[settings]\n{settings}")
    for name, bus in (("mux.vcd", "office.mux"), ("demux.vcd", "field.demux")):
        made = sparecard(
            "sim", folder / "site.toml", "--vcd", folder / name, "--probe", bus, "--seed", 3
        )
        assert (made.exit_code, "--worked 0.A0" in made.stdout) == (0, True)
    captures = folder / "mux.vcd", folder / "demux.vcd"
    assert (
        sparecard("survey", *captures, "--worked", "0.A0", "-o", folder / "rack.toml").exit_code
        == 0
    )
    return folder


@pytest.fixture
def rack(folder, tmp_path):
    return Path(shutil.copy(folder / "rack.toml", tmp_path))


def test_a_rehearsal_is_surveyed_whole(folder):
    result = sparecard(
        "survey", folder / "demux.vcd", folder / "mux.vcd", "--worked", "0.a0", "--json"
    )
    said = json.loads(result.stdout)
    assert (result.exit_code, said["format"], said["unknown"], said["fits"]) == (0, 1, [], True)
    assert said["signals"] == {name: PINS.get(name, PINS["TXD"]) for name in SIGNALS}
    assert list(said["settings"]) == SETTINGS and said["settings"].items() >= TRUE.items()


def test_the_report_gives_margins_and_what_to_do_next(folder):
    said = sparecard("survey", folder / "mux.vcd").stdout
    assert re.search(r"RD lasts +1300 +400 to 10000 +900\n", said)
    assert "WR: capture a demux bus" in said and "It is not known whether our cards fit" in said


def test_a_rack_that_our_cards_do_not_suit_exits_1(tmp_path):
    rack = racks.MadeUpRack(1, ordinary=True)
    rack.inverted, rack.rate = ["AK"], 8e6
    seen, end = rack.sampled(
        racks.MUX, [rack.pins[s] for s in ("TXD", "RD", "AK", "DATA0", "DATA1")]
    )
    racks.write_sr(tmp_path / "a.sr", seen, rack.rate, end)
    result = sparecard("survey", tmp_path / "a.sr")
    assert (result.exit_code, "AK is active high, and our cards cannot" in result.stdout) == (
        1,
        True,
    )


def test_the_rack_file_grows_and_keeps_what_was_written_by_hand(folder, tmp_path):
    path = tmp_path / "rack.toml"
    path.write_text("# Neilston\n[Settings]\nconfirm = 1  # a noisy pair\n[mux]\n5V = 'ua 1'\n")
    for name in ("demux.vcd", "mux.vcd", "mux.vcd"):
        assert sparecard("survey", folder / name, "-o", path).exit_code == 0
    found = read_rack(path)
    assert {name: entry.pin for name, entry in found.pins.items()} == PINS
    assert (found.pins["WR"].capture, found.pins["COS"].capture) == ("demux.vcd", "mux.vcd")
    assert (found.slot("mux"), found.card_settings()["confirm"]) == ({"5V": "Ua1"}, 1)
    assert found.settings["mux_closed_level"].capture == "demux.vcd and mux.vcd"
    assert "# Neilston\n" in path.read_text() and "# a noisy pair" in path.read_text()


def test_an_entry_that_a_capture_contradicts_is_marked_and_not_linked_from(folder, rack):
    rack.write_text(rack.read_text().replace(f'"{PINS["COS"]}"', '"Lc30"'))
    result = sparecard("survey", folder / "mux.vcd", "-o", rack)
    assert (result.exit_code, read_rack(rack).pins["COS"].pin) == (1, "Lc30")
    assert "COS is Lc30 by mux.vcd" in filled_in(rack, "mux").stderr
    rack.with_name("site.toml").write_text(f'rack = "rack.toml"\n{SITE}')
    assert "is disputed" in sparecard("sim", rack.with_name("site.toml")).stderr
    assert f"COS is Lc30 by mux.vcd, and {PINS['COS']}" in result.stdout


@pytest.mark.parametrize(
    "content",
    [
        '[pins]\nAK = { Pin = "PIN" }\n',
        '[PINS.ak]\nPIN = "PIN"\n[Measured]\nRD_NS = { Value = 1300 }\n',
        'pins.AK.Pin = "PIN"\nsettings = { Strobe_ns = 1300 }\n',
    ],
)
def test_what_is_added_to_a_rack_file_can_be_read_back(folder, tmp_path, content):
    (path := tmp_path / "rack.toml").write_text(content.replace('"PIN"', f'"{PINS["AK"]}"'))
    assert sparecard("survey", folder / "mux.vcd", "-o", path).exit_code == 0
    found = read_rack(path).pins
    assert (found["AK"].active, found["RD"].pin) == ("low", PINS["RD"])


@pytest.mark.long
def test_a_rack_file_that_would_grow_too_large_to_read_is_left_alone(folder, tmp_path):
    (path := tmp_path / "rack.toml").write_text(content := "#" * (tomlfile.LIMIT - 100) + "\n")
    result = sparecard("survey", folder / "mux.vcd", "-o", path)
    assert (result.exit_code, path.read_text() == content) == (2, True)
    assert "could not be read with these findings added" in result.stderr


def test_a_wrong_strobe_is_disputed_in_the_file(folder, tmp_path):
    (path := tmp_path / "rack.toml").write_text(f'[pins]\nRD = "{PINS["AK"]}"\n')
    assert sparecard("survey", folder / "mux.vcd", "-o", path).exit_code == 1
    assert f"and {PINS['RD']} by mux.vcd" in read_rack(path).disputes()["RD"]


def test_a_site_takes_the_racks_settings_unless_it_has_its_own(rack):
    site = rack.with_name("site.toml")
    site.write_text(f'rack = "rack.toml"\n{SITE}[settings]\nmux_ak_us = 50\n')
    assert read_site(site).settings.items() >= (TRUE | {"mux_ak_us": 50}).items()
    assert sparecard("sim", site).exit_code == 0
    rack.unlink()
    assert "rack.toml: cannot read it" in sparecard("sim", site).stderr


def filled_in(rack, role, **changes):
    plug = "" if role == "lr" else "L"
    free = [f"{plug}{row}{n}" for row in "ac" for n in range(1, 33) if row == "a" or n > 14]
    racks.fill_in_by_hand(rack, role, dict(zip(own_posts(role), free, strict=False)) | changes)
    return sparecard("links", role, rack)


@pytest.mark.parametrize("role", linked_cards())
def test_the_wire_list_has_every_post_and_draws_it_at_its_pin(rack, role):
    result = filled_in(rack, role)
    wires = dict(re.findall(r"\[ \] (\w+) +to (\w+)", result.stdout))
    assert result.exit_code == 0 and wires.keys() >= {*own_posts(role)}
    assert role == "lr" or (wires["ADDRESS3"], wires["AK"]) == (PINS["ADDRESS3"], PINS["AK"])
    assert re.search(r"^.* 1  # 5V", result.stdout, re.MULTILINE)
    assert ("OFF IS HIGH: Leave it off" in result.stdout) == (role == "control")


@pytest.mark.parametrize(
    ("role", "changes", "said"),
    [
        ("mux", {"IDENTITY2": ""}, "IDENTITY2: no pin is given; write it under [mux]"),
        ("mux", {"5V": "none"}, "5V: the card cannot work without it"),
        ("mux", {"5V": PINS["RD"]}, "would join RD, which is logic, to 5V, which is a supply"),
        ("mux", {"ISO_0V": "La2"}, "La2 would join 0V, which is a supply, to ISO_0V"),
        ("demux", {"A3": PINS["RD"]}, "join RD, which is logic, to A3, which is field wiring"),
        ("demux", {"B0_COM": "La4"}, "La4 would join IDENTITY0, which is logic, to B0_COM"),
        ("demux", {"A1_COM": "none"}, "A1 is wired, and its contact needs both its ends"),
        ("demux", {"A1": FREE}, "which is the bus and has no contacts"),
        ("control", {"RELAY_DRIVE_1": "Lc13"}, "Lc13 is a strap"),
        ("control", {"ROK": "a7"}, 'ROK: write a pin of a control card like "Lc10"'),
        ("lr", {"L1RX": "Uc9"}, "for it has one plug"),
        ("lr", {"L1RX": "d9"}, 'lr.L1RX: write a pin like "Ua10"'),
    ],
)
def test_a_list_that_is_short_or_unsafe_is_refused(rack, role, changes, said):
    result = filled_in(rack, role, **changes)
    assert (result.exit_code, result.stdout, said in result.stderr) == (2, "", True)


def test_commons_and_grounds_may_share_a_pin_and_a_live_pin_may_not_be_used(rack):
    shared = {"A1_COM": "Lc2", "A2_COM": "Lc2", "0V_2": "La2", "12V_0V": "La2", "B6": "none"}
    assert filled_in(rack, "demux", **shared).exit_code == 0
    rack.write_text(rack.read_text().replace("[demux]", '[demux]\nother_b50 = "La4"'))
    assert "La4 would join OTHER_B50, which is a supply" in sparecard("links", "demux", rack).stderr


def test_a_pin_of_the_bus_is_the_same_in_every_slot(rack):
    assert filled_in(rack, "control", **{"0V": FREE}).exit_code == 0
    assert (
        f"5V: {FREE} is bused to every slot, and is 0V"
        in filled_in(rack, "mux", **{"5V": FREE}).stderr
    )
    rack.write_text(rack.read_text().replace("[demux]", '[demux]\nWR = "Lc9"'))
    assert "WR is Lc9 under [demux], but" in filled_in(rack, "demux").stderr


def test_no_card_is_linked_for_a_rack_that_it_does_not_fit(rack):
    rack.write_text(re.sub(r"(wr_ns = .value = )\d+", r"\g<1>300", rack.read_text()))
    assert "WR lasts 300 ns" in filled_in(rack, "demux").stderr


def test_a_signal_that_the_survey_has_not_found_is_refused(folder, tmp_path):
    sparecard("survey", folder / "mux.vcd", "-o", tmp_path / "rack.toml")
    said = filled_in(tmp_path / "rack.toml", "control").stderr
    assert "WR, RXD: no pin is known; survey the rack further" in said


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (
            "format = 2\n[new]\n",
            "rack.toml:1: format: this sparecard reads format 1; install a newer",
        ),
        (
            "[pins]\nADRESS1 = 'Ua1'",
            "rack.toml:2: pins.ADRESS1: this is no signal of the bus; did you",
        ),
        ("[pins]\nRD = 'Ua33'", 'write a pin like "Ua10"'),
        ("[settings]\nstrobe_ns = 5", "rack.toml:2: settings.strobe_ns: must be"),
    ],
)
def test_a_bad_rack_file_is_explained_and_left_alone(folder, tmp_path, content, said):
    (path := tmp_path / "rack.toml").write_text(content)
    result = sparecard("survey", folder / "mux.vcd", "-o", path)
    assert (result.exit_code, said in result.stderr, path.read_text()) == (2, True, content)


def test_other_bad_input(folder, tmp_path):
    (tmp_path / "a.hex").write_text("C0 05")
    unnamed = re.sub(r" U([ac]\d+) ", r" D\1 ", (folder / "mux.vcd").read_text())
    (tmp_path / "b.vcd").write_text(unnamed)
    for arguments, said in (
        (["survey", tmp_path / "a.hex"], "a hex file has no pins in it"),
        (["survey", tmp_path / "b.vcd", "-o", tmp_path / "r"], "name each channel for its pin"),
        (["survey", tmp_path / "b.vcd", "-o", tmp_path / "b.vcd"], "would overwrite this file"),
        (["survey", tmp_path / "b.vcd", "--worked", "A0"], "like 0.A3"),
        (["links", "genisys", folder / "rack.toml"], "has no link field"),
        (["sim", "cathcart", "--probe", "office.mux"], "--probe needs --vcd"),
        (
            ["sim", "cathcart", "--probe", "ofice.mux", "--vcd", tmp_path / "c"],
            "did you mean office.mux",
        ),
        (["sim", "loop", "--probe", "office.mux", "--vcd", tmp_path / "c"], "a DAM site is needed"),
    ):
        result = sparecard(*arguments)
        assert (result.exit_code, said in result.stderr) == (2, True), arguments


@pytest.mark.long
@pytest.mark.parametrize("bus", ["office.mux", "field.demux", "field.mux", "office.demux"])
def test_each_bus_of_craigendoran_can_be_rehearsed(bus, tmp_path):
    made = sparecard("sim", "craigendoran", "--vcd", tmp_path / "a.vcd", "--probe", bus)
    found = json.loads(sparecard("survey", tmp_path / "a.vcd", "--json").stdout)["signals"]
    pins = BackplaneDesign.made_up(0).pins | {"LINE": found["LINE"]}
    assert made.exit_code == 0 and len(found) > 12 and found.items() <= pins.items()
