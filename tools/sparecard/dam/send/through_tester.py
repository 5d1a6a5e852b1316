"""Plays a far end on a tester, which runs the control card's logic itself."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sparecard.dam.send.sender import FarEndSender
from sparecard.errors import InputError
from sparecard.kit.tester import WRAP, ConnectedTester
from sparecard_core import tester_orders as orders
from sparecard_core.dam.settings import Settings

_LONGEST_SILENCE = 0.2  # seconds between two orders, which is well within the tester's lease
_MOST_AT_ONCE = 16  # orders, which is as many as it takes at one look


class TesterSender(FarEndSender):
    """Keeps its orders until time passes, so that those of one moment reach the tester together."""

    __test__ = False  # for pytest

    def __init__(self, tester: ConnectedTester, odd: bool, settings: Settings) -> None:
        argument = orders.ODD if odd else 0
        for bit, name in enumerate(orders.SENT_SETTINGS, 1):
            argument |= getattr(settings, name) << bit
        self._tester = tester
        self._waiting = [(orders.PREPARE, argument)]  # the orders that have not yet been given
        self._clock: int | None = None  # the tester's at its last reply, once it is sending

    def fit(self, identity: int, fitted: bool) -> None:
        self._waiting.append((orders.FIT, (identity << 1) | fitted))

    def set_inputs(self, identity: int, inputs: int) -> None:
        self._waiting.append((orders.SET_INPUTS, (identity << orders.INPUT_BITS) | inputs))

    def spoil(self, how: int, addresses: bool, count: int) -> None:
        """Spoil the next so many addresses, or the next so many blocks of data."""
        self._waiting.append((orders.SPOIL, (count << 3) | (addresses << 2) | how))

    def set_gap(self, microseconds: int) -> None:
        """From now on, rest for so long between each address and its data."""
        self._waiting.append((orders.GAP, microseconds))

    def run_for(self, seconds: float) -> None:
        """The time is measured on the tester's own clock, from when it has taken the last order."""
        if self._clock is None:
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
        """Give those that wait, or else one that only renews the lease."""
        waiting, self._waiting = self._waiting or [(orders.REPLY, 0)], []
        for at in range(0, len(waiting), _MOST_AT_ONCE):
            reply = self._tester.give(waiting[at : at + _MOST_AT_ONCE])
            if reply is None:
                raise self._tester.silence()
        assert reply
        if reply.state != orders.SENDING:
            lease = orders.LEASE_US // 1_000_000
            cause = f"the tester has stopped sending: it restarted, or had no order for {lease} s"
            raise InputError(cause, self._tester.card.name)
        if self._clock is not None:
            self.elapsed += ((reply.clock - self._clock) % WRAP) / 1e6
        self._clock = reply.clock


@contextmanager
def through_tester(
    tester: ConnectedTester, odd: bool, settings: Settings
) -> Iterator[TesterSender]:
    sender = TesterSender(tester, odd, settings)
    try:
        yield sender
    finally:
        sender.stop()
