"""A simulated card's UART. It knows the line only by its edges, so it can misframe."""

from collections.abc import Callable
from functools import partial

from sparecard.sim.clock import US, Clock, Timer
from sparecard.sim.line import BIT
from sparecard.sim.wires import Wire, watch

FRAME_BITS = 11  # start, eight of data, parity and stop


class UartTransmitter:
    """Sends frames end to end, and asks for each as the last one ends."""

    def __init__(self, clock: Clock, txd: Wire, next_frame: Callable[[], int]) -> None:
        self.bit_time = BIT
        self._clock = clock
        self._txd = txd
        self._next_frame = next_frame
        self._run = 0  # edges queued before a stop must not go out after it
        self._timer = Timer(clock, self._send)

    def start(self) -> None:
        self._timer.set(self._clock.now)

    def stop(self) -> None:
        self._run += 1
        self._timer.cancel()
        self._txd.set(True)

    def _send(self) -> None:
        start, frame, level = self._clock.now, self._next_frame(), self._txd.on
        for bit in range(FRAME_BITS):
            if frame >> bit & 1 != level:
                level = not level
                self._clock.at(start + bit * self.bit_time, partial(self._edge, self._run, level))
        self._timer.set(start + FRAME_BITS * self.bit_time)

    def _edge(self, run: int, level: bool) -> None:
        if run == self._run:
            self._txd.set(level)


class UartReceiver:
    """Samples the middle of each bit. `deliver` gets the frame, and the idle before it in µs."""

    def __init__(
        self,
        clock: Clock,
        rxd: Wire,
        deliver: Callable[[int, int], None],
        bit_time: int = BIT,
        frame_bits: int = FRAME_BITS,
    ) -> None:
        self._bit_time = bit_time
        self._frame_bits = frame_bits
        self._clock = clock
        self._rxd = rxd
        self._deliver = deliver
        self._running = False
        self._start: int | None = None  # of the frame in hand
        self._frame = 0
        self._idle_from: int | None = None  # None until the line is at mark
        self._start_check = Timer(clock, self._check_start)
        self._stop_check = Timer(clock, self._finish)
        watch(self._edge, rxd)

    def start(self) -> None:
        self._running = True
        self._idle_from = self._clock.now
        self._edge()  # a line that is already at space may be broken

    def stop(self) -> None:
        self._running = False
        self._start = None
        self._start_check.cancel()
        self._stop_check.cancel()

    def close(self) -> None:
        """Stop for good."""
        self.stop()
        self._rxd.watchers.remove(self._edge)

    def _edge(self) -> None:
        if not self._running:
            return
        now, bit = self._clock.now, self._bit_time
        if self._start is not None:
            # The new level is that of every bit whose middle is still to come.
            to_come = -1 << (now - self._start + bit // 2) // bit
            self._frame = self._frame | to_come if self._rxd.on else self._frame & ~to_come
        elif self._idle_from is None:
            self._idle_from = now
        elif not self._rxd.on:
            self._start, self._frame = now, 0
            self._start_check.set(now + bit // 2)
            self._stop_check.set(now + self._frame_bits * bit - bit // 2)

    def _check_start(self) -> None:
        if self._rxd.on:
            self._start = None
            self._stop_check.cancel()

    def _finish(self) -> None:
        assert self._start is not None and self._idle_from is not None
        idle = self._start - self._idle_from
        end = self._start + self._frame_bits * self._bit_time
        self._idle_from = end if self._rxd.on else None
        self._start = None
        self._deliver(self._frame & (1 << self._frame_bits) - 2, idle // US)
