"""What `sparecard monitor` shows of any line: a status, a table, and the latest events.

An event is a line of text that tells of a change, an error or a silence. Times are in seconds, on
the port's clock.
"""

import datetime
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable

from rich.console import Group, RenderableType
from rich.text import Text

from sparecard.capture.blocks import JOINED, Block, PairBlock
from sparecard.capture.silences import USUAL_SILENCE

_EVENTS = 6  # that are shown. With a table of 16 rows, this fits 24 lines.


class Watch(ABC):
    """The base of each system's display of a live line, which also notices silences.

    state        held as         event                           next state
    heard        neither         `tick` finds no recent message  silent
                                 `tick` finds one pair stopped   pair silent
    pair silent  `_silent_pair`  `tick` finds no recent message  silent
                                 `tick` finds that pair heard    heard
    silent       `silent`        a good message calls `heard`    heard
    """

    silence = USUAL_SILENCE  # seconds with no message, after which the line is called silent

    def __init__(self) -> None:
        self.silent = False  # the whole line has been called silent, and not heard since
        self._silent_pair = ""  # the name of the pair that the last tick found silent, if any
        self.on_message: Callable[[str], None] | None = None  # gets each good message, in brief
        self._events: deque[str] = deque(maxlen=_EVENTS)  # the latest, oldest first
        self._began = datetime.datetime.now()  # the time of day at 0 s
        self._listening_since = -math.inf  # when the port came back, or infinity while it is away
        self._silences = 0  # how many times the whole line has fallen silent

    def set_clock(self, now: float) -> None:
        """Take the port's present time, from which each event's time of day is reckoned."""
        self._began = datetime.datetime.now() - datetime.timedelta(seconds=now)

    def listen_from(self, time: float) -> None:
        """Take the time at which the port came back, which is infinite while it is away."""
        self._listening_since = time

    def can_tell_silence(self, now: float) -> bool:
        """Say whether the port has listened for long enough to call anything silent."""
        return now - self._listening_since >= self.silence

    def unheard(self, now: float) -> Text:
        """Return the table's cell for something that has stopped coming."""
        return Text("silent" if self.can_tell_silence(now) else "not known", "bold red")

    def report_silences(self) -> list[str]:
        """Count the silences for the report, since a terminal keeps none of the events."""
        if not self._silences:
            return []
        return [f"spells of {self.silence:g} s or more with no good message: {self._silences}"]

    @abstractmethod
    def take(self, block: Block) -> list[str]:
        """Take a block, and return the events that it brings, each with its time of day."""

    def take_from(self, pair: int, block: Block) -> list[str]:
        """Take a block from one of two pairs. It may be GAP, where some of that pair was lost."""
        return self.take(block)

    def take_all(self, heard: Iterable[Block | PairBlock]) -> list[str]:
        """Take whatever a serial port or a tester has given, and list the events."""
        events = []
        for item in heard:
            if item is JOINED:
                self.join(0)  # it is from a serial port, which hears only one pair
            elif not isinstance(item, PairBlock):
                events += self.take(item)
            elif item.block is JOINED:
                self.join(item.pair)
            else:
                events += self.take_from(item.pair, item.block)
        return events

    def join(self, pair: int) -> None:  # noqa: B027
        """Note that listening began on a busy pair, so its first message may be only an end."""

    @abstractmethod
    def heard_at(self) -> float:
        """Return when a good message, or part of one, was last heard, or 0 if none has been."""

    @abstractmethod
    def status(self) -> str:
        """Return the line of counts that stands above the table."""

    @abstractmethod
    def report(self) -> Iterable[str]:
        """Return the lines of the report that is printed when listening ends."""

    @abstractmethod
    def table(self, now: float) -> RenderableType:
        """Return the full table of what the line is carrying."""

    def live_table(self, now: float) -> RenderableType:
        """Return the table for the live display, which a subclass may shorten to fit a screen."""
        return self.table(now)

    def draw(self, now: float) -> RenderableType:
        """Return the whole display: the status, the table, and the events, latest first."""
        events = map(Text, reversed(self._events))
        return Group(Text(self.status(), "bold"), self.live_table(now), *events)

    def tick(self, now: float) -> list[str]:
        """Check for silence on the line or on one of its pairs, and return any new events."""
        if self.silent or not self.can_tell_silence(now):
            return []
        if now - self.heard_at() >= self.silence:
            self.silent = True
            self._silences += 1
            self._silent_pair = ""
            self.lose()
            return self.logged([f"no message for {self.silence:g} s"], now)
        before = self._silent_pair
        self._silent_pair = self.silent_pair(now)
        if self._silent_pair == before:
            return []
        if self._silent_pair:
            return self.logged([f"no message on the {self._silent_pair} pair"], now)
        return self.logged([f"messages again on the {before} pair"], now)

    def silent_pair(self, now: float) -> str:
        """Name the pair that was heard and has stopped while the other goes on, if any."""
        return ""

    def banner(self) -> str:
        """Return the warning of what had fallen silent at the last tick, or "" if nothing had."""
        if self.silent:
            return f"SILENT LINE: no message has been heard for {self.silence:g} s."
        if self._silent_pair:
            return f"SILENT PAIR: no message is heard on the {self._silent_pair} pair."
        return ""

    def lose(self) -> None:  # noqa: B027
        """Note that some of the line has gone unheard, so what was known of it may be stale."""

    def heard(self) -> list[str]:
        """Note a good message, and return an event if it ends a silence."""
        if not self.silent:
            return []
        self.silent = False
        return ["messages again"]

    def logged(self, events: list[str], time: float) -> list[str]:
        """Put the time of day before each event, keep them for the display, and return them."""
        if not events:
            return []
        clock = (self._began + datetime.timedelta(seconds=time)).time()
        events = [f"{clock.isoformat('milliseconds')}  {event}" for event in events]
        self._events.extend(events)
        return events
