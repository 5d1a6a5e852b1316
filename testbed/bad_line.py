"""What the trials on a bad line share: the noise, and an account of brief changes."""

import math
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

FRAMING_ERROR = -1  # in place of a character

_CHARACTER_BITS = 10
_SHORTEST_US, _LONGEST_US = 40_000, 600_000  # of a brief change


def faults(counts: Counter[str]) -> dict[str, int]:
    """Pick from a trial's account whatever was lost without notice, or should not have come."""
    return {name: n for name, n in counts.items() if n and name.endswith(("lost", "false"))}


class Noise:
    """Flips each bit that passes with the same probability, which may be changed."""

    def __init__(self, rng: random.Random, rate: float) -> None:
        self.rate = rate
        self._rng = rng

    def flips(self, bits: int) -> int:
        """Return a mask of the errors in the next `bits` bits."""
        mask, at = 0, -1
        while self.rate:
            at += 1 + int(math.log(1 - self._rng.random()) / math.log1p(-self.rate))
            if at >= bits:
                break
            mask |= 1 << at
        return mask

    def characters(self, sent: bytes) -> list[int]:
        """Return what a UART makes of bytes in the noise, which spoils start and stop bits too."""
        length = _CHARACTER_BITS * len(sent)
        errors = self.flips(length)
        if not errors:
            return list(sent)
        levels = -1 << length  # the line rests at mark
        for place, byte in enumerate(sent):
            levels |= (0x200 | byte << 1) << (_CHARACTER_BITS * place)
        levels ^= errors
        heard = []
        while levels != -1:
            if levels & 1:
                levels >>= 1
            else:
                heard.append((levels >> 1) & 0xFF if levels & 0x200 else FRAMING_ERROR)
                levels >>= _CHARACTER_BITS
        return heard


@dataclass
class _Pulse:
    bit: int
    overflows: int  # the sender's count when it began
    was_off_line: bool = False


class Pulses:
    """Makes brief changes in one station's bits, and accounts for each at the far end.

    A bit is not used again until its pulse is accounted for, so an arrival names its pulse.
    """

    def __init__(
        self,
        rng: random.Random,
        bits: int,
        show: Callable[[int], None],
        overflows: Callable[[], int] = lambda: 0,
        mean_gap_us: int = 4_000_000,
    ) -> None:
        """Start with every bit down.

        `show` gives the bits to the sender, and `overflows` reads the sender's count of its
        overflows.
        """
        self.counts = Counter[str]()
        self.begun = 0
        self.on_line = False  # as the master has it; a pulse begins only while this is so
        self.state = 0  # of the bits, at the sender
        self._rng, self._bits, self._mean_gap_us = rng, bits, mean_gap_us
        self._show, self._overflows = show, overflows
        self._far_state = 0
        self._awaited: list[_Pulse] = []  # the oldest first
        self._ends: dict[int, int] = {}  # when each bit that is up will drop
        self._next_at = 0

    def run_until(self, now: int, may_begin: bool) -> None:
        """Begin and end the pulses that are due, in order."""
        while True:
            at = min(self._next_at, min(self._ends.values(), default=self._next_at))
            if at > now:
                return
            if at == self._next_at:
                self._next_at += 1 + int(self._rng.expovariate(1 / self._mean_gap_us))
                if may_begin and self.on_line:
                    self._begin(at)
            else:
                bit = min(self._ends, key=self._ends.__getitem__)
                del self._ends[bit]
                self._set(self.state ^ bit)

    def set_on_line(self, on_line: bool) -> None:
        self.on_line = on_line
        for pulse in self._awaited:
            pulse.was_off_line |= not on_line

    def arrive(self, state: int) -> None:
        """Take the bits as the far end now has them, and account for the pulses that have come.

        A pulse that comes out of order is counted as false.
        """
        risen = state & ~self._far_state
        self._far_state = state
        while risen and any(pulse.bit & risen for pulse in self._awaited):
            pulse = self._awaited.pop(0)
            self.counts["delivered" if pulse.bit & risen else self._excuse(pulse)] += 1
            risen &= ~pulse.bit
        if risen:
            self.counts["false"] += 1

    def settle(self) -> None:
        """Give up on the pulses that have ended, for the sender has no more to send."""
        for pulse in [pulse for pulse in self._awaited if pulse.bit not in self._ends]:
            self._awaited.remove(pulse)
            self.counts[self._excuse(pulse)] += 1

    def is_at_rest(self) -> bool:
        """Tell whether every pulse is accounted for, and both ends have every bit down."""
        return not (self._awaited or self.state or self._far_state)

    def _excuse(self, pulse: _Pulse) -> str:
        if pulse.was_off_line:
            return "missed off line"
        return "counted as overflows" if self._overflows() != pulse.overflows else "lost"

    def _begin(self, at: int) -> None:
        busy = self.state | self._far_state | sum(pulse.bit for pulse in self._awaited)
        free = [1 << place for place in range(self._bits) if not (busy >> place) & 1]
        if free:
            bit = self._rng.choice(free)
            self.begun += 1
            self._awaited.append(_Pulse(bit, self._overflows()))
            self._ends[bit] = at + self._rng.randrange(_SHORTEST_US, _LONGEST_US)
            self._set(self.state | bit)

    def _set(self, state: int) -> None:
        self.state = state
        self._show(state)
