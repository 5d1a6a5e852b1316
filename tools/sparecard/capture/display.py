"""What `sparecard monitor` shows."""

import datetime
from collections import deque

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from sparecard.capture.blocks import Block
from sparecard.capture.messages import Listener
from sparecard.capture.words import Words

_EVENTS = 6  # with the table, this fits 24 lines of 80
_ONE_COLUMN = 8
_SHORT_NAMES = 12
_SILENCE = 2.0


class Display:
    def __init__(self, words: Words) -> None:
        self.listener = Listener()
        self._words = words
        self._events: deque[str] = deque(maxlen=_EVENTS)
        self._heard_at: dict[int, float] = {}
        self._silent = False
        self._began = datetime.datetime.now()

    def take(self, block: Block) -> list[str]:
        """The changes or the error that this block brings, each with the time of day."""
        message = self.listener.hear(block)
        if message is None:
            return []
        if message.error or message.address is None or message.data is None:
            events = [f"error: {message.error}"]
        else:
            events = list(self._words.changes(message.address, message.data))
            self._heard_at[message.address] = block.time or 0
        if self._silent and not message.error:
            self._silent = False
            events.insert(0, "messages again")
        return self._logged(events, block.time or 0)

    def tick(self, now: float) -> list[str]:
        """The event of the line falling silent, if it has."""
        if self._silent or now - (self.listener.heard_at or 0) < _SILENCE:
            return []
        self._silent = True
        return self._logged([f"no message for {_SILENCE:.0f} s"], now)

    def table(self, now: float, across: int = 1) -> Table:
        """With more than one card `across`, names are cut short, so that every card is in view."""
        table = Table(box=None)
        for heading in ("card", "A 0-6", "B 0-6", "on") * across:
            fixed = None if heading == "on" else 4 if heading == "card" else 7
            table.add_column(heading, min_width=fixed, no_wrap=across > 1)
        cards = [self._card(card, now) for card in self._cards()]
        rows = -(-len(cards) // across)
        for row in range(rows):
            cells = [cell for card in cards[row::rows] for cell in card]
            for names in cells[3::4] if across > 1 else ():
                names.truncate(_SHORT_NAMES, overflow="ellipsis")
            table.add_row(*cells)
        return table

    def draw(self, now: float) -> RenderableType:
        scan = self.listener.scan_ms()
        status = self.listener.counts() + (f"; scan time {scan} ms" if scan else "")
        table = self.table(now, 1 if len(self._cards()) <= _ONE_COLUMN else 2)
        return Group(Text(status, "bold"), table, *map(Text, reversed(self._events)))

    def _cards(self) -> list[int]:
        return sorted({address >> 1 for address in self._words.latest})

    def _card(self, card: int, now: float) -> list[Text]:
        """A word that has stopped coming is never left looking live."""
        words, cells, names = self._words, [], []
        for address in sorted((2 * card, 2 * card + 1), key=words.letter):
            if now - self._heard_at.get(address, -_SILENCE - 1) > _SILENCE:
                cells.append(Text("silent", "bold red"))
                continue
            data = words.latest[address]
            cells.append(Text("".join("1" if on else "." for on in words.closed(data))))
            names += words.names_on(address, data)
        return [Text(str(card)), *cells, Text(", ".join(names))]

    def _logged(self, events: list[str], time: float) -> list[str]:
        clock = (self._began + datetime.timedelta(seconds=time)).time()
        events = [f"{clock.isoformat('milliseconds')}  {event}" for event in events]
        self._events.extend(events)
        return events
