"""The making of messages from a code line's bytes, and the search for the seed of their CRC.

    stream    one source of bytes, such as a pair of wires or one way of a TCP connection
    block     one character, with its time in seconds and any error
    reader    the firmware's own parser, `messages.Reader`; each stream has one
    seed      the value that a CRC starts from; the manual gives none, and two are in use
    secure    said of a message that has a CRC
    gap       a place where the capture has lost some bytes
    lost      said of a message that is bad only because of a gap, and so is not counted

`hear`, `hear_bytes` and what they call run for each byte or message of a long capture. `decode` is
held to 1.5 times tshark's time and takes 1.44 (docs/figures.md), so they are not split further.
For the same reason they give a `CodeLineMessage` its fields by position.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from sparecard.capture.blocks import GAP, JOINED, Block
from sparecard.genisys.line.whole_messages import WholeMessage, whole_message
from sparecard_core.genisys import messages as m

SEEDS = (0xFFFF, 0)  # the two that real equipment uses
KINDS = {  # the name of each header
    m.NO_CHANGE: "no change",
    m.INDICATIONS: "indications",
    m.CHECKBACK: "checkback",
    m.COMMON: "common control",
    m.ACKNOWLEDGE: "acknowledge",
    m.POLL: "poll",
    m.CONTROLS: "controls",
    m.RECALL: "recall",
    m.EXECUTE: "execute",
}

# What each of a reader's faults is called, by its number.
_ERRORS = ("bad CRC", "bad format", "bad byte", "cut short", "an end with no header")
_MOST_STREAMS = 4096  # that are followed at once, so that no capture can use up the memory
_STILL_COMING = 0.5  # seconds after its latest byte, in which a message may yet go on


class CodeLineMessage(NamedTuple):
    """One message from either end of a code line, good or bad."""

    time: float | None  # of its last byte, in seconds; None if the capture has no times
    header: int | None  # None if only its end was heard
    station: int | None  # None if it stopped before its address
    pairs: list[tuple[int, int]]  # each a byte's number and its value; empty if it is bad
    secure: bool  # it had a good CRC
    error: str | None  # None if it is good
    is_lost: bool = False  # its error is a gap in the capture
    began: float | None = None  # the time of a good one's first byte


class CodeLineListener:
    """A parser for any number of streams at once, which counts what it has heard."""

    def __init__(self, seed: int | None = None) -> None:
        """Accept only the given seed. With none, each station may have either usual one."""
        self.messages = 0  # how many were good
        self.errors: Counter[str] = Counter()  # bad messages, by their error
        self.gaps = 0  # how many the capture has had
        self.spoilt: Counter[str] = Counter()  # characters by their error, in a message or not
        self.stations: set[int] = set()  # the addresses in good messages

        self._allowed_seeds = SEEDS if seed is None else (seed,)
        self._fits: Counter[int] = Counter()  # good messages, by their seed
        self._station_seeds: dict[int, int] = {}  # of each station, as last accepted
        self._disputed: set[int] = set()  # stations whose last data had the other seed

        self._readers: dict[Hashable, m.Reader] = {}  # by stream, the oldest first
        self._after_gaps: set[Hashable] = set()  # streams that have had no message since a gap
        self._finished: list[CodeLineMessage] = []  # from the readers, and yet to be returned
        self._time: float | None = None  # of the latest byte
        self._began: dict[m.Reader, float | None] = {}  # the time of each one's latest header

    def hear(self, block: Block, stream: Hashable = None) -> list[CodeLineMessage]:
        """Take a stream's next character, or GAP or JOINED, and return the messages it ends."""
        if block is GAP:
            return self.gap(stream)
        if block is JOINED:
            self.join(stream)
            return []
        if block.error:
            self.spoilt[block.error] += 1
        self._time = block.time
        reader = self._reader(stream)
        was_open = reader.open
        reader.hear(m.SPOILT if block.error else block.byte)
        # A header has come if the reader has just opened, or has ended a message and is still open.
        if reader.open and (self._finished or not was_open):
            self._began[reader] = block.time
        if not self._finished:
            return []
        if stream in self._after_gaps:
            self._after_gaps.remove(stream)
            # If this is an end with no header, the header was in the gap.
            return self._collect(lost_error=_ERRORS[m.NO_HEADER])
        return self._collect()

    def hear_bytes(
        self, data: bytes, time: float | None, stream: Hashable = None
    ) -> list[CodeLineMessage]:
        """Take bytes that came together, and return what `hear` would for them, but faster."""
        heard: list[CodeLineMessage] = []
        place = 0
        while place < len(data):
            is_between_messages = not self._reader(stream).open and not self._finished
            whole = whole_message(data, place, self._allowed_seeds) if is_between_messages else None
            if whole:
                self._after_gaps.discard(stream)
                heard.append(self._take_whole(whole, time))
                place = whole.end
            else:
                heard += self.hear(Block(data[place], time), stream)
                place += 1
        return heard

    def gap(self, stream: Hashable = None) -> list[CodeLineMessage]:
        """Note that some of a stream's bytes are missing, and return any message that is cut."""
        self.gaps += 1
        self.join(stream)
        return self._abandon(stream, _ERRORS[m.CUT_SHORT])

    def join(self, stream: Hashable = None) -> None:
        """Note that a stream's next bytes may be only the end of a message."""
        if len(self._after_gaps) < _MOST_STREAMS:
            self._after_gaps.add(stream)

    def end(self, stopped_at: float | None = None) -> list[CodeLineMessage]:
        """Finish every stream, and return the messages that are left cut short.

        `stopped_at` is when listening stopped, if that is known. If bytes were still coming then,
        the line is not at fault, so the messages are marked as lost.
        """
        was_busy = stopped_at is not None and stopped_at - (self._time or 0) < _STILL_COMING
        lost_error = _ERRORS[m.CUT_SHORT] if was_busy else ""
        unfinished = []
        for stream in list(self._readers):
            unfinished += self._abandon(stream, lost_error)
        return unfinished

    def counts(self) -> str:
        """Return a line that counts the good messages, and the bad ones by their error."""
        if self.errors:
            errors = ", ".join(f"{error}: {count}" for error, count in self.errors.most_common())
            bad = f"{self.errors.total()} bad ({errors})"
        elif self.gaps:
            bad = "with gaps in the capture"
        else:
            bad = "none bad"
        plural = "" if self.messages == 1 else "s"
        return f"{self.messages} good message{plural}, {bad}"

    def report(self) -> Iterator[str]:
        """Yield the closing lines: the counts, the stations that were heard, and the seed."""
        yield self.counts()
        if self.spoilt:
            kinds = ", ".join(f"{count} {error}" for error, count in self.spoilt.most_common())
            hint = "" if self.messages else "; the rate or the parity may be wrong"
            yield f"spoilt characters: {kinds}{hint}"
        if self.stations:
            yield f"stations: {', '.join(map(str, sorted(self.stations)))}"
        if self._fits:
            for seed, count in self._fits.most_common():
                yield f"the CRC fits the seed 0x{seed:04X}, in {count} of them"
        elif self.errors[_ERRORS[m.BAD_CRC]]:
            tried = " or ".join(f"0x{seed:04X}" for seed in self._allowed_seeds)
            yield f"no CRC fits the seed {tried}"
        else:
            yield "no message has a CRC, so its seed cannot be told"

    def _abandon(self, stream: Hashable, lost_error: str = "") -> list[CodeLineMessage]:
        """Cut short any message that a stream has begun, and return it as `_collect` does."""
        self._reader(stream).abandon()
        return self._collect(lost_error)

    def _reader(self, stream: Hashable) -> m.Reader:
        """Return a stream's reader. A new one displaces the oldest, if there are too many."""
        if stream not in self._readers:
            if len(self._readers) == _MOST_STREAMS:
                oldest = self._readers.pop(next(iter(self._readers)))
                oldest.abandon()
                self._began.pop(oldest, None)
            self._readers[stream] = self._new_reader()
        return self._readers[stream]

    def _new_reader(self) -> m.Reader:
        """Make a reader that accepts the allowed seeds, and delivers to `_take_from_reader`."""
        first_seed = self._allowed_seeds[0]
        reader = m.Reader(first_seed, lambda fault: self._take_from_reader(reader, fault))
        reader.other_seed = self._allowed_seeds[-1]
        return reader

    def _take_from_reader(self, reader: m.Reader, fault: int) -> None:
        """Add to `_finished` the message that a reader has just ended, as GOOD or with a fault."""
        if fault == m.GOOD and reader.secure:
            seed = reader.seed if reader.fitted == m.FIRST_SEED else reader.other_seed
            if not self._accept_seed(seed, reader.station, has_data=reader.length > 0):
                fault = m.BAD_CRC
        header = reader.header or None
        station = None if reader.station < 0 else reader.station
        if fault == m.GOOD:
            body = reader.body[: reader.length]
            pairs = list(zip(body[::2], body[1::2], strict=True))
            began = self._began.get(reader)
            message = CodeLineMessage(
                self._time, header, station, pairs, reader.secure, None, False, began
            )
        else:
            message = CodeLineMessage(self._time, header, station, [], False, _ERRORS[fault])
        self._finished.append(message)

    def _take_whole(self, whole: WholeMessage, time: float | None) -> CodeLineMessage:
        """Count and return a message that was read all at once. Its seed may yet be refused."""
        _, header, station, body, seed = whole
        self._time = time
        if seed is None or self._accept_seed(seed, station, has_data=bool(body)):
            pairs = list(zip(body[::2], body[1::2], strict=True))
            secure = seed is not None
            message = CodeLineMessage(time, header, station, pairs, secure, None, False, time)
        else:
            message = CodeLineMessage(time, header, station, [], False, _ERRORS[m.BAD_CRC])
        self._count(message)
        return message

    def _accept_seed(self, seed: int, station: int, has_data: bool) -> bool:
        """Record the seed that a message's CRC fits, or return False to refuse the message.

        Data in a seed that is new for its station is refused the first time. Otherwise, allowing
        two seeds would make noise twice as likely to change a bit. The address 0 is for all
        stations, which may differ, so no seed is new for it.
        """
        is_new = station != 0 and self._station_seeds.get(station, seed) != seed
        if is_new and has_data and station not in self._disputed:
            self._disputed.add(station)
            return False
        self._disputed.discard(station)
        self._station_seeds[station] = seed
        self._fits[seed] += 1
        return True

    def _collect(self, lost_error: str = "") -> list[CodeLineMessage]:
        """Count and return the finished messages. Any with the error `lost_error` is lost."""
        collected = []
        for message in self._finished:
            if message.error == lost_error:
                collected.append(message._replace(is_lost=True))
            else:
                self._count(message)
                collected.append(message)
        self._finished.clear()
        return collected

    def _count(self, message: CodeLineMessage) -> None:
        """Add a message to the totals of good and bad ones, and note a good one's station."""
        if message.error:
            self.errors[message.error] += 1
            return
        self.messages += 1
        if message.station:
            self.stations.add(message.station)


def bytes_in_messages(blocks: Iterable[Block], any_crc: bool = True) -> int:
    """Count the bytes that are in good messages, as a measure of whether a capture is GENISYS.

    With `any_crc`, a message need only have the right shape, for its seed may be another.
    """
    listener = CodeLineListener()
    count = 0
    length = 0  # of the message so far, or 0 between messages
    for block in blocks:
        if length or m.is_header(block.byte):
            length += 1
        for message in listener.hear(block):
            if not message.error or (any_crc and message.error == _ERRORS[m.BAD_CRC]):
                count += length
            length = 1 if m.is_header(block.byte) else 0  # a header also ends the message before
    return count
