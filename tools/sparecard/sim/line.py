"""One pair and its two modems, edge by edge. On is mark."""

import math
import random

from sparecard.sim.clock import SECOND, Clock, Timer
from sparecard.sim.wires import Wire, watch

BIT = SECOND // 1200  # unless a line is given another rate


class Line:
    def __init__(
        self, clock: Clock, chance: random.Random, bit_time: int = BIT, dead: bool = False
    ) -> None:
        """`dead` is what a modem with no carrier gives. Some give a break."""
        self.sent = Wire(True)  # a V24 input with nothing on it reads as mark
        self.heard = Wire(True)
        self.modems = Wire(True)  # both are working
        self.carrier = Wire(True)  # the receiving modem has one
        self._clock = clock
        self._chance = chance
        self._bit_time = bit_time
        self._dead = dead
        self.source: Line | None = self  # whose signal reaches the far end
        self._overhearers: list[Line] = []
        self._last_edge = 0
        self.error_rate = 0.0
        self._flipped = False
        self._upset: str | None = None
        self._calm = Timer(clock, lambda: self._set_upset(None))
        self._noise = Timer(clock, self._noise_due)
        watch(self._sent_changed, self.sent)
        watch(self._path_changed, self.modems)

    def cut(self) -> None:
        self._hear(None)

    def overhear(self, other: "Line") -> None:
        """Crosstalk: the other line's signal arrives in place of this one's."""
        self._hear(other)

    def restore(self) -> None:
        """End a cut, and any crosstalk to or from this line."""
        for line in (self, *self._overhearers):
            line._hear(line)

    def set_noise(self, error_rate: float) -> None:
        """Invert each bit with this probability."""
        self.error_rate = error_rate
        if not self._flipped:
            self._await_error(self._clock.now)

    def is_sound(self) -> bool:
        return self.source is self and not self.error_rate

    def upset(self, how: str, duration: int) -> None:
        """For so long, `flip` the line, or `drop` what is sent and leave it at mark."""
        self._set_upset(how)
        self._calm.set(self._clock.now + duration)

    def _set_upset(self, how: str | None) -> None:
        self._upset = how
        self._pass_on()

    def _hear(self, source: "Line | None") -> None:
        if self.source not in (None, self):
            self.source._overhearers.remove(self)
        self.source = source
        if source not in (None, self):
            source._overhearers.append(self)
        self._path_changed()

    def _path_changed(self) -> None:
        self.carrier.set(self.source is not None and self.modems.on)
        self._pass_on()

    def _sent_changed(self) -> None:
        self._last_edge = self._clock.now
        self._pass_on()
        for line in self._overhearers:
            line._pass_on()

    def _pass_on(self) -> None:
        if self.source is None or not self.modems.on:
            self.heard.set(self._dead)
        elif self._upset:
            self.heard.set(self._upset == "drop" or not self.source.sent.on)
        else:
            self.heard.set(self.source.sent.on != self._flipped)

    def _await_error(self, start: int) -> None:
        rate = self.error_rate
        if not rate:
            self._noise.cancel()
            return
        good = 0.0 if rate == 1 else math.log(1 - self._chance.random()) / math.log1p(-rate)
        start += (self._last_edge - start) % self._bit_time  # errors fall on the sender's bits
        self._noise.set(start + int(min(good, 1e15)) * self._bit_time)

    def _noise_due(self) -> None:
        now = self._clock.now
        self._flipped = not self._flipped
        self._pass_on()
        if self._flipped:
            self._noise.set(now + self._bit_time)
        else:
            self._await_error(now)
