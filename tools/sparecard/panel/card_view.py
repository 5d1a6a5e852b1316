"""Lays the panel's page out for a real card, from the status reports that the card sends.

A *layout* is the page's description, and is made of *parts*. Its lamps read the card's latest
report, so a new report needs no new layout. A *role* is the job that a card's firmware does.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Protocol, runtime_checkable

from sparecard.kit import status
from sparecard.kit.report import Event, Report
from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part

Latest = Callable[[], Report]  # gives the card's latest report


class CardParts(Protocol):
    """What a card's own system adds to the page, beyond what every card has."""

    @property
    def colours(self) -> Mapping[str, str]:
        """The colour of each signal's lamp, by the signal's name. Any that is left out is red."""

    def shape(self, report: Report) -> object:
        """Return whatever in a report, beyond its facts, calls for a new layout when it changes."""

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        """Yield the parts that show the card's contacts or relays."""


@runtime_checkable
class HasLegends(Protocol):
    """A `CardParts` that also has labels of its own for the card's lamps."""

    def legends(self, role: str) -> Mapping[str, str]:
        """Return the label of each signal whose lamp is not called by the signal's own name."""


class CardView:
    """The page for whichever card is plugged in, which may be changed while the page is open."""

    # These two are valid once `take` has been called.
    _report: Report  # the latest
    _layout: Layout

    def __init__(
        self, parts_of: Callable[[str], CardParts], words_of: Callable[[str], status.WordReader]
    ) -> None:
        self._parts_of = parts_of  # gives a role's own parts
        self._words_of = words_of  # gives what explains a role's contacts or relays in text
        self._shape: object = None  # what the layout was made for

    def take(self, report: Report) -> Layout:
        """Take a card's latest report, and return the layout that shows it.

        That is the same object as before, unless the card or its shape has changed.
        """
        self._report = report
        card_parts = self._parts_of(report.role)
        shape = (report.facts, card_parts.shape(report))
        if shape != self._shape:
            self._shape = shape
            self._layout = Layout(f"{report.role} card", f"Pico {report.facts['pico']}; read-only")
            self._layout.bay("Card", self._parts(card_parts), width="whole")
        return self._layout

    def event_text(self, event: Event) -> str:
        """Describe one of the latest report's events, in the words of `sparecard status`."""
        return status.event_text(self._report, self._words_of(self._report.role), event)

    def _parts(self, card_parts: CardParts) -> Iterator[Part]:
        """Yield the page's parts: a lamp for each signal, the system's own, and the status text."""
        layout = self._layout
        colours = {"IN_SERVICE": "green", **card_parts.colours}
        legends: Mapping[str, str] = {}
        if isinstance(card_parts, HasLegends):
            legends = card_parts.legends(self._report.role)
        lamps = []
        for name in self._report.signals:
            label = legends.get(name, name.replace("_", " "))
            lamps.append(layout.lamp(label, self._reading(name), colours.get(name, "red"), name))
        yield parts.listing("LEDs and alarms", lamps)
        yield from card_parts.parts(layout, lambda: self._report)
        yield layout.note(self._status_text) | {"fixed": True}  # in type of a fixed width

    def _reading(self, name: str) -> Callable[[], bool]:
        """Return a function that reads one signal from whichever report is then the latest."""
        return lambda: self._report.signals[name]

    def _status_text(self) -> str:
        """Return what `sparecard status` would print, less the events, which the timeline has."""
        words = self._words_of(self._report.role)
        return "\n".join(status.describe(self._report, words, with_events=False))
