"""What `sparecard monitor` shows of an E2 network.

- A network has two *pairs* of wires: the central sends on one, and the remotes on the other.
- A *block* is one word as it was heard. GAP stands for a stretch of a pair that was lost.
- The central *polls* each station in turn, and the reply has a bit for each of six alarm groups.
- An *event* is a line for the monitor's log.

Times are in seconds, by the port's clock.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from rich.table import Table

from sparecard.capture.blocks import GAP, PAIRS, Block
from sparecard.capture.watch import Watch
from sparecard.e2.line.framing import Conversation, Word, least_silence, longest_poll
from sparecard_core.e2.panel import INDICATORS
from sparecard_core.e2.profile import BAD, Profile

ALARMS = INDICATORS[:6]  # their names, in the order of their bits

_MOST_UNANSWERED = 2  # polls, after which a station has failed, as it has for the central
_POLL_CYCLE = 15.0  # each station is taken to be polled within this, unless the network is slow
_CALLUP_WORDS = 40  # a callup is taken in and passed on with no command, in less time than these


@dataclass
class _Station:
    """What has been heard of one remote."""

    polled_at: float  # when its latest poll was heard
    unanswered: int = 0  # polls since its last reply, the one in hand among them
    alarms: int | None = None  # a bit for each group, from its last reply; None before any
    is_current: bool = False  # whether nothing of the line has been lost since that reply


class NetworkDisplay(Watch):
    """A watch on the central's polls and each remote's alarms. Any other operation is an event."""

    def __init__(self, profile: Profile) -> None:
        super().__init__()
        self.silence = least_silence(profile)  # with no word for so long, the line is silent
        self.stations: dict[int, _Station] = {}  # those that have been polled, by number
        self.good = 0  # words that have passed their parity
        self.bad = 0  # words that have failed it
        self._profile = profile
        self._word_time = profile.word_us / 1e6
        self._longest_poll = longest_poll(profile)  # with its reply
        self._pairs_heard: set[int] = set()  # those that have had a good word
        self._pairs_just_joined: set[int] = set()  # their next word may be only a part of one
        self._conversation = Conversation(profile, is_lone=True)  # tells what each word is
        self._polled: int | None = None  # the station whose reply is awaited
        self._has_replies = False  # whether any was ever heard; a tap on one pair may hear none
        self._heard_at = 0.0  # when the last good word began
        self._commanded_at: float | None = None  # when a command of the central's was last heard

    def take(self, block: Block) -> list[str]:
        """Take a word from a listener that has only one pair, and return its events."""
        return self.take_from(0, block)

    def take_from(self, pair: int, block: Block) -> list[str]:
        """Take a word or a gap from pair 0 or pair 1, and return the events that it brings."""
        if block is GAP:
            self.lose()
            self.join(pair)
            return []
        time = block.time or 0
        bits = self._profile.decode(block.byte)
        if pair in self._pairs_just_joined:
            self._pairs_just_joined.remove(pair)
            if bits == BAD:  # listening began in the middle of it, so it is no error
                return []
        if bits != BAD and pair not in self._pairs_heard:
            self._pairs_heard.add(pair)
            self._conversation.is_lone = len(self._pairs_heard) == 1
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
            self.on_message(word.in_brief())
        return self.logged(self.heard() + self._follow(word, time), time)

    def join(self, pair: int) -> None:
        """Note that listening to a pair has just begun, perhaps in the middle of a word."""
        self._pairs_just_joined.add(pair)

    def lose(self) -> None:
        """Note that some of the line went unheard, so no alarm is known until its next reply."""
        self._polled = None
        self._conversation = Conversation(self._profile, is_lone=len(self._pairs_heard) < 2)
        for station in self.stations.values():
            station.is_current = False

    def tick(self, now: float) -> list[str]:
        """Let time pass, and return the events of the line or a pair having fallen silent."""
        if self._has_lost_the_central(now):
            self.lose()
        return super().tick(now)

    def silent_pair(self, now: float) -> str:
        """Name the pair that has stopped while the other goes on, or return "" if neither has."""
        controls, indications = PAIRS
        if self._has_lost_the_central(now):
            return controls
        all_have_failed = all(
            station.unanswered > _MOST_UNANSWERED for station in self.stations.values()
        )
        # A tap that has never heard a reply may be on the central's pair alone.
        return indications if self._has_replies and all_have_failed else ""

    def alarms_of(self, number: int, now: float) -> int | None:
        """Return a station's alarms, a bit for each group, or None if they are not known now."""
        station = self.stations[number]
        longest_cycle = max(_POLL_CYCLE, 3 * self._longest_poll * len(self.stations))
        has_failed = station.unanswered > _MOST_UNANSWERED
        is_overdue = now - station.polled_at > longest_cycle
        if has_failed or is_overdue or not station.is_current:
            return None
        return station.alarms

    def heard_at(self) -> float:
        """Return the time of the last good word, or 0 if there has been none."""
        return self._heard_at

    def status(self) -> str:
        """Return the line of counts that heads the display."""
        return f"{self.good} good words, and {self.bad} bad"

    def report(self) -> Iterator[str]:
        """Yield the lines of the summary that is printed when listening ends."""
        yield self.status()
        if self.stations:
            yield f"stations polled: {', '.join(map(str, sorted(self.stations)))}"
        if self.bad > self.good:
            yield "the profile may not suit this line: use --record, and then `decode e2 --learn`"

    def table(self, now: float) -> Table:
        """Return a table of each station's alarms."""
        table = Table("station", "alarms", box=None)
        for number in sorted(self.stations):
            alarms = self.alarms_of(number, now)
            if alarms is None:
                table.add_row(str(number), self.unheard(now))
            else:
                table.add_row(str(number), " ".join(_alarm_names(alarms)) or "none")
        return table

    def _has_lost_the_central(self, now: float) -> bool:
        """Say whether the central has fallen silent.

        Its commands must have stopped for longer than a callup explains. One that was never heard
        is not lost, for the tap may be on the remotes' pair alone.
        """
        if self._commanded_at is None:
            return False
        return now - self._commanded_at > self.silence + _CALLUP_WORDS * self._word_time

    def _follow(self, word: Word, time: float) -> list[str]:
        """Bring the stations up to date with a good word, and return its events."""
        polled = self._polled
        self._polled = None  # only the very next word can be the reply
        if word.kind == "poll":
            return self._note_poll(word.fields["station"], time)
        if word.kind == "alarms":
            return [] if polled is None else self._note_reply(polled, word.fields["alarms"])
        return [] if word.kind == "unknown" else [word.in_brief()]

    def _note_poll(self, number: int, time: float) -> list[str]:
        """Count a poll of a station, and return an event if this one shows that it has failed."""
        station = self.stations.setdefault(number, _Station(time))
        self._polled = number
        station.polled_at = time
        station.unanswered += 1
        # The count takes in this poll, which may yet be answered.
        if self._has_replies and station.unanswered == _MOST_UNANSWERED + 1:
            return [f"station {number} does not answer"]
        return []

    def _note_reply(self, number: int, alarms: int) -> list[str]:
        """Keep a station's alarms, and return events for its recovery and for any that moved."""
        station = self.stations[number]
        events = []
        if self._has_replies and station.unanswered > _MOST_UNANSWERED:
            events.append(f"station {number} answers again")
        moved = 0 if station.alarms is None else station.alarms ^ alarms
        events += [f"station {number} {name} on" for name in _alarm_names(moved & alarms)]
        events += [f"station {number} {name} off" for name in _alarm_names(moved & ~alarms)]
        station.alarms = alarms
        station.unanswered = 0
        station.is_current = True
        self._has_replies = True
        return events


def _alarm_names(alarms: int) -> list[str]:
    """Return the name of each alarm whose bit is set."""
    return [name for bit, name in enumerate(ALARMS) if (alarms >> bit) & 1]
