"""The code line's messages, read and written a byte at a time (6300A, 7.1.1 and 7.2).

    header   station   number value ...   CRC low   CRC high   F6

    body      the pairs, each of a byte's number and its value
    secure    with a CRC; "no change" never has one, a poll may, and every other message must
    seed      the value that a CRC starts from
    end       a master or a slave, as in the class `End`; END in capitals is the byte F6

Between the header and F6, a byte of F0 or more is *escaped*: it goes as F0 and its low nibble. Some
real equipment leaves its CRC unescaped, so that a CRC byte can look like a header, an escape, or F6
itself. The reader always knows what the CRC would be if the message ended here. So it holds back
bytes that spell that CRC, and reads them in the usual way only if no F6 follows.

    state        byte                                  next state
    NONE_HELD    the CRC's low byte, if it may be      LOW_HELD
                 the end of the body
    NONE_HELD    any other: read it                    NONE_HELD
    LOW_HELD     the CRC's high byte                   BOTH_HELD
    BOTH_HELD    F6: the message ends, and is secure   NONE_HELD
    either       any other: read the first byte that   NONE_HELD
                 was held, and hear the rest afresh

The manual gives no seed, and both 0 and FFFF are in use. A reader can judge a message by two seeds
at once, and say which fitted. Its owner decides whether that seed will do.

`Reader.hear` and `Writer.next_byte` run for each byte on both ports. A call takes about 33 µs on a
Pico, so they are not split further.
"""

from sparecard_core.native import const, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sparecard_core.genisys.buffers import Inbox
    from sparecard_core.genisys.settings import Settings

# The headers of a slave's messages, which are all below COMMON.
NO_CHANGE = 0xF1
INDICATIONS = 0xF2
CHECKBACK = 0xF3  # an echo of controls
# The headers of the master's.
COMMON = 0xF9  # a control that may be for every station, and gets no reply
ACKNOWLEDGE = 0xFA
POLL = 0xFB
CONTROLS = 0xFC
RECALL = 0xFD  # asks for every indication
EXECUTE = 0xFE  # tells a slave to act on the controls that it has echoed

ESCAPE = 0xF0
END = 0xF6
SPOILT = -1  # in place of a byte: a parity error, a framing error or an overrun

MODE_BYTE = 0xE0  # the number of the pair whose value has the four bits below
COMPLETE = 1  # the slave's database is complete: it has had all its controls
USE_CHECKBACK = 2
SECURE_ONLY = 4  # a poll must have a CRC
ALLOW_COMMON = 8

# What a reader makes of a message. Each fault is an index into FAULTS.
GOOD = -1
BAD_CRC = 0
BAD_FORMAT = 1  # its length, its station or its having a CRC does not suit its header
BAD_BYTE = 2  # a byte was spoilt, illegal or wrongly escaped
CUT_SHORT = 3  # another header came, or nothing did, before its F6
NO_HEADER = 4  # an F6 came outside any message
FAULTS = ("CRC errors", "format errors", "bad bytes", "cut short", "lone ends")

# What an end knows of the far end's seed.
NOT_FOUND = 0
FIRST_SEED = 1  # the settings' `crc_seed`
OTHER_SEED = 2  # their `other_seed`

GAP_US = 300_000  # the longest between the bytes of a message
BODY_SIZE = 2 * 256 + 2  # bytes: a pair for every possible number, and a CRC

# A reader's states, which say how much of a possible CRC it is holding back.
_NONE_HELD = 0
_LOW_HELD = 1
_BOTH_HELD = 2

# A writer's positions before the body, whose first byte is at 0.
_AT_HEADER = -2
_AT_STATION = -1

# Whether a message has a CRC.
_WITH_CRC = True
_WITHOUT_CRC = False

_CRC_BYTES = 2
_NO_STATION = -1  # in place of an address that has yet to come
_NO_NIBBLE = -1  # in place of the second half of an escape

_NIBBLE_PARITIES = const(0x6996)  # bit n is 1 if n has an odd number of ones


@micropython.viper
def crc_step(crc: int, byte: int) -> int:
    """Return a CRC after one more byte. It is CRC-16, reflected, with the polynomial A001.

    For this polynomial the usual eight shifts come to three terms, so no table is needed.
    """
    low = (crc ^ byte) & 0xFF
    nibble = (low ^ (low >> 4)) & 0xF  # which has the same parity as `low`
    parity = (_NIBBLE_PARITIES >> nibble) & 1
    return (crc >> 8) ^ (low << 6) ^ (low << 7) ^ (parity * 0xC001)


def is_header(byte: int) -> bool:
    return NO_CHANGE <= byte <= CHECKBACK or COMMON <= byte <= EXECUTE


def has_pairs(header: int) -> bool:
    """Say whether a message with this header may have a body."""
    return header == INDICATIONS or header == CHECKBACK or header == COMMON or header == CONTROLS


class Reader:
    """A parser that is given a line's bytes, and calls its owner at the end of each message."""

    def __init__(self, seed: int, deliver: "Callable[[int], None]") -> None:
        """Start between messages. `deliver` will be called with GOOD or a fault for each."""
        # The owner may change these three.
        self.short_polls = True  # whether to expect polls with no CRC, which end at their first F6
        self.seed = seed
        self.other_seed = seed  # a CRC may be made from this instead

        # The message so far. It is whole during `deliver`, and stays until the next begins.
        self.open = False  # whether a header has come, and the message has yet to end
        self.header = 0  # 0 for NO_HEADER
        self.station = _NO_STATION  # the address, or -1 until it has come
        self.body = bytearray(BODY_SIZE)  # with its escapes undone
        self.length = 0  # how many bytes of `body` are in use
        self.secure = False  # whether it had a CRC; valid for a GOOD message
        self.fitted = FIRST_SEED  # the seed of that CRC; valid for a GOOD and secure message

        self._deliver = deliver
        self._crc = 0  # of the message so far, from `seed`
        # The XOR of that with the CRC from `other_seed`, which is 0 if the seeds are the same. A
        # CRC is linear, so this is the CRC of as many zeros, from the XOR of the two seeds.
        self._seed_difference = 0
        self._state = _NONE_HELD
        self._held = 0  # the bytes that are held back, the first lowest
        self._escaped = False  # the last byte was ESCAPE
        self._spoilt = False  # this message has had a bad byte

    def hear(self, byte: int) -> None:
        """Take the next byte from the line, or SPOILT. This may call `deliver`."""
        if self._state != _NONE_HELD:
            self._hear_after_held(byte)
            return
        # Hold the byte back if it could be the low byte of the CRC, in either seed.
        difference = (byte ^ self._crc) & 0xFF
        matches_crc = not difference or difference == (self._seed_difference & 0xFF)
        if matches_crc and byte >= 0 and self._could_begin_crc(byte):
            self._state = _LOW_HELD
            self._held = byte
        else:
            self._take(byte)

    def reset(self) -> None:
        """Drop any message that has begun, and report nothing."""
        self.open = False
        self._state = _NONE_HELD

    def abandon(self) -> None:
        """Report any message that has begun as CUT_SHORT, for no more of it is coming."""
        if self.open:
            self._close(CUT_SHORT)

    def _hear_after_held(self, byte: int) -> None:
        """Take a byte that follows a possible CRC: hold it too, end the message, or go back."""
        state = self._state
        held = self._held
        if state == _BOTH_HELD and byte == END:
            self._close_sound(_WITH_CRC)
        elif state == _LOW_HELD and self._fit_seed((held | (byte << 8)) ^ self._crc):
            self._state = _BOTH_HELD
            self._held = held | (byte << 8)
        else:
            # What was held is no CRC, so read its first byte as usual. Hear the others afresh,
            # because the real CRC may begin at any of them.
            self._state = _NONE_HELD
            self._take(held & 0xFF)
            if state == _BOTH_HELD:
                self.hear(held >> 8)
            self.hear(byte)

    def _fit_seed(self, difference: int) -> bool:
        """Say whether a CRC is right for either seed, and set `fitted` to that seed if it is.

        `difference` is 0 for a CRC from the first seed, and `_seed_difference` for the other.
        """
        self.fitted = OTHER_SEED if difference else FIRST_SEED
        return not difference or difference == self._seed_difference

    def _could_begin_crc(self, byte: int) -> bool:
        """Say whether a CRC could begin with this byte, at this point in the message."""
        if not self.open or self._escaped or self._spoilt:
            return False
        if self.station == _NO_STATION or self.length & 1:  # it must follow the station or a pair
            return False
        needs_no_crc = self.header == NO_CHANGE or (self.header == POLL and self.short_polls)
        return not (needs_no_crc and byte == END)  # there, F6 is just the end

    def _take(self, byte: int) -> None:
        """Read a byte in the usual way: as a header, an end, an escape or data."""
        if byte > ESCAPE and is_header(byte):  # the first test saves a call for data
            self.abandon()
            self.open = True
            self.header = byte
            self.station = _NO_STATION
            self.length = 0
            self._crc = crc_step(self.seed, byte)
            self._seed_difference = crc_step(self.seed ^ self.other_seed, 0)
            self._escaped = False
            self._spoilt = False
        elif not self.open:
            if byte == END:
                self.header = 0
                self.station = _NO_STATION
                self.length = 0
                self._deliver(NO_HEADER)
        elif byte == END:
            self._close_at_f6()
        elif byte == ESCAPE and not self._escaped:
            self._escaped = True
        elif self.length == BODY_SIZE:
            self._close(BAD_FORMAT)
        else:
            if not 0 <= byte < ESCAPE:
                self._spoilt = True
                byte &= 0xFF  # SPOILT is negative
            if self._escaped:
                byte |= ESCAPE
                self._escaped = False
            self._crc = crc_step(self._crc, byte)
            if self._seed_difference:  # there are two seeds to follow
                self._seed_difference = crc_step(self._seed_difference, 0)
            if self.station == _NO_STATION:
                self.station = byte
            else:
                self.body[self.length] = byte
                self.length += 1

    def _close_at_f6(self) -> None:
        """End a message at an F6 with no CRC held back. Any CRC is then the body's last pair."""
        if self._spoilt or self._escaped:
            self._close(BAD_BYTE)
        elif self.station == _NO_STATION or self.length & 1:
            self._close(BAD_FORMAT)
        elif self.length == 0:
            self._close_sound(_WITHOUT_CRC)
        else:
            self.length -= _CRC_BYTES
            # Over a message and its own CRC, `_crc` comes to the difference that its seed makes.
            if self._fit_seed(self._crc):
                self._close_sound(_WITH_CRC)
            else:
                self._close(BAD_CRC)

    def _close_sound(self, secure: bool) -> None:
        """Deliver a message whose bytes are sound, as GOOD if it has what its header requires."""
        header = self.header
        self.secure = secure
        crc_suits = (not secure) if header == NO_CHANGE else (secure or header == POLL)
        body_suits = not self.length or has_pairs(header)
        station_suits = self.station != 0 or header == COMMON
        self._close(GOOD if crc_suits and body_suits and station_suits else BAD_FORMAT)

    def _close(self, fault: int) -> None:
        """End the message, and give the owner GOOD or its fault."""
        self.reset()
        self._deliver(fault)


class Writer:
    """A source of one message's bytes at a time, which adds the escapes, the CRC and the F6."""

    def __init__(self, settings: "Settings") -> None:
        self.busy = False  # whether `next_byte` has a byte to give; clear it to abandon a message
        self.header = 0  # of the latest message
        self.body = bytearray(BODY_SIZE)  # for the caller to fill with pairs, before `begin`
        self.length = 0  # how many bytes of `body` the latest message has
        self.seed = settings.crc_seed  # of the next message's CRC
        self._settings = settings
        self._station = 0  # the address in the latest message
        self._at = 0  # the next position: _AT_HEADER, _AT_STATION, the body from 0, then the CRC
        self._end = 0  # the position of the F6
        self._crc = 0  # of the message so far
        self._nibble = _NO_NIBBLE  # what must follow an ESCAPE that has just been given

    def begin(self, header: int, station: int, length: int = 0, secure: bool = True) -> None:
        """Start a message with the first `length` bytes of `body`, and a CRC if it is `secure`."""
        self.header = header
        self.length = length
        self._station = station
        self._at = _AT_HEADER
        self._end = length + _CRC_BYTES if secure else length
        self._crc = self.seed
        self._nibble = _NO_NIBBLE
        self.busy = True

    def next_byte(self) -> int:
        """Return the next byte for the line, and clear `busy` if it is the last."""
        if self._nibble != _NO_NIBBLE:
            byte = self._nibble
            self._nibble = _NO_NIBBLE
            return byte
        at = self._at
        if at == self._end:
            self.busy = False
            return END
        self._at = at + 1
        if at == _AT_HEADER:
            self._crc = crc_step(self._crc, self.header)
            return self.header
        if at < self.length:
            byte = self._station if at == _AT_STATION else self.body[at]
            self._crc = crc_step(self._crc, byte)
        else:
            byte = (self._crc if at == self.length else self._crc >> 8) & 0xFF
            if not self._settings.escape_crc:
                return byte
        if byte < ESCAPE:
            return byte
        self._nibble = byte & 0xF
        return ESCAPE


class End:
    """One end of a code line: what a master and a slave share."""

    writer: Writer
    seeds: bytearray  # NOT_FOUND, FIRST_SEED or OTHER_SEED, for each far end
    _inbox: "Inbox"
    _awaits_logic: bool  # this end has put bytes in the inbox, which the logic may not have read

    def may_send(self) -> bool:
        """Say whether a message is ready, and the logic has read what this end last received.

        The wait keeps an input from being overwritten unread, for the far end sends nothing new
        until it is answered or times out. A common control needs no answer, and is not held off.
        """
        if self._awaits_logic and not self._inbox.has_fresh:
            self._awaits_logic = False
        return self.writer.busy and not self._awaits_logic
