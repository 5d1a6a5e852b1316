"""Makes messages of a code line's bytes, from either end, and finds the seed of their CRC."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from sparecard.capture.blocks import GAP, JOINED, Block
from sparecard.genisys.line.whole_messages import Whole, whole_message
from sparecard_core.genisys import messages as m

SEEDS = (0xFFFF, 0)
KINDS = {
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

_ERRORS = ("bad CRC", "bad format", "bad byte", "cut short", "an end with no header")
_MOST_STREAMS = 4096
_STILL_COMING = 0.5  # seconds since a message's latest byte


class CodeLineMessage(NamedTuple):
    time: float | None
    header: int | None
    station: int | None
    pairs: list[tuple[int, int]]
    secure: bool  # it had a good CRC
    error: str | None
    is_lost: bool = False  # its error is a gap in the capture
    began: float | None = None  # the time of a good one's first byte, as `time` is of its last


class CodeLineListener:
    def __init__(self, seed: int | None = None) -> None:
        """With no seed, each station may have either of the usual ones."""
        self.messages = 0
        self.errors: Counter[str] = Counter()
        self.gaps = 0
        self.spoilt: Counter[str] = Counter()  # characters by their error, in a message or not
        self._after_gaps: set[Hashable] = set()  # streams that have had no message since one
        self.stations: set[int] = set()
        self._tried = SEEDS if seed is None else (seed,)
        self._fits: Counter[int] = Counter()  # good messages, by their seed
        self._seeds: dict[int, int] = {}  # of each station, as last heard
        self._disputed: set[int] = set()  # stations whose last data had the other seed
        self._readers: dict[Hashable, m.Reader] = {}
        self._heard: list[CodeLineMessage] = []  # that have yet to be given out
        self._time: float | None = None  # of the latest byte
        self._began: dict[m.Reader, float | None] = {}  # the time of each one's latest header

    def hear(self, block: Block, stream: Hashable = None) -> list[CodeLineMessage]:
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
        if reader.open and (self._heard or not was_open):
            self._began[reader] = block.time
        if not self._heard:
            return []
        if stream in self._after_gaps:
            self._after_gaps.remove(stream)
            return self._give_out(lost=_ERRORS[m.NO_HEADER])
        return self._give_out()

    def hear_bytes(
        self, data: bytes, time: float | None, stream: Hashable = None
    ) -> list[CodeLineMessage]:
        """Take bytes that came together. It gives what `hear` would for each, but sooner."""
        heard: list[CodeLineMessage] = []
        place = 0
        while place < len(data):
            is_between_messages = not self._reader(stream).open and not self._heard
            whole = whole_message(data, place, self._tried) if is_between_messages else None
            if whole:
                self._after_gaps.discard(stream)
                heard.append(self._take_whole(whole, time))
                place = whole.end
            else:
                heard += self.hear(Block(data[place], time), stream)
                place += 1
        return heard

    def gap(self, stream: Hashable = None) -> list[CodeLineMessage]:
        """Some of this stream's bytes are missing from the capture."""
        self.gaps += 1
        self.join(stream)
        return self._abandon(stream, _ERRORS[m.CUT_SHORT])

    def join(self, stream: Hashable = None) -> None:
        """This stream's next bytes may be only the end of a message."""
        if len(self._after_gaps) < _MOST_STREAMS:
            self._after_gaps.add(stream)

    def _abandon(self, stream: Hashable, lost: str = "") -> list[CodeLineMessage]:
        self._reader(stream).abandon()
        return self._give_out(lost)

    def end(self, stopped_at: float | None = None) -> list[CodeLineMessage]:
        """A message that was still coming when listening stopped is no error of the line's."""
        was_busy = stopped_at is not None and stopped_at - (self._time or 0) < _STILL_COMING
        lost = _ERRORS[m.CUT_SHORT] if was_busy else ""
        return [one for stream in list(self._readers) for one in self._abandon(stream, lost)]

    def counts(self) -> str:
        errors = ", ".join(f"{error}: {count}" for error, count in self.errors.most_common())
        clean = "with gaps in the capture" if self.gaps else "none bad"
        bad = f"{self.errors.total()} bad ({errors})" if errors else clean
        return f"{self.messages} good message{'s' * (self.messages != 1)}, {bad}"

    def report(self) -> Iterator[str]:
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
            yield f"no CRC fits the seed {' or '.join(f'0x{seed:04X}' for seed in self._tried)}"
        else:
            yield "no message has a CRC, so its seed cannot be told"

    def _reader(self, stream: Hashable) -> m.Reader:
        if stream not in self._readers:
            if len(self._readers) == _MOST_STREAMS:
                oldest = self._readers.pop(next(iter(self._readers)))
                oldest.abandon()
                self._began.pop(oldest, None)
            self._readers[stream] = self._new_reader()
        return self._readers[stream]

    def _new_reader(self) -> m.Reader:
        reader = m.Reader(self._tried[0], lambda fault: self._take(reader, fault))
        reader.other_seed = self._tried[-1]
        return reader

    def _take(self, reader: m.Reader, fault: int) -> None:
        if fault == m.GOOD and reader.secure:
            seed = reader.seed if reader.fitted == m.FIRST_SEED else reader.other_seed
            if not self._accepts_seed(seed, reader.station, reader.length > 0):
                fault = m.BAD_CRC
        good, body = fault == m.GOOD, reader.body[: reader.length]
        pairs = list(zip(body[::2], body[1::2], strict=True)) if good else []
        station = None if reader.station < 0 else reader.station
        secure, error = good and reader.secure, None if good else _ERRORS[fault]
        began = self._began.get(reader) if good else None
        self._heard.append(
            CodeLineMessage(
                self._time, reader.header or None, station, pairs, secure, error, False, began
            )
        )

    def _take_whole(self, whole: Whole, time: float | None) -> CodeLineMessage:
        _, header, station, body, seed = whole
        self._time = time
        if seed is None or self._accepts_seed(seed, station, bool(body)):
            pairs = list(zip(body[::2], body[1::2], strict=True))
            message = CodeLineMessage(
                time, header, station, pairs, seed is not None, None, False, time
            )
        else:
            message = CodeLineMessage(time, header, station, [], False, _ERRORS[m.BAD_CRC])
        self._count(message)
        return message

    def _accepts_seed(self, seed: int, station: int, has_data: bool) -> bool:
        """Doubt data in a new seed the first time, so that noise is no likelier to change a bit."""
        is_new = station != 0 and self._seeds.get(station, seed) != seed
        if is_new and has_data and station not in self._disputed:
            self._disputed.add(station)
            return False
        self._disputed.discard(station)
        self._seeds[station] = seed
        self._fits[seed] += 1
        return True

    def _give_out(self, lost: str = "") -> list[CodeLineMessage]:
        heard = [one._replace(is_lost=True) if one.error == lost else one for one in self._heard]
        self._heard.clear()
        for message in heard:
            if not message.is_lost:
                self._count(message)
        return heard

    def _count(self, message: CodeLineMessage) -> None:
        if message.error:
            self.errors[message.error] += 1
            return
        self.messages += 1
        if message.station:
            self.stations.add(message.station)


def bytes_in_messages(blocks: Iterable[Block], any_crc: bool = True) -> int:
    """With `any_crc`, a message need only have the right shape, for its seed may be another."""
    listener, count, length = CodeLineListener(), 0, 0
    for block in blocks:
        length = length + 1 if length or m.is_header(block.byte) else 0
        for message in listener.hear(block):
            is_shaped = any_crc and message.error == _ERRORS[m.BAD_CRC]
            count += length if is_shaped or not message.error else 0
            length = int(m.is_header(block.byte))
    return count
