"""What the browser panel shows of a real E2 card, and of a real network.

- A *report* is what a card says of itself over USB, and `latest()` returns the newest.
- A *part* is one thing on the page, such as a lamp, a grid of lamps or a note.
- A view's *shape* is whatever calls for a new layout of its parts when it changes.
- The central's *status display* has the 64 statuses that it last read from a remote.
"""

from collections.abc import Iterator, Mapping
from functools import partial

from sparecard.e2 import alarm_display
from sparecard.e2.line.display import ALARMS, NetworkDisplay
from sparecard.e2.site import RemotePlan
from sparecard.e2.usb import CENTRAL, CentralState
from sparecard.e2.view import CENTRAL_LEGENDS, explain_display, indicators
from sparecard.kit.report import Report
from sparecard.panel.card_view import Latest
from sparecard.panel.keyed import PORT_COLOURS
from sparecard.panel.layout import Layout, Part, Reading, grid
from sparecard.panel.line_view import LineView


class E2CardParts:
    """E2's share of the view of a real card. Only a central has parts of its own."""

    colours = PORT_COLOURS  # of the lamps, by signal

    def __init__(self, remotes: Mapping[int, RemotePlan]) -> None:
        self._remotes = remotes  # by station, for their names; empty if no site was given

    def legends(self, role: str) -> Mapping[str, str]:
        """Return the label of each lamp that is not called by its signal's name."""
        return CENTRAL_LEGENDS if role == CENTRAL else {}

    def shape(self, report: Report) -> None:
        """Return None, for the layout depends on nothing but the card's fixed facts."""
        return None

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        """Yield a central's alarm display and status display, and a note on each."""
        if latest().role != CENTRAL:
            return
        networks = latest().facts["networks"]
        # The last part is the row of ERROR and BUSY, which are among the card's own signals.
        *grids, _ = indicators(layout, networks, partial(_indicator, latest), self._remotes)
        yield from grids
        yield layout.note(lambda: self._explain_alarms(latest()))
        yield layout.note(lambda: self._explain_display(latest()))

    def _explain_alarms(self, report: Report) -> str:
        """Return a line for each alarm that stands at any station that the central polls."""
        polled = [station for network in report.facts["networks"] for station in network]
        remotes = {station: self._remotes.get(station) for station in polled}
        return alarm_display.explain(remotes, CentralState.of(report).station)

    def _explain_display(self, report: Report) -> str:
        """Say whose statuses are on the status display, if the last operation put them there."""
        state = CentralState.of(report)
        has_succeeded = not (report.signals["BUSY"] or report.signals["ERROR"])
        order = state.last_order if has_succeeded else 0  # 0 is no order
        if shown := explain_display(order, state.statuses(), self._remotes):
            return f"{shown}. That is as it was read, and does not follow the remote."
        return "The status display is from an earlier operation." if state.statuses() else ""


class E2LineView(LineView):
    """The view of a real network: each remote's alarms, from its replies to the central."""

    watch: NetworkDisplay  # follows the words on the line

    def shape(self) -> object:
        """Return the stations that have been heard of, for each needs a row."""
        return sorted(self.watch.stations)

    def parts(self) -> Iterator[Part]:
        """Yield a grid with a row for each station, and a lamp for each alarm group."""

        def is_on(station: int, bit: int) -> bool | None:
            alarms = self.watch.alarms_of(station, self._now)
            return None if alarms is None else bool((alarms >> bit) & 1)

        def lamps(station: int) -> list[Part]:
            return [
                self._layout.lamp(alarm, partial(is_on, station, bit), name=f"{station}.{alarm}")
                for bit, alarm in enumerate(ALARMS)
            ]

        rows = ((f"station {number}", lamps(number)) for number in sorted(self.watch.stations))
        yield grid("alarms, as they are heard", range(1, len(ALARMS) + 1), rows)


def _indicator(latest: Latest, name: str) -> Reading:
    """Return a function that reads one of a central's indicators, or gives None if it is not known.

    The name is like "status.5", "3.ALARM1" or "ERROR".
    """
    owner, _, indicator = name.partition(".")

    def read() -> bool | None:
        state = CentralState.of(latest())
        if owner == "status":
            return int(indicator) in state.statuses()
        if indicator:
            return alarm_display.state(indicator, state.station(int(owner)))
        return latest().signals[name]

    return read
