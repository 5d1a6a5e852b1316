"""One side of the Line Routeing card, and its change-over from one set of sources to another.

A change-over must never make a false message, so it has three phases.

    releasing   Every source is disconnected as its message ends. One that never ends a message
                is cut off. That is safe too: the rest of its block reads as 1s, and the last bit
                of a data block is a 0.
    holding     The line rests at mark for more than a block. That ends any address's window, and
                gives a receiver that had misframed its framing point.
    open        Each source is connected just before an address, once we are in step with it.
"""

from sparecard_core.dam.blocks import BLOCK_US
from sparecard_core.ticks import before, since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.gates import Gates

# The sources. A set of them is a number, with one bit for each.
LINK1 = 0
LINK2 = 1
LOCAL = 2
FIELD = 3
SOURCES = 4

# Each source's route to each side. 2 is a link's loop-back, and 0 is no route.
TO_FIELD = b"\1\1\1\0"
TO_LINKS = b"\2\2\0\1"

_RELEASE_US = 5 * BLOCK_US  # an idle block, an address, a change's address, its data, and a spare
_HOLD_US = 2 * BLOCK_US  # a block that was cut off, and an idle one
_TIMEOUT_US = 250_000  # a source that is not in step by now is broken, and is passed on as it is

_RELEASING = 0
_HOLDING = 1
_OPEN = 2


class Outlet:
    def __init__(self, gates: "Gates", routes: bytes, now: int) -> None:
        self.connected = 0
        self.leaving = 0  # sources whose gates may not have closed yet
        self.chosen = 0  # for the LEDs: connected, or dropped only while another is cleared out
        self.breaks = 0  # the lines that are forced to space
        self._gates = gates
        self._routes = routes
        self._phase = _HOLDING
        self._began = now
        self._waiting = 0

    def passes(self, sources: int) -> bool:
        """Whether it has settled on these, and needs no `update` until something changes."""
        return self._phase == _OPEN and self.connected == sources

    def cut_off(self, now: int) -> None:
        """A source has gone wrong, and may have misframed the receiver. Do not wait for it."""
        self._release(before(now, _RELEASE_US))

    def update(self, now: int, wanted: int, in_step: int, breaks: int) -> None:
        self.breaks |= breaks
        # To end a break would be to join a running line, so that too is a change-over.
        if self._phase != _RELEASING and (self.connected & ~wanted or self.breaks != breaks):
            self._release(now)
        if self._phase == _RELEASING and since(self._began, now) >= _RELEASE_US:
            self._set(self.leaving, False, True)
            self.leaving, self.breaks = 0, breaks
            self._phase, self._began = _HOLDING, now
        elif self._phase == _HOLDING and since(self._began, now) >= _HOLD_US:
            self._phase, self._waiting = _OPEN, 0
        if self._phase == _OPEN:
            self._connect(now, wanted & ~self.connected, in_step)
        self.chosen = (self.chosen | self.connected) & wanted

    def _release(self, began: int) -> None:
        self._set(self.connected, False, False)
        self.leaving |= self.connected
        self.connected = 0
        self._phase, self._began = _RELEASING, began

    def _connect(self, now: int, waiting: int, in_step: int) -> None:
        if not self._waiting:
            self._began = now
        self._set(waiting & in_step, True, False)
        self.connected |= waiting & in_step
        if since(self._began, now) >= _TIMEOUT_US:
            self._set(waiting & ~in_step, True, True)
            self.connected |= waiting
        self._waiting = waiting & ~self.connected

    def _set(self, sources: int, on: bool, forced: bool) -> None:
        for source in range(SOURCES):
            if sources >> source & 1:
                route = self._routes[source] if on else 0
                if forced:
                    self._gates.force(source, route)
                else:
                    self._gates.throw(source, route)
