"""What the panel shows of a real DAM card, and of a real DAM line.

part      a piece of the page, such as a lamp, a card or a shelf of cards
shape     a value that changes whenever the page must be laid out afresh
address   a word's number: twice its card's identity, plus 0 or 1. Each word has seven bits.
display   what has been heard on one line
A lamp is given a function to read. That returns None while the lamp's state is not known.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Self

from sparecard.dam.book import Book
from sparecard.dam.line.both_lines import BothLines
from sparecard.dam.line.display import Display
from sparecard.dam.site import BITS
from sparecard.dam.view import CONTROL_LEDS, LR_COLOURS, by_word
from sparecard.errors import InputError
from sparecard.kit.report import Report
from sparecard.panel import layout as parts
from sparecard.panel.card_view import Latest
from sparecard.panel.layout import Layout, Part
from sparecard.panel.line_view import LineView
from sparecard_core.dam.changes import UNREAD


class DamCardParts:
    """The lamps for the words that a card reports over USB. `latest` returns its last report."""

    # The colour of each signal's lamp, by the signal's name.
    colours = LR_COLOURS | {name: colour for name, (_, colour) in CONTROL_LEDS.items()}
    colours["SCAN_OK"] = "green"

    def __init__(self, book: Book, line: str | None) -> None:
        """Take the names of the bits from the book, if the card's `line` is known."""
        self._labels = {
            (entry.card, entry.bit): entry.label for entry in book.entries if entry.line == line
        }

    @classmethod
    def named(cls, book: Book, line: str | None) -> Self:
        """Make the parts, but refuse a book whose names would go unused for want of a `line`."""
        if book.entries and not line:
            raise InputError("the names need --line controls or --line indications")
        return cls(book, line)

    def legends(self, role: str) -> Mapping[str, str]:
        """Return the labels of a control card's LEDs as they are on the card, by signal."""
        return {name: label for name, (label, _) in CONTROL_LEDS.items()}

    def shape(self, report: Report) -> object:
        """Return which words a control card has yet to see, since only seen cards are drawn."""
        if report.role != "control":
            return []
        return [value == UNREAD for value in report.words]

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        """Yield a shelf of cards, unless this role reports no words."""
        if latest().words:
            yield parts.shelf("words", self._cards(layout, latest))

    def _cards(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        """Yield a card of 14 lamps for each pair of words of which either has been seen."""
        facts = latest().facts
        words = latest().words
        for first in range(0, len(words), 2):
            if words[first] == UNREAD and words[first + 1] == UNREAD:
                continue
            card = facts.get("identity", first // 2)  # a control card has no identity of its own
            lamps = []
            for index, bit_name in enumerate(BITS):
                word, bit = divmod(index, 7)
                address = first + (word ^ facts.get("word_a_bit", 0))
                reading = partial(_reported_bit, latest, address, bit)
                name = f"{card}.{bit_name} {self._labels.get((card, bit_name), '')}".rstrip()
                lamps.append(layout.lamp(bit_name, reading, name=name))
            yield parts.card(f"card {card}", str(card), (), by_word(lamps))


class DamLineView(LineView):
    """The words that are heard on one line, as cards of lamps."""

    watch: Display
    needs_parity = True

    def shape(self) -> object:
        """Return the cards that have been heard, since only they are drawn."""
        return self.watch.cards()

    def parts(self) -> Iterator[Part]:
        """Yield a shelf of the cards that have been heard, and list the book's names beside it."""
        self._layout.names += _named_bits(self._layout, self.watch, lambda: self._now, "")
        cards = _cards_heard(self._layout, self.watch, lambda: self._now)
        yield parts.shelf("words, as they are heard", cards)


class BothLinesView(LineView):
    """A link's controls and its indications, as a tester hears them."""

    watch: BothLines

    def shape(self) -> object:
        """Return the cards that have been heard on each line, since only they are drawn."""
        return [display.cards() for display in self.watch.displays.values()]

    def parts(self) -> Iterator[Part]:
        """Yield a shelf of cards for each line, and list the book's names beside them."""
        layout = self._layout
        for line, display in self.watch.displays.items():
            layout.names += _named_bits(layout, display, lambda: self._now, line.title())
            cards = _cards_heard(layout, display, lambda: self._now)
            yield parts.shelf(f"{line}, as they are heard", cards)


def _reported_bit(latest: Latest, address: int, bit: int) -> bool | None:
    """Say whether a bit is on in a card's last report, or None if its word is unseen or stale."""
    signals = latest().signals
    word = latest().words[address]
    # A control card keeps a word that has stopped coming, so under any alarm none is trusted.
    may_be_stale = signals.get("SF") or signals.get("RX_FAULT") or not signals.get("SD_OK", True)
    if may_be_stale or word == UNREAD:
        return None
    return bool((word >> bit) & 1)


def _is_closed(display: Display, now: Callable[[], float], address: int, bit: int) -> bool | None:
    """Say whether the line has a contact as closed, or None if its word was not heard lately."""
    if not display.is_live(address, now()):
        return None
    words = display.words
    return words.closed(words.latest[address])[bit]


def _named_bits(
    layout: Layout, display: Display, now: Callable[[], float], title: str
) -> list[Part]:
    """Return one listing of a line's named bits, heard or not, or none if the book names none."""
    words = display.words
    lamps = []
    for address, bit in words.named_bits():
        name = words.name(address, bit)
        reading = partial(_is_closed, display, now, address, bit)
        lamps.append(layout.lamp(f"{words.label(address)}{bit} {name}", reading, name=name))
    return [parts.listing(title, lamps)] if lamps else []


def _cards_heard(layout: Layout, display: Display, now: Callable[[], float]) -> Iterator[Part]:
    """Yield a card of 14 lamps, with word A first, for each card that has been heard on a line."""
    words = display.words
    for card in display.cards():
        bits = [
            layout.lamp(
                f"{words.letter(address)}{bit}",
                partial(_is_closed, display, now, address, bit),
                name=words.name(address, bit),
            )
            for address in sorted((2 * card, 2 * card + 1), key=words.letter)
            for bit in range(7)
        ]
        yield parts.card(f"card {card}", str(card), (), by_word(bits))
