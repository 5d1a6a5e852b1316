"""A simulated card's UART. It knows the line only by its edges, so it can misframe.

A *frame* is the levels of one character as a number, with its start bit lowest and 1 for mark.
Times are in ns.
"""

from collections.abc import Callable
from functools import partial

from sparecard.sim.clock import US, Clock, Timer
from sparecard.sim.line import BIT
from sparecard.sim.wires import Wire, watch

FRAME_BITS = 11  # start, eight of data, parity and stop

# The states of a receiver. They are tested at every edge, and numbers are quicker than an Enum.
_STOPPED = 0
_IDLE = 1  # waiting for a start bit
_IN_FRAME = 2
_IN_BREAK = 3  # a frame has ended at space, and the line has yet to go back to mark


class UartTransmitter:
    """A transmitter that sends frames end to end, and asks for each as the last one ends."""

    def __init__(self, clock: Clock, txd: Wire, next_frame: Callable[[], int]) -> None:
        self.bit_time = BIT
        self._clock = clock
        self._txd = txd
        self._next_frame = next_frame
        self._stop_count = 0  # each edge carries it, so that none that is queued outlives a stop
        self._timer = Timer(clock, self._send_frame)

    def start(self) -> None:
        self._timer.set(self._clock.now)

    def stop(self) -> None:
        """Stop at once, even in the middle of a frame, and leave the line at mark."""
        self._stop_count += 1
        self._timer.cancel()
        self._txd.set(True)

    def _send_frame(self) -> None:
        """Queue the edges of the next frame, and come back as it ends."""
        start = self._clock.now
        frame = self._next_frame()
        level = self._txd.on
        for bit in range(FRAME_BITS):
            if ((frame >> bit) & 1) != level:
                level = not level
                edge = partial(self._edge, self._stop_count, level)
                self._clock.at(start + bit * self.bit_time, edge)
        self._timer.set(start + FRAME_BITS * self.bit_time)

    def _edge(self, stop_count: int, level: bool) -> None:
        """Put a level on the line, unless the transmitter has been stopped since it was queued."""
        if stop_count == self._stop_count:
            self._txd.set(level)


class UartReceiver:
    """A receiver that reads each bit as it is at its middle.

    `deliver` is given each frame, and the time for which the line was idle before it, in µs.

    state       event                                   next state
    STOPPED     `start`                                 IDLE
    IDLE        the line is at space                    IN_FRAME
    IN_FRAME    mark in the middle of the start bit     IDLE, and nothing is delivered
    IN_FRAME    mark in the middle of the last bit      IDLE
    IN_FRAME    space in the middle of the last bit     IN_BREAK
    IN_BREAK    the line goes to mark, or `start`       IDLE
    any         `stop`                                  STOPPED
    """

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
        self._frame_mask = (1 << frame_bits) - 2  # every bit of a frame but the start bit
        self._clock = clock
        self._rxd = rxd
        self._deliver = deliver
        self._state = _STOPPED
        self._frame_began_at = 0  # valid in IN_FRAME
        self._frame = 0  # in IN_FRAME: what it will be if no more edges come
        self._idle_from = 0  # when the line last became idle; valid in IDLE and IN_FRAME
        self._start_check = Timer(clock, self._check_start_bit)
        self._stop_check = Timer(clock, self._finish_frame)
        watch(self._edge, rxd)

    def start(self) -> None:
        if self._state != _IN_FRAME:
            self._state = _IDLE
        self._idle_from = self._clock.now
        self._edge()  # a line that is at space already begins a frame, so a break is heard

    def stop(self) -> None:
        """Drop any frame that is in hand, and hear nothing until `start`."""
        self._state = _STOPPED
        self._start_check.cancel()
        self._stop_check.cancel()

    def close(self) -> None:
        """Stop for good."""
        self.stop()
        self._rxd.watchers.remove(self._edge)

    def _edge(self) -> None:
        """Follow an edge of the line. A frame is built from its edges, to save an event a bit."""
        state = self._state
        now = self._clock.now
        bit_time = self._bit_time
        if state == _IN_FRAME:
            # The new level is that of every bit whose middle is still to come.
            bits_sampled = (now - self._frame_began_at + bit_time // 2) // bit_time
            bits_to_come = -1 << bits_sampled
            if self._rxd.on:
                self._frame |= bits_to_come
            else:
                self._frame &= ~bits_to_come
        elif state == _IDLE and not self._rxd.on:
            self._state = _IN_FRAME
            self._frame_began_at = now
            self._frame = 0
            self._start_check.set(now + bit_time // 2)
            self._stop_check.set(now + self._frame_bits * bit_time - bit_time // 2)
        elif state == _IN_BREAK:
            self._state = _IDLE
            self._idle_from = now

    def _check_start_bit(self) -> None:
        """Drop the frame as a glitch, if the line is at mark in the middle of its start bit."""
        if self._rxd.on:
            self._state = _IDLE
            self._stop_check.cancel()

    def _finish_frame(self) -> None:
        """Deliver the frame, in the middle of its last bit."""
        idle_time = self._frame_began_at - self._idle_from
        self._idle_from = self._frame_began_at + self._frame_bits * self._bit_time
        self._state = _IDLE if self._rxd.on else _IN_BREAK
        self._deliver(self._frame & self._frame_mask, idle_time // US)
