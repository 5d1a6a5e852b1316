"""A short delay in a line's messages, to learn whether each FC has taken effect.

An FC is a message of controls. They take effect at once, unless the station is in *checkback* mode,
when it echoes them and waits to be told to execute them. Its reply to the FC shows which it is.
"""

from collections.abc import Iterable, Iterator

from sparecard.errors import InputError
from sparecard.genisys.line.controls import shows_checkback
from sparecard.genisys.line.listener import CodeLineMessage
from sparecard.genisys.line.traffic import CodeLineTraffic
from sparecard_core.genisys import messages as m

# A message, and for an FC whether it is checked back, if a later one has shown that.
Judged = tuple[CodeLineMessage, bool | None]

_MOST_HELD = 8  # messages, after which they are passed on with the question unsettled


class Lookahead:
    """A queue that passes on messages in order, but holds an FC to a station of unknown mode.

    What it passes on must go to `CodeLineTraffic.changes` before it is given the next message.
    """

    def __init__(self, traffic: CodeLineTraffic) -> None:
        self._controls = traffic.controls
        self._held: list[CodeLineMessage] = []  # such an FC, and the errors and retries after it

    def take(self, message: CodeLineMessage) -> list[Judged]:
        """Take the next message, and return those that need wait no longer."""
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
        """Return all the messages that are held, each with this verdict on their checkback."""
        held = self._held
        self._held = []
        return [(message, is_checked_back) for message in held]

    def _settles_nothing(self, message: CodeLineMessage) -> bool:
        """Say whether the held FC must wait on after this message, as after an error or a retry."""
        held_fc = self._held[0]
        is_retry = (message.header, message.station) == (held_fc.header, held_fc.station)
        return bool(message.error) or is_retry


def with_changes(
    messages: Iterable[CodeLineMessage], traffic: CodeLineTraffic
) -> Iterator[tuple[CodeLineMessage, list[str]]]:
    """Yield each message of a capture with the changes that it makes.

    If the file proves to be damaged, the messages that were held come out before the error does.
    """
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
