"""A real card, as its report has it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Protocol, runtime_checkable

from sparecard.kit import status
from sparecard.kit.report import Event, Report
from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part

Latest = Callable[[], Report]  # gives the card's latest report


class CardParts(Protocol):
    """What a card's own system shows of it."""

    @property
    def colours(self) -> Mapping[str, str]:
        """Of its signals' lamps. Any other is red."""

    def shape(self, report: Report) -> object:
        """Whatever, beyond the card's facts, calls for a new layout when it changes."""

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]: ...


@runtime_checkable
class HasLegends(Protocol):
    """A system's `CardParts` may also have labels of its own for the card's lamps."""

    def legends(self, role: str) -> Mapping[str, str]:
        """Give the label of each signal whose lamp is not called by the signal's own name."""


class CardView:
    def __init__(
        self, parts_of: Callable[[str], CardParts], words_of: Callable[[str], status.WordReader]
    ) -> None:
        """Each is given a role, since any card may be plugged in."""
        self._parts_of, self._words_of = parts_of, words_of
        self._shape: object = None

    def take(self, report: Report) -> Layout:
        """The same layout, for as long as it is the same card."""
        self._report, own = report, self._parts_of(report.role)
        if (shape := (report.facts, own.shape(report))) != self._shape:
            self._shape = shape
            self._layout = Layout(f"{report.role} card", f"Pico {report.facts['pico']}; read-only")
            self._layout.bay("Card", self._parts(own), "whole")
        return self._layout

    def event_text(self, event: Event) -> str:
        return status.event_text(self._report, self._words_of(self._report.role), event)

    def _parts(self, own: CardParts) -> Iterator[Part]:
        layout, colours = self._layout, {"IN_SERVICE": "green", **own.colours}
        legends = own.legends(self._report.role) if isinstance(own, HasLegends) else {}
        lamps = (
            layout.lamp(
                legends.get(name, name.replace("_", " ")),
                self._signal(name),
                colours.get(name, "red"),
                name,
            )
            for name in self._report.signals
        )
        yield parts.listing("LEDs and alarms", lamps)
        yield from own.parts(layout, lambda: self._report)
        yield layout.note(self._described) | {"fixed": True}

    def _signal(self, name: str) -> Callable[[], bool]:
        return lambda: self._report.signals[name]

    def _described(self) -> str:
        words = self._words_of(self._report.role)
        return "\n".join(status.describe(self._report, words, with_events=False))
