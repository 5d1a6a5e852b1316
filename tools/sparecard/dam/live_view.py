"""What the panel shows of a real DAM card, and of a real DAM line."""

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
    colours = LR_COLOURS | {name: colour for name, (_, colour) in CONTROL_LEDS.items()}
    colours["SCAN_OK"] = "green"

    def __init__(self, book: Book, line: str | None) -> None:
        """The card's bits are named if its `line` is known."""
        self._labels = {(e.card, e.bit): e.label for e in book.entries if e.line == line}

    @classmethod
    def named(cls, book: Book, line: str | None) -> Self:
        if book.entries and not line:
            raise InputError("the names need --line controls or --line indications")
        return cls(book, line)

    def legends(self, role: str) -> Mapping[str, str]:
        return {name: label for name, (label, _) in CONTROL_LEDS.items()}

    def shape(self, report: Report) -> object:
        return [value == UNREAD for value in report.words] * (report.role == "control")

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        if latest().words:
            yield parts.shelf("words", self._cards(layout, latest))

    def _cards(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        facts, words = latest().facts, latest().words

        def closed(address: int, bit: int) -> bool | None:
            signals, word = latest().signals, latest().words[address]
            # A control card keeps a word that has stopped coming.
            is_old = signals.get("SF") or signals.get("RX_FAULT") or not signals.get("SD_OK", True)
            return None if is_old or word == UNREAD else bool(word >> bit & 1)

        for at in range(0, len(words), 2):
            if words[at] != UNREAD or words[at + 1] != UNREAD:
                card, bits = facts.get("identity", at // 2), []
                for place, bit in enumerate(BITS):
                    address = at + (place // 7 ^ facts.get("word_a_bit", 0))
                    name = f"{card}.{bit} {self._labels.get((card, bit), '')}".rstrip()
                    bits.append(layout.lamp(bit, partial(closed, address, place % 7), name=name))
                yield parts.card(f"card {card}", str(card), (), by_word(bits))


class DamLineView(LineView):
    watch: Display
    needs_parity = True

    def shape(self) -> object:
        return self.watch.cards()

    def parts(self) -> Iterator[Part]:
        self._layout.names += _names(self._layout, self.watch, lambda: self._now, "")
        cards = _cards_heard(self._layout, self.watch, lambda: self._now)
        yield parts.shelf("words, as they are heard", cards)


class BothLinesView(LineView):
    """A link's controls and its indications, as a tester hears them."""

    watch: BothLines

    def shape(self) -> object:
        return [display.cards() for display in self.watch.displays.values()]

    def parts(self) -> Iterator[Part]:
        for line, display in self.watch.displays.items():
            self._layout.names += _names(self._layout, display, lambda: self._now, line.title())
            cards = _cards_heard(self._layout, display, lambda: self._now)
            yield parts.shelf(f"{line}, as they are heard", cards)


def _is_closed(display: Display, now: Callable[[], float], address: int, bit: int) -> bool | None:
    if not display.is_live(address, now()):
        return None
    return display.words.closed(display.words.latest[address])[bit]


def _names(layout: Layout, display: Display, now: Callable[[], float], title: str) -> list[Part]:
    """List the book's names for a line, if it has any, whether or not their cards are heard."""
    words, lamps = display.words, []
    for address, bit in words.named_bits():
        name = words.name(address, bit)
        reading = partial(_is_closed, display, now, address, bit)
        lamps.append(layout.lamp(f"{words.label(address)}{bit} {name}", reading, name=name))
    return [parts.listing(title, lamps)] if lamps else []


def _cards_heard(layout: Layout, display: Display, now: Callable[[], float]) -> Iterator[Part]:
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
