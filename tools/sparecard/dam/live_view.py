"""What the panel shows of a real DAM card, and of a real DAM line.

part      a piece of the page, such as a lamp, a card or a shelf of cards
shape     a value that changes whenever the page must be laid out afresh
word      seven of a card's 14 bits, A or B
address   a word's number on a line, as `sparecard.dam.addresses` explains
offset    a word's place in a card's report. Only a control card's offsets are addresses.
display   what has been heard on one line
A lamp is given a function to read. That returns None while the lamp's state is not known.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import Self

from sparecard.dam.addresses import WORD_BITS
from sparecard.dam.book import Book
from sparecard.dam.line.both_lines import BothLines
from sparecard.dam.line.display import Display
from sparecard.dam.site import BITS
from sparecard.dam.status import cards_seen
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
        """Yield a card of 14 lamps for each card that has been seen."""
        for card, offsets in cards_seen(latest()):
            lamps = []
            offsets_and_bits = product(offsets, range(WORD_BITS))
            for bit_name, (offset, bit) in zip(BITS, offsets_and_bits, strict=True):
                reading = partial(_reported_bit, latest, offset, bit)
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
        self._layout.names += _named_bits(self._layout, self.watch, lambda: self._now, title="")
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


def _reported_bit(latest: Latest, offset: int, bit: int) -> bool | None:
    """Say whether a bit is on in a card's last report. None means its word is unseen or stale."""
    signals = latest().signals
    word = latest().words[offset]
    # A control card keeps a word that has stopped coming, so under any alarm none is trusted.
    # A mux or demux card has none of these three signals.
    may_be_stale = signals.get("SF") or signals.get("RX_FAULT") or not signals.get("SD_OK", True)
    if may_be_stale or word == UNREAD:
        return None
    return bool((word >> bit) & 1)


def _is_closed(display: Display, now: Callable[[], float], address: int, bit: int) -> bool | None:
    """Say whether the line has a contact as closed. None means its word was not heard lately."""
    if not display.is_live(address, now()):
        return None
    words = display.words
    return words.closed(words.latest[address])[bit]


def _named_bits(
    layout: Layout, display: Display, now: Callable[[], float], title: str
) -> list[Part]:
    """Return a listing of the bits that the book names on a line, even those not yet heard.

    The listing is alone in a list, which is empty if there are no names.
    """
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
            for address in words.addresses(card)
            for bit in range(WORD_BITS)
        ]
        yield parts.card(f"card {card}", str(card), (), by_word(bits))
