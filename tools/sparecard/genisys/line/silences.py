"""The silences of a captured code line, and those of each of its ends.

The *office* is the master, whose headers are F9 (COMMON) and above. The *field* is every station.
"""

from collections.abc import Iterator

from sparecard.capture.coverage import Coverage
from sparecard.capture.silences import Silences
from sparecard.genisys.line.listener import CodeLineMessage
from sparecard_core.genisys import messages as m

SILENCE = 3.0  # seconds; a master that waits for a reply, and for its retry, is silent for 2


class CodeLineSilences:
    """The finder of spells with no good message, on the whole line and from each end.

    An end is timed from the last byte of one message to that of its next, as a unit does.
    """

    def __init__(self, coverage: Coverage, least: float) -> None:
        """Count a spell as a silence if it lasts for `least` seconds."""
        self._line = Silences(coverage, least)
        self._office = Silences(coverage, least)
        self._field = Silences(coverage, least)
        self._ends_heard: set[Silences] = set()  # a tap on one pair hears only one

    def hear(self, message: CodeLineMessage) -> list[str]:
        """Take a message, and describe any silence of the whole line before it."""
        if message.error or message.header is None:
            if not message.is_lost:
                for silences in (self._line, self._office, self._field):
                    silences.hear_error(message.time)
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
        """Yield the closing lines on the silences of the line, the office and the field."""
        yield from self._line.report()
        for end, name in ((self._office, "the office"), (self._field, "the field")):
            if end in self._ends_heard:
                yield from end.report(name)
            elif self._ends_heard:
                yield f"no message from {name} was heard, so its silences are not known"
