"""How the Line Routeing card listens to its sources. It hears them, but it relays no block."""

from sparecard_core.dam.blocks import BLOCK_US, BREAK, FRAMING_ERROR
from sparecard_core.dam.receiver import BlockReceiver
from sparecard_core.dam.settings import Settings
from sparecard_core.ticks import since

_ODD = False  # the RRII needs even parity, both ways
_PROOF_MESSAGES = 5
_QUIET_US = 3 * BLOCK_US
# A block on one link is within half a block of one on the other, if that link is busy too.
_OVERLAP_US = 5000


class SourceMonitor:
    """Knows whether a source's receiver has its framing right."""

    def __init__(self, settings: Settings, now: int) -> None:
        own = Settings({"window_us": settings.window_us, "rx_fault_messages": _PROOF_MESSAGES})
        self._receiver = BlockReceiver(_ODD, own)
        self.errors = self._receiver.errors
        self.begin(now)

    def begin(self, now: int) -> None:
        """Start to listen afresh."""
        self.in_step = False
        self._heard_at = now
        self._receiver.fail()

    def hear(self, frame: int, idle_us: int, now: int) -> None:
        self._receiver.hear(frame, idle_us)
        self.in_step = self._receiver.in_step()
        self._heard_at = now

    def update(self, now: int, at_mark: bool) -> None:
        if at_mark and not self.in_step:
            self.in_step = since(self._heard_at, now) >= _QUIET_US


class LinkMonitor(SourceMonitor):
    """Also judges a link to Yoker.

    A pair that is cut in mid-block gives a framing error first. So a framing error lights the
    yellow LED only once the line is back at mark, which shows that it was no break.
    """

    def __init__(self, settings: Settings, now: int) -> None:
        self._break_needs_proof = settings.break_needs_proof
        self._quiet_limit_us = settings.quiet_link_ms * 1000
        super().__init__(settings, now)

    def begin(self, now: int) -> None:
        super().begin(now)
        self.healthy = False
        self.yellow = True
        self._in_doubt = False
        self._broken = False
        self._talking = False

    def overlaps(self, now: int) -> bool:
        """Whether it has had a well-formed block at the same time as one that ends now."""
        return self._talking and since(self._heard_at, now) < _OVERLAP_US

    def hear(self, frame: int, idle_us: int, now: int) -> None:
        super().hear(frame, idle_us, now)
        block = self._receiver.block
        self._talking = block >= 0
        if not self._receiver.rx_fault:
            self.healthy = True
            self.yellow = False
            return
        if block < 0:
            self.healthy = False
        if block != BREAK and (self._in_doubt or (block < 0 and block != FRAMING_ERROR)):
            self.yellow = True
        self._in_doubt = block == FRAMING_ERROR
        self._broken = block == BREAK

    def update(self, now: int, at_mark: bool) -> None:
        super().update(now, at_mark)
        silence = since(self._heard_at, now)
        if silence >= _QUIET_US:
            self._talking = False
        if self._in_doubt and (at_mark or silence >= _QUIET_US):
            self._in_doubt = False
            self._broken = not at_mark
            self.yellow = self.yellow or at_mark
        elif self._broken and at_mark:
            self._broken = False
            self._heard_at = now
            self.healthy = not (self.yellow or self._break_needs_proof)
        elif self.healthy and 0 < self._quiet_limit_us <= silence:
            self.healthy = False
            self._receiver.fail()
