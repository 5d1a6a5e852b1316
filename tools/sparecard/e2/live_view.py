"""What the panel shows of a real E2 card, and of a real network."""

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
    colours = PORT_COLOURS

    def __init__(self, remotes: Mapping[int, RemotePlan]) -> None:
        self._remotes = remotes

    def legends(self, role: str) -> Mapping[str, str]:
        return CENTRAL_LEGENDS if role == CENTRAL else {}

    def shape(self, report: Report) -> None:
        return None

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        if latest().role == CENTRAL:
            networks = latest().facts["networks"]
            *grids, _ = indicators(layout, networks, partial(_indicator, latest), self._remotes)
            yield from grids
            yield layout.note(lambda: self._explain_alarms(latest()))
            yield layout.note(lambda: self._explain_display(latest()))

    def _explain_alarms(self, report: Report) -> str:
        polled = [station for network in report.facts["networks"] for station in network]
        remotes = {station: self._remotes.get(station) for station in polled}
        return alarm_display.explain(remotes, CentralState.of(report).station)

    def _explain_display(self, report: Report) -> str:
        state, signals = CentralState.of(report), report.signals
        order = 0 if signals["BUSY"] or signals["ERROR"] else state.last_order
        if shown := explain_display(order, state.statuses(), self._remotes):
            return f"{shown}. That is as it was read, and does not follow the remote."
        return "The status display is from an earlier operation." if state.statuses() else ""


class E2LineView(LineView):
    """Each remote's alarms, as its replies to the central give them."""

    watch: NetworkDisplay

    def shape(self) -> object:
        return sorted(self.watch.stations)

    def parts(self) -> Iterator[Part]:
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
    def read() -> bool | None:
        state, (first, _, last) = CentralState.of(latest()), name.partition(".")
        if first == "status":
            return int(last) in state.statuses()
        if last:
            return alarm_display.state(last, state.station(int(first)))
        return latest().signals[name]

    return read
