"""What `sparecard monitor` shows of a DAM line."""

from collections.abc import Iterable

from rich.table import Table
from rich.text import Text

from sparecard.capture.blocks import Block
from sparecard.capture.watch import Watch
from sparecard.dam.line.messages import Listener
from sparecard.dam.line.words import Words

_ONE_COLUMN = 8
_SHORT_NAMES = 12
_FEW_ERRORS = 10


class Display(Watch):
    def __init__(self, words: Words) -> None:
        super().__init__()
        self.listener = Listener()
        self.words = words
        self._heard_at: dict[int, float] = {}

    def take(self, block: Block) -> list[str]:
        message = self.listener.hear(block)
        if message is None:
            return []
        if message.error or message.address is None or message.data is None:
            events = [f"error: {message.error}"]
        else:
            events = list(self.words.changes(message.address, message.data))
            self._heard_at[message.address] = block.time or 0
            if self.on_message:
                self.on_message(f"{self.words.label(message.address)} {message.data:02X}")
        return self.logged(([] if message.error else self.heard()) + events, block.time or 0)

    def join(self, pair: int) -> None:
        self.listener.join()

    def heard_at(self) -> float:
        return self.listener.heard_at or 0

    def status(self) -> str:
        scan = self.listener.scan_ms()
        return self.listener.counts() + (f"; scan time {scan} ms" if scan else "")

    def report(self) -> Iterable[str]:
        yield from self.listener.report()
        if self.listener.errors.total() > max(self.listener.messages, _FEW_ERRORS):
            yield "most of this line is errors: check --parity, and that --system suits it"

    def table(self, now: float, across: int = 1) -> Table:
        """With more than one card `across`, names are cut short, so that every card is in view."""
        table = Table(box=None)
        for heading in ("card", "A 0-6", "B 0-6", "on") * across:
            fixed = None if heading == "on" else 4 if heading == "card" else 7
            table.add_column(heading, min_width=fixed, no_wrap=across > 1)
        cards = [self._card(card, now) for card in self.cards()]
        rows = -(-len(cards) // across)
        for row in range(rows):
            cells = [cell for card in cards[row::rows] for cell in card]
            for names in cells[3::4] if across > 1 else ():
                names.truncate(_SHORT_NAMES, overflow="ellipsis")
            table.add_row(*cells)
        return table

    def live_table(self, now: float) -> Table:
        return self.table(now, 1 if len(self.cards()) <= _ONE_COLUMN else 2)

    def cards(self) -> list[int]:
        return sorted({address >> 1 for address in self.words.latest})

    def is_live(self, address: int, now: float) -> bool:
        return address in self._heard_at and now - self._heard_at[address] <= self.silence

    def _card(self, card: int, now: float) -> list[Text]:
        """A word that has stopped coming is never left looking live."""
        words, cells, names = self.words, [], []
        for address in sorted((2 * card, 2 * card + 1), key=words.letter):
            if not self.is_live(address, now):
                cells.append(self.unheard(now))
                continue
            data = words.latest[address]
            cells.append(Text("".join("1" if on else "." for on in words.closed(data))))
            names += words.names_on(address, data)
        return [Text(str(card)), *cells, Text(", ".join(names))]
