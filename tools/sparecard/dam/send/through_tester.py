"""Plays a far end on a tester, which runs the control card's logic itself.

A *far end* is an imitation of the mux bus that sends on a line. A *tester* is a bare Pico, which
takes *orders* over USB; `tester_orders` gives the layout of each. Every order renews its *lease*,
and it stops sending if that runs out.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sparecard.dam.send.sender import FarEndSender
from sparecard.errors import InputError
from sparecard.kit.tester import WRAP, ConnectedTester
from sparecard_core import tester_orders as orders
from sparecard_core.dam.settings import Settings

_LONGEST_SILENCE = 0.2  # seconds between two orders, which is well within the tester's lease
_MOST_AT_ONCE = 16  # orders, which is as many as the tester reads in one go


class TesterSender(FarEndSender):
    """A far end on a tester.

    It keeps its orders until `run_for`, so that those of one moment reach the tester together.
    """

    __test__ = False  # or pytest would take it for a class of tests, by its name

    def __init__(self, tester: ConnectedTester, odd: bool, settings: Settings) -> None:
        argument = orders.ODD if odd else 0
        for bit, name in enumerate(orders.SENT_SETTINGS, 1):
            argument |= getattr(settings, name) << bit
        self._tester = tester
        self._waiting = [(orders.PREPARE, argument)]  # the orders that have not yet been given
        # The tester's clock at its last reply, in microseconds, or None until it is sending.
        self._clock_us: int | None = None

    def fit(self, identity: int, fitted: bool) -> None:
        self._waiting.append((orders.FIT, (identity << 1) | fitted))

    def set_inputs(self, identity: int, inputs: int) -> None:
        self._waiting.append((orders.SET_INPUTS, (identity << orders.INPUT_BITS) | inputs))

    def spoil(self, how: int, addresses: bool, count: int) -> None:
        """Spoil the next `count` address blocks, or data blocks, in one of `far_end`'s ways."""
        self._waiting.append((orders.SPOIL, (count << 3) | (addresses << 2) | how))

    def set_gap(self, microseconds: int) -> None:
        """Make the line rest for this long between each address and its data."""
        self._waiting.append((orders.GAP, microseconds))

    def run_for(self, seconds: float) -> None:
        """Give the waiting orders, and then send for this long by the tester's own clock."""
        if self._clock_us is None:
            self._waiting.append((orders.TRANSMIT, 0))
        self._give_orders()
        ends_at = self.elapsed + seconds
        while self.elapsed < ends_at:
            self._tester.card.sleep(min(ends_at - self.elapsed, _LONGEST_SILENCE))
            self._give_orders()

    def stop(self) -> None:
        with suppress(InputError):  # it stops by itself, once it has no more orders
            self._tester.give([(orders.BE_A_LINK, 0)])

    def _give_orders(self) -> None:
        """Give the waiting orders, or else just renew the lease, and bring `elapsed` up to date."""
        to_give = self._waiting or [(orders.REPLY, 0)]
        self._waiting = []
        for start in range(0, len(to_give), _MOST_AT_ONCE):
            reply = self._tester.give(to_give[start : start + _MOST_AT_ONCE])
            if reply is None:
                raise self._tester.silence()
        assert reply
        if reply.state != orders.SENDING:
            lease = orders.LEASE_US // 1_000_000
            cause = f"the tester has stopped sending: it restarted, or had no order for {lease} s"
            raise InputError(cause, self._tester.card.name)
        if self._clock_us is not None:
            self.elapsed += ((reply.clock - self._clock_us) % WRAP) / 1e6
        self._clock_us = reply.clock


@contextmanager
def through_tester(
    tester: ConnectedTester, odd: bool, settings: Settings
) -> Iterator[TesterSender]:
    """Use a tester as a far end, and stop it sending when the context ends."""
    sender = TesterSender(tester, odd, settings)
    try:
        yield sender
    finally:
        sender.stop()
