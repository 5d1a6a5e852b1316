"""A remote's I/O device: the message that it is to send, and the words that it has received.

A *message* is a list of 16-bit words for another remote's device. It goes by way of the central, in
*callups* of up to TRANSFER_WORDS each. A laptop builds a message with the orders in `orders`.
"""

from array import array

from sparecard_core.e2 import orders
from sparecard_core.e2.port import TRANSFER_WORDS

MOST_WORDS = 256  # in one message
KEPT_WORDS = 64  # of those that have been received
# The bytes of a remote's report that come before its contacts: two counts of orders, and then a
# device's `totals` and `received`.
REPORT_HEAD = 8 + 2 * KEPT_WORDS

# The places in `Device.totals`.
_WORD_COUNT = 0
_LAST_DEVICE = 1

_DEVICE_MASK = 0xFF  # in the number of the order CALLUP


class Device:
    """The buffers between a remote and the laptop that plays its I/O device."""

    def __init__(self) -> None:
        self.words = array("H", [0] * MOST_WORDS)  # the message that is being built or sent
        self.length = 0  # of that message, in words
        self.sending = False  # from the order CALLUP until the last word has been taken

        # The order CALLUP sets these four.
        self.at = 0  # how many of the words have been taken
        self.station = 0  # of the remote that the message is for
        self.number = 0  # of the device at that remote
        self.wants_reply = False  # whether the last callup is to ask for an immediate reply

        self.received = array("H", [0] * KEPT_WORDS)  # a ring, with word n at n % KEPT_WORDS
        # How many words have ever come, modulo 65,536; and the device that the last one was for.
        self.totals = array("H", [0, 0])

    def obey(self, order: int) -> bool:
        """Take an order that builds or sends a message, and return False if it is refused.

        Every order is refused while a message is being sent. So is a word too many, an empty
        message, and an order that is for a central.
        """
        if self.sending:
            return False
        kind = orders.kind_of(order)
        number = orders.number_of(order)
        if kind == orders.FORGET:
            self.length = 0
        elif kind == orders.WORD and self.length < MOST_WORDS:
            self.words[self.length] = number
            self.length += 1
        elif kind == orders.CALLUP and self.length > 0:
            self.station = orders.station_of(order)
            self.number = number & _DEVICE_MASK
            self.wants_reply = (number & orders.IMMEDIATE) != 0
            self.at = 0
            self.sending = True
        else:
            return False
        return True

    def take(self) -> int:
        """Move `at` past the words of the next callup, and return how many they are.

        With the message's last callup, `sending` goes off and the message is emptied.
        """
        count = min(self.length - self.at, TRANSFER_WORDS)
        self.at += count
        if self.at == self.length:
            self.sending = False
            self.length = 0
        return count

    def deliver(self, number: int, words: "array[int]", count: int) -> None:
        """Keep the first `count` of `words`, which have come for the device with this number."""
        totals = self.totals
        for at in range(count):
            self.received[totals[_WORD_COUNT] % KEPT_WORDS] = words[at]
            totals[_WORD_COUNT] = (totals[_WORD_COUNT] + 1) & 0xFFFF
        totals[_LAST_DEVICE] = number
