"""What `sparecard monitor` shows."""

import datetime
from collections import deque

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from sparecard.capture.blocks import Block
from sparecard.capture.messages import Listener
from sparecard.capture.words import Words

_EVENTS = 8
_SILENCE = 2.0


class Display:
    def __init__(self, words: Words) -> None:
        self.listener = Listener()
        self._words = words
        self._events: deque[str] = deque(maxlen=_EVENTS)
        self._heard_at: dict[int, float] = {}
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
        clock = (self._began + datetime.timedelta(seconds=block.time or 0)).time()
        events = [f"{clock.isoformat('milliseconds')}  {event}" for event in events]
        self._events.extend(events)
        return events

    def table(self, now: float) -> Table:
        """A row for each card. A word that has stopped coming is never left looking live."""
        words = self._words
        table = Table("card", "A 0-6", "B 0-6", "on", box=None)
        for card in sorted({address >> 1 for address in words.latest}):
            cells, names = [], []
            for address in sorted((2 * card, 2 * card + 1), key=words.letter):
                if now - self._heard_at.get(address, -_SILENCE - 1) > _SILENCE:
                    cells.append(Text("silent", "bold red"))
                    continue
                data = words.latest[address]
                cells.append(Text("".join("1" if on else "." for on in words.closed(data))))
                names += words.names_on(address, data)
            table.add_row(str(card), *cells, Text(", ".join(names)))
        return table

    def draw(self, now: float) -> RenderableType:
        scan = self.listener.scan_ms()
        status = self.listener.counts() + (f"; scan time {scan} ms" if scan else "")
        return Group(Text(status, "bold"), *map(Text, self._events), self.table(now))
