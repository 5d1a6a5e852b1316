"""A compiled program. Everything in it is little-endian.

    HEAD       mark, format, name, and the fields that `Table` unpacks
    sections   each a count of 16-bit words, and then those, in the order of SECTIONS
    CRC-32     of all before it

Relays are numbered from 1, as in the listing. `executive` explains the code, and what relay 0 is
for.
"""

from array import array
from binascii import crc32
from struct import calcsize, unpack_from

from sparecard_core import ConfigError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Content(Protocol):
        def __len__(self) -> int: ...
        def __getitem__(self, span: slice) -> bytes: ...


MARK = b"GENISYS\x1a"
FORMAT = 1
HEAD = "<8sH12sHBBBHHHI"
FILE_NAME = "logic.gtb"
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
VALIDATE, TWO_QUEUES, SECURE, HAS_SLAVE = 1, 2, 4, 8

_TIMER_WORDS = 5
_PIECE = 2048


def _fill(words: "array[int]", content: "Content", at: int) -> None:
    for first in range(0, len(words), _PIECE // 2):
        last = min(first + _PIECE // 2, len(words))
        words[first:last] = array("H", content[at + 2 * first : at + 2 * last])


class Station:
    """One end of the code line, and its spans of the inbox and the outbox."""

    def __init__(
        self, address: int, first_output: int, outputs: int, first_input: int, inputs: int
    ) -> None:
        self.address = address
        self.first_output, self.outputs = first_output, outputs
        self.first_input, self.inputs = first_input, inputs
        self.relay = 0  # SLAVE.ON.n, or MASTER.ON


class Table:
    code: "array[int]"
    starts: "array[int]"
    uses: "array[int]"
    first_uses: "array[int]"
    timers: "array[int]"
    inputs: "array[int]"
    outputs: "array[int]"
    stations: "array[int]"

    def __init__(self, content: "Content") -> None:
        """It takes only slices of `content`, which a Pico has no room to hold twice."""
        at, end = calcsize(HEAD), len(content) - 4
        if end < at or content[0 : len(MARK)] != MARK:
            raise ConfigError("the logic table is damaged, or is no table: compile it again")
        head = unpack_from(HEAD, content[0:at])
        if head[1] != FORMAT:
            raise ConfigError(f"the logic table's format is {head[1]}, and this reads {FORMAT}")
        self.check: int = unpack_from("<I", content[end : end + 4])[0]
        crc = 0
        for start in range(0, end, _PIECE):
            crc = crc32(content[start : min(start + _PIECE, end)], crc)
        if crc != self.check:
            raise ConfigError("the logic table is damaged: compile it again")
        self.name: str = head[2].rstrip(b"\0").decode()
        self.relays: int = head[3]
        self.options: int = head[4]
        self.output_words: int = head[5]
        self.input_words: int = head[6]
        self.slave_baud: int = head[7]  # for these three, 0 leaves it to the card's settings
        self.master_baud: int = head[8]
        self.delivery_ms: int = head[10]
        self.timeout_ms: int = head[9]
        # All are made before any is filled, whose garbage would break up a Pico's heap.
        places = []
        for name in SECTIONS:
            count = unpack_from("<H", content[at : at + 2])[0]
            setattr(self, name, array("H", range(count)))
            places.append((name, at + 2))
            at += 2 + 2 * count
        for name, at in places:
            _fill(getattr(self, name), content, at)
        self.remotes = self._stations()
        self.own = self.remotes.pop() if self.options & HAS_SLAVE else None

    def timer_rows(self) -> "list[tuple[int, int, int]]":
        """Each timer's relay, clear delay and set delay."""
        words = self.timers
        return [
            (words[at], words[at + 1] | words[at + 2] << 16, words[at + 3] | words[at + 4] << 16)
            for at in range(0, len(words), _TIMER_WORDS)
        ]

    def _stations(self) -> "list[Station]":
        stations, words = [], self.stations
        first_output, first_input = 2 * self.output_words, 2 * self.input_words
        for at in range(0, len(words), 4):
            station = Station(words[at], first_output, words[at + 1], first_input, words[at + 2])
            station.relay = words[at + 3]
            stations.append(station)
            first_output += station.outputs
            first_input += station.inputs
        return stations
