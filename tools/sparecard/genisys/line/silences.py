"""Finds when a captured code line was silent, and when either of its ends was."""

from collections.abc import Iterator

from sparecard.capture.coverage import Coverage
from sparecard.capture.silences import Silences
from sparecard.genisys.line.listener import CodeLineMessage
from sparecard_core.genisys import messages as m

SILENCE = 3.0  # a master that waits for a reply, and for its retry, is silent for 2 s


class CodeLineSilences:
    """An end is timed from the last byte of one message to that of its next, as a unit does."""

    def __init__(self, coverage: Coverage, least: float) -> None:
        self._line = Silences(coverage, least)
        self._office = Silences(coverage, least)
        self._field = Silences(coverage, least)
        self._ends_heard: set[Silences] = set()  # a tap on one pair hears only one

    def hear(self, message: CodeLineMessage) -> list[str]:
        """Take a message, and describe any silence of the whole line before it."""
        if message.error or message.header is None:
            if not message.is_lost:
                for one in (self._line, self._office, self._field):
                    one.hear_error(message.time)
            return []
        if message.time is None:
            return []
        end = self._office if message.header >= m.COMMON else self._field
        self._ends_heard.add(end)
        end.hear(message.time)
        return self._line.hear(message.time, message.began)

    def finish(self) -> list[str]:
        """Describe any silence of the whole line that lasts to the end of the capture."""
        for end in self._ends_heard:
            end.finish()
        return self._line.finish()

    def report(self) -> Iterator[str]:
        yield from self._line.report()
        for end, name in ((self._office, "the office"), (self._field, "the field")):
            if end in self._ends_heard:
                yield from end.report(name)
            elif self._ends_heard:
                yield f"no message from {name} was heard, so its silences are not known"
