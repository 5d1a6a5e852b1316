"""A bus of original cards as a logic analyser would see it, behind a pinout that is made up.

The simulator's bus cycles take no time. Here each is given its own, one after another, and the line
is made late enough to follow them, as it would be behind a UART. The recording lets a user rehearse
`sparecard survey`, which must work out the pinout from it.

strobe      RD, which reads a mux card, or WR, which writes a demux card
AK          the line with which a card answers a strobe
COS, SF     the lines that a card pulls for a change of state, and for a scan that has failed
ALE, PSEN   two pulses of the control card's processor, which a survey must not take for strobes
A level is 1 for high. All but ALE of those are active low. Times are in ns.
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

_BUS_SIGNALS = [*ADDRESS_LINES, *DATA_LINES, "RD", "WR", "AK", "COS", "SF"]
_SIGNALS = [*_BUS_SIGNALS, "TXD", "RXD"]
_PROCESSOR_SIGNALS = ["ALE", "PSEN"]
_ALL_HIGH = 0xFF  # for the address or the data lines

# The processor's timing, which is made up too.
_THINKING_TIME = 300 * US  # the least from the simulator's cycle to the recorded one
_CYCLE_GAP = 9137  # the least from the end of a strobe to the next address
_ALE_RISES = -300  # from the start of a cycle
_ALE_FALLS = 100
_PSEN_FALLS = 2500  # from the end of its strobe
_PSEN_RISES = 3100


@dataclass(frozen=True)
class BackplaneDesign:
    """The facts of a rack that the manuals leave out, and no setting gives. Times are in ns."""

    pins: dict[str, str]  # by signal
    set_up: int  # from the address to the start of its strobe
    hold: int  # from the end of a strobe until the control card lets its lines go
    data_valid: int  # from the start of RD to a card's data
    release: int  # from the end of RD until a data line has risen
    ak_delay: int  # from the edge of the strobe that causes AK
    line_lag: int  # from the read of a word to its address block
    latches_data: bool  # the bus keeps it from one cycle to the next
    mark: int  # the level of an idle serial line
    floats_address: bool  # it rises between cycles
    skews: tuple[int, ...]  # how late each address or data line is, by its bit
    processor_pins: dict[str, str]  # of ALE and PSEN, where they reach the backplane
    address_on_data: bool  # the data lines carry it at the start of a cycle

    @classmethod
    def made_up(cls, seed: int) -> "BackplaneDesign":
        """Invent a plausible rack. The same seed always gives the same one."""
        rng = random.Random(f"{seed} backplane")
        pins = dict(zip(_SIGNALS, rng.sample(UPPER_PINS, len(_SIGNALS)), strict=True))
        free = [pin for pin in UPPER_PINS if pin not in pins.values()]
        return cls(
            pins,
            set_up=rng.randrange(600, 5000),
            hold=rng.randrange(150, 1000),
            data_valid=rng.randrange(90, 200),
            release=rng.choice([rng.randrange(40, 100), rng.randrange(300, 4000)]),
            ak_delay=rng.randrange(15, 240),
            line_lag=rng.choice([4000, 12_000, 21_500]) * US + rng.randrange(US),
            latches_data=rng.random() < 0.5,
            mark=rng.getrandbits(1),
            floats_address=rng.random() < 0.4,
            skews=tuple(rng.randrange(60) for _ in range(8)),
            processor_pins=dict(zip(_PROCESSOR_SIGNALS, rng.sample(free, 2), strict=True)),
            address_on_data=rng.random() < 0.3,
        )


class ProbedBus(Bus):
    """A bus that works as any other, and also records the edges that its cycles would make."""

    def __init__(self, name: str, settings: Settings, clock: Clock, seed: int) -> None:
        super().__init__(name, settings)
        self.backplane = BackplaneDesign.made_up(seed)
        self._clock = clock
        # By signal, the time and the new level of each edge, in order.
        self._changes: dict[str, list[tuple[int, int]]] = {
            signal: [] for signal in _SIGNALS + _PROCESSOR_SIGNALS
        }
        self._free_at = 0  # the earliest that the next cycle may begin
        self._ak_ends = 0  # when the latest AK ends
        self._answered_at: int | None = None  # when a card responds; None outside a cycle
        watch(lambda: self._record_pull("COS", self.cos), self.cos)
        watch(lambda: self._record_pull("SF", self.sf), self.sf)
        watch(self._power_changed, self.power)

    def follow(self, line: Wire) -> None:
        """Record the control card's serial line too: TxD on a mux bus, or RxD on a demux bus."""
        signal = "TXD" if self.is_mux else "RXD"
        lag = self.backplane.line_lag if self.is_mux else 0

        def changed() -> None:
            is_high = line.on == self.backplane.mark  # the wire is on for a mark
            self._put(signal, self._clock.now + lag, is_high)

        changed()
        watch(changed, line)

    def levels(self) -> dict[str, list[tuple[int, int]]]:
        """Return each pin's edges, as times and levels. Every pin begins low, with no power."""
        pins = self.backplane.pins | self.backplane.processor_pins
        edges = {pins[signal]: moves for signal, moves in self._changes.items()}
        return {
            pin: [(0, 0), *((UNPOWERED + at, level) for at, level in edges.get(pin, ()))]
            for pin in UPPER_PINS
        }

    def read(self, address: int) -> tuple[bool, int]:
        """Run and record one RD cycle. Return whether AK came, and the data lines."""
        start, end = self._record_cycle(address, "RD")
        acknowledged, levels = super().read(address)
        if acknowledged:
            self._put_word(DATA_LINES, start + self.backplane.data_valid, levels)
            trigger = end if self.settings.ak_after_rd else start
            self._record_ak(trigger, self.settings.mux_ak_us)
        if not self.backplane.latches_data:
            self._put_word(DATA_LINES, end + self.backplane.release, _ALL_HIGH)
        self._answered_at = None
        return acknowledged, levels

    def write(self, address: int, levels: int) -> None:
        """Run and record one WR cycle."""
        start, end = self._record_cycle(address, "WR")
        self._put_word(DATA_LINES, start - self.backplane.set_up // 2, levels)
        if not self.backplane.latches_data:
            self._put_word(DATA_LINES, end + self.backplane.hold, _ALL_HIGH)
        super().write(address, levels)
        if self.addressed(address):
            self._record_ak(start, self.settings.demux_ak_us)
        self._answered_at = None

    def await_ak(self) -> bool:
        """Put off the next cycle until the recorded AK has ended. Return False if AK is stuck."""
        self._free_at = max(self._free_at, self._ak_ends)
        return super().await_ak()

    def _record_cycle(self, address: int, strobe: str) -> tuple[int, int]:
        """Record the control card's side of a cycle. Return when its strobe starts and ends."""
        began = max(self._free_at, self._clock.now + _THINKING_TIME)
        start = began + self.backplane.set_up
        end = start + self.settings.strobe_ns
        self._put_word(ADDRESS_LINES, began, self.stuck_address.apply(address))
        if self.backplane.address_on_data:
            self._put_word(DATA_LINES, began, address)
        self._put("ALE", began + _ALE_RISES, level=1)
        self._put("ALE", began + _ALE_FALLS, level=0)
        self._put("PSEN", end + _PSEN_FALLS, level=0)
        self._put("PSEN", end + _PSEN_RISES, level=1)
        if self.backplane.floats_address:
            self._put_word(ADDRESS_LINES, end + self.backplane.hold, _ALL_HIGH)
        self._put(strobe, start, self.stuck_strobe.apply(0))
        self._put(strobe, end, self.stuck_strobe.apply(1))
        self._free_at = end + _CYCLE_GAP
        self._answered_at = start + self.backplane.ak_delay
        return start, end

    def _record_ak(self, trigger: int, microseconds: int) -> None:
        """Record a pulse of AK, in answer to the strobe's edge at the time `trigger`."""
        start = trigger + self.backplane.ak_delay
        self._ak_ends = start + microseconds * US
        self._put("AK", start, level=0)
        self._put("AK", self._ak_ends, level=1)

    def _record_pull(self, signal: str, wire: Wire) -> None:
        """Record a change of COS or SF: within the cycle that caused it, or else after the last."""
        if not self.power.on:
            return
        at = self._answered_at
        if at is None:
            at = max(self._clock.now, self._free_at)
        self._put(signal, at, not wire.on)

    def _power_changed(self) -> None:
        """Record the lines as they rise or fall with the power. One that a card pulls stays low."""
        self._free_at = max(self._clock.now, self._free_at)
        pulled = {"COS": self.cos.on, "SF": self.sf.on}
        for signal in (*_BUS_SIGNALS, "PSEN"):
            is_high = self.power.on and not pulled.get(signal)
            self._put(signal, self._free_at, is_high)

    def _put_word(self, signals: list[str], at: int, levels: int) -> None:
        """Record the levels of a group of lines, lowest bit first, each late by its own skew."""
        for bit, signal in enumerate(signals):
            self._put(signal, at + self.backplane.skews[bit], (levels >> bit) & 1)

    def _put(self, signal: str, at: int, level: int) -> None:
        """Record a signal's level from the time `at` onwards.

        That cancels any edge that was to have come later, as when a new AK prolongs the last.
        """
        changes = self._changes[signal]
        while changes and changes[-1][0] >= at:
            changes.pop()
        last_level = changes[-1][1] if changes else 0
        if level != last_level:
            changes.append((at, int(level)))


@contextmanager
def probing(bus: ProbedBus, clock: Clock, path: Path, force: bool = False) -> Iterator[None]:
    """Write the upper plug's 64 pins to a VCD file when the `with` block ends, however it ends."""
    with Output(path, SIMULATED_VCD, force).in_pieces() as file:
        try:
            yield
        finally:
            writer = VCDWriter(file, timescale="1 ns", date="")
            edges = bus.levels()
            wires = {pin: writer.register_var("rack", pin, "wire", 1, 0) for pin in edges}
            changes = sorted((at, level, pin) for pin in edges for at, level in edges[pin])
            for at, level, pin in changes:
                writer.change(wires[pin], at, level)
            last_edge_at = changes[-1][0]
            writer.close(max(UNPOWERED + clock.now, last_edge_at))
