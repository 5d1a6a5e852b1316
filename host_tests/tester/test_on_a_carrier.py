"""A tester's image, seated by mistake on each carrier's netlist in a working rack."""

import pytest
from rp2040py.gpio_pin import GPIOPinState

from host_tests.support.cli import sparecard
from sparecard.api import seats
from sparecard.chip.usb_lead import Lead
from sparecard.hardware.boards import TESTER, carriers, load_board
from sparecard.hardware.netlist import load_netlist
from sparecard.images import image, runtime
from sparecard.kit.card import ConnectedCard
from sparecard.sim.clock import MS
from testbed import testers
from testbed.trials import Rack, holds_the_bus
from testbed.units import OnBoards, copying


@pytest.mark.parametrize("carrier", carriers())
def test_every_carrier_pulls_down_both_pins_that_a_tester_looks_at(carrier):
    pulled_down = {pin.gpio for pin in load_board(carrier).pins.values() if pin.pull == "down"}
    assert set(load_board(TESTER).pins["CARRIER"].gpios) <= pulled_down


def seat_a_tester(pico):
    """Give a set that grows with each GPIO that the Pico drives."""
    pico.flash = image.flash_contents(runtime.load(), testers.files_of_a_tester())
    driven, passed_on = set(), pico.on_pad

    def moved(gpio, state):
        if state in (GPIOPinState.LOW, GPIOPinState.HIGH):
            driven.add(gpio)
        passed_on(gpio, state)

    pico.on_pad = moved
    return driven


def try_its_selftest(site):
    """With a laptop on it, the tester says why it has not started, and refuses its self-test."""
    site.card.plug_usb(True)
    site.run(100 * MS)
    card = ConnectedCard("chip", Lead(site.clock, site.card.pico))
    assert "as on a carrier" in card.cause()
    card.enter()
    card.exec("import archive; archive.mount('firmware.zip'); from sparecard_pico import sequence")
    (result,) = card.eval("list(sequence.results())")
    assert "as on a carrier" in result["faults"][0]


@pytest.mark.chip
@pytest.mark.long
@pytest.mark.parametrize(
    ("role", "place"),
    [
        ("control", "field.demux.control"),
        ("control", "office.mux.control"),
        ("mux", "office.mux.21"),
        ("demux", "field.demux.21"),
        ("lr", "field.lr"),
    ],
)
def test_in_a_dam_rack_it_picks_no_relay_and_drives_no_bus_or_line(role, place):
    rack = Rack(load_netlist(role), cards=[place])
    driven, picks = seat_a_tester(rack.card.pico), rack.picks()
    contact = "yoker.controls.0.A3" if role == "lr" else "office.mux.21.A3"
    rack.play(f"set {contact} on", "wait 20ms")  # past the board's own clearing write
    own_lines = {"office.mux.control": ["controls"], "field.lr": ["controls", "link1.indications"]}
    lines = [rack.link.lines[name].sent for name in own_lines.get(place, [])]
    spaces = []
    for line in lines:
        line.watchers.append(lambda: spaces.append(rack.clock.now))
    for _ in range(60):
        rack.run(10 * MS)
        assert role == "lr" or not holds_the_bus(rack.card)
    try_its_selftest(rack)
    assert (driven, picks, spaces) == (set(), [], [])
    assert all(line.on for line in lines)


@pytest.mark.chip
@pytest.mark.long
def test_in_a_unit_it_picks_no_relay_and_keys_no_port():
    unit = OnBoards(copying(1, 1))
    driven = seat_a_tester(unit.card.pico)
    unit.play("set I1.1 on", "expect O1.1 off for 600ms")
    try_its_selftest(unit)
    assert (driven, list(unit.slot.relays.words), unit.card.is_healthy()) == (set(), [0], False)
    assert all(tap.txd.on and not tap.rts.on for tap in unit.slot.taps.values())


@pytest.mark.chip
@pytest.mark.long
@pytest.mark.parametrize("seat", ["field.demux.control", "office.mux.0", "field.demux.0", "west"])
def test_it_does_not_start_in_a_seat_of_emulate(seat, tmp_path):
    assert sparecard("image", "tester", "-o", tmp_path / "a.uf2").exit_code == 0
    emulation = seats.build(seat, tmp_path / "a.uf2", None)
    clock = emulation.script.link.clock
    clock.run_until(600 * MS)
    assert "as on a carrier" in ConnectedCard("chip", Lead(clock, emulation.pico)).cause()


@pytest.mark.chip
@pytest.mark.long
@pytest.mark.parametrize("is_seated", [True, False])
def test_one_whose_pin_is_pulled_down_lets_go_at_once_and_comes_back_only_if_bare(is_seated):
    lead = testers.running_tester()
    lead.pico.drive(22, 0)
    lead.clock.run_until(lead.clock.now + 5 * MS)
    assert {lead.pico.level(gpio) for gpio in range(23)} == {None}
    if not is_seated:
        lead.pico.release(22)
    lead.clock.run_until(lead.clock.now + testers.STARTED)
    driven = {gpio for gpio in (*range(23), 25) if lead.pico.level(gpio) is not None}
    assert driven == (set() if is_seated else {0, *range(9, 16), 25})
