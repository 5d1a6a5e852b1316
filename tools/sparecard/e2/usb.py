"""What goes over an E2 card's USB port: orders, and the data words of its report.

- An *order* is one number that asks something of a card: a kind, a station and a 16-bit number.
- A *report* is what a card says of itself. Its `words` are bytes that only its own role explains.
- A *callup* is a message of data words from one remote to an I/O *device* at another.
- The central's *panel* is all its indicators, as `sparecard_core.e2.panel` lays them out.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from sparecard.kit.report import Report
from sparecard_core import console
from sparecard_core.e2 import orders
from sparecard_core.e2.device import KEPT_WORDS, REPORT_HEAD
from sparecard_core.e2.panel import STATUS_AT, place_of
from sparecard_core.e2.settings import PANEL_WORDS

# The names of the two roles.
CENTRAL = "e2-central"
REMOTE = "e2-remote"

COUNT_MASK = 0xFFFF  # a remote's counts of orders and of words wrap at 16 bits

_DISPLAY_WORDS = 4  # of the panel, that hold the status display
# Each has the fields of its class below, in order. A remote's switches and statuses follow.
_CENTRAL_REPORT = struct.Struct(f"<{PANEL_WORDS}H 3H I")
_REMOTE_REPORT_HEAD = struct.Struct(f"<4H {KEPT_WORDS}H")


def request(order: int) -> bytes:
    """Return the line to send over USB that gives a card one order."""
    return console.DO + b"%0*x\r" % (console.ORDER_DIGITS, order)


def callup_orders(station: int, device: int, immediate: bool, words: Sequence[int]) -> list[int]:
    """Return the orders that have a remote send `words` to a device at `station`.

    With `immediate`, the far remote is asked to reply at once.
    """
    flags = orders.IMMEDIATE if immediate else 0
    return [
        orders.order(orders.FORGET),
        *(orders.order(orders.WORD, 0, word) for word in words),
        orders.order(orders.CALLUP, station, device | flags),
    ]


def bits_on(content: bytes) -> list[int]:
    """Return the number of each bit that is 1, counting from the lowest bit of the first byte."""
    value = int.from_bytes(content, "little")
    return [bit for bit in range(8 * len(content)) if (value >> bit) & 1]


def station_byte(panel: Sequence[int], station: int) -> int:
    """Return a station's byte of a panel: six alarms, station fail, and whether it has answered."""
    word, lowest_bit = place_of(station)
    return (panel[word] >> lowest_bit) & 0xFF


@dataclass(frozen=True)
class CentralState:
    """The data words of a central's report."""

    panel: tuple[int, ...]  # in words of 16 bits
    obeyed: int  # a count of the orders that it has taken
    refused: int  # a count of those that it has not
    finished: int  # a count of the manual operations that have ended, well or badly; it wraps
    last_order: int  # the latest that it has taken, or 0 if there has been none

    @classmethod
    def of(cls, report: Report) -> "CentralState":
        """Unpack a central's report."""
        *panel, obeyed, refused, finished, last_order = _CENTRAL_REPORT.unpack(report.words)
        return cls(tuple(panel), obeyed, refused, finished, last_order)

    def station(self, station: int) -> int:
        """Return a station's byte: its six alarms, station fail, and whether it has answered."""
        return station_byte(self.panel, station)

    def statuses(self) -> list[int]:
        """Return the statuses that are lit on the status display, from 0 to 63."""
        words = self.panel[STATUS_AT : STATUS_AT + _DISPLAY_WORDS]
        return bits_on(struct.pack(f"<{_DISPLAY_WORDS}H", *words))


@dataclass(frozen=True)
class RemoteState:
    """The data words of a remote's report."""

    obeyed: int  # a count of the orders that it has taken
    refused: int  # a count of those that it has not
    total: int  # a count of the words that have come by callup
    device: int  # the one for which the last of those came
    ring: tuple[int, ...]  # the last of those words, which `latest` puts in order
    contacts: list[int]  # the numbers of the switches that are closed
    statuses: list[int]  # the numbers of the statuses that are on

    @classmethod
    def of(cls, report: Report) -> "RemoteState":
        """Unpack a remote's report."""
        obeyed, refused, total, device, *ring = _REMOTE_REPORT_HEAD.unpack_from(report.words)
        statuses_at = REPORT_HEAD + (report.facts["contacts"] // 8)
        contacts = bits_on(report.words[REPORT_HEAD:statuses_at])
        statuses = bits_on(report.words[statuses_at:])
        return cls(obeyed, refused, total, device, tuple(ring), contacts, statuses)


def latest(ring: Sequence[int], total: int, before: int = 0) -> list[int]:
    """Return the callup words that have come since the total was `before`, the oldest first.

    The ring keeps only the last `KEPT_WORDS`, so any before those are left out.
    """
    count = min((total - before) & COUNT_MASK, KEPT_WORDS)
    return [ring[place % KEPT_WORDS] for place in range(total - count, total)]
