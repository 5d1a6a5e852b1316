"""What `sparecard monitor` shows of a DAM line.

A card has two *words*, A and B. A word's *address* is twice its card's identity, plus 0 or 1. An
*event* is a line of text about a change or an error. Times are in seconds, on the port's clock.
"""

from collections.abc import Iterable
from math import ceil

from rich.table import Table
from rich.text import Text

from sparecard.capture.blocks import Block
from sparecard.capture.watch import Watch
from sparecard.dam.line.messages import Listener
from sparecard.dam.line.words import Words

# The headings of one card's cells, each with its least width.
_COLUMNS = {"card": 4, "A 0-6": 7, "B 0-6": 7, "on": None}
_MOST_CARDS_IN_ONE_COLUMN = 8  # with more, the live table has two cards to a row
_SHORT_NAMES_WIDTH = 12  # characters for a card's names, when it shares its row
_FEW_ERRORS = 10  # no more than this is too few to blame on the wrong options


class Display(Watch):
    """The table, the events and the report for one DAM line."""

    def __init__(self, words: Words) -> None:
        super().__init__()
        self.listener = Listener()
        self.words = words
        self._word_heard_at: dict[int, float] = {}  # each word's latest good message, by address

    def take(self, block: Block) -> list[str]:
        """Take the next block, and list the events that it brings."""
        message = self.listener.hear(block)
        if message is None:
            return []
        time = block.time or 0
        if message.error or message.address is None or message.data is None:
            return self.logged([f"error: {message.error}"], time)
        changes = list(self.words.changes(message.address, message.data))
        self._word_heard_at[message.address] = time
        if self.on_message:
            self.on_message(f"{self.words.label(message.address)} {message.data:02X}")
        end_of_silence = self.heard()
        return self.logged(end_of_silence + changes, time)

    def join(self, pair: int) -> None:
        """Note that the next block may be only the end of a message."""
        self.listener.join()

    def heard_at(self) -> float:
        """Return the time of the latest good message, or 0 if there has been none."""
        return self.listener.heard_at or 0

    def status(self) -> str:
        """Return the line above the table, with the counts and the scan time."""
        status = self.listener.counts()
        if scan_ms := self.listener.scan_ms():
            status += f"; scan time {scan_ms} ms"
        return status

    def report(self) -> Iterable[str]:
        """Yield the lines of the closing report."""
        yield from self.listener.report()
        if self.listener.errors.total() > max(self.listener.messages, _FEW_ERRORS):
            yield "most of this line is errors: check --parity, and that --system suits it"

    def table(self, now: float, across: int = 1) -> Table:
        """Return a table of every card's words, with `across` cards to a row.

        With more than one to a row, names are cut short, so that every card is in view.
        """
        is_compact = across > 1
        table = Table(box=None)
        for _ in range(across):
            for heading, width in _COLUMNS.items():
                table.add_column(heading, min_width=width, no_wrap=is_compact)
        cards = [self._cells(card, now, is_compact) for card in self.cards()]
        rows = ceil(len(cards) / across)
        for row in range(rows):
            side_by_side = cards[row::rows]  # the cards run down one column, and then the next
            table.add_row(*(cell for cells in side_by_side for cell in cells))
        return table

    def live_table(self, now: float) -> Table:
        """Return the table in a shape that fits a terminal."""
        across = 1 if len(self.cards()) <= _MOST_CARDS_IN_ONE_COLUMN else 2
        return self.table(now, across)

    def cards(self) -> list[int]:
        """List the identity of every card that has been heard, in order."""
        return sorted({address >> 1 for address in self.words.latest})

    def is_live(self, address: int, now: float) -> bool:
        """Say whether a word has come too recently to be called silent."""
        heard_at = self._word_heard_at.get(address)
        return heard_at is not None and now - heard_at <= self.silence

    def _cells(self, card: int, now: float, is_compact: bool) -> list[Text]:
        """Return a card's cells. A word that has stopped coming is never left looking live."""
        words = self.words
        word_cells = []
        names = []
        for address in words.addresses(card):
            if not self.is_live(address, now):
                word_cells.append(self.unheard(now))
                continue
            data = words.latest[address]
            word_cells.append(Text("".join("1" if on else "." for on in words.closed(data))))
            names += words.names_on(address, data)
        names_cell = Text(", ".join(names))
        if is_compact:
            names_cell.truncate(_SHORT_NAMES_WIDTH, overflow="ellipsis")
        return [Text(str(card)), *word_cells, names_cell]
