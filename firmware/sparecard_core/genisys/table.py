"""A compiled program, and the reading of its file. Everything in that is little-endian.

    HEAD       mark, format, name, relays, options, output words, input words, slave baud,
               master baud, time-out, delivery time
    sections   each a count of 16-bit words, and then those, in the order of SECTIONS
    CRC-32     of all before it

Relays are numbered from 1, as in the listing. `executive` explains the code, and what relay 0 is
for. The *inbox* and the *outbox* have the unit's input and output bytes: two for each local word,
and then each station's in turn. A *local word*, as in `output_words` and `input_words`, is one
board's 16 relays or contacts. Any other word here is 16 bits of the file.

A card frees this module's functions and constants once it has started.
"""

from array import array
from binascii import crc32
from struct import calcsize, unpack_from

from sparecard_core import ConfigError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Content(Protocol):
        """A table's file: its bytes, or anything that gives slices of them."""

        def __len__(self) -> int: ...
        def __getitem__(self, span: slice) -> bytes: ...


MARK = b"GENISYS\x1a"
FORMAT = 1
HEAD = "<8sH12sHBBBHHHI"
FILE_NAME = "logic.gtb"  # on a card
SECTIONS = (
    "code",  # every equation, one after another
    "starts",  # where each begins
    "uses",  # for each relay, the equations with its contacts; 0x8000 marks a back contact
    "first_uses",  # where each of those lists begins, and where the last ends
    "timers",  # a relay; its clear delay in ms, low word and high; its set delay likewise
    "inputs",  # the relay for each bit of the inbox, or 0
    "outputs",  # and of the outbox
    "stations",  # an address, its output bytes, its input bytes, and its SLAVE.ON relay
)

# The bits of `Table.options`.
VALIDATE = 1  # an input is invalid until it has been read or received
TWO_QUEUES = 2  # every equation whose contact breaks runs before any whose contact makes
SECURE = 4  # every poll from the master port has a CRC
HAS_SLAVE = 8  # the last station is the unit's own slave port

_TIMER_WORDS = 5  # in each row of `timers`
_STATION_WORDS = 4  # in each row of `stations`
_CRC_BYTES = 4
_PIECE_BYTES = 2048  # the most of the file that is held at once


class Station:
    """One end of the code line, and where its bytes are in the inbox and the outbox."""

    def __init__(
        self, address: int, first_output: int, outputs: int, first_input: int, inputs: int
    ) -> None:
        self.address = address
        self.first_output = first_output  # the index of its first byte in the outbox
        self.outputs = outputs  # how many bytes it has there
        self.first_input = first_input  # the index of its first byte in the inbox
        self.inputs = inputs  # how many bytes it has there
        self.relay = 0  # the number of its SLAVE.ON.n, or of MASTER.ON


class Table:
    """A compiled program, with an array for each of SECTIONS."""

    code: "array[int]"
    starts: "array[int]"
    uses: "array[int]"
    first_uses: "array[int]"
    timers: "array[int]"
    inputs: "array[int]"
    outputs: "array[int]"
    stations: "array[int]"

    def __init__(self, content: "Content") -> None:
        """Read a table, or raise ConfigError if its mark, its format or its CRC is wrong.

        Only slices of `content` are taken, for a Pico has no room to hold it twice.
        """
        head_size = calcsize(HEAD)
        if len(content) < head_size + _CRC_BYTES or content[0 : len(MARK)] != MARK:
            raise ConfigError("the logic table is damaged, or is no table: compile it again")
        head = unpack_from(HEAD, content[0:head_size])
        if head[1] != FORMAT:
            raise ConfigError(f"the logic table's format is {head[1]}, and this reads {FORMAT}")
        self.check = _checked_crc(content)  # which also tells one program from another
        self.name: str = head[2].rstrip(b"\0").decode()
        self.relays: int = head[3]  # how many, not counting relay 0
        self.options: int = head[4]
        self.output_words: int = head[5]
        self.input_words: int = head[6]
        self.slave_baud: int = head[7]  # 0 leaves it to the card's settings
        self.master_baud: int = head[8]  # 0 leaves it to the card's settings
        self.timeout_ms: int = head[9]  # how long the master waits for a reply
        self.delivery_ms: int = head[10]  # of a pulsed word; 0 leaves it to the card's settings

        # Every array is made before any is filled, because the garbage from filling one would
        # break up a Pico's heap. A range gives an array its size with no second copy.
        offsets = []
        at = head_size
        for name in SECTIONS:
            count = unpack_from("<H", content[at : at + 2])[0]
            setattr(self, name, array("H", range(count)))
            offsets.append((name, at + 2))
            at += 2 + 2 * count
        for name, offset in offsets:
            _fill(getattr(self, name), content, offset)

        self.remotes = _stations(self)  # those that the master port polls
        self.own = self.remotes.pop() if self.options & HAS_SLAVE else None  # the slave port's

    def timer_rows(self) -> "list[tuple[int, int, int]]":
        """List each timer's relay, clear delay and set delay. The delays are in ms."""
        words = self.timers
        rows = []
        for at in range(0, len(words), _TIMER_WORDS):
            clear_ms = words[at + 1] | (words[at + 2] << 16)
            set_ms = words[at + 3] | (words[at + 4] << 16)
            rows.append((words[at], clear_ms, set_ms))
        return rows


def _checked_crc(content: "Content") -> int:
    """Return the CRC that ends a table's file, or raise ConfigError if the rest does not fit it."""
    end = len(content) - _CRC_BYTES
    stored: int = unpack_from("<I", content[end : end + _CRC_BYTES])[0]
    crc = 0
    for start in range(0, end, _PIECE_BYTES):
        crc = crc32(content[start : min(start + _PIECE_BYTES, end)], crc)
    if crc != stored:
        raise ConfigError("the logic table is damaged: compile it again")
    return stored


def _fill(words: "array[int]", content: "Content", offset: int) -> None:
    """Fill an array of 16-bit words from a table's file, a piece at a time, from a byte offset."""
    for first in range(0, len(words), _PIECE_BYTES // 2):
        end = min(first + _PIECE_BYTES // 2, len(words))
        words[first:end] = array("H", content[offset + 2 * first : offset + 2 * end])


def _stations(table: Table) -> "list[Station]":
    """List a table's stations, and give each its bytes of the inbox and the outbox."""
    stations = []
    first_output = 2 * table.output_words
    first_input = 2 * table.input_words
    for at in range(0, len(table.stations), _STATION_WORDS):
        address, outputs, inputs, relay = table.stations[at : at + _STATION_WORDS]
        station = Station(address, first_output, outputs, first_input, inputs)
        station.relay = relay
        stations.append(station)
        first_output += station.outputs
        first_input += station.inputs
    return stations
