"""What a monitored line has carried."""

from collections.abc import Iterator
from functools import partial

from sparecard.capture.display import Display
from sparecard.capture.watch import Watch
from sparecard.genisys.display import CodeLineDisplay
from sparecard.panel import layout as parts
from sparecard.panel.dam import by_word
from sparecard.panel.layout import Layout, Part
from sparecard_core.genisys.messages import MODE_BYTE

_MOST_BYTES = 2048  # of a GENISYS line


class LineView:
    def __init__(self, watch: Watch, title: str, subtitle: str) -> None:
        self.watch = watch
        self._titles = title, subtitle
        self.warning = ""
        self._now = 0.0
        self._shape: object = None

    def at(self, now: float) -> Layout:
        """The same layout, until a new card or byte is heard."""
        watch, self._now = self.watch, now
        if isinstance(watch, Display):
            shape: object = watch.cards()
        else:
            assert isinstance(watch, CodeLineDisplay)
            shape = {key: len(values) for key, values in watch.traffic.latest.items()}
        if shape != self._shape:
            self._shape, self._layout = shape, Layout(*self._titles)
            own = self._dam(watch) if isinstance(watch, Display) else self._genisys(watch)
            self._layout.bay(
                "Line", [self._layout.note(lambda: watch.status() + self.warning), *own], "whole"
            )
        return self._layout

    def _dam(self, watch: Display) -> Iterator[Part]:
        words = watch.words

        def closed(address: int, bit: int) -> bool | None:
            return (
                words.closed(words.latest[address])[bit]
                if watch.is_live(address, self._now)
                else None
            )

        cards = []
        for card in watch.cards():
            bits = [
                self._layout.lamp(
                    f"{words.letter(address)}{bit}",
                    partial(closed, address, bit),
                    name=words.name(address, bit),
                )
                for address in sorted((2 * card, 2 * card + 1), key=words.letter)
                for bit in range(7)
            ]
            cards.append(parts.card(f"card {card}", str(card), (), by_word(bits)))
        yield parts.shelf("words, as they are heard", cards)

    def _genisys(self, watch: CodeLineDisplay) -> Iterator[Part]:
        traffic, room = watch.traffic, _MOST_BYTES

        def is_on(station: int, way: str, number: int, bit: int) -> bool | None:
            value = traffic.latest[station, way][number]
            return bool(value >> bit & 1) if watch.is_live(station, way, number) else None

        for (station, way), values in sorted(traffic.latest.items()):
            numbers = sorted(values.keys() - {MODE_BYTE})[:room]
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
