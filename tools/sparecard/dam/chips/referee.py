"""Holds the emulated cards on a bus to the timing that docs/dam.md assumes of original cards.

The *master* is the control card, and a *slave* is a mux or demux card. The master's *strobe* is RD
or WR, and a slave answers it with AK. The master must keep the address and data still for half a
strobe before it, the *set-up*, and half a strobe after it, the *hold*. A breach of the rules is a
*foul*. Times are in ns.
"""

from collections import defaultdict
from collections.abc import Callable

from sparecard.sim.clock import US, Clock
from sparecard_core.dam.settings import Settings

SHORTEST_STROBE = 400  # ns, from an original master, so AK must come within it
DATA_VALID = 200  # ns after RD begins, by which a slave must drive its data
DATA_RELEASED = 100  # ns after RD ends, by which a slave must let its data go
# What the emulator leaves out of a slave's answer: two cycles in the RP2040's input synchroniser,
# and an allowance for its pads and the carrier's two buffers.
CARRIER_DELAY = 16 + 30
PICO_DELAY = 16 + 10  # the same without the buffers, for a card whose circuit has those
_JITTER = 8  # ns: a fractional clock divider moves an edge by one cycle
_LONG_AGO = -1_000_000  # the time of an edge that has yet to happen, so that it breaks no rule


class Referee:
    """The judge of one bus, which is told of each edge as it happens, and reports any foul."""

    def __init__(
        self, clock: Clock, settings: Settings, report: Callable[[str, str], None]
    ) -> None:
        # The slowest that a slave has been: at the Pico's pins, or at a board's plug.
        self.data_valid = 0  # ns from the start of RD to valid data
        self.data_released = 0  # ns from the end of RD to the data lines' release
        self.chip_master: str | None = None  # the master's name, or None while it is not judged
        # By slave, the delay that a real card would add to what is emulated.
        self.unmodelled: dict[str, int] = defaultdict(lambda: CARRIER_DELAY)
        self._clock = clock
        self._settings = settings
        self.foul = report  # takes a card's name, and what it did
        self._strobing = False  # whether the master's strobe is on
        self._strobe_began = _LONG_AGO
        self._strobe_ended = _LONG_AGO
        self._lines_changed_at = _LONG_AGO
        self._ak_began: dict[str, int] = {}  # by slave

    def lines_changed(self) -> None:
        """Check the hold time, as the master moves the address or the data that it writes."""
        self._lines_changed_at = self._clock.now
        if self._strobing:
            self._master_foul("changed the address or data during a strobe")
        else:
            self._check_master("hold", self._strobe_ended, self._settings.strobe_ns // 2)

    def strobe(self, on: bool) -> None:
        """Check the set-up time as a strobe begins, or the strobe's length as it ends."""
        self._strobing = on
        if on:
            self._strobe_began = self._clock.now
            self._check_master("set-up", self._lines_changed_at, self._settings.strobe_ns // 2)
        else:
            self._strobe_ended = self._clock.now
            self._check_master("strobe", self._strobe_began, self._settings.strobe_ns)

    def slave_drove(self, card: str, addressed: bool) -> None:
        """Check that a slave which has just driven the data lines is being read, and is in time."""
        delay = self._clock.now - self._strobe_began
        real_delay = delay + self.unmodelled[card]
        if not (addressed and self._strobing):
            self.foul(card, "drove the data bus without being read")
        elif real_delay > DATA_VALID:
            self.foul(card, f"gave its data {real_delay} ns after RD began")
        self.data_valid = max(self.data_valid, delay)

    def slave_released(self, card: str) -> None:
        """Check that a slave which has just let the data lines go is neither early nor late."""
        delay = self._clock.now - self._strobe_ended
        real_delay = delay + self.unmodelled[card]
        if self._strobing:
            self.foul(card, "released the data bus before RD ended")
        elif real_delay > DATA_RELEASED:
            self.foul(card, f"released the data bus {real_delay} ns after RD ended")
        self.data_released = max(self.data_released, delay)

    def slave_ak(self, card: str, on: bool, microseconds: int) -> None:
        """Check an edge of a slave's AK, which must begin in time and last for `microseconds`."""
        now = self._clock.now
        if on:
            self._ak_began[card] = now
            real_delay = now - self._strobe_began + self.unmodelled[card]
            if real_delay > SHORTEST_STROBE:
                self.foul(card, f"gave AK {real_delay} ns into a cycle")
        else:
            length = now - self._ak_began[card]
            if length < microseconds * US:
                self.foul(card, f"held AK for {length} ns, not {microseconds} us")

    def contention(self, cards: list[str]) -> None:
        """Report that several cards are driving the data lines."""
        self.foul(" and ".join(cards), "drove the data bus at once")

    def _check_master(self, what: str, start: int, needed: int) -> None:
        """Report a foul by the master if less than the `needed` time has passed since `start`."""
        length = self._clock.now - start
        if length < needed - _JITTER:
            self._master_foul(f"gave a {what} of {length} ns, not {needed}")

    def _master_foul(self, what: str) -> None:
        """Report a foul by the master, unless it is simulated or is being reset."""
        if self.chip_master:
            self.foul(self.chip_master, what)
