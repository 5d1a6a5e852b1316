"""Makes messages of a code line's bytes, from either end, and finds the seed of their CRC."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from sparecard.capture.blocks import GAP, Block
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
_CONVINCING = 20  # good CRCs more than the other seed has
_MOST_STREAMS = 4096


class Message(NamedTuple):
    time: float | None
    header: int | None
    station: int | None
    pairs: list[tuple[int, int]]
    secure: bool  # it had a good CRC
    error: str | None
    is_lost: bool = False  # its error is a gap in the capture


class _Reading:
    """The line as it is with one seed."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.good_crcs = 0
        self.heard: list[Message] = []
        self.time: float | None = None
        self.readers: dict[Hashable, m.Reader] = {}

    def reader(self, stream: Hashable) -> m.Reader:
        def deliver(fault: int) -> None:
            good, body = fault == m.GOOD, reader.body[: reader.length]
            self.good_crcs += good and reader.secure
            pairs = list(zip(body[::2], body[1::2], strict=True)) if good else []
            station = None if reader.station < 0 else reader.station
            secure, error = good and reader.secure, None if good else _ERRORS[fault]
            self.heard.append(
                Message(self.time, reader.header or None, station, pairs, secure, error)
            )

        if stream not in self.readers:
            if len(self.readers) == _MOST_STREAMS:
                self.readers.pop(next(iter(self.readers))).abandon()
            reader = self.readers[stream] = m.Reader(self.seed, deliver)
        return self.readers[stream]


class Listener:
    def __init__(self, seed: int | None = None) -> None:
        """With no seed, both of the usual ones are tried until one is seen to fit."""
        self.messages = 0
        self.errors: Counter[str] = Counter()
        self.gaps = 0
        self.spoilt: Counter[str] = Counter()  # characters by their error, in a message or not
        self._after_gaps: set[Hashable] = set()  # streams that have had no message since one
        self.stations: set[int] = set()
        self._readings = [_Reading(one) for one in (SEEDS if seed is None else (seed,))]
        self._tried = [reading.seed for reading in self._readings]

    def hear(self, block: Block, stream: Hashable = None) -> list[Message]:
        if block is GAP:
            return self.gap(stream)
        if block.error:
            self.spoilt[block.error] += 1
        for reading in self._readings:
            reading.time = block.time
            reading.reader(stream).hear(m.SPOILT if block.error else block.byte)
        if stream in self._after_gaps and any(reading.heard for reading in self._readings):
            self._after_gaps.remove(stream)
            return self._best(lost=_ERRORS[m.NO_HEADER])
        return self._best()

    def gap(self, stream: Hashable = None) -> list[Message]:
        """Some of this stream's bytes are missing from the capture."""
        self.gaps += 1
        self.join(stream)
        return self._abandon(stream, _ERRORS[m.CUT_SHORT])

    def join(self, stream: Hashable = None) -> None:
        """This stream's next bytes may be only the end of a message."""
        if len(self._after_gaps) < _MOST_STREAMS:
            self._after_gaps.add(stream)

    def _abandon(self, stream: Hashable, lost: str = "") -> list[Message]:
        for reading in self._readings:
            reading.reader(stream).abandon()
        return self._best(lost)

    def end(self) -> list[Message]:
        return [
            message
            for stream in list(self._readings[0].readers)
            for message in self._abandon(stream)
        ]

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
        best = self._readings[0]
        if best.good_crcs:
            yield f"the CRC fits the seed 0x{best.seed:04X}, in {best.good_crcs} of them"
        elif self.errors[_ERRORS[m.BAD_CRC]]:
            yield f"no CRC fits the seed {' or '.join(f'0x{seed:04X}' for seed in self._tried)}"
        else:
            yield "no message has a CRC, so its seed cannot be told"

    def _best(self, lost: str = "") -> list[Message]:
        readings = self._readings
        if not (readings[0].heard or readings[-1].heard):
            return []
        readings.sort(key=lambda reading: -reading.good_crcs)
        heard = [one._replace(is_lost=one.error == lost) for one in readings[0].heard]
        for reading in readings:
            reading.heard = []
        if readings[0].good_crcs - readings[-1].good_crcs > _CONVINCING:
            readings.pop()
        for message in (message for message in heard if not message.is_lost):
            if message.error:
                self.errors[message.error] += 1
            else:
                self.messages += 1
                self.stations.update([message.station] if message.station else [])
        return heard


def bytes_in_messages(blocks: Iterable[Block], any_crc: bool = True) -> int:
    """With `any_crc`, a message need only have the right shape, for its seed may be another."""
    listener, count, length = Listener(), 0, 0
    for block in blocks:
        length = length + 1 if length or m.is_header(block.byte) else 0
        for message in listener.hear(block):
            is_shaped = any_crc and message.error == _ERRORS[m.BAD_CRC]
            count += length if is_shaped or not message.error else 0
            length = int(m.is_header(block.byte))
    return count
