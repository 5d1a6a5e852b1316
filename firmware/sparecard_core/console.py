"""What a running card makes of the bytes on its USB port, and what it says back.

Anything at all may arrive, so only whole requests count. Each is a comment to Python, and does no
harm at the REPL of a card that is not running.

    #sparecard status TAG    TAG, the journal's report, and TAG again. TAG is any TAG_SIZE letters.
    #sparecard stop          the card goes out of service
    #sparecard do ORDER      for a role that takes orders. ORDER is ORDER_DIGITS of lower-case hex.

A card that has not met its rack also stops for the way that mpremote opens a conversation.
"""

from sparecard_core import Stopped
from sparecard_core.journal import IN_SERVICE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sparecard_core.journal import Journal

STATUS = b"#sparecard status "
STOP = b"#sparecard stop"
DO = b"#sparecard do "
TAG_SIZE = 8
ORDER_DIGITS = 7
HINT = b"\r\nsparecard: this card is running. `sparecard stop` takes it out of service.\r\n"

# mpremote's next byte is left for the REPL, which it puts into raw mode.
_MPREMOTE = b"\r\x03\r"
_PAUSE_TICKS = 4
_HINT_PART = 3
_DIGITS = {letter: value for value, letter in enumerate(b"0123456789abcdef")}
_CTRL_C, _LF, _CR, _HASH = 3, 10, 13, 35
_STATUS_SIZE = len(STATUS) + TAG_SIZE


class Console:
    def __init__(self, journal: "Journal", obey: "Callable[[int], None] | None" = None) -> None:
        self.talking = False  # whether `next_byte` has one
        self._journal, self._take_order = journal, obey
        self._line = bytearray(_STATUS_SIZE + 1)
        self._length = 0
        self._silence = _PAUSE_TICKS
        self._opening = 0  # how much of _MPREMOTE has come since a pause, or -1 if other bytes have
        self._tag = bytearray(TAG_SIZE)
        self._parts = (self._tag, journal.report(), self._tag, HINT)
        self._part = self._at = 0
        self._asked = Stopped("it was stopped from its USB port")
        self._opened = Stopped("mpremote stopped it")

    def tick(self) -> None:
        """Call it every 50 ms."""
        if self._silence < _PAUSE_TICKS:
            self._silence += 1
        else:
            self._opening = 0

    def hear(self, byte: int) -> None:
        """Raises `Stopped` if that is what the byte completes."""
        self._silence = 0
        if self._opening >= 0 and byte == _MPREMOTE[self._opening]:
            self._opening += 1
            if self._opening == len(_MPREMOTE):
                self._opening = -1
                if not self._journal.signals & IN_SERVICE:
                    raise self._opened
        else:
            self._opening = -1

        if byte == _HASH:
            self._length = 0
        if byte == _CR or byte == _LF:
            self._obey()
            self._length = 0
        elif byte == _CTRL_C:
            self._length = 0
            if not self.talking:
                self._say(_HINT_PART)
        elif self._length < len(self._line):
            self._line[self._length] = byte
            self._length += 1

    def next_byte(self) -> int:
        part = self._parts[self._part]
        byte = part[self._at]
        self._at += 1
        if self._at == len(part):
            self._at = 0
            self._part += 1
            self.talking = self._part < _HINT_PART
        return byte

    def _obey(self) -> None:
        line = self._line
        if self._length == len(STOP) and line.startswith(STOP):
            raise self._asked
        if self._length == _STATUS_SIZE and line.startswith(STATUS):
            for index in range(TAG_SIZE):
                self._tag[index] = line[len(STATUS) + index]
            self._journal.report()
            self._say(0)
        elif self._take_order and self._length == len(DO) + ORDER_DIGITS and line.startswith(DO):
            order = 0
            for at in range(len(DO), self._length):
                if line[at] not in _DIGITS:
                    return
                order = order << 4 | _DIGITS[line[at]]
            self._take_order(order)

    def _say(self, first_part: int) -> None:
        self._part, self._at, self.talking = first_part, 0, True
