"""Erratum RP2040-E5, and the clock. A B1 chip's USB workaround must never reach the rack."""

import itertools

import pytest

from host_tests.support.chips import install
from host_tests.support.cli import sparecard
from host_tests.support.links import BLOCK, Bench, long, site
from host_tests.support.usb import on_its_port
from sparecard.chip import standalone
from sparecard.images import image
from sparecard.kit.card import ConnectedCard
from sparecard.sim.clock import MS, US
from sparecard.sim.silicon import Silicon, Stepping

pytestmark = pytest.mark.chip

B1 = Silicon(Stepping.B1, flash_cache=True)
ROLES = {
    "field.demux.control": "control",
    "office.mux.control": "control",
    "office.mux.0": "mux",
    "field.demux.0": "demux",
    "field.lr": "lr",
}
UNGUARDED = b"""
import archive
archive.mount("firmware.zip")
from sparecard_pico import silicon, start
silicon._keep_usb_off_gp15 = lambda: None
start.start("card.json")
"""


class Rack:
    """One card is a B1 chip. `seen` has all that happens on the rack's side of it, in order."""

    def __init__(self, name, main=None):
        self.name, self.seen, self.gp15 = name, {}, []
        where = "craigendoran" if name == "field.lr" else site(1)
        self.bench = bench = Bench(where, chips=[name], silicon=B1)
        self.pico, link = bench.link.cards[name].pico, bench.link
        if main:
            files = image.card_files(ROLES[name], {}) | {"main.py": main}
            install(bench, name, files, laptop=False)
        self.pico._mcu.gpio[15].add_listener(lambda *_: self.gp15.append(self.pico.level(15)))
        if name == "field.lr":
            wires = {"link 1": link.lines["link1.indications"].sent}
        else:
            bus = link.buses[name.rpartition(".")[0]]
            wires = {"AK": bus.ak, "COS": bus.cos, "SF": bus.sf}
            wires["line"] = link.lines["controls"].sent
            self._log_strobes(bus)
            bench.play("set office.mux.0.A1 on", "set office.mux.0.B5 on")
        self.edges = {what: bench.edges(wire) for what, wire in wires.items()}
        self.relays = bench.relay_edges()

    def _log_strobes(self, bus):
        strobes, tell = self.seen.setdefault("strobes", []), bus.referee.strobe
        bus.referee.strobe = lambda on: (strobes.append((on, bus.address, bus.data)), tell(on))

    def reset_the_bus(self, times):
        for when in times:
            self.bench.clock.at(int(when), lambda: self.pico.plug(True))

    def run_until(self, end):
        self.bench.clock.run_until(end)
        for what, edges in self.edges.items():
            self.seen[what] = [on for _, on in edges]
        return self.seen | {"relays": [edge[1:] for edge in self.relays]}

    def let_go_of_gp15(self):
        return None in itertools.dropwhile(lambda level: level is None, self.gp15)


def in_service(name, resets, main=None):
    """Each reset comes half a millisecond later in a message than the one before."""
    rack = Rack(name, main)
    rack.reset_the_bus(500 * MS + turn * (4 * BLOCK + 500 * US) for turn in range(resets))
    return rack, rack.run_until(1950 * MS)


@pytest.mark.long
@pytest.mark.parametrize("name", ROLES)
def test_resets_swept_across_a_bus_cycle_change_nothing_in_the_rack(name):
    (rack, disturbed), (other, calm) = in_service(name, 37), in_service(name, 0)
    line = "link 1" if name == "field.lr" else "line"
    assert rack.edges[line] == other.edges[line]  # to the nanosecond
    assert disturbed == calm and len(calm["link 1" if name == "field.lr" else "strobes"]) > 100
    assert (rack.let_go_of_gp15(), rack.bench.link.violations, rack.pico.restarts) == (False, [], 0)


@pytest.mark.long
@pytest.mark.parametrize("name", ["field.demux.control", "office.mux.0", "field.lr"])
def test_without_the_guard_the_same_resets_do_reach_the_rack(name):
    (rack, disturbed), (_, calm) = in_service(name, 37, UNGUARDED), in_service(name, 0, UNGUARDED)
    assert rack.let_go_of_gp15() and disturbed != calm


def check_its_start(rack):
    seen, link = rack.run_until(600 * MS), rack.bench.link
    assert (rack.let_go_of_gp15(), link.violations, rack.pico.restarts) == (False, [], 0)
    assert ({0, 1} <= set(rack.gp15)) != (rack.name == "office.mux.control")  # which has no WR
    if rack.name == "field.lr":
        assert len(seen["link 1"]) > 20
    else:
        assert sorted(seen["relays"]) == [(0, 1, True), (0, 12, True)]
    if rack.name == "field.demux.control":
        assert [strobe[1:] for strobe in seen["strobes"][:128:2]] == [(n, 0) for n in range(64)]


@pytest.mark.parametrize("offset", [*long(*range(1, 13)), 0])
@pytest.mark.parametrize("name", ["field.demux.control", *long(*list(ROLES)[1:])])
def test_resets_swept_across_boot_change_nothing_in_the_rack(name, offset):
    """A reset takes 10 ms and one begins every 13, so over all the offsets one ends in each ms."""
    rack = Rack(name)
    rack.reset_the_bus(range(offset * MS, 400 * MS, 13 * MS))
    check_its_start(rack)


@pytest.mark.parametrize("name", ["office.mux.0", *long("field.demux.control", "field.lr")])
def test_a_bus_that_is_held_low_from_power_up_neither_stops_the_card_nor_lies_in_wait(name):
    rack = Rack(name)
    rack.pico.laptop.reset_time = 450 * MS
    rack.reset_the_bus([0])
    check_its_start(rack)
    assert ConnectedCard(name, standalone.Lead(rack.bench.clock, rack.pico)).report().in_service


def test_a_b1_card_keeps_its_usb_port_through_plugging_and_unplugging():
    rack = Rack("field.demux.0")
    card = ConnectedCard(rack.name, standalone.Lead(rack.bench.clock, rack.pico))
    for _ in range(2):
        rack.bench.play("wait 300ms", f"plug {rack.name}", "wait 50ms")
        assert card.report().in_service
        rack.bench.play(f"unplug {rack.name}")
    assert not rack.let_go_of_gp15()
    clock = rack.pico.system_clock
    assert (clock.hz, clock.overclocked) == (200_000_000, False)


def test_the_emulator_notices_200_mhz_at_the_usual_voltage():
    lead = standalone.with_no_carrier({"main.py": b"import machine\nmachine.freq(200_000_000)\n"})
    assert (lead.pico.system_clock.hz, lead.pico.system_clock.overclocked) == (200_000_000, True)


@pytest.mark.parametrize("stepping", Stepping)
@pytest.mark.parametrize("command", [("flash", "mux"), *long(("bench", "--no-questions"))])
def test_flash_and_bench_tell_of_a_b1(command, stepping, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(standalone, "AS_SOLD", Silicon(stepping))
    files = image.card_files("mux", {})
    lead = (
        standalone.on_the_bench("mux", files)[0]
        if "bench" in command
        else standalone.with_no_carrier(files)
    )
    status, said = on_its_port(lead, *command)
    assert (status, "is a B0 or a B1" in said, "faulty" in said) == (0, stepping == "B1", False)


def test_sim_takes_a_stepping_and_the_flash_cache(tmp_path):
    steps = tmp_path / "a.txt"
    steps.write_text("plug field.demux.control\nexpect field.demux.control.FAULT on for 250ms\n")
    command = "sim", "cathcart", steps, "--chip", "field.demux.control"
    assert sparecard(*command, "--stepping", "b1", "--flash-cache").exit_code == 0
    assert sparecard(*command).exit_code == 1  # without the cache it has started by then
