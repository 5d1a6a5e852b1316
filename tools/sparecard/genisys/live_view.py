"""What the panel shows of a real GENISYS card, and of a real code line.

A *way* on a line is "control", from the master, or "indication", from a station.
"""

from collections.abc import Iterator
from functools import partial

from sparecard.genisys.line.controls import ALL_STATIONS
from sparecard.genisys.line.display import CodeLineDisplay
from sparecard.kit.report import Report
from sparecard.panel import layout as parts
from sparecard.panel.card_view import Latest
from sparecard.panel.keyed import PORT_COLOURS
from sparecard.panel.layout import Layout, Part, Reading
from sparecard.panel.line_view import LineView
from sparecard_core.genisys.messages import MODE_BYTE

_MOST_BYTES_SHOWN = 2048  # of a line that are given lamps, so that the page stays of a usable size


class GenisysCardParts:
    """The lamps for a running card's local words and for the stations that it polls."""

    colours = PORT_COLOURS

    def shape(self, report: Report) -> None:
        """Return None, for only a change in the card's facts calls for a new layout."""
        return None

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        """Yield a grid of the local words' bits, and a list of the stations.

        A report has two bytes for each word, outputs first, and then one for each station.
        """
        facts = latest().facts
        titles = [f"output {word + 1}" for word in range(facts["outputs"])]
        titles += [f"input {word + 1}" for word in range(facts["inputs"])]

        def reading(byte: int, bit: int) -> Reading:
            return lambda: bool((latest().words[byte] >> bit) & 1)

        def lamp(word: int, bit: int) -> Part:
            read = reading(2 * word + bit // 8, bit % 8)
            return layout.lamp(str(bit + 1), read, "yellow", f"{titles[word]} bit {bit + 1}")

        rows = (
            (title, [lamp(word, bit) for bit in range(16)]) for word, title in enumerate(titles)
        )
        yield parts.grid("words", range(1, 17), rows)
        stations = (
            layout.lamp(f"station {address}", reading(byte, bit=0), "green")
            for byte, address in enumerate(facts["stations"], 2 * len(titles))
        )
        yield parts.listing("stations on line", stations)


class GenisysLineView(LineView):
    """A lamp for each control and indication that has been heard on a monitored line."""

    watch: CodeLineDisplay

    def shape(self) -> object:
        """Count each station's bytes each way, since a new byte calls for a new layout."""
        return {key: len(values) for key, values in self.watch.traffic.latest.items()}

    def parts(self) -> Iterator[Part]:
        """Yield a list of lamps for each station's controls, and one for its indications."""
        watch = self.watch
        traffic = watch.traffic

        def is_on(station: int, way: str, number: int, bit: int) -> bool | None:
            if not watch.is_live(station, way, number):
                return None  # drawn as not known
            value = traffic.latest[station, way][number]
            return bool((value >> bit) & 1)

        bytes_left = _MOST_BYTES_SHOWN
        for (station, way), values in sorted(traffic.latest.items()):
            numbers = sorted(values.keys() - {MODE_BYTE})[:bytes_left]
            if station == ALL_STATIONS or not numbers:
                continue
            bytes_left -= len(numbers)
            lamps = (
                self._layout.lamp(
                    traffic.name(station, way, number, bit),
                    partial(is_on, station, way, number, bit),
                    "green",
                )
                for number in numbers
                for bit in range(8)
            )
            yield parts.listing(f"station {station}: {way}s", lamps)
