"""One pair and its two modems, edge by edge. On is mark, and times are in ns."""

import math
import random

from sparecard.sim.clock import SECOND, Clock, Timer
from sparecard.sim.wires import Wire, watch

BIT = SECOND // 1200  # the length of a bit, unless a line is given another rate

_MOST_GOOD_BITS = 1e15  # between errors, so that a tiny error rate still gives a finite time


class Line:
    """One direction of a link, from `sent` to `heard`, with the faults that it can be given.

    `chance` decides where noise falls. `dead` is what the receiving modem gives with no carrier:
    True for mark, or False for a break.
    """

    def __init__(
        self, clock: Clock, chance: random.Random, bit_time: int = BIT, dead: bool = False
    ) -> None:
        self.sent = Wire(on=True)  # a V24 input with nothing on it reads as mark
        self.heard = Wire(on=True)  # what the receiving modem gives
        self.modems = Wire(on=True)  # on while both are working
        self.carrier = Wire(on=True)  # on while the receiving modem has one
        self.source: Line | None = self  # whose signal reaches the far end; None while it is cut
        self.error_rate = 0.0  # the probability that noise inverts each bit
        self._clock = clock
        self._rng = chance
        self._bit_time = bit_time
        self._dead_level = dead
        self._overhearers: list[Line] = []  # the other lines whose source is this one
        self._last_edge_at = 0  # of `sent`, which tells where the sender's bits begin
        self._in_error = False  # noise is inverting the present bit
        self._upset: str | None = None  # "flip" or "drop", while an upset lasts
        self._upset_timer = Timer(clock, lambda: self._set_upset(None))
        self._noise_timer = Timer(clock, self._start_or_end_error)
        watch(self._sent_changed, self.sent)
        watch(self._path_changed, self.modems)

    def cut(self) -> None:
        """Cut the pair, so that the far end loses its carrier."""
        self._set_source(None)

    def overhear(self, other: "Line") -> None:
        """Make crosstalk, in which the other line's signal arrives in place of this one's."""
        self._set_source(other)

    def restore(self) -> None:
        """End a cut, and any crosstalk to or from this line."""
        for line in (self, *self._overhearers):
            line._set_source(line)

    def set_noise(self, error_rate: float) -> None:
        """Invert each bit with this probability."""
        self.error_rate = error_rate
        if not self._in_error:
            self._schedule_error(self._clock.now)

    def is_sound(self) -> bool:
        """Say whether the line is free of any cut, crosstalk or noise. An upset does not count."""
        return self.source is self and not self.error_rate

    def upset(self, how: str, duration: int) -> None:
        """Spoil the line for `duration` ns: "flip" inverts it, and "drop" leaves it at mark."""
        self._set_upset(how)
        self._upset_timer.set(self._clock.now + duration)

    def _set_upset(self, how: str | None) -> None:
        self._upset = how
        self._update_heard()

    def _set_source(self, source: "Line | None") -> None:
        """Choose whose signal reaches the far end: this line's, another's, or with None none."""
        if self.source not in (None, self):
            self.source._overhearers.remove(self)
        self.source = source
        if source not in (None, self):
            source._overhearers.append(self)
        self._path_changed()

    def _path_changed(self) -> None:
        self.carrier.set(self.source is not None and self.modems.on)
        self._update_heard()

    def _sent_changed(self) -> None:
        self._last_edge_at = self._clock.now
        self._update_heard()
        for line in self._overhearers:
            line._update_heard()

    def _update_heard(self) -> None:
        """Set `heard` from what the source is sending, and from the faults that the line has."""
        if self.source is None or not self.modems.on:
            self.heard.set(self._dead_level)
        elif not self._upset:
            self.heard.set(self.source.sent.on != self._in_error)
        elif self._upset == "drop":
            self.heard.set(True)
        else:
            self.heard.set(not self.source.sent.on)

    def _schedule_error(self, start: int) -> None:
        """Pick the next bit that noise will invert, at `start` or later, if there is any noise."""
        rate = self.error_rate
        if not rate:
            self._noise_timer.cancel()
            return
        # The run of good bits has a geometric distribution, so one draw serves for all of it.
        good_bits = 0.0
        if rate != 1:  # at 1 no bit is good, and the logarithm would fail
            good_bits = math.log(1 - self._rng.random()) / math.log1p(-rate)
        start += (self._last_edge_at - start) % self._bit_time  # errors fall on the sender's bits
        self._noise_timer.set(start + int(min(good_bits, _MOST_GOOD_BITS)) * self._bit_time)

    def _start_or_end_error(self) -> None:
        """Begin to invert a bit, or stop at its end and pick the next."""
        now = self._clock.now
        self._in_error = not self._in_error
        self._update_heard()
        if self._in_error:
            self._noise_timer.set(now + self._bit_time)
        else:
            self._schedule_error(now)
