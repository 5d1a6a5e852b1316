"""The largest GENISYS unit, on an emulated Pico, and the means to measure it at its pins.

The unit has all 1,450 bits. A simulated master is above it and two simulated slaves are below, all
at 9600 baud with no key-on delay, and it passes their bits through.
"""

import random
import textwrap
from collections.abc import Iterable

from sparecard.chip.keyed import ChipKeyed
from sparecard.chip.usb_lead import Lead
from sparecard.genisys.chips import emulated
from sparecard.genisys.logic.compiler import compile_text
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.rack.simulated import SimulatedUnit
from sparecard.genisys.site import LONE_UNIT, CodeLine, GenisysSite, UnitPlan, lone_site
from sparecard.genisys.steps.names import GenisysNames
from sparecard.images import image, runtime
from sparecard.kit.card import ConnectedCard
from sparecard.sim.clock import MS, SECOND, WINDOW
from sparecard.sim.silicon import AS_SOLD
from sparecard.sim.wires import Wire

PASSED = 32  # bits each way, for each slave
BUSY = 1000  # equations, which KICK queues all at once
SIX = "KICK AND ({} OR NOT {}) OR {} AND {} AND NOT {}"
THREE = "KICK AND ({} OR NOT {})"
DELAYS = {True: 70, False: 130}  # of the flasher, in ms

_FAST = "%$SE\\ %$ME\\ %$P100\\"
_SAY_THE_HEAP = b"""
import archive, gc
archive.mount("firmware.zip")
from sparecard_pico import service, start
def first_sleep():
    gc.collect()
    print(gc.mem_free() / (gc.mem_free() + gc.mem_alloc()))
    raise KeyboardInterrupt
service._sleep = first_sleep
start.start("card.json")
"""


def _names(prefix: str, count: int, first: int = 0) -> list[str]:
    return [f"{prefix}{n}" for n in range(first, first + count)]


def _list(opening: str, names: Iterable[str]) -> str:
    return textwrap.fill(f"{opening} {', '.join(names)};", 90)


def _words(way: str, names: list[str]) -> str:
    return "\n".join(_list(f"{way} WORD:", names[at : at + 16]) for at in range(0, len(names), 16))


def _copies(sources: list[str], targets: list[str]) -> str:
    return "\n".join(f"ASSIGN {a} TO {b};" for a, b in zip(sources, targets, strict=True))


def end(section: str, address: int, sends: int, takes: int) -> str:
    """Return the source of a program for the far end of a line, as a MASTER or a SLAVE.

    Its contacts, from I0, go to the line, and the line works its relays, from O0.
    """
    contacts, relays = _names("I", sends), _names("O", takes)
    sent, taken = _names("S", sends), _names("T", takes)
    return f"""{_FAST} PROGRAM FAR; INTERFACE LOCAL {_words("OUTPUT", relays)}
        {_words("INPUT", contacts)} {section} ADDRESS: {address}
        {_list("OUTPUT:", sent)} {_list("INPUT:", taken)}
        BEGIN {_copies(contacts + taken, sent + relays)} END"""


def largest(equation: str = SIX) -> str:
    chance = random.Random(0)
    relays, contacts, internal = (
        ["DONE", "FLASH", *_names("O", 46)],
        _names("I", 16),
        _names("V", BUSY),
    )
    from_above, to_above = _names("C", 2 * PASSED), _names("K", 2 * PASSED)
    to_below, from_below = _names("D", 2 * PASSED), _names("U", 2 * PASSED)
    stations = "\n".join(
        f"ADDRESS: {n + 1} {_list('OUTPUT:', to_below[n * PASSED :][:PASSED])}"
        f" {_list('INPUT:', from_below[n * PASSED :][:PASSED])}"
        for n in range(2)
    )
    busy = "\n".join(
        f"ASSIGN {equation.format(*chance.sample(contacts, 5))} TO {target};"
        for target in [*internal[1:], "DONE"]
    )
    words = [_list("OUTPUT WORD:", [name]) for name in relays[:8]]
    words += [_list("INPUT WORD:", contacts[n : n + 2]) for n in range(0, 16, 2)]
    spares = 1450 - (8 + 16 + 8 * PASSED + 2 + BUSY + 3)
    timers = _names("W", spares)
    return f"""{_FAST} PROGRAM LARGEST; INTERFACE LOCAL {" ".join(words)}
        MASTER {stations}
        SLAVE ADDRESS: 1 {_list("OUTPUT:", to_above)}
        {_list("INPUT:", [*from_above, "KICK", "RUN"])}
        {_list("VAR", internal + timers)}
        TIMER FLASH: SET={DELAYS[True]}:MSEC CLEAR={DELAYS[False]}:MSEC;
        {_list("", timers[:99])[:-1]}: SET=25:MIN CLEAR=0:SEC;
        BEGIN {busy} {_copies(from_above + from_below, to_below + to_above)}
        ASSIGN RUN AND NOT FLASH TO FLASH;
        {_list("ASSIGN RUN TO", timers[:99] + relays[2:8])} END"""


def heap_free(source: str) -> float:
    """Return the share of the heap that is free, once a unit with this program is in service."""
    network = GenisysNetwork(
        lone_site(compile_text(source)), chips=[LONE_UNIT], silicon=AS_SOLD, rig=emulated
    )
    pico = refit(network, LONE_UNIT, _SAY_THE_HEAP).pico
    while b"\n" not in pico.console:
        network.clock.run_until(network.clock.now + 10 * MS)
    return float(pico.console.splitlines()[0])


def refit(network: GenisysNetwork, unit: str, main: bytes | None) -> ChipKeyed:
    """Restart an emulated unit with a laptop plugged in, and with `main` as main.py if given."""
    chip = network.cards[unit]
    assert isinstance(chip, ChipKeyed)
    chip.slot.fitted.set(False)
    files = image.files_in(chip.pico.flash) | ({"main.py": main} if main else {})
    chip.pico.flash, chip.pico.usb_host = image.flash_contents(runtime.load(), files), True
    chip.slot.fitted.set(True)
    return chip


class Rig:
    """The largest unit in service on an emulated Pico, between its simulated master and slaves."""

    def __init__(self, main: bytes | None = None) -> None:
        programs = {"top": end("MASTER", 1, 2 * PASSED + 2, 2 * PASSED), "unit": largest()}
        programs |= {f"s{n}": end("SLAVE", n, PASSED, PASSED) for n in (1, 2)}
        units = {name: UnitPlan(compile_text(text)) for name, text in programs.items()}
        assert len(units["unit"].compiled.program.relays) == 1450
        lines = {
            "above": CodeLine(master="top", slaves=["unit"]),
            "below": CodeLine(master="unit", slaves=["s1", "s2"]),
        }
        self.network = GenisysNetwork(
            GenisysSite("largest", units, lines), chips=["unit"], silicon=AS_SOLD, rig=emulated
        )
        self.clock, self.names = self.network.clock, GenisysNames(self.network)
        self.chip = refit(self.network, "unit", main)
        self.until(self.names.signal("unit.card.FAULT"), False)
        self.in_service_ms = self.clock.now / MS
        for led in ("SLAVE_PORT", "MASTER_PORT"):
            self.until(self.names.signal(f"unit.card.{led}"), True)
        self.wait(400)

    def wait(self, milliseconds: float) -> None:
        self.clock.run_until(self.clock.now + int(milliseconds * MS))

    def until(self, wire: Wire, on: bool) -> int:
        """Run until a wire is in the state `on`, and return when it got there, in ns."""
        times: list[int] = []
        wire.watchers.append(lambda: times.append(self.clock.now))
        limit = self.clock.now + 3 * SECOND
        while wire.on != on and self.clock.now < limit:
            self.wait(1)
        wire.watchers.pop()
        assert wire.on == on
        return times[-1] if times else self.clock.now

    def errors(self) -> int:
        """Return how many errors the simulated master and slaves have counted.

        A byte that the unit loses shows as a time-out at the master above it.
        """
        units = [
            card.unit for card in self.network.cards.values() if isinstance(card, SimulatedUnit)
        ]
        return sum(sum(own.errors.counts) for unit in units if (own := unit.master or unit.slave))

    def own_errors(self) -> int:
        """Return how many errors the emulated unit has counted since it started."""
        report = ConnectedCard("unit", Lead(self.clock, self.chip.pico)).report()
        assert report
        return sum(report.counters.values())

    def logic_ms(self, polled: bool = False) -> float:
        """Return the ms from the end of the message with KICK to the last equation's relay.

        Unless it is to be `polled` meanwhile, the unit hears nothing more until that relay moves.
        """
        line = self.network.lines["above.controls"]
        kick, done = self.names.input(f"top.I{2 * PASSED}"), self.names.signal("unit.DONE")
        top, dcd = self.network.cards["top"], self.chip.slot.taps["SLAVE"].dcd
        assert isinstance(top, SimulatedUnit) and top.unit.master
        writer, ends = top.unit.master.writer, []

        def carrier_changed() -> None:
            pairs = dict(zip(writer.body[: writer.length : 2], writer.body[1::2], strict=False))
            if not dcd.on and pairs.get(2 * PASSED // 8, not kick.on) & 1 == kick.on:
                ends.append(self.clock.now)
                if not polled:
                    line.cut()

        self.until(dcd, False)
        kick.set(not kick.on)
        dcd.watchers.append(carrier_changed)
        arrived = self.until(done, kick.on)
        dcd.watchers.pop()
        line.restore()
        self.wait(0 if polled else 150)
        return (arrived - ends[0]) / MS

    def timer_errors_ms(self, count: int) -> list[float]:
        run, flash = self.names.input(f"top.I{2 * PASSED + 1}"), self.names.signal("unit.FLASH")
        run.set(True)
        last, errors = self.until(flash, True), []
        for _ in range(count):
            edge = self.until(flash, not flash.on)
            errors.append((edge - last) / MS - DELAYS[flash.on])
            last = edge
        run.set(False)
        self.wait(200)
        return errors

    def replies_ms(self, milliseconds: int) -> list[float]:
        """Run for a time, and return the ms from each poll's end to its reply's start bit."""
        tap, top = self.chip.slot.taps["SLAVE"], self.network.cards["top"]
        assert isinstance(top, SimulatedUnit) and top.unit.master
        writer, taken = top.unit.master.writer, []
        ended: list[int] = []

        def carrier_changed() -> None:
            ended[:] = [self.clock.now] * (not tap.dcd.on and writer.header in (0xFA, 0xFB))

        def edge() -> None:
            if ended:
                taken.append((self.clock.now - WINDOW - ended.pop()) / MS)

        tap.dcd.watchers.append(carrier_changed)
        tap.txd.watchers.append(edge)
        self.wait(milliseconds)
        tap.dcd.watchers.pop()
        tap.txd.watchers.pop()
        return taken

    def traffic(self, milliseconds: int) -> tuple[int, int]:
        """Keep 16 changes on their way, and return how many were made and how many came."""
        chance, names, made, came = random.Random(1), self.names, 0, []
        routes = [(f"top.I{n}", f"s{n // PASSED + 1}.O{n % PASSED}") for n in range(2 * PASSED)]
        routes += [(f"s{n // PASSED + 1}.I{n % PASSED}", f"top.O{n}") for n in range(2 * PASSED)]
        pairs = [(names.input(near), names.signal(far)) for near, far in routes]
        for _, far in pairs:
            far.watchers.append(lambda: came.append(1))
        for _ in range(milliseconds // 5):
            idle = [near for near, far in pairs if near.on == far.on]
            for near in chance.sample(idle, len(idle) - len(pairs) + 16):
                near.set(not near.on)
                made += 1
            self.wait(5)
        for near, far in pairs:
            self.until(far, near.on)
        for _, far in pairs:
            far.watchers.pop()
        return made, len(came)
