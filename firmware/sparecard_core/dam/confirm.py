"""The `confirm` setting at the receiving end: a word changes only when heard twice alike.

That guards against what parity misses: two errors in one block, and a *misframed* block, for which
the UART took a data bit as the start bit. A *message* is a word's address followed by its data.
"""

from sparecard_core.dam.changes import UNREAD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.receiver import BlockReceiver

_NONE = -1  # in place of an address
_ADDRESSES = 64
_ABOVE_DATA = 0x80  # data blocks and errors are less than this, and address blocks are more


class Confirmer:
    """The value that was last heard for each word, against which the next is compared."""

    def __init__(self) -> None:
        self._heard = bytearray([UNREAD] * _ADDRESSES)  # by address
        self._unconfirmed = _NONE  # the address of the last message, if its value was a new one

    def confirms(self, receiver: "BlockReceiver", is_message: bool) -> bool:
        """Remember the value in the latest message, and say whether it repeats its word's last.

        Call it for every frame, with what `receiver.hear` returned as `is_message`. It returns
        False for a frame that ends no message.
        """
        if is_message:
            address = receiver.address
            heard = self._heard
            is_repeat = heard[address] == receiver.data
            heard[address] = receiver.data
            self._unconfirmed = _NONE if is_repeat else address
            return is_repeat
        if self._unconfirmed != _NONE and receiver.block < _ABOVE_DATA:
            # An error or stray data has followed a new value, as it does a misframed message. The
            # same misframing could recur in a later scan and confirm that value, so forget it.
            self._heard[self._unconfirmed] = UNREAD
            self._unconfirmed = _NONE
        return False
