"""The rules for which controls on a code line a station acts on (6300A, 7.2.2 to 7.2.4).

Controls in an FC take effect at once, unless the station is in *checkback* mode. It then echoes
them in an F3, and they are lost unless its very next message is a good FE. F1 and F2 are a
station's ordinary replies. A *common control*, F9, goes to one station or to all of them, and
counts only where the *mode byte*, E0, allows it.

Each station's latest controls go through these states:

    state         message                             next state    the controls
    any           FC, to a station with no checkback  idle          take effect
    any           FC, to one with checkback           unanswered
    any           F3                                  echoed
    not idle      FE                                  idle          take effect
    unanswered    F1 or F2: it has no checkback       idle          take effect
    not idle      any other, or a bad request         idle          are lost

A listener may join after the modes have been sent, and may hear only one pair. So it also learns
of checkback from whatever follows an FC.
"""

from collections.abc import Iterable

from sparecard.genisys.line.listener import CodeLineMessage
from sparecard_core.genisys import messages as m

ALL_STATIONS = 0  # the address of a common control that is for every station

Pairs = list[tuple[int, int]]  # each is a byte's number and its value

_COMMON_BYTES = 0, 1  # the only bytes that a common control can set


def shows_checkback(controls: CodeLineMessage, following: CodeLineMessage) -> bool | None:
    """Say whether an FC is checked back, going by the message that follows it.

    None means that the message is no evidence, as when it is bad or is another station's.
    """
    if following.error or following.station != controls.station:
        return None
    if following.header in (m.CHECKBACK, m.EXECUTE):
        return True
    if following.header in (m.NO_CHANGE, m.INDICATIONS):
        return False
    return None


def _mode_in(pairs: Pairs) -> int | None:
    """Return the value of the mode byte, or None if it is not among the pairs."""
    return dict(pairs).get(m.MODE_BYTE)


class ControlTracker:
    """A record of each station's modes, and of the controls that it has yet to execute."""

    def __init__(self, stations: Iterable[int] = ()) -> None:
        self._stations = set(stations) - {ALL_STATIONS}  # those known to be on the line
        self._checks_back: dict[int, bool] = {}  # by station, where that is known
        self._refuses_common: set[int] = set()  # stations whose mode byte does not allow F9
        self._unanswered: dict[int, Pairs] = {}  # controls in an FC, that should be checked back
        self._echoed: dict[int, Pairs] = {}  # controls in an F3, that wait for their FE

    def expects_checkback(self, controls: CodeLineMessage) -> bool | None:
        """Say whether an FC should be checked back, or return None if that is not known."""
        known = self._checks_back.get(controls.station or ALL_STATIONS)
        mode = _mode_in(controls.pairs)
        if mode is not None and bool(mode & m.USE_CHECKBACK) != known:
            return None  # either the mode is changing, or an end has restarted
        return known

    def follow(
        self, message: CodeLineMessage, is_checked_back: bool | None = None
    ) -> dict[int, Pairs]:
        """Take the next message, and return the controls that it puts into effect, by station.

        For an FC, `is_checked_back` is what a later message has shown, if that is known.
        """
        station = message.station
        header = message.header
        if message.is_lost:
            self.lose()
        if station is None or header is None:
            return {}
        # A common control or a bad request comes in place of the FE, so waiting controls are lost.
        is_bad_request = message.error and header > m.COMMON  # the master's headers are F9 and up
        if header == m.COMMON and station == ALL_STATIONS:
            self.lose()
        elif header == m.COMMON or is_bad_request:
            self._unanswered.pop(station, None)
            self._echoed.pop(station, None)
        if message.error:
            return {}
        if header == m.COMMON:
            return self._common(station, message.pairs)
        self._stations.add(station)
        executed = self._executed(station, message, is_checked_back)
        self._note_mode(station, executed)
        if header == m.INDICATIONS:
            self._note_mode(station, message.pairs)
        return {station: executed} if executed else {}

    def lose(self) -> None:
        """Forget all the controls that wait, so that no later FE is taken to execute them."""
        self._unanswered.clear()
        self._echoed.clear()

    def _executed(
        self, station: int, message: CodeLineMessage, is_checked_back: bool | None
    ) -> Pairs:
        """Move a station on by one good message, and return any controls that take effect."""
        unanswered = self._unanswered.pop(station, [])
        echoed = self._echoed.pop(station, [])
        match message.header:
            case m.CONTROLS:
                return self._controls(station, message, is_checked_back)
            case m.CHECKBACK:
                self._checks_back[station] = True
                self._echoed[station] = message.pairs
            case m.EXECUTE:
                self._checks_back[station] = True
                return echoed or unanswered  # a tap on the controls pair hears no echo
            case m.NO_CHANGE | m.INDICATIONS if unanswered:
                self._checks_back[station] = False  # it has restarted, and has lost its modes
                return unanswered
        return []

    def _controls(
        self, station: int, message: CodeLineMessage, is_checked_back: bool | None
    ) -> Pairs:
        """Return an FC's controls if they take effect at once, or else keep them for their FE."""
        if is_checked_back is None:
            is_checked_back = self.expects_checkback(message)
        else:
            self._checks_back[station] = is_checked_back
        if is_checked_back:
            self._unanswered[station] = message.pairs
            return []
        return message.pairs

    def _common(self, address: int, pairs: Pairs) -> dict[int, Pairs]:
        """Return what a common control sets at each station that accepts it.

        Until any station is known, a control to all of them is put down to station 0.
        """
        is_to_all = address == ALL_STATIONS and self._stations
        stations = sorted(self._stations) if is_to_all else [address]
        pairs = [(number, value) for number, value in pairs if number in _COMMON_BYTES]
        return {station: pairs for station in stations if station not in self._refuses_common}

    def _note_mode(self, station: int, pairs: Pairs) -> None:
        """Record a station's modes, if the mode byte is among the pairs."""
        mode = _mode_in(pairs)
        if mode is None:
            return
        self._checks_back[station] = bool(mode & m.USE_CHECKBACK)
        if mode & m.ALLOW_COMMON:
            self._refuses_common.discard(station)
        else:
            self._refuses_common.add(station)
