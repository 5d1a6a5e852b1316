"""One side of the Line Routeing card, and its change-over from one set of sources to another.

A *source* is a line into the card. The card is *in step* with one when it knows where its blocks
begin. *Mark* is the level of an idle line, and a *break* holds a line at the other level, space.
`now` is a tick, in µs.

A change-over must never make a false message, so it has three phases.

    releasing   Every source is disconnected as its message ends. One that never ends a message
                is cut off. That is safe too: the rest of its block reads as 1s, and the last bit
                of a data block is a 0.
    holding     The line rests at mark for more than a block. That ends any address's window, and
                gives a receiver that had misframed its framing point.
    open        Each source is connected just before an address, once we are in step with it. The
                exception is one that is still out of step after _TIMEOUT_US, which is connected
                as it is.

    phase       event                                                       next phase
    releasing   _RELEASE_US has passed                                      holding
    holding     _HOLD_US has passed                                         open
    holding     a break is to end                                           releasing
    open        a break is to end, or a connected source is unwanted        releasing
    any         `cut_off`                                                   releasing, for no time
"""

from sparecard_core.dam.blocks import BLOCK_US
from sparecard_core.ticks import before, since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.gates import Gates

# The sources. A set of them is a number, with one bit for each.
LINK1 = 0  # from Yoker
LINK2 = 1  # from Yoker
LOCAL = 2  # from the local panel
FIELD = 3
SOURCES = 4  # how many there are

# Each source's route to each side, by source. 1 is its usual route, 2 is a link's loop-back, and
# 0 is no route.
TO_FIELD = b"\1\1\1\0"
TO_LINKS = b"\2\2\0\1"
_NO_ROUTES = b"\0\0\0\0"

_RELEASE_US = 5 * BLOCK_US  # an idle block, an address, a change's address, its data, and a spare
_HOLD_US = 2 * BLOCK_US  # a block that was cut off, and an idle one
_TIMEOUT_US = 250_000  # a source that is not in step by now is broken, and is passed on as it is

_RELEASING = 0
_HOLDING = 1
_OPEN = 2


class Outlet:
    """The lines to the field, or those to the links, and the set of sources that they carry."""

    def __init__(self, gates: "Gates", routes: bytes, now: int) -> None:
        self.connected = 0  # sources whose gates have been told to open
        self.leaving = 0  # sources whose gates may not have closed yet
        # For the LEDs: wanted sources that have been connected. One that is still wanted stays here
        # through a change-over, so that its LED does not blink.
        self.chosen = 0
        self.breaks = 0  # the lines that are forced to space
        self._gates = gates
        self._routes = routes  # TO_FIELD or TO_LINKS
        self._phase = _HOLDING
        self._began = now  # the tick at which the phase began; or, while open, the wait for sources
        self._waiting = 0  # sources that are wanted but not yet connected; valid while open

    def passes(self, sources: int) -> bool:
        """Say whether the outlet has settled on just these sources.

        It then needs no `update` until other sources or other breaks are wanted.
        """
        return self._phase == _OPEN and self.connected == sources

    def cut_off(self, now: int) -> None:
        """Have the next `update` disconnect every source, without waiting for its message to end.

        This is for a source that has gone wrong, and may have misframed the far receiver.
        """
        self._release(before(now, _RELEASE_US))  # backdated, so that its time is already up

    def update(self, now: int, wanted: int, in_step: int, breaks: int) -> None:
        """Work the gates, to move towards carrying the `wanted` sources with these `breaks`.

        `in_step` is the set of sources that can safely be connected.
        """
        self.breaks |= breaks  # a break starts at once, but ends only when the hold begins
        unwanted = self.connected & ~wanted
        # The end of a break needs a change-over too, or the far receiver could start in mid-block.
        if self._phase != _RELEASING and (unwanted or self.breaks != breaks):
            self._release(now)
        if self._phase == _RELEASING and since(self._began, now) >= _RELEASE_US:
            self._force(self.leaving, _NO_ROUTES)
            self.leaving = 0
            self.breaks = breaks
            self._phase = _HOLDING
            self._began = now
        elif self._phase == _HOLDING and since(self._began, now) >= _HOLD_US:
            self._phase = _OPEN
            self._waiting = 0
        if self._phase == _OPEN:
            self._connect(now, wanted & ~self.connected, in_step)
        self.chosen = (self.chosen | self.connected) & wanted

    def _release(self, began: int) -> None:
        """Have each source disconnected as its message ends, and time that from `began`."""
        self._throw(self.connected, _NO_ROUTES)
        self.leaving |= self.connected
        self.connected = 0
        self._phase = _RELEASING
        self._began = began

    def _connect(self, now: int, waiting: int, in_step: int) -> None:
        """Connect the `waiting` sources that are in step, and the rest too after _TIMEOUT_US."""
        if not self._waiting:  # none was waiting before, so the time-out starts here
            self._began = now
        self._throw(waiting & in_step, self._routes)
        self.connected |= waiting & in_step
        if since(self._began, now) >= _TIMEOUT_US:
            self._force(waiting & ~in_step, self._routes)
            self.connected |= waiting
        self._waiting = waiting & ~self.connected

    def _throw(self, sources: int, routes: bytes) -> None:
        """Give each of `sources` its route in `routes`, when it is next between messages."""
        for source in range(SOURCES):
            if (sources >> source) & 1:
                self._gates.throw(source, routes[source])

    def _force(self, sources: int, routes: bytes) -> None:
        """Give each of `sources` its route in `routes` at once, even in the middle of a block."""
        for source in range(SOURCES):
            if (sources >> source) & 1:
                self._gates.force(source, routes[source])
