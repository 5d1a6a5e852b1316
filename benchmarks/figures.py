"""Measures the DAM simulator, and the Line Routeing card on a chip. `make figures` runs it."""

import platform
import random
import statistics
import time

from benchmarks.targets import with_start_up
from sparecard.api.sites import load_site_of
from sparecard.dam.chips import emulated
from sparecard.dam.chips.router import ChipRouter
from sparecard.dam.description import DAM
from sparecard.dam.rack.link import Link
from sparecard.images import runtime
from sparecard.sim.clock import MS, SECOND
from sparecard.sim.silicon import AS_SOLD
from sparecard.sim.wires import Wire
from sparecard_core.dam.blocks import MESSAGE_US

PHASES = 100


def wait(link: Link, duration: float) -> None:
    link.clock.run_until(link.clock.now + int(duration))
    assert not link.violations, link.violations


def time_until(link: Link, wanted: dict[Wire, bool]) -> float:
    """Run the link until every wire is as wanted, and return the milliseconds that it took."""
    clock, began = link.clock, link.clock.now
    for wire, on in wanted.items():
        wire.watchers.append(clock.stop)
        if wire.on != on:
            clock.run_until(began + 3 * SECOND)
        wire.watchers.remove(clock.stop)
        assert wire.on == on
    return (clock.now - began) / MS


def change(link: Link, bits: list[tuple[int, int]]) -> float:
    """Toggle each (card, bit) at the office, and return the ms until the last relay follows."""
    wanted = {}
    for card, bit in bits:
        contact = link.words["office.mux"][card].bits[bit]
        contact.set(not contact.on)
        wanted[link.words["field.demux"][card].bits[bit]] = contact.on
    return time_until(link, wanted)


def latency(link: Link) -> str:
    taken, chance = [], random.Random(0)
    for phase in range(PHASES):
        wait(link, (phase * MESSAGE_US * 1000 / PHASES - link.clock.now) % (MESSAGE_US * 1000))
        taken.append(change(link, [(2, phase % 14)]))
        wait(link, chance.uniform(60, 140) * MS)
    return f"mean {statistics.mean(taken):.1f} ms, worst {max(taken):.1f} ms"


def simulated() -> None:
    link = Link(load_site_of(DAM, "full"))
    began = time.process_time()
    wait(link, 120 * SECOND)
    print(f"speed on full: {120 / (time.process_time() - began):.0f} times real time")
    print(f"a lone change on full: {latency(link)}")

    words = [(card, bit) for card in range(32) for bit in (0, 7)]
    chance = random.Random(0)
    for count in (1, 4, 10, 14, 16, 32, 64):
        taken = []
        for _ in range(50):
            wait(link, chance.uniform(2, 3) * SECOND)
            taken.append(change(link, chance.sample(words, count)))
        rule = 100 + (count - 1) * MESSAGE_US / 1000
        print(f"{count} words at once on full: worst {max(taken):.0f} ms, rule {rule:.0f} ms")


def routed() -> None:
    link = Link(
        load_site_of(DAM, "craigendoran"), chips=["field.lr"], silicon=AS_SOLD, rig=emulated
    )
    card, lines = link.cards["field.lr"], link.lines
    assert isinstance(card, ChipRouter) and link.routeing
    connected = time_until(link, {card.slot.leds["RX1"]: True})
    print(f"lr: link 1 connected after {with_start_up(connected)}")
    wait(link, 100 * MS)
    source, output, lags = lines["indications"].heard, lines["link1.indications"].sent, []
    source.watchers.insert(0, lambda: lags.append(-link.clock.now))
    output.watchers.append(lambda: lags.append(lags.pop() + link.clock.now))
    wait(link, SECOND)
    print(f"lr: {len(lags)} edges came out within {max(lags)} ns")
    source.watchers.pop(0)
    output.watchers.pop()

    taken = []
    for count in range(10):
        wait(link, (60 + 2 * count) * MS)
        link.routeing.local_switch.set(not count % 2)
        taken.append(time_until(link, {card.slot.leds["RX1" if count % 2 else "RX3"]: True}))
    print(f"lr: a change-over takes {min(taken):.0f} to {max(taken):.0f} ms")


if __name__ == "__main__":
    print(f"Python {platform.python_version()} on {platform.machine()}")
    simulated()
    if runtime.find():
        routed()
    else:
        print(f"For the figures of the chips, {runtime.HOW_TO_GET}.")
