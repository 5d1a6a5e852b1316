"""Gives orders to a running tester, as `sparecard_core.tester_orders` lays them out.

tester  a Pico that is on no carrier, and runs our firmware as a test instrument
order   a verb and its argument, sent as a line of text; each order has one reply
reply   32-bit words: a *head* that begins with a fixed mark, and then the times of any edges
pair    the two wires that carry one direction of the line that the tester listens to
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from sparecard.errors import InputError
from sparecard.hardware.boards import TESTER
from sparecard.kit.card import NO_ANSWER, ConnectedCard, talking
from sparecard.kit.report import Report
from sparecard_core import console
from sparecard_core import tester_orders as orders

WRAP = 1 << 32  # the value at which the tester's clock and its edges' numbers return to 0

_REPLY_MARK = struct.pack("<I", orders.MARK)
# The mark, the state, the clock, and for each pair its first edge's number and its count of edges.
_HEAD = struct.Struct(f"<{orders.HEAD_WORDS}I")
_BYTES_PER_EDGE = 4
_LONGEST_REPLY_BYTES = _HEAD.size + (_BYTES_PER_EDGE * orders.PAIRS * orders.MOST_EDGES)
_HOW_TO_MAKE_ONE = f"run `sparecard flash {TESTER}` on a Pico that is on no carrier"


class EdgeRun(NamedTuple):
    """The edges of one pair in a reply."""

    first: int  # the first edge's number; they count from 0 when listening begins
    times: tuple[int, ...]  # on the tester's clock


class Reply(NamedTuple):
    """A tester's reply to one order."""

    state: int  # one of the states in `tester_orders`, such as LISTENING
    clock: int  # the tester's, in microseconds
    pairs: list[EdgeRun]  # only the reply to FETCH has any edges in these


def tester_report(card: ConnectedCard) -> Report:
    """Return a Pico's report. Raise InputError unless it is a running tester that we can order."""
    report = card.report()
    if report is None and card.at_prompt:
        cause = card.cause() or "no sparecard firmware has started on it"
        if TESTER not in cause:  # a tester's own cause says what to do already
            cause += ". If it is a tester, unplug it and plug it in again."
            cause += f" If not, {_HOW_TO_MAKE_ONE}"
        raise InputError(f"this Pico is not running: {cause}", card.name)
    if report is None:
        raise InputError(NO_ANSWER, card.name)
    if report.role != TESTER:
        cause = f"this is a {report.role} card, and no tester"
        raise InputError(f"{cause}; {_HOW_TO_MAKE_ONE}", card.name)
    if report.facts.get("orders") != orders.FORMAT:
        cure = f"run `sparecard flash {TESTER}`"
        raise InputError(f"this tester's firmware is for another sparecard; {cure}", card.name)
    return report


class ConnectedTester:
    """A Pico that has been found to be a running tester."""

    __test__ = False  # or pytest would take the name for that of a test class

    def __init__(self, card: ConnectedCard) -> None:
        with talking(card):
            self.report = tester_report(card)  # as it was at first: it is not kept up to date
        self.card = card
        self._unread = bytearray()  # what has come, and is not yet a whole reply

    def order(self, verb: int, argument: int = 0) -> Reply:
        """Give one order, and return its reply.

        If the reply is lost, the order is given once more, so it must be safe to repeat.
        """
        reply = self.give([(verb, argument)])
        if reply is None:
            reply = self.give([(verb, argument)])
        if reply is None:
            raise self.silence()
        return reply

    def give(self, batch: Sequence[tuple[int, int]]) -> Reply | None:
        """Send a batch of orders, each a verb and its argument, and return the last one's reply.

        None means that not all of the replies came.
        """
        request = b"".join(_order_line(verb, argument) for verb, argument in batch)
        awaited = len(batch)
        with talking(self.card):
            for piece in self.card.exchange(request, most_bytes=2 * _LONGEST_REPLY_BYTES):
                self._unread += piece
                while reply := self._take_reply():
                    awaited -= 1
                    if not awaited:
                        return reply
        self._unread.clear()  # the rest of that reply may have been lost
        return None

    def silence(self) -> InputError:
        """Make the error for a tester that does not reply."""
        cause = "the tester has stopped answering; unplug it, and plug it in again"
        return InputError(cause, self.card.name)

    def _take_reply(self) -> Reply | None:
        """Remove the first reply from the bytes received, and return it.

        Whatever comes before its mark is discarded with it. None means that no reply is yet whole.
        """
        unread = self._unread
        while True:
            start = unread.find(_REPLY_MARK)
            if start < 0 or len(unread) < start + _HEAD.size:
                return None
            _, state, clock, *firsts_and_counts = _HEAD.unpack_from(unread, start)
            firsts = firsts_and_counts[::2]
            counts = firsts_and_counts[1::2]
            if max(counts) <= orders.MOST_EDGES:
                break
            del unread[: start + 1]  # that was no mark, but part of a lost reply

        offset = start + _HEAD.size
        if len(unread) < offset + (_BYTES_PER_EDGE * sum(counts)):
            return None
        pairs = []
        for first, count in zip(firsts, counts, strict=True):
            pairs.append(EdgeRun(first, struct.unpack_from(f"<{count}I", unread, offset)))
            offset += _BYTES_PER_EDGE * count
        del unread[:offset]
        return Reply(state, clock, pairs)


def _order_line(verb: int, argument: int) -> bytes:
    """Return the line that gives one order: the console's `do` request, and the order in hex."""
    return b"%s%0*x\r" % (console.DO, console.ORDER_DIGITS, orders.order(verb, argument))
