"""What `sparecard monitor` shows of a code line."""

from collections.abc import Iterator

from rich.table import Table
from rich.text import Text

from sparecard.capture.blocks import GAP, Block
from sparecard.capture.watch import Watch
from sparecard.genisys.line.listener import Listener, Message
from sparecard.genisys.line.traffic import CONTROL, INDICATION, WAYS, Traffic, describe
from sparecard_core.genisys import messages as m

_MISSED = 2  # requests with no reply, as for the master


class CodeLineDisplay(Watch):
    silence = 15.0  # more than the longest time-out

    def __init__(self, traffic: Traffic, seed: int | None = None) -> None:
        super().__init__()
        self.listener = Listener(seed)
        self.traffic = traffic
        self._heard_at = 0.0
        self._unanswered: dict[int, int] = {}
        self._fresh: dict[tuple[int, str], set[int]] = {}  # the bytes heard since any gap
        self._station_at: dict[int, float] = {}
        self._has_replies = False  # a tap on one pair hears only one end

    def take(self, block: Block) -> list[str]:
        return self.take_from(0, block)

    def take_from(self, pair: int, block: Block) -> list[str]:
        events: list[str] = []
        if block is GAP:
            self.lose()
        for message in self.listener.hear(block, pair):
            if message.is_lost:
                continue
            if message.error or not message.header or message.station is None:
                events.append(f"error: {message.error}")
                continue
            self._heard_at = block.time or 0
            events += self.heard()
            if message.header != m.COMMON:
                events += self._count(message.station, message.header < m.COMMON)
            self._refresh(message, message.station)
            events += self.traffic.changes(message)
            if self.on_message:
                self.on_message(" ".join(describe(message).split()))
        return self.logged(events, block.time or 0)

    def join(self, pair: int) -> None:
        self.listener.join(pair)

    def heard_at(self) -> float:
        return self._heard_at

    def status(self) -> str:
        return self.listener.counts()

    def report(self) -> Iterator[str]:
        return self.listener.report()

    def lose(self) -> None:
        self._fresh.clear()

    def is_live(self, station: int, way: str, number: int) -> bool:
        """Only changes are sent, so after a gap a byte is not known until it comes again."""
        is_recent = self._heard_at - self._station_at.get(station, 0) <= self.silence
        return is_recent and number in self._fresh.get((station, way), ())

    def _refresh(self, message: Message, station: int) -> None:
        if self._heard_at - self._station_at.get(station, 0) > self.silence:
            self._fresh.pop((station, CONTROL), None)
            self._fresh.pop((station, INDICATION), None)
        if self.is_lost(station):
            self._fresh.pop((station, INDICATION), None)
        self._station_at[station] = self._heard_at
        if way := WAYS.get(message.header or 0):
            self._fresh.setdefault((station, way), set()).update(dict(message.pairs))

    def is_lost(self, station: int) -> bool:
        return self.silent or (self._has_replies and self._unanswered.get(station, 0) > _MISSED)

    def table(self, now: float) -> Table:
        table = Table("station", "controls on", "indications on", box=None)
        for station in sorted(self._unanswered):
            cells = [
                Text(", ".join(self.traffic.names_on(station, w))) for w in (CONTROL, INDICATION)
            ]
            if self.is_lost(station) or now - self._station_at[station] > self.silence:
                cells[1] = Text("silent", "bold red")
            table.add_row(str(station), *cells)
        return table

    def _count(self, station: int, is_reply: bool) -> list[str]:
        before = self._unanswered.get(station, 0)
        self._unanswered[station] = 0 if is_reply else before + 1
        had_replies, self._has_replies = self._has_replies, self._has_replies or is_reply
        if had_replies and (before > _MISSED if is_reply else before == _MISSED):
            return [f"station {station} {'answers again' if is_reply else 'does not answer'}"]
        return []
