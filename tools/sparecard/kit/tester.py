"""Gives orders to a running tester, as `sparecard_core.tester_orders` lays them out."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from sparecard.errors import InputError
from sparecard.hardware.boards import TESTER
from sparecard.kit.card import NO_ANSWER, ConnectedCard, talking
from sparecard.kit.report import Report
from sparecard_core import console
from sparecard_core import tester_orders as orders

WRAP = 1 << 32  # of the tester's clock, and of its counts of edges

_MARK = struct.pack("<I", orders.MARK)
_HEAD = struct.Struct(f"<{orders.HEAD_WORDS}I")
_LONGEST_REPLY = _HEAD.size + 4 * orders.PAIRS * orders.MOST_EDGES
_BECOME_ONE = f"run `sparecard flash {TESTER}` on a Pico that is on no carrier"


class EdgeRun(NamedTuple):
    """The edges of one pair in a reply."""

    first: int  # the number of the first
    times: tuple[int, ...]  # on the tester's clock


class Reply(NamedTuple):
    state: int
    clock: int  # the tester's, in microseconds
    pairs: list[EdgeRun]


def tester_report(card: ConnectedCard) -> Report:
    """Ask for the report of a Pico that must be a running tester."""
    report = card.report()
    if report is None and card.at_prompt:
        cause = card.cause() or "no sparecard firmware has started on it"
        cure = f". If it is a tester, unplug it and plug it in again. If not, {_BECOME_ONE}"
        cure = "" if TESTER in cause else cure  # a tester's own cause has its cure
        raise InputError(f"this Pico is not running: {cause}{cure}", card.name)
    if report is None:
        raise InputError(NO_ANSWER, card.name)
    if report.role != TESTER:
        raise InputError(f"this is a {report.role} card, and no tester; {_BECOME_ONE}", card.name)
    if report.facts.get("orders") != orders.FORMAT:
        cure = f"run `sparecard flash {TESTER}`"
        raise InputError(f"this tester's firmware is for another sparecard; {cure}", card.name)
    return report


class ConnectedTester:
    """A Pico that has been found to be a running tester."""

    __test__ = False  # for pytest

    def __init__(self, card: ConnectedCard) -> None:
        with talking(card):
            self.report = tester_report(card)
        self.card = card
        self._unread = bytearray()  # what has come, and is not yet a whole reply

    def order(self, verb: int, argument: int = 0) -> Reply:
        """Give one order, which must be safe to repeat, since it is if its reply is lost."""
        reply = self.give([(verb, argument)]) or self.give([(verb, argument)])
        if reply is None:
            raise self.silence()
        return reply

    def give(self, batch: Sequence[tuple[int, int]]) -> Reply | None:
        """Give each verb with its argument. Returns the last reply, or None if that never comes."""
        request = b"".join(
            b"%s%0*x\r" % (console.DO, console.ORDER_DIGITS, orders.order(*one)) for one in batch
        )
        awaited = len(batch)
        with talking(self.card):
            for piece in self.card.exchange(request, 2 * _LONGEST_REPLY):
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
        unread = self._unread
        while (start := unread.find(_MARK)) >= 0 and len(unread) >= start + _HEAD.size:
            _, state, clock, *spans = _HEAD.unpack_from(unread, start)
            firsts, counts = spans[::2], spans[1::2]
            if max(counts) > orders.MOST_EDGES:  # so that was no mark, but part of a lost reply
                del unread[: start + 1]
                continue
            at = start + _HEAD.size
            if len(unread) < at + 4 * sum(counts):
                return None
            pairs = []
            for first, count in zip(firsts, counts, strict=True):
                pairs.append(EdgeRun(first, struct.unpack_from(f"<{count}I", unread, at)))
                at += 4 * count
            del unread[:at]
            return Reply(state, clock, pairs)
        return None
