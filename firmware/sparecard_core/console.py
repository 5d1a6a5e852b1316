"""What a running card makes of the bytes on its USB port, and what it says back.

Anything at all may arrive, so a line is ignored unless it is exactly one of these requests. Each is
a comment to Python, and does no harm at the REPL of a card that is not running.

    #sparecard status TAG    TAG, the journal's report, and TAG again. TAG is any TAG_SIZE letters.
    #sparecard stop          the card goes out of service
    #sparecard do ORDER      for a role that takes orders. ORDER is ORDER_DIGITS of lower-case hex.

So that mpremote can be used on the bench, a card that is not IN_SERVICE also stops for the bytes
with which mpremote opens a conversation, if they come after a pause. Any Ctrl-C is answered with
HINT, unless a reply is already going out.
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
TAG_SIZE = 8  # bytes; the tag lets the host tell the reply to this request from an older one
ORDER_DIGITS = 7  # 28 bits, since a number of more than 30 would allocate
HINT = b"\r\nsparecard: this card is running. `sparecard stop` takes it out of service.\r\n"

# The first bytes that mpremote sends. The card stops before the next one, which asks for the raw
# REPL, so that the REPL itself receives it.
_MPREMOTE = b"\r\x03\r"
_NOT_MPREMOTE = -1  # in place of a count of those bytes
_PAUSE_CALLS = 4  # so many calls of `tick`, with no byte between them, make a pause
# Where each of the two replies starts in `Console._parts`.
_STATUS_PART = 0
_HINT_PART = 3
_DIGITS = {letter: value for value, letter in enumerate(b"0123456789abcdef")}
_CTRL_C = 0x03
_LF = 0x0A
_CR = 0x0D
_HASH = 0x23
_STATUS_SIZE = len(STATUS) + TAG_SIZE  # the longest request


class Console:
    """The card's side of the conversation, which takes and gives one byte at a time."""

    def __init__(self, journal: "Journal", obey: "Callable[[int], None] | None" = None) -> None:
        self.talking = False  # whether a reply has bytes left for `next_byte`
        self._journal = journal
        self._take_order = obey  # None for a role that takes no orders
        # The line so far. It has a byte to spare, so that one that is too long matches no request.
        self._line = bytearray(_STATUS_SIZE + 1)
        self._length = 0  # how much of `_line` is filled
        self._silence = _PAUSE_CALLS  # calls of `tick` since the last byte, up to _PAUSE_CALLS
        self._opening = 0  # how many bytes of _MPREMOTE have come since a pause, or _NOT_MPREMOTE
        self._tag = bytearray(TAG_SIZE)  # of the latest status request
        # All that can be said: the three parts of a status reply, and then the hint.
        self._parts = (self._tag, journal.report(), self._tag, HINT)
        self._part = 0  # the index of the part that is being sent, while `talking`
        self._at = 0  # the offset of that part's next byte
        # The two exceptions that `hear` can raise, made here because to make one allocates.
        self._asked = Stopped("it was stopped from its USB port")
        self._opened = Stopped("mpremote stopped it")

    def tick(self) -> None:
        """Time the silence on the port, and look for mpremote afresh after a pause.

        Call it every 50 ms.
        """
        if self._silence < _PAUSE_CALLS:
            self._silence += 1
        else:
            self._opening = 0

    def hear(self, byte: int) -> None:
        """Take one byte from the port, and carry out any request that it completes.

        Raise `Stopped` for a request to stop, or for mpremote's opening while not IN_SERVICE.
        """
        self._silence = 0
        if self._opening != _NOT_MPREMOTE and byte == _MPREMOTE[self._opening]:
            self._opening += 1
            if self._opening == len(_MPREMOTE):
                self._opening = _NOT_MPREMOTE
                if not self._journal.signals & IN_SERVICE:
                    raise self._opened
        else:
            self._opening = _NOT_MPREMOTE

        if byte == _HASH:  # a request starts here, whatever came before it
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
        """Return the next byte of the reply. Call it only while `talking`."""
        part = self._parts[self._part]
        byte = part[self._at]
        self._at += 1
        if self._at == len(part):
            self._at = 0
            self._part += 1
            self.talking = self._part < _HINT_PART  # a status reply stops short of the hint
        return byte

    def _obey(self) -> None:
        """Act on the line that has just ended, if it is exactly a request."""
        line = self._line
        if self._length == len(STOP) and line.startswith(STOP):
            raise self._asked
        if self._length == _STATUS_SIZE and line.startswith(STATUS):
            for index in range(TAG_SIZE):
                self._tag[index] = line[len(STATUS) + index]
            self._journal.report()  # this refills its buffer, which `_parts` already holds
            self._say(_STATUS_PART)
        elif self._take_order and self._length == len(DO) + ORDER_DIGITS and line.startswith(DO):
            order = 0
            for at in range(len(DO), self._length):
                if line[at] not in _DIGITS:
                    return
                order = (order << 4) | _DIGITS[line[at]]
            self._take_order(order)

    def _say(self, first_part: int) -> None:
        """Start the reply that begins at this index of `_parts`, in place of any other."""
        self._part = first_part
        self._at = 0
        self.talking = True
