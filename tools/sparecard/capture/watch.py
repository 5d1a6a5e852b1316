"""What `sparecard monitor` shows of any line: a status, a table, and the latest events."""

import datetime
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable

from rich.console import Group, RenderableType
from rich.text import Text

from sparecard.capture.blocks import JOINED, Block, PairBlock
from sparecard.capture.silences import USUAL_SILENCE

_EVENTS = 6  # with a table of 16 rows, this fits 24 lines


class Watch(ABC):
    silence = USUAL_SILENCE  # seconds with no message, after which the line is called silent

    def __init__(self) -> None:
        self.silent = False
        self._silent_pair = ""  # as the events last gave it
        self.on_message: Callable[[str], None] | None = None  # gets each good one
        self._events: deque[str] = deque(maxlen=_EVENTS)
        self._began = datetime.datetime.now()
        self._listening_since = -math.inf
        self._silences = 0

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
        """Give the table's cell for something that has stopped coming."""
        return Text("silent" if self.can_tell_silence(now) else "not known", "bold red")

    def report_silences(self) -> list[str]:
        """Count the silences for the report, since a terminal keeps none of the events."""
        if not self._silences:
            return []
        return [f"spells of {self.silence:g} s or more with no good message: {self._silences}"]

    @abstractmethod
    def take(self, block: Block) -> list[str]:
        """The changes or the error that this block brings, each with the time of day."""

    def take_from(self, pair: int, block: Block) -> list[str]:
        """Take a block from one of two pairs. It may be GAP, where some of that pair was lost."""
        return self.take(block)

    def take_all(self, heard: Iterable[Block | PairBlock]) -> list[str]:
        """Take whatever a serial port or a tester has given, and list the events."""
        events = []
        for one in heard:
            if one is JOINED:
                self.join(0)
            elif not isinstance(one, PairBlock):
                events += self.take(one)
            elif one.block is JOINED:
                self.join(one.pair)
            else:
                events += self.take_from(*one)
        return events

    def join(self, pair: int) -> None:  # noqa: B027
        """The first that is heard on this pair may be only the end of a message."""

    @abstractmethod
    def heard_at(self) -> float: ...

    @abstractmethod
    def status(self) -> str: ...

    @abstractmethod
    def report(self) -> Iterable[str]: ...

    @abstractmethod
    def table(self, now: float) -> RenderableType: ...

    def live_table(self, now: float) -> RenderableType:
        return self.table(now)

    def draw(self, now: float) -> RenderableType:
        events = map(Text, reversed(self._events))
        return Group(Text(self.status(), "bold"), self.live_table(now), *events)

    def tick(self, now: float) -> list[str]:
        """Give the events of the line, or one of its pairs, having fallen silent."""
        if self.silent or not self.can_tell_silence(now):
            return []
        if now - self.heard_at() >= self.silence:
            self.silent = True
            self._silences += 1
            self._silent_pair = ""
            self.lose()
            return self.logged([f"no message for {self.silence:g} s"], now)
        before, self._silent_pair = self._silent_pair, self.silent_pair(now)
        if self._silent_pair == before:
            return []
        if self._silent_pair:
            return self.logged([f"no message on the {self._silent_pair} pair"], now)
        return self.logged([f"messages again on the {before} pair"], now)

    def silent_pair(self, now: float) -> str:
        """Name the pair that was heard and has stopped while the other goes on, if there is one."""
        return ""

    def banner(self) -> str:
        """Give the warning of what had fallen silent at the last tick, or "" if nothing had."""
        if self.silent:
            return f"SILENT LINE: no message has been heard for {self.silence:g} s."
        if self._silent_pair:
            return f"SILENT PAIR: no message is heard on the {self._silent_pair} pair."
        return ""

    def lose(self) -> None:  # noqa: B027
        """Some of the line has gone unheard."""

    def heard(self) -> list[str]:
        """The event of a good message, if it ends a silence."""
        was_silent, self.silent = self.silent, False
        return ["messages again"] * was_silent

    def logged(self, events: list[str], time: float) -> list[str]:
        if not events:
            return []
        clock = (self._began + datetime.timedelta(seconds=time)).time()
        events = [f"{clock.isoformat('milliseconds')}  {event}" for event in events]
        self._events.extend(events)
        return events
