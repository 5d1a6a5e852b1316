"""What the panel shows of a real GENISYS card, and of a real code line."""

from collections.abc import Iterator, Mapping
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

_MOST_BYTES = 2048  # of a line


class GenisysCardParts:
    colours = PORT_COLOURS

    def legends(self, role: str) -> Mapping[str, str]:
        return {}

    def shape(self, report: Report) -> None:
        return None

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        def reading(byte: int, bit: int) -> Reading:
            return lambda: bool(latest().words[byte] >> bit & 1)

        def lamp(word: int, bit: int) -> Part:
            read = reading(2 * word + bit // 8, bit % 8)
            return layout.lamp(str(bit + 1), read, "yellow", f"{titles[word]} bit {bit + 1}")

        facts = latest().facts
        titles = [f"{way} {n + 1}" for way in ("output", "input") for n in range(facts[f"{way}s"])]
        rows = ((title, [lamp(word, n) for n in range(16)]) for word, title in enumerate(titles))
        yield parts.grid("words", range(1, 17), rows)
        stations = (
            layout.lamp(f"station {address}", reading(2 * len(titles) + place, 0), "green")
            for place, address in enumerate(facts["stations"])
        )
        yield parts.listing("stations on line", stations)


class GenisysLineView(LineView):
    watch: CodeLineDisplay

    def shape(self) -> object:
        return {key: len(values) for key, values in self.watch.traffic.latest.items()}

    def parts(self) -> Iterator[Part]:
        watch, traffic, room = self.watch, self.watch.traffic, _MOST_BYTES

        def is_on(station: int, way: str, number: int, bit: int) -> bool | None:
            value = traffic.latest[station, way][number]
            return bool(value >> bit & 1) if watch.is_live(station, way, number) else None

        for (station, way), values in sorted(traffic.latest.items()):
            numbers = sorted(values.keys() - {MODE_BYTE})[:room]
            if station == ALL_STATIONS or not numbers:
                continue
            room -= len(numbers)
            lamps = (
                self._layout.lamp(
                    traffic.name(station, way, n, bit),
                    partial(is_on, station, way, n, bit),
                    "green",
                )
                for n in numbers
                for bit in range(8)
            )
            yield parts.listing(f"station {station}: {way}s", lamps)
