"""What `sparecard monitor` shows of a DAM link's two lines, which a tester hears at once.

A *line* is "controls" or "indications", and its *pair* is its index in PAIRS. An *event* is a line
of text about a change, an error or a silence. `Watch` says what each method is for.
"""

from collections.abc import Iterator, Mapping
from functools import partial

from rich.console import Group, RenderableType
from rich.text import Text

from sparecard.capture.blocks import PAIRS, Block
from sparecard.capture.watch import Watch
from sparecard.dam.line.display import Display


class BothLines(Watch):
    """The displays of both lines, shown as one. Every event ends with the name of its line."""

    def __init__(self, displays: Mapping[str, Display]) -> None:
        super().__init__()
        self.displays = displays  # by line; a line that has none is not watched
        for line, display in displays.items():
            display.on_message = partial(self._pass_on, line)

    def take(self, block: Block) -> list[str]:
        """Take a block that comes with no pair as one of the controls, and list its events."""
        return self.take_from(pair=0, block=block)

    def take_from(self, pair: int, block: Block) -> list[str]:
        line = PAIRS[pair]
        if line not in self.displays:
            return []
        return self._log(line, self.displays[line].take(block))

    def join(self, pair: int) -> None:
        line = PAIRS[pair]
        if line in self.displays:
            self.displays[line].listener.join()

    def set_clock(self, now: float) -> None:
        super().set_clock(now)
        for display in self.displays.values():
            display.set_clock(now)

    def listen_from(self, time: float) -> None:
        for display in self.displays.values():
            display.listen_from(time)

    def report_silences(self) -> list[str]:
        return [
            f"{line}: {text}"
            for line, display in self.displays.items()
            for text in display.report_silences()
        ]

    def tick(self, now: float) -> list[str]:
        events = []
        for line, display in self.displays.items():
            events += self._log(line, display.tick(now))
        return events

    def banner(self) -> str:
        silent = [line for line, display in self.displays.items() if display.silent]
        if not silent:
            return ""
        return f"SILENT LINE: no message has been heard on the {' or the '.join(silent)}."

    def heard_at(self) -> float:
        return max(display.heard_at() for display in self.displays.values())

    def status(self) -> str:
        return ". ".join(f"{line}: {display.status()}" for line, display in self.displays.items())

    def report(self) -> Iterator[str]:
        for line, display in self.displays.items():
            yield f"{line}:"
            yield from (f"  {text}" for text in display.report())

    def table(self, now: float) -> RenderableType:
        return self._tables(now, across=1)

    def live_table(self, now: float) -> RenderableType:
        return self._tables(now, across=2)

    def _tables(self, now: float, across: int) -> RenderableType:
        """Return each line's table under the line's name, with `across` cards to a row."""
        sections = [
            Group(Text(line, "bold"), display.table(now, across))
            for line, display in self.displays.items()
        ]
        return Group(*sections)

    def _log(self, line: str, events: list[str]) -> list[str]:
        """Add a line's name to its events, keep them for the screen, and return them."""
        events = [f"{event} ({line})" for event in events]
        self._events.extend(events)
        return events

    def _pass_on(self, line: str, message: str) -> None:
        """Give one line's good message to `on_message`, with the line's name added."""
        if self.on_message:
            self.on_message(f"{message} ({line})")
