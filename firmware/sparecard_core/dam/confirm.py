"""The `confirm` setting at the receiving end: a word changes only when heard twice alike."""

from sparecard_core.dam.changes import UNREAD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.receiver import BlockReceiver

_NONE = -1


class Confirmer:
    def __init__(self) -> None:
        self._heard = bytearray([UNREAD] * 64)
        self._doubtful = _NONE  # the word of the last message, if that was a first hearing

    def confirms(self, receiver: "BlockReceiver", is_message: bool) -> bool:
        """Call it for each frame, once the receiver has heard it."""
        if is_message:
            address, heard = receiver.address, self._heard
            self._doubtful = _NONE if heard[address] == receiver.data else address
            heard[address] = receiver.data
            return self._doubtful == _NONE
        if self._doubtful != _NONE and receiver.block < 0x80:
            # A message that was misframed is followed by trouble, and could recur in a later scan.
            self._heard[self._doubtful], self._doubtful = UNREAD, _NONE
        return False
