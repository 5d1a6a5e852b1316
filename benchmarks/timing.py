"""Measures the DAM cards against the wire, on emulated Picos, at their pins. Run `make timing`.

One card at each end of the controls and both their control cards are chips. The rest are simulated.
"""

import random
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from statistics import mean

from rich.console import Console
from rich.progress import track

from benchmarks.targets import (
    Results,
    finish,
    need_the_runtime,
    start_up_allowance_ms,
    with_start_up,
)
from sparecard.api.sites import load_site_of
from sparecard.chip.card import Chip
from sparecard.dam.chips import emulated
from sparecard.dam.chips.backplane import Backplane
from sparecard.dam.chips.referee import DATA_RELEASED, DATA_VALID
from sparecard.dam.description import DAM
from sparecard.dam.rack.link import Link
from sparecard.dam.site import Site
from sparecard.dam.steps.script import Script
from sparecard.images import image, runtime
from sparecard.scenario.runner import Runner
from sparecard.sim.clock import MS, SECOND
from sparecard.sim.line import BIT
from sparecard.sim.silicon import AS_SOLD
from sparecard.sim.wires import Wire
from testbed.heap import LOCK_THE_HEAP

CHIPS = ["office.mux.2", "office.mux.control", "field.demux.control", "field.demux.2"]
BLOCK = 11 * BIT
# A change waits for the next block, and is known in the middle of its data's stop bit.
WIRE_LEAST = (2 * BLOCK - BIT / 2) / MS
WIRE_WORST, WIRE_MEAN = WIRE_LEAST + BLOCK / MS, WIRE_LEAST + BLOCK / MS / 2

_PHASES = 64  # of a block. Each comes at a random place in the scan.
_NEAR_THE_WORST = 96
_MOST_AWAKE = 0.15


class Rig:
    """A DAM link with some of its cards on emulated Picos, and the means to time it."""

    def __init__(self, site: Site, chips: list[str] = CHIPS) -> None:
        self.link = Link(site, chips=chips, silicon=AS_SOLD, rig=emulated)
        self.clock, self.script = self.link.clock, Script(self.link)
        self.picos = {n: card.pico for n, card in self.link.cards.items() if isinstance(card, Chip)}
        self.block_began = 0
        self.link.lines["controls"].sent.watchers.append(self._line_moved)

    def play(self, steps: str) -> None:
        runner = Runner(self.link)
        assert runner.run(self.script.parse(steps)), runner.failed

    def wait(self, span: float) -> None:
        self.clock.run_until(self.clock.now + int(span))
        assert not self.link.violations, self.link.violations

    def until(self, wire: Wire, on: bool = True) -> int:
        """Run the link until a wire is in the state `on`, and return when it got there, in ns."""
        times, limit = [self.clock.now], self.clock.now + 5 * SECOND
        wire.watchers.append(lambda: times.append(self.clock.now))
        while wire.on != on and self.clock.now < limit:
            self.wait(MS / 2)
        wire.watchers.pop()
        assert wire.on == on
        return times[-1]

    def lock_the_heaps(self) -> None:
        """Start every chip again, so that it crashes if it allocates in service."""
        self.play("\n".join(f"pull {name}" for name in self.picos))
        for pico in self.picos.values():
            files = image.files_in(pico.flash) | {"main.py": LOCK_THE_HEAP}
            pico.flash = image.flash_contents(runtime.load(), files)
        self.play("\n".join(f"insert {name}" for name in self.picos))

    def settle(self) -> None:
        """Run the link until both words of the far card have been written."""
        self.wait(400 * MS + 40 * MS * len(self.link.words["office.mux"]))

    def latency_ms(self, bit: int, phase: float) -> float:
        """Return the ms from a contact to its relay, for a change at a `phase` of a block.

        The phase runs from 0 at the block's start to 1 at its end.
        """
        self.wait((self.block_began + phase * BLOCK - self.clock.now) % BLOCK)
        contact, began = self.link.words["office.mux"][2].bits[bit], self.clock.now
        contact.set(not contact.on)
        return (self.until(self.link.words["field.demux"][2].bits[bit], contact.on) - began) / MS

    def _line_moved(self) -> None:
        if (
            not self.link.lines["controls"].sent.on
            and self.clock.now > self.block_began + 10.4 * BIT
        ):
            self.block_began = self.clock.now


@dataclass
class Figures:
    """The measurements of a link with one number of cards, and the latencies to plot for it."""

    cards: int
    results: Results = field(default_factory=Results)
    even: list[tuple[float, float]] = field(default_factory=list)  # a phase, and the latency there
    near: list[tuple[float, float]] = field(default_factory=list)


class Meter:
    """A measure of how busy a rig's chips are, from when the meter is made until its report."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._began = rig, rig.clock.now
        self._before = {name: (pico.busy, pico.cache_misses) for name, pico in rig.picos.items()}

    def report(self, results: Results) -> None:
        span = self._rig.clock.now - self._began
        for name, (busy, misses) in self._before.items():
            pico = self._rig.picos[name]
            awake, rate = (pico.busy - busy) / span, (pico.cache_misses - misses) * SECOND / span
            figure = f"{awake:.1%}, with {rate:,.0f} misses a second"
            results.hold(f"{name} awake", figure, awake < _MOST_AWAKE, f"under {_MOST_AWAKE:.0%}")


def _hold_to_the_wire(results: Results, name: str, ms: float, wire: float, most: float) -> None:
    over = ms / wire - 1
    results.hold(name, f"{ms:.2f} ms, {over:+.1%}", over < most, f"within {most:.0%}")


def _count_crashes(rig: Rig, results: Results) -> None:
    crashes = sum(pico.restarts for pico in rig.picos.values())
    results.hold("crashes with the heap locked", str(crashes), not crashes, "none")


def site_of(cards: int, **settings: int) -> Site:
    return Site.model_validate(
        {"controls": {"cards": cards}, "indications": {"cards": 1}, "settings": settings}
    )


def sweep(rig: Rig, phases: list[float]) -> list[tuple[float, float]]:
    chance, taken = random.Random(0), []
    for count, phase in enumerate(chance.sample(phases, len(phases))):
        taken.append((phase, rig.latency_ms(count % 14, phase)))
        rig.wait(chance.uniform(60, 100) * MS)
    return taken


def mean_over_a_block(taken: list[tuple[float, float]]) -> float:
    """Return the mean latency over a block, from pairs of a phase and the latency there.

    The phases are not evenly spread, so each counts for the span that it stands for.
    """
    (first_phase, first), *_ = ordered = sorted(taken)
    spans = pairwise([*ordered, (first_phase + 1, first)])
    return sum((end - start) * (one + other) / 2 for (start, one), (end, other) in spans)


def scan_ms(rig: Rig) -> float:
    """Measure one scan of the controls in ms, from one idle block to the next."""
    line, idles = rig.link.lines["controls"].sent, []
    edges = [rig.clock.now]

    def moved() -> None:
        if rig.clock.now - edges[-1] > BLOCK:
            idles.append(rig.clock.now)
        edges[-1] = rig.clock.now

    line.watchers.append(moved)
    while len(idles) < 2:
        rig.wait(10 * MS)
    line.watchers.pop()
    return (idles[1] - idles[0]) / MS


def measure(cards: int) -> Figures:
    rig, figures = Rig(site_of(cards)), Figures(cards)
    results, controls = figures.results, rig.link.controls
    results.note("cards", str(cards))
    cleared = rig.until(controls["field.demux"].relay_supply) / MS
    serving = (
        max(rig.until(controls[bus].relay_drive) for bus in ("office.mux", "field.demux")) / MS
    )
    results.note("power-on to the clearing write", with_start_up(cleared))
    in_time = serving + start_up_allowance_ms() < 500
    results.hold("power-on to service", with_start_up(serving), in_time, "under 500 ms")

    rig.settle()
    meter = Meter(rig)
    wire = (4 * cards + 1) * BLOCK / MS
    _hold_to_the_wire(results, "scan time", scan_ms(rig), wire, 0.02)
    figures.even = sweep(rig, [n / _PHASES for n in range(_PHASES)])
    worst = max(figures.even, key=lambda one: one[1])[0]
    figures.near = sweep(
        rig, [(worst + (n / _NEAR_THE_WORST - 0.7) / 30) % 1 for n in range(_NEAR_THE_WORST)]
    )
    taken = figures.even + figures.near
    _hold_to_the_wire(results, "pin to pin, worst", max(ms for _, ms in taken), WIRE_WORST, 0.05)
    _hold_to_the_wire(results, "pin to pin, mean", mean_over_a_block(taken), WIRE_MEAN, 0.05)
    meter.report(results)
    bus = rig.link.buses["office.mux"]
    assert isinstance(bus, Backplane)
    valid, released = bus.referee.data_valid, bus.referee.data_released
    in_time = valid <= DATA_VALID / 2 and released <= DATA_RELEASED / 2
    results.hold(
        "RD to data valid, and release", f"{valid} and {released} ns", in_time, "half of the budget"
    )

    # With no COS, the worst change is one just after its word has been read. That is three
    # blocks before its relay moves. The rest are in the middle of each quarter of the scan.
    rig.play("fail office.mux.COS high")
    rig.latency_ms(0, 0)
    plain = []
    for after_read in (1.5, *(wire * (n + 0.5) / 4 for n in range(4))):
        rig.wait((after_read * MS - 3 * BLOCK) % (wire * MS))
        plain.append(rig.latency_ms(0, (rig.clock.now - rig.block_began) / BLOCK % 1))
    results.note("a plain scan", f"worst {max(plain):.0f} ms, mean {mean(plain[1:]):.0f} ms")

    rig.play("mend office.mux.COS")
    rig.lock_the_heaps()
    rig.settle()
    sweep(rig, [n / 8 for n in range(8)])
    _count_crashes(rig, results)
    return figures


def measure_router() -> Results:
    rig, results = Rig(load_site_of(DAM, "craigendoran"), ["field.lr"]), Results()
    assert rig.link.routeing
    rig.until(rig.link.routeing.slot.leds["RX2"])
    meter = Meter(rig)
    rig.wait(2 * SECOND)
    meter.report(results)
    rig.lock_the_heaps()
    rig.wait(8 * SECOND)
    _count_crashes(rig, results)
    return results


def plot(results: list[Figures], path: Path) -> None:
    import matplotlib

    matplotlib.use("svg")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "timing"})
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(7.5, 3.8), layout="constrained")
    axes.plot([0, BLOCK / MS], [WIRE_WORST, WIRE_LEAST], color="black", lw=1, label="the wire")
    axes.axhline(1.05 * WIRE_WORST, color="grey", ls="--", lw=1, label="5% over the wire's worst")
    for figures, marker in zip(results, "o+", strict=True):
        phases, latencies = zip(*figures.even, *figures.near, strict=True)
        times = [phase * BLOCK / MS for phase in phases]
        axes.scatter(times, latencies, s=14, lw=0.8, marker=marker, label=f"{figures.cards} cards")
    axes.set(
        xlabel="when the contact moves, in ms from the start of a block",
        ylabel="ms to the relay's pin",
    )
    axes.legend(loc="lower left")
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    need_the_runtime()
    print("The DAM cards take a few minutes.", flush=True)
    with ProcessPoolExecutor() as pool:
        running, router = pool.map(measure, (4, 32)), pool.submit(measure_router)
        sites = list(track(running, "sites", 2, console=Console(stderr=True), transient=True))
    plot(sites, Path(sys.argv[1]))
    finish(*(figures.results for figures in sites), router.result())


if __name__ == "__main__":
    main()
