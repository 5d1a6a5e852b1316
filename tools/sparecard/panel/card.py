"""A real card, as its report has it."""

from collections.abc import Iterator
from functools import partial

from sparecard.book import Book
from sparecard.e2 import usb
from sparecard.e2.site import RemotePlan
from sparecard.kit import display
from sparecard.kit.report import Report
from sparecard.panel import e2
from sparecard.panel import layout as parts
from sparecard.panel.dam import CONTROL_LEDS, LR_COLOURS, by_word
from sparecard.panel.layout import Layout, Part, Reading
from sparecard.site import BITS
from sparecard_core.dam.changes import UNREAD
from sparecard_core.e2.panel import INDICATORS

_GREEN = ("IN_SERVICE", "SD_OK", "SCAN_OK", "MASTER_PORT", "SLAVE_PORT")
_COLOURS = LR_COLOURS | {name: colour for name, (_, colour) in CONTROL_LEDS.items()}


class CardView:
    def __init__(self, book: Book, line: str | None, remotes: dict[int, RemotePlan]) -> None:
        """A DAM card's bits are named if its `line` is known."""
        self._labels = {(e.card, e.bit): e.name for e in book.entries if e.line == line}
        self._remotes = remotes
        self._shape: object = None

    def take(self, report: Report) -> Layout:
        """The same layout, for as long as it is the same card."""
        self._report = report
        shape = (
            report.facts,
            [value == UNREAD for value in report.words] * (report.role == "control"),
        )
        if shape != self._shape:
            self._shape = shape
            self._layout = Layout(f"{report.role} card", f"Pico {report.facts['pico']}; read-only")
            self._layout.bay("Card", self._parts(), "whole")
        return self._layout

    def _parts(self) -> Iterator[Part]:
        layout, report = self._layout, self._report
        yield parts.listing(
            "LEDs and alarms",
            (
                layout.lamp(
                    name.replace("_", " "),
                    partial(self._signal, name),
                    "green" if name in _GREEN else _COLOURS.get(name, "red"),
                    name,
                )
                for name in report.signals
            ),
        )
        if report.role == usb.CENTRAL:
            *grids, _ = e2.indicators(layout, report.facts["networks"], self._indicator)
            yield from grids
            yield layout.note(self._explain_display)
        elif report.role == "genisys":
            yield from self._word_boards()
        elif report.role != usb.REMOTE and report.words:
            yield parts.shelf("words", self._dam_cards())
        yield layout.note(lambda: "\n".join(display.describe(self._report, with_events=False))) | {
            "fixed": True
        }

    def _signal(self, name: str) -> bool:
        return self._report.signals[name]

    def _bit(self, byte: int, bit: int) -> bool:
        return bool(self._report.words[byte] >> bit & 1)

    def _dam_cards(self) -> Iterator[Part]:
        facts, words = self._report.facts, self._report.words

        def closed(address: int, bit: int) -> bool | None:
            signals = self._report.signals  # a control card keeps a word that has stopped coming
            is_old = signals.get("SF") or signals.get("RX_FAULT") or not signals.get("SD_OK", True)
            return (
                None if is_old or self._report.words[address] == UNREAD else self._bit(address, bit)
            )

        for at in range(0, len(words), 2):
            if words[at] != UNREAD or words[at + 1] != UNREAD:
                card, bits = facts.get("identity", at // 2), []
                for place, bit in enumerate(BITS):
                    read = partial(
                        closed, at + (place // 7 ^ facts.get("word_a_bit", 0)), place % 7
                    )
                    name = f"{card}.{bit} {self._labels.get((card, bit), '')}".rstrip()
                    bits.append(self._layout.lamp(bit, read, name=name))
                yield parts.card(f"card {card}", str(card), (), by_word(bits))

    def _word_boards(self) -> Iterator[Part]:
        layout, facts = self._layout, self._report.facts
        titles = [f"{way} {n + 1}" for way in ("output", "input") for n in range(facts[f"{way}s"])]
        rows = (
            (
                title,
                [
                    layout.lamp(
                        str(b + 1),
                        partial(self._bit, 2 * word + b // 8, b % 8),
                        "yellow",
                        f"{title} bit {b + 1}",
                    )
                    for b in range(16)
                ],
            )
            for word, title in enumerate(titles)
        )
        yield parts.grid("words", range(1, 17), rows)
        yield parts.listing(
            "stations on line",
            (
                layout.lamp(
                    f"station {address}", partial(self._bit, 2 * len(titles) + place, 0), "green"
                )
                for place, address in enumerate(facts["stations"])
            ),
        )

    def _indicator(self, name: str) -> Reading:
        def read() -> bool:
            state, (first, _, last) = usb.CentralState.of(self._report), name.partition(".")
            if first == "status":
                return int(last) in state.statuses()
            return (
                bool(state.station(int(first)) >> INDICATORS.index(last) & 1)
                if last
                else self._signal(name)
            )

        return read

    def _explain_display(self) -> str:
        state, signals = usb.CentralState.of(self._report), self._report.signals
        order = 0 if signals["BUSY"] or signals["ERROR"] else state.last_order
        return e2.explain_display(order, state.statuses(), self._remotes)
