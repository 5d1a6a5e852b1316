"""An FC is held back until the line has shown whether it takes effect, or is only checked back."""

from collections.abc import Iterable, Iterator

from sparecard.errors import InputError
from sparecard.genisys.line.controls import shows_checkback
from sparecard.genisys.line.listener import CodeLineMessage
from sparecard.genisys.line.traffic import CodeLineTraffic
from sparecard_core.genisys import messages as m

# A message, and for an FC whether it is checked back, if a later one has shown that.
Judged = tuple[CodeLineMessage, bool | None]

_MOST_HELD = 8


class Lookahead:
    """Pass on every message in order. Only an FC to a station of unknown mode has to wait.

    What it passes on must go to `CodeLineTraffic.changes` before it is given the next message.
    """

    def __init__(self, traffic: CodeLineTraffic) -> None:
        self._controls = traffic.controls
        self._held: list[
            CodeLineMessage
        ] = []  # that FC, and the errors and retries that have followed it

    def take(self, message: CodeLineMessage) -> list[Judged]:
        """Give the messages that need wait no longer."""
        ready: list[Judged] = []
        if self._held:
            if self._settles_nothing(message) and len(self._held) < _MOST_HELD:
                self._held.append(message)
                return []
            ready = self.release(shows_checkback(self._held[0], message))
        is_controls = message.header == m.CONTROLS and not message.error
        if is_controls and self._controls.expects_checkback(message) is None:
            self._held.append(message)
        else:
            ready.append((message, None))
        return ready

    def release(self, is_checked_back: bool | None = None) -> list[Judged]:
        """Give all that is held, as when nothing more will come."""
        held, self._held = self._held, []
        return [(message, is_checked_back) for message in held]

    def _settles_nothing(self, message: CodeLineMessage) -> bool:
        first = self._held[0]
        is_retry = (message.header, message.station) == (first.header, first.station)
        return bool(message.error) or is_retry


def with_changes(
    messages: Iterable[CodeLineMessage], traffic: CodeLineTraffic
) -> Iterator[tuple[CodeLineMessage, list[str]]]:
    """Give each message of a capture with the changes that it makes, up to any damage."""
    lookahead = Lookahead(traffic)

    def applied(ready: list[Judged]) -> Iterator[tuple[CodeLineMessage, list[str]]]:
        for message, is_checked_back in ready:
            yield message, list(traffic.changes(message, is_checked_back))

    try:
        for message in messages:
            yield from applied(lookahead.take(message))
    except InputError:
        yield from applied(lookahead.release())
        raise
    yield from applied(lookahead.release())
