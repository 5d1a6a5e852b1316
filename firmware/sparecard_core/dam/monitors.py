"""How the Line Routeing card listens to its sources. It hears them, but it relays no block.

    source    a line into the card: either link from Yoker, the local link, or the field
    frame     a block's 11 bits, as a UART received them
    mark      the level of an idle line; a cut pair rests at the other, space, which is a *break*
    in step   known to be taking the true start bits, and not data bits, as the starts of frames

`now` is a tick, in µs.
"""

from sparecard_core.dam.blocks import BLOCK_US, BREAK, FRAMING_ERROR
from sparecard_core.dam.receiver import BlockReceiver
from sparecard_core.dam.settings import Settings
from sparecard_core.ticks import since

_PROOF_MESSAGES = 5  # good messages in a row that make a link healthy, as on the original
_QUIET_US = 3 * BLOCK_US  # a source that has had no frame for so long is not sending
# Blocks on the two links overlap if they end within this time. It is just over half a block, which
# is as far apart as the nearest ends can be while both links are sending.
_OVERLAP_US = 5000

# The states of a link's line. See `LinkMonitor`.
_UNBROKEN = 0
_MAYBE_BROKEN = 1
_BROKEN = 2


class SourceMonitor:
    """A listener that knows whether the receiver of one source is in step."""

    def __init__(self, settings: Settings, now: int) -> None:
        changes = {"window_us": settings.window_us, "rx_fault_messages": _PROOF_MESSAGES}
        # The RRII, which is the equipment at Yoker, needs even parity both ways.
        self._receiver = BlockReceiver(odd=False, settings=Settings(changes))
        self.errors = self._receiver.errors  # the tally of the source's bad blocks
        self.begin(now)

    def begin(self, now: int) -> None:
        """Start to listen afresh, and trust nothing that was heard before."""
        self.in_step = False
        self._heard_at = now  # the tick from which the source's silence is timed
        self._receiver.fail()

    def hear(self, frame: int, idle_us: int, now: int) -> None:
        """Take a frame that began `idle_us` after the last one ended."""
        self._receiver.hear(frame, idle_us)
        self.in_step = self._receiver.in_step()
        self._heard_at = now

    def update(self, now: int, at_mark: bool) -> None:
        """Count a source as in step once it rests at mark, for its next edge must start a frame."""
        if at_mark and not self.in_step:
            self.in_step = since(self._heard_at, now) >= _QUIET_US


class LinkMonitor(SourceMonitor):
    """A listener to a link from Yoker, which also judges whether that link is fit to use.

    Any error makes the link unhealthy, and five good messages in a row make it healthy. Two
    settings add to that. With `quiet_link_ms`, a long silence makes it unhealthy too. Without
    `break_needs_proof`, the end of a break makes it healthy, unless its yellow LED is lit.

    An error lights the yellow LED, unless it is a break. But a pair that is cut in mid-block gives
    a framing error first, so that error lights the LED only once it is known to be no break:

        state         event                                     next state
        any           a framing error                           MAYBE_BROKEN
        any           a frame that is a break                   BROKEN
        any           any other frame                           UNBROKEN
        MAYBE_BROKEN  the line is at mark                       UNBROKEN
        MAYBE_BROKEN  it is at space, and quiet for _QUIET_US   BROKEN
        BROKEN        the line is at mark                       UNBROKEN

    In MAYBE_BROKEN, every event that does not lead to BROKEN lights the LED.
    """

    def __init__(self, settings: Settings, now: int) -> None:
        self._break_needs_proof = settings.break_needs_proof  # five messages, after a break too
        self._quiet_limit_us = settings.quiet_link_ms * 1000  # 0 if a link may be quiet for ever
        super().__init__(settings, now)

    def begin(self, now: int) -> None:
        """Start to listen afresh, with the link unhealthy and its yellow LED lit."""
        super().begin(now)
        self.healthy = False  # whether the field may hear this link
        self.yellow = True  # whether its yellow LED is lit
        self._line_state = _UNBROKEN
        self._is_sending = False  # whether its last frame was well formed, and came lately

    def overlaps(self, now: int) -> bool:
        """Say whether this link had a well-formed block at the same time as one that ends now."""
        return self._is_sending and since(self._heard_at, now) < _OVERLAP_US

    def hear(self, frame: int, idle_us: int, now: int) -> None:
        """Take a frame that began `idle_us` after the last one ended, and judge the link by it."""
        super().hear(frame, idle_us, now)
        block = self._receiver.block  # an error is negative
        self._is_sending = block >= 0
        if not self._receiver.rx_fault:  # it has had its five messages since the last error
            self.healthy = True
            self.yellow = False
            return
        if block < 0:
            self.healthy = False
        if block == BREAK:
            self._line_state = _BROKEN
            return
        if self._line_state == _MAYBE_BROKEN:  # the framing error before this frame was no break
            self.yellow = True
        if block == FRAMING_ERROR:
            self._line_state = _MAYBE_BROKEN
            return
        self._line_state = _UNBROKEN
        if block < 0:
            self.yellow = True

    def update(self, now: int, at_mark: bool) -> None:
        """Judge the link by its level and its silence, which no frame reports."""
        super().update(now, at_mark)
        silence_us = since(self._heard_at, now)
        if silence_us >= _QUIET_US:
            self._is_sending = False  # so that an old block cannot seem recent when time wraps
        if self._line_state == _MAYBE_BROKEN and at_mark:
            self._line_state = _UNBROKEN
            self.yellow = True
        elif self._line_state == _MAYBE_BROKEN and silence_us >= _QUIET_US:
            self._line_state = _BROKEN
        elif self._line_state == _BROKEN and at_mark:
            self._line_state = _UNBROKEN
            self._heard_at = now
            self.healthy = not (self.yellow or self._break_needs_proof)
        elif self.healthy and 0 < self._quiet_limit_us <= silence_us:  # past its limit, if any
            self.healthy = False
            self._receiver.fail()  # so that it needs its five messages again
