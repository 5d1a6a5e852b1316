"""The code line's messages, a byte at a time (6300A, 7.1.1 and 7.2).

    header   station   number value ...   CRC low   CRC high   F6

Between the header and F6, a byte of F0 or more goes as F0 and its low nibble. Some real equipment
leaves its CRC unescaped, so that a CRC byte can look like a header, an escape, or F6 itself. The
reader always knows what the CRC would be if the message ended here. So it holds back bytes that
spell that CRC, and reads them in the usual way only if no F6 follows.

The manual gives no seed for the CRC, and both 0 and FFFF are in use. A reader can judge a message
by two seeds at once, and say which fitted. Its owner decides whether that seed will do.
"""

from sparecard_core.native import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sparecard_core.genisys.buffers import Inbox
    from sparecard_core.genisys.settings import Settings

# From a slave.
NO_CHANGE = 0xF1
INDICATIONS = 0xF2
CHECKBACK = 0xF3
# From the master.
COMMON = 0xF9
ACKNOWLEDGE = 0xFA
POLL = 0xFB
CONTROLS = 0xFC
RECALL = 0xFD
EXECUTE = 0xFE

ESCAPE = 0xF0
END = 0xF6
SPOILT = -1  # in place of a byte: a parity error, a framing error or an overrun

MODE_BYTE = 0xE0
COMPLETE, USE_CHECKBACK, SECURE_ONLY, ALLOW_COMMON = 1, 2, 4, 8

GOOD = -1
BAD_CRC, BAD_FORMAT, BAD_BYTE, CUT_SHORT, NO_HEADER = range(5)
FAULTS = ("CRC errors", "format errors", "bad bytes", "cut short", "lone ends")

# What an end knows of the far end's seed: nothing yet, or which of the two in its settings it is.
NOT_FOUND, FIRST_SEED, OTHER_SEED = range(3)

GAP_US = 300_000  # the longest between the bytes of a message
BODY_SIZE = 2 * 256 + 2


@micropython.viper
def crc_step(crc: int, byte: int) -> int:
    """CRC-16, reflected, with the polynomial A001."""
    low = (crc ^ byte) & 0xFF
    odd = 0x6996 >> ((low ^ low >> 4) & 0xF) & 1
    return crc >> 8 ^ low << 6 ^ low << 7 ^ odd * 0xC001


def is_header(byte: int) -> bool:
    return NO_CHANGE <= byte <= CHECKBACK or COMMON <= byte <= EXECUTE


def has_pairs(header: int) -> bool:
    return header == INDICATIONS or header == CHECKBACK or header == COMMON or header == CONTROLS


class Reader:
    def __init__(self, seed: int, deliver: "Callable[[int], None]") -> None:
        """`deliver` gets GOOD or a fault, while the message is in this object's fields."""
        self.open = False  # a message has begun
        self.header = 0
        self.station = -1
        self.body = bytearray(BODY_SIZE)
        self.length = 0  # of the pairs in `body`
        self.secure = False  # whether it had a CRC
        self.short_polls = True  # whether a poll may come with none
        self.seed = self.other_seed = seed  # a CRC may be made from either
        self.fitted = FIRST_SEED  # which of them a secure message's was made from
        self._deliver = deliver
        self._crc = 0  # of the message so far, from `seed`
        self._difference = 0  # between that and the CRC from `other_seed`
        self._held = 0  # how many bytes that may be a CRC are being held back
        self._spelt = 0  # those bytes, the first lowest
        self._escaped = False
        self._spoilt = False

    def hear(self, byte: int) -> None:
        held = self._held
        if held:
            self._hear_after_held(held, byte)
            return
        miss = (byte ^ self._crc) & 0xFF
        if (not miss or miss == self._difference & 0xFF) and byte >= 0 and self._could_end(byte):
            self._held, self._spelt = 1, byte
        else:
            self._take(byte)

    def _hear_after_held(self, held: int, byte: int) -> None:
        spelt = self._spelt
        if held == 2 and byte == END:
            self._finish(True)
        elif held == 1 and self._fits((spelt | byte << 8) ^ self._crc):
            self._held, self._spelt = 2, spelt | byte << 8
        else:
            self._held = 0
            self._take(spelt & 0xFF)
            if held == 2:
                self.hear(spelt >> 8)
            self.hear(byte)

    def _fits(self, miss: int) -> bool:
        """Tell whether a CRC that misses ours by these bits is right for either seed."""
        self.fitted = OTHER_SEED if miss else FIRST_SEED
        return not miss or miss == self._difference

    def reset(self) -> None:
        self.open, self._held = False, 0

    def abandon(self) -> None:
        """No more of this message is coming."""
        if self.open:
            self._close(CUT_SHORT)

    def _could_end(self, byte: int) -> bool:
        if not self.open or self._escaped or self._spoilt or self.station < 0 or self.length & 1:
            return False
        bare = self.header == NO_CHANGE or (self.header == POLL and self.short_polls)
        return not (bare and byte == END)

    def _take(self, byte: int) -> None:
        if byte > ESCAPE and is_header(byte):
            self.abandon()
            self.open, self.header, self._crc = True, byte, crc_step(self.seed, byte)
            self._difference = crc_step(self.seed ^ self.other_seed, 0)
            self.station, self.length = -1, 0
            self._escaped = self._spoilt = False
        elif not self.open:
            if byte == END:
                self.header, self.station, self.length = 0, -1, 0
                self._deliver(NO_HEADER)
        elif byte == END:
            self._end()
        elif byte == ESCAPE and not self._escaped:
            self._escaped = True
        elif self.length == BODY_SIZE:
            self._close(BAD_FORMAT)
        else:
            if not 0 <= byte < ESCAPE:
                self._spoilt = True
            byte = byte & 0xFF | self._escaped * ESCAPE
            self._escaped = False
            self._crc = crc_step(self._crc, byte)
            if self._difference:  # a CRC is linear, so this does not depend on the byte
                self._difference = crc_step(self._difference, 0)
            if self.station < 0:
                self.station = byte
            else:
                self.body[self.length] = byte
                self.length += 1

    def _end(self) -> None:
        if self._spoilt or self._escaped:
            self._close(BAD_BYTE)
        elif self.station < 0 or self.length & 1:
            self._close(BAD_FORMAT)
        elif not self.length:
            self._finish(False)
        else:
            self.length -= 2
            if self._fits(self._crc):  # over a message and its CRC, it comes to 0
                self._finish(True)
            else:
                self._close(BAD_CRC)

    def _finish(self, secure: bool) -> None:
        header, self.secure = self.header, secure
        right = header == POLL or secure != (header == NO_CHANGE)
        right = right and (has_pairs(header) or not self.length)
        self._close(GOOD if right and (self.station or header == COMMON) else BAD_FORMAT)

    def _close(self, fault: int) -> None:
        self.reset()
        self._deliver(fault)


class Writer:
    def __init__(self, settings: "Settings") -> None:
        self.busy = False  # whether `next_byte` has one
        self.header = 0
        self.body = bytearray(BODY_SIZE)  # for the caller to fill with pairs
        self.length = 0
        self.seed = settings.crc_seed  # of the next message's CRC
        self._settings = settings
        self._station = 0
        self._end = 0
        self._at = 0
        self._crc = 0
        self._nibble = -1

    def begin(self, header: int, station: int, length: int = 0, secure: bool = True) -> None:
        self.header, self._station, self.length = header, station, length
        self._end = length + 2 * secure
        self._at, self._nibble, self._crc = -2, -1, self.seed
        self.busy = True

    def next_byte(self) -> int:
        at = self._at
        if self._nibble >= 0:
            byte, self._nibble = self._nibble, -1
            return byte
        if at == self._end:
            self.busy = False
            return END
        self._at = at + 1
        if at < self.length:
            byte = self.body[at] if at >= 0 else self._station if at == -1 else self.header
            self._crc = crc_step(self._crc, byte)
            plain = at == -2
        else:
            byte = self._crc >> 8 * (at - self.length) & 0xFF
            plain = not self._settings.escape_crc
        if plain or byte < ESCAPE:
            return byte
        self._nibble = byte & 0xF
        return ESCAPE


class End:
    """What a master and a slave share."""

    writer: Writer
    seeds: bytearray  # NOT_FOUND, FIRST_SEED or OTHER_SEED, for each far end
    _inbox: "Inbox"
    _unread: bool

    def may_send(self) -> bool:
        """Nothing goes until the logic has taken in what last came, so no more can come."""
        self._unread = self._unread and self._inbox.has_fresh
        return self.writer.busy and not self._unread
