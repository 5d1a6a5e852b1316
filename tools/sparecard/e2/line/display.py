"""What `sparecard monitor` shows of an E2 network."""

from collections.abc import Iterator
from dataclasses import dataclass

from rich.table import Table

from sparecard.capture.blocks import GAP, PAIRS, Block
from sparecard.capture.watch import Watch
from sparecard.e2.line.framing import Conversation, Word, least_silence, longest_poll
from sparecard_core.e2.panel import INDICATORS
from sparecard_core.e2.profile import BAD, Profile

ALARMS = INDICATORS[:6]

_MISSED = 2  # polls with no reply, as for the central
_LONGEST_CYCLE = 15.0  # seconds, in which each station is taken to be polled
_CALLUP_WORDS = 40  # a callup is taken in and passed on with no command, in less time than these


@dataclass
class _Station:
    """What has been heard of one remote."""

    polled_at: float
    unanswered: int = 0  # polls since its last reply, the one in hand among them
    alarms: int | None = None  # a bit for each group, from its last reply
    is_current: bool = False  # whether nothing of the line has been lost since that reply


class NetworkDisplay(Watch):
    """Follows the central's polls, and each remote's alarms. Every other operation is an event."""

    def __init__(self, profile: Profile) -> None:
        super().__init__()
        self._word_time = profile.word_us / 1e6
        self._longest_poll = longest_poll(profile)
        self.silence = least_silence(profile)
        self.stations: dict[int, _Station] = {}
        self.good = self.bad = 0  # words
        self._profile = profile
        self._pairs: set[int] = set()  # those that have had a good word
        self._joining: set[int] = set()  # those whose next word may be only a part of one
        self._conversation = Conversation(profile, is_lone=True)
        self._polled: int | None = None  # the station whose reply is awaited
        self._has_replies = False  # a tap on one pair hears only one end
        self._heard_at = 0.0
        self._commanded_at: float | None = None  # when a command of the central's was last heard

    def take(self, block: Block) -> list[str]:
        return self.take_from(0, block)

    def take_from(self, pair: int, block: Block) -> list[str]:
        if block is GAP:
            self.lose()
            self.join(pair)
            return []
        time, bits = block.time or 0, self._profile.decode(block.byte)
        if pair in self._joining:
            self._joining.remove(pair)
            if bits == BAD:
                return []
        if bits != BAD and pair not in self._pairs:
            self._pairs.add(pair)
            self._conversation.is_lone = len(self._pairs) == 1
        word = self._conversation.read(bits, PAIRS[pair])
        if bits == BAD:
            self.bad += 1
            self._polled = None
            return self.logged([f"error: bad parity ({PAIRS[pair]})"], time)
        self.good += 1
        self._heard_at = time
        if any(command.fits(bits) for command in self._profile.commands):
            self._commanded_at = time
        if self.on_message:
            self.on_message(_in_brief(word))
        return self.logged(self.heard() + self._follow(word, time), time)

    def join(self, pair: int) -> None:
        self._joining.add(pair)

    def lose(self) -> None:
        self._polled = None
        self._conversation = Conversation(self._profile, is_lone=len(self._pairs) < 2)
        for station in self.stations.values():
            station.is_current = False

    def tick(self, now: float) -> list[str]:
        if self._has_lost_the_central(now):
            self.lose()
        return super().tick(now)

    def silent_pair(self, now: float) -> str:
        controls, indications = PAIRS
        if self._has_lost_the_central(now):
            return controls
        is_unanswered = all(station.unanswered > _MISSED for station in self.stations.values())
        return indications if self._has_replies and is_unanswered else ""

    def alarms_of(self, number: int, now: float) -> int | None:
        """Give a station's alarms, or None if they are not known now."""
        station = self.stations[number]
        longest_cycle = max(_LONGEST_CYCLE, 3 * self._longest_poll * len(self.stations))
        is_stale = station.unanswered > _MISSED or now - station.polled_at > longest_cycle
        return station.alarms if station.is_current and not is_stale else None

    def heard_at(self) -> float:
        return self._heard_at

    def status(self) -> str:
        return f"{self.good} good words, and {self.bad} bad"

    def report(self) -> Iterator[str]:
        yield self.status()
        if self.stations:
            yield f"stations polled: {', '.join(map(str, sorted(self.stations)))}"
        if self.bad > self.good:
            yield "the profile may not suit this line: use --record, and then `decode e2 --learn`"

    def table(self, now: float) -> Table:
        table = Table("station", "alarms", box=None)
        for number in sorted(self.stations):
            alarms = self.alarms_of(number, now)
            if alarms is None:
                table.add_row(str(number), self.unheard(now))
            else:
                table.add_row(str(number), " ".join(_names(alarms)) or "none")
        return table

    def _has_lost_the_central(self, now: float) -> bool:
        if self._commanded_at is None:
            return False
        return now - self._commanded_at > self.silence + _CALLUP_WORDS * self._word_time

    def _follow(self, word: Word, time: float) -> list[str]:
        polled, self._polled = self._polled, None
        if word.kind == "poll":
            return self._note_poll(word.fields["station"], time)
        if word.kind == "alarms":
            return [] if polled is None else self._note_reply(polled, word.fields["alarms"])
        return [] if word.kind == "unknown" else [_in_brief(word)]

    def _note_poll(self, number: int, time: float) -> list[str]:
        station = self.stations.setdefault(number, _Station(time))
        self._polled = number
        station.polled_at = time
        station.unanswered += 1
        if self._has_replies and station.unanswered == _MISSED + 1:
            return [f"station {number} does not answer"]
        return []

    def _note_reply(self, number: int, alarms: int) -> list[str]:
        station, events = self.stations[number], []
        if self._has_replies and station.unanswered > _MISSED:
            events.append(f"station {number} answers again")
        moved = 0 if station.alarms is None else station.alarms ^ alarms
        events += [f"station {number} {name} on" for name in _names(moved & alarms)]
        events += [f"station {number} {name} off" for name in _names(moved & ~alarms)]
        station.alarms, station.unanswered, station.is_current = alarms, 0, True
        self._has_replies = True
        return events


def _names(alarms: int) -> list[str]:
    return [name for bit, name in enumerate(ALARMS) if (alarms >> bit) & 1]


def _in_brief(word: Word) -> str:
    return " ".join(str(word).split())
