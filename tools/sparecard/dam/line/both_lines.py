"""What `sparecard monitor` shows of a DAM link's two lines, which a tester hears at once."""

from collections.abc import Iterator, Mapping
from functools import partial

from rich.console import Group, RenderableType
from rich.text import Text

from sparecard.capture.blocks import PAIRS, Block
from sparecard.capture.watch import Watch
from sparecard.dam.line.display import Display


class BothLines(Watch):
    """A display for each line. Every event ends with the name of its line."""

    def __init__(self, displays: Mapping[str, Display]) -> None:
        """A line that has no display is not watched."""
        super().__init__()
        self.displays = displays
        for line, display in displays.items():
            display.on_message = partial(self._pass_on, line)

    def take(self, block: Block) -> list[str]:
        return self.take_from(0, block)

    def take_from(self, pair: int, block: Block) -> list[str]:
        line = PAIRS[pair]
        if line not in self.displays:
            return []
        return self._named(line, self.displays[line].take(block))

    def join(self, pair: int) -> None:
        if PAIRS[pair] in self.displays:
            self.displays[PAIRS[pair]].listener.join()

    def set_clock(self, now: float) -> None:
        super().set_clock(now)
        for display in self.displays.values():
            display.set_clock(now)

    def listen_from(self, time: float) -> None:
        for display in self.displays.values():
            display.listen_from(time)

    def report_silences(self) -> list[str]:
        displays = self.displays.items()
        return [f"{line}: {text}" for line, one in displays for text in one.report_silences()]

    def tick(self, now: float) -> list[str]:
        events = []
        for line, display in self.displays.items():
            events += self._named(line, display.tick(now))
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
        return self._under_names({line: one.table(now) for line, one in self.displays.items()})

    def live_table(self, now: float) -> RenderableType:
        return self._under_names({line: one.table(now, 2) for line, one in self.displays.items()})

    def _under_names(self, tables: Mapping[str, RenderableType]) -> RenderableType:
        return Group(*(Group(Text(line, "bold"), table) for line, table in tables.items()))

    def _named(self, line: str, events: list[str]) -> list[str]:
        events = [f"{event} ({line})" for event in events]
        self._events.extend(events)
        return events

    def _pass_on(self, line: str, message: str) -> None:
        if self.on_message:
            self.on_message(f"{message} ({line})")
