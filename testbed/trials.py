"""The trials that each DAM board must pass.

The tests try the sound boards, and a benchmark tries faulty ones. Each trial takes a netlist, and
raises AssertionError if that fails it.
"""

import random
import re
from functools import partial

from sparecard.api.sites import load_site_of
from sparecard.chip import standalone
from sparecard.circuit.simulation import Corner
from sparecard.dam.chips.rig import DamRig
from sparecard.dam.description import DAM
from sparecard.dam.rack.link import Link
from sparecard.dam.site import BITS, Site
from sparecard.dam.steps.script import Script
from sparecard.hardware.boards import load_board
from sparecard.hardware.links import posts
from sparecard.hardware.netlist import GROUND
from sparecard.images import image
from sparecard.kit.bench import BenchTest
from sparecard.kit.card import ConnectedCard
from sparecard.scenario.runner import Runner
from sparecard.sim.clock import MS, SECOND, US
from sparecard.sim.silicon import AS_SOLD
from testbed.netlists import Stand

CARDS = {"control": "field.demux.control", "mux": "office.mux.21", "demux": "field.demux.21"}
CARDS["lr"] = "field.lr"
FOUR_CARDS = ["office.mux.control", CARDS["mux"], CARDS["control"], CARDS["demux"]]
BUS_LINES = [*(f"ADDRESS{n}" for n in range(6)), *(f"DATA{n}" for n in range(8)), "RD", "WR"]
_PULL_UP = 5.0, 4.7e3


class Rack:
    """A small site with some of its cards on boards."""

    def __init__(self, *netlists, cards=(), corner=Corner.SLOW, seed=0, site=None, **keys):
        cards = cards or [CARDS[netlist.name] for netlist in netlists]
        if site is None and "field.lr" in cards:
            site = load_site_of(DAM, "craigendoran")
        directions = {"controls": {"cards": [10, 21]}, "indications": {"cards": 1}}
        site = site or Site.model_validate(directions | keys)
        rig = partial(DamRig, netlists=netlists, corner=corner)
        self.link = Link(site, seed, (), AS_SOLD, rig, cards)
        self.clock, self.script = self.link.clock, Script(self.link)
        self.card = self.link.cards[cards[0]]

    def play(self, *steps):
        runner = Runner(self.link)
        runner.run(self.script.parse("\n".join(steps)))
        assert not runner.failed, runner.failed.failure
        return runner.outcomes

    def run(self, nanoseconds):
        self.clock.run_until(self.clock.now + int(nanoseconds))
        assert not self.link.violations, self.link.violations

    def picks(self, bus="field.demux"):
        """Return a list that grows with the time at which any relay on a bus picks."""
        seen = []
        relays = [relay for slot in self.link.words[bus] for relay in slot.bits]
        if self.link.routeing:  # its two test bits are meant to move
            relays = relays[2:]
        for relay in relays + getattr(self.card, "contacts", []):
            relay.watchers.append(lambda relay=relay: relay.on and seen.append(self.clock.now))
        return seen


# With no firmware


def is_protected(netlist):
    """Check that a board has its pull resistors, clamps, quenches and decoupling capacitors.

    The check reads the netlist, for no trial at the board's pins would notice that one was missing.
    """
    nets, parts = netlist.nets(), netlist.parts

    def bridges(*models):
        return [set(part.pins.values()) for _, part in netlist.of_model(*models)]

    for name, pin in load_board(netlist.name).pins.items() if "A1" in parts else ():
        rail = "+3V3" if pin.pull == "up" else GROUND
        for gpio in pin.gpios if pin.pull else ():
            assert {parts["A1"].pins.get(f"GP{gpio}"), rail} in bridges("resistor"), (
                f"{name}'s pull"
            )
    clamped = {
        net for ends in bridges("zener", "clamp", "varistor") if len(ends) == 2 for net in ends
    }
    for ends in bridges("fuse"):
        assert len(ends) == 2 and ends & clamped, f"no clamp is behind the fuse on {ends}"
    for ref, part in netlist.of_model("card posts", "field posts"):
        for post, net in part.pins.items():
            is_v24 = post in ("TXD", "RXD", "TXRR", "RXRR") or post[-2:] in ("TX", "RX")
            is_input = netlist.name != "demux" and post in (*BITS, "LOCAL")
            assert net in clamped or not (is_v24 or is_input), f"{ref} {post} has no clamp"
    for _, relay in netlist.of_model("relay"):
        contact = {relay.pins.get("COM1"), relay.pins.get("NO2")}
        quenches = (contact ^ varistor for varistor in bridges("varistor"))
        assert any(rest in bridges("resistor") for rest in quenches), "a contact has no quench"
    supplied = [
        net
        for part in parts.values()
        for pin, net in part.pins.items()
        if pin[:3] in ("VCC", "VDD")
    ]
    for rail in set(supplied):
        count = sum(
            bridges("capacitor").count({rail, g}) for g in (GROUND, rail.replace("3V3", "0V"))
        )
        assert count >= supplied.count(rail), f"{rail} lacks a capacitor"
    assert all(len(pins) > 1 for pins in nets.values()), "a net goes nowhere"


def shows_its_fault_unseated(netlist, corner=Corner.SLOW):
    """Check that a board with its Pico out shows its fault, and drives no bus line.

    The board must also hold RUN low until the 5 V is good.
    """
    stand = Stand(netlist, corner)
    lines = {name: stand.terminal(f"post {name}", _PULL_UP) for name in (*BUS_LINES, "AK", "COS")}
    alarm = stand.terminal("post ROK_TOFF" if netlist.name == "control" else "post SF", _PULL_UP)
    run = stand.terminal("RUN", (3.3, 50e3), (0.8, 2.0))
    stand.start(post_12V=12) if netlist.name == "demux" else stand.start()
    for volts, released in ((4.4, False), (4.7, True), (4.4, False), (5.25, True)):
        stand.supply("post 5V", volts)
        stand.run(20 * MS)
        assert run.high.on == released, f"RUN at {volts} V"
        assert not [name for name, line in lines.items() if line.driven.on or not line.high.on]
        lit = {part.legend for _, part in netlist.of_model("led") if stand.lamp(part.legend).on}
        assert lit == {"control": {"FAULT"}, "lr": {"LED1", "LED2"}}.get(netlist.name, set())
        assert netlist.name == "lr" or not alarm.high.on


def pulls_its_open_inputs(netlist):
    """Check that a board pulls its open inputs high, with nothing of the rack's to help."""
    names = [
        name for name in posts(netlist) if re.match("ADDRESS|RD|WR|IDENT|LC1[24]?$|ROK$|TOFF", name)
    ]
    stand = Stand(netlist)
    lines = {name: stand.terminal(f"post {name}", (0, 5e6)) for name in names}
    stand.start(post_5V=5)
    stand.run(20 * MS)
    assert not [name for name, line in lines.items() if not line.high.on]


def clearing_writes(netlist, corner=Corner.SLOW, strap="LC14", off_is_high=False, seed=0):
    """Power up a control board, and return each write as (start, end, address, data).

    The times are in ns from the coming of the 5 V. RD must be high as each write ends.
    """
    stand = Stand(netlist, corner, [("post LC13", f"post {strap}")], seed)
    lines = {name: stand.terminal(f"post {name}", _PULL_UP) for name in BUS_LINES}
    changes = [stand.edges(line.high) for name, line in lines.items() if name != "WR"]
    strobes, writes = stand.edges(lines["WR"].high), []

    def note():
        levels = sum(line.high.on << bit for bit, line in enumerate(lines.values()))
        if lines["WR"].high.on and len(strobes) > 1:
            assert lines["RD"].high.on
            writes.append((strobes[-2][0], strobes[-1][0], levels & 63, levels >> 6 & 0x7F))

    lines["WR"].high.watchers.append(note)
    stand.start()
    if off_is_high:
        stand.assembly.parts["JP1"].poles[0].set(True)
    stand.run(MS)
    began = stand.clock.now
    stand.supply("post 5V", 4.75)
    stand.run(50 * MS)
    assert not any(line.driven.on for line in lines.values()), "the bus is still driven"
    assert stand.lamp("CLEARED").on == bool(writes)
    moves = [at for edges in changes for at, _ in edges]
    for start, end, _, _ in writes:
        assert end - start >= 2 * US and not any(start - US < at < end + US for at in moves)
    return [(start - began, end - began, *rest) for start, end, *rest in writes]


def clears_the_bus(netlist, corner=Corner.SLOW):
    if netlist.name == "control":
        for off_is_high in (False, True):
            writes = clearing_writes(netlist, corner, off_is_high=off_is_high)
            assert [write[2:] for write in writes] == [(n, 0x7F * off_is_high) for n in range(64)]
            assert writes[-1][1] <= 5 * MS
        assert clearing_writes(netlist, corner, strap="LC12") == []


def filters_its_inputs(netlist, corner=Corner.SLOW):
    """Check that a mux board passes on just one change, whenever a 1 ms bounce or spike comes."""
    if netlist.name != "mux":
        return
    stand, chance = Stand(netlist, corner), random.Random(0)
    contacts = [stand.terminal(f"post {bit}", thresholds=None) for bit in BITS]
    outputs = [stand.terminal(f"{bit}_OPEN", thresholds=(1, 2)) for bit in BITS]
    seen = [stand.edges(output.high) for output in outputs]
    stand.start(post_5V=5, V3=3.3, post_ISO_0V=0, post_ISO_12V=11.75)
    stand.run(50 * MS)
    assert all(output.driven.on for output in outputs)

    def hold(closed, duration):
        for contact in contacts:
            contact.drive((0, 1) if closed else (0, float("inf")))
        stand.run(duration)

    for bounce_at in (MS * (n + chance.random()) / 2 for n in range(18)):
        for closed in (True, False):
            before = [len(edges) for edges in seen]
            for state, duration in ((closed, bounce_at), (not closed, MS), (closed, 30 * MS)):
                hold(state, duration)
            hold(not closed, MS)
            hold(closed, 30 * MS)
            new = [[on for _, on in edges[n:]] for edges, n in zip(seen, before, strict=True)]
            assert new == [[not closed]] * len(BITS), f"a bounce after {bounce_at / MS:.1f} ms"


# With the firmware


def passes_the_bench_test(netlist):
    lead, bench = standalone.on_its_board(netlist, image.card_files(netlist.name, {}))
    assert not lead.pico.in_reset, "the Pico does not start"
    card = ConnectedCard(netlist.name, lead)
    if card.report():
        card.stop()
    card.enter()
    test = BenchTest(card, True)
    for check in test.run(standalone.EmulatedTechnician(bench)):
        assert not check.faults, f"{check.name}: {check.faults}"
    assert test.record.verdict == "passed"


def holds_the_bus(card):
    bus, slot = card.bus, card.slot
    pulling = card in bus.ak.pullers or slot in bus.cos.pullers
    return pulling or slot.name in bus.drivers() or (bus.master is card.pico and bus.strobing)


def latencies(rack, count, pause_ms=65):
    """Time changes from a contact of card 21 to its relay's contact, at phases across a message.

    Each comes at least `pause_ms` after the last has arrived. The default makes them lone changes.
    If they are any closer, a bus of 32 cards makes some of them wait for its scan.
    """
    taken = []
    for number in range(count):
        bit, state = f"21.{BITS[number // 2 % 14]}", "off" if number % 2 else "on"
        rack.run((pause_ms + 18.33 * (number * 0.618 % 1)) * MS)
        began = rack.clock.now
        rack.play(f"set office.mux.{bit} {state}", f"expect field.demux.{bit} {state} within 1s")
        taken.append(rack.clock.now - began)
    return taken


def clears_original_cards(seed, duration):
    """Have a control board clear 16 original demux cards, which have no hold-off.

    Return the time in ns at which the last relay dropped. No relay may pick again.
    """
    rack = Rack(
        cards=["field.demux.control"], seed=seed, controls={"cards": 16}, originals=["field.demux"]
    )
    relays = [relay for slot in rack.link.words["field.demux"] for relay in slot.bits]
    moves, picks = [], rack.picks()
    for relay in relays:
        relay.watchers.append(lambda: moves.append(rack.clock.now))
    assert any(relay.on for relay in relays), "this seed has no relay to clear"
    rack.run(duration)
    assert not picks and not any(relay.on for relay in relays)
    if duration > 400 * MS:
        rack.play("expect field.demux.control.RELAY_DRIVE on", "set office.mux.9.B1 on")
        rack.play("expect field.demux.9.B1 on within 500ms")
    return max(moves[: len(moves) - len(picks)])


def carries_every_bit(rack):
    for word in "AB":
        for state in ("on", "off"):
            for bit in (f"21.{word}{n}" for n in range(7)):
                rack.play(
                    f"set office.mux.{bit} {state}", f"expect field.demux.{bit} {state} within 45ms"
                )
                rack.play(
                    f"expect office.mux.{bit}.LED {state}", f"expect field.demux.{bit}.LED {state}"
                )
                rack.run(19 * MS)


def serves_until_its_clock_stops(netlist, corner=Corner.SLOW):
    """Check that a board works in a rack, and fails safely when its Pico's clock stops.

    The board must then let go of the bus, move no relay and raise the alarm.
    """
    if netlist.name == "lr":
        return _routes_until_its_clock_stops(netlist, corner)
    for name in [CARDS[netlist.name]] + ["office.mux.control"] * (netlist.name == "control"):
        _serves_on_a_bus(Rack(netlist, cards=[name], corner=corner), name)


def _serves_on_a_bus(rack, name):
    picks, is_control = rack.picks(), name.endswith("control")
    healthy = f"{name}.RELAY_DRIVE" if is_control else f"{name}.SCAN_OK"
    rack.play(f"expect {healthy} on within 500ms", "wait 100ms")
    assert not picks and not rack.card.bus.sf.on
    carries_every_bit(rack)
    rack.play("set office.mux.21.B3 on", "expect field.demux.21.B3 on within 45ms")
    picks.clear()
    rack.card.pico.stop_clock()
    rack.play(f"expect {healthy} off within {'650ms' if is_control else '3s'}", "wait 250ms")
    assert not picks and not holds_the_bus(rack.card)
    if is_control:
        rack.play(
            f"expect {name}.FAULT on", f"expect {name}.ROK_TOFF on", f"expect {name}.SD_OK off"
        )
    else:
        assert rack.card.bus.sf.on


def _routes_until_its_clock_stops(netlist, corner):
    rack = Rack(netlist, corner=corner)
    rack.play("expect field.lr.LED1 on within 1ms", "expect field.lr.RX1 on within 1s")
    rack.play(
        "expect field.lr.LED1 off within 1ms",
        "set field.LOCAL on",
        "expect field.lr.RX3 on within 300ms",
    )
    rack.play("set office.mux.1.A0 on", "expect field.demux.1.A0 on within 1s")
    rack.card.pico.stop_clock()
    rack.run(SECOND * 0.65)
    rack.play("expect field.lr.LED1 on", "expect field.lr.LED2 on")


WITHOUT_FIRMWARE = (
    shows_its_fault_unseated,
    pulls_its_open_inputs,
    clears_the_bus,
    filters_its_inputs,
)
