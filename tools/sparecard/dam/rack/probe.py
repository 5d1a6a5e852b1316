"""A bus of original cards as a logic analyser would see it, behind a pinout that is made up.

The simulator's bus cycles take no time. Here each is given its own, one after another, and the line
is made late enough to follow them, as it would be behind a UART.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from vcd import VCDWriter

from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES, Bus
from sparecard.files.output import Output
from sparecard.sim.clock import MS, US, Clock
from sparecard.sim.vcd import SIMULATED_VCD
from sparecard.sim.wires import Wire, watch
from sparecard_core.dam.settings import Settings

UPPER_PINS = [f"U{row}{number}" for row in "ac" for number in range(1, 33)]
UNPOWERED = 50 * MS  # a recording begins so long before the power comes on

_SIGNALS = [*ADDRESS_LINES, *DATA_LINES, "RD", "WR", "AK", "COS", "SF", "TXD", "RXD"]
_PROCESSORS = ["ALE", "PSEN"]


@dataclass(frozen=True)
class BackplaneDesign:
    """What the manuals leave out, and no setting gives. Times are in ns."""

    pins: dict[str, str]  # by signal
    set_up: int
    hold: int
    data_valid: int
    release: int  # how long a data line takes to rise
    ak_delay: int
    line_lag: int  # from the read of a word to its address block
    latches_data: bool  # the bus keeps it from one cycle to the next
    mark: int
    floats_address: bool  # it rises between cycles
    skews: tuple[int, ...]  # of each address or data line
    processor_pins: dict[str, str]  # of ALE and PSEN, where they reach the backplane
    address_on_data: bool  # the data lines carry it at the start of a cycle

    @classmethod
    def made_up(cls, seed: int) -> "BackplaneDesign":
        chance = random.Random(f"{seed} backplane")
        pins = dict(zip(_SIGNALS, chance.sample(UPPER_PINS, len(_SIGNALS)), strict=True))
        free = [pin for pin in UPPER_PINS if pin not in pins.values()]
        return cls(
            pins,
            set_up=chance.randrange(600, 5000),
            hold=chance.randrange(150, 1000),
            data_valid=chance.randrange(90, 200),
            release=chance.choice([chance.randrange(40, 100), chance.randrange(300, 4000)]),
            ak_delay=chance.randrange(15, 240),
            line_lag=chance.choice([4000, 12_000, 21_500]) * US + chance.randrange(US),
            latches_data=chance.random() < 0.5,
            mark=chance.getrandbits(1),
            floats_address=chance.random() < 0.4,
            skews=tuple(chance.randrange(60) for _ in range(8)),
            processor_pins=dict(zip(_PROCESSORS, chance.sample(free, 2), strict=True)),
            address_on_data=chance.random() < 0.3,
        )


class ProbedBus(Bus):
    def __init__(self, name: str, settings: Settings, clock: Clock, seed: int) -> None:
        super().__init__(name, settings)
        self.backplane = BackplaneDesign.made_up(seed)
        self._clock = clock
        self._changes: dict[str, list[tuple[int, int]]] = {s: [] for s in _SIGNALS + _PROCESSORS}
        self._free_at = self._ak_ends = 0
        self._answered: int | None = None  # when, during a cycle
        for signal, wire in (("COS", self.cos), ("SF", self.sf)):
            watch(lambda signal=signal, wire=wire: self._pulled(signal, wire), wire)  # type: ignore[misc]
        watch(self._power_changed, self.power)

    def follow(self, line: Wire) -> None:
        """The control card's TxD or RxD."""
        signal, lag = ("TXD", self.backplane.line_lag) if self.is_mux else ("RXD", 0)

        def changed() -> None:
            self._put(signal, self._clock.now + lag, line.on == self.backplane.mark)

        changed()
        watch(changed, line)

    def levels(self) -> dict[str, list[tuple[int, int]]]:
        """Each pin's changes, as times and levels. It begins low, with the power off."""
        pins = self.backplane.pins | self.backplane.processor_pins
        edges = {pins[signal]: moves for signal, moves in self._changes.items()}
        return {
            pin: [(0, 0), *((UNPOWERED + at, level) for at, level in edges.get(pin, ()))]
            for pin in UPPER_PINS
        }

    def read(self, address: int) -> tuple[bool, int]:
        start, end = self._begin(address, "RD")
        acknowledged, levels = super().read(address)
        if acknowledged:
            self._put_word(DATA_LINES, start + self.backplane.data_valid, levels)
            self._acknowledge(end if self.settings.ak_after_rd else start, self.settings.mux_ak_us)
        if not self.backplane.latches_data:
            self._put_word(DATA_LINES, end + self.backplane.release, 0xFF)
        self._answered = None
        return acknowledged, levels

    def write(self, address: int, levels: int) -> None:
        start, end = self._begin(address, "WR")
        self._put_word(DATA_LINES, start - self.backplane.set_up // 2, levels)
        if not self.backplane.latches_data:
            self._put_word(DATA_LINES, end + self.backplane.hold, 0xFF)
        super().write(address, levels)
        if self.addressed(address):
            self._acknowledge(start, self.settings.demux_ak_us)
        self._answered = None

    def await_ak(self) -> bool:
        self._free_at = max(self._free_at, self._ak_ends)
        return super().await_ak()

    def _begin(self, address: int, strobe: str) -> tuple[int, int]:
        began = max(self._free_at, self._clock.now + 300 * US)  # the processor takes its time
        start = began + self.backplane.set_up
        end = start + self.settings.strobe_ns
        self._put_word(ADDRESS_LINES, began, self.stuck_address.apply(address))
        if self.backplane.address_on_data:
            self._put_word(DATA_LINES, began, address)
        for at, level in ((began - 300, 1), (began + 100, 0)):
            self._put("ALE", at, level)
        for at, level in ((end + 2500, 0), (end + 3100, 1)):
            self._put("PSEN", at, level)
        if self.backplane.floats_address:
            self._put_word(ADDRESS_LINES, end + self.backplane.hold, 0xFF)
        for at, level in ((start, 0), (end, 1)):
            self._put(strobe, at, self.stuck_strobe.apply(level))
        self._free_at, self._answered = end + 9137, start + self.backplane.ak_delay
        return start, end

    def _acknowledge(self, trigger: int, microseconds: int) -> None:
        start = trigger + self.backplane.ak_delay
        self._ak_ends = start + microseconds * US
        self._put("AK", start, 0)
        self._put("AK", self._ak_ends, 1)

    def _pulled(self, signal: str, wire: Wire) -> None:
        if self.power.on:
            self._put(signal, self._answered or max(self._clock.now, self._free_at), not wire.on)

    def _power_changed(self) -> None:
        now = self._free_at = max(self._clock.now, self._free_at)
        for signal in (*_SIGNALS[:-2], "PSEN"):
            pulled = {"COS": self.cos.on, "SF": self.sf.on}.get(signal, False)
            self._put(signal, now, self.power.on and not pulled)

    def _put_word(self, signals: list[str], at: int, levels: int) -> None:
        for bit, signal in enumerate(signals):
            self._put(signal, at + self.backplane.skews[bit], levels >> bit & 1)

    def _put(self, signal: str, at: int, level: int) -> None:
        """It overrules whatever was to have happened later, as a retriggered AK does."""
        changes = self._changes[signal]
        while changes and changes[-1][0] >= at:
            changes.pop()
        if level != (changes[-1][1] if changes else 0):
            changes.append((at, int(level)))


@contextmanager
def probing(bus: ProbedBus, clock: Clock, path: Path, force: bool = False) -> Iterator[None]:
    """Writes the upper plug's 64 pins as a VCD file, however the run ends."""
    with Output(path, SIMULATED_VCD, force).in_pieces() as file:
        try:
            yield
        finally:
            writer, levels = VCDWriter(file, timescale="1 ns", date=""), bus.levels()
            wires = {pin: writer.register_var("rack", pin, "wire", 1, 0) for pin in levels}
            changes = sorted((*change, pin) for pin in levels for change in levels[pin])
            for at, level, pin in changes:
                writer.change(wires[pin], at, level)
            writer.close(max(UNPOWERED + clock.now, changes[-1][0]))
