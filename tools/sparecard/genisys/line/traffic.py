"""The controls and indications that a code line has carried, by name if a program is given."""

from collections.abc import Iterator
from functools import lru_cache

from sparecard.genisys.line.controls import ControlTracker
from sparecard.genisys.line.listener import KINDS, CodeLineMessage
from sparecard.genisys.logic.program import Kind, Program
from sparecard_core.genisys import messages as m

CONTROL, INDICATION = "control", "indication"
WAYS = {m.CONTROLS: CONTROL, m.COMMON: CONTROL, m.INDICATIONS: INDICATION}
_MODES = ("database complete", "checkback", "secure polls only", "common control")
_ANY_STATION = 0
_MOST_PHRASED_BYTES = 2048
_BITS_ON = [[bit for bit in range(8) if (value >> bit) & 1] for value in range(256)]


_LOST = ", where the capture has a gap"


def describe(message: CodeLineMessage) -> str:
    station = "" if message.station is None else message.station
    header = f"{message.header:02X}" if message.header else "--"
    if message.error or not message.header:
        return f"{header} {station:>3}  error: {message.error}{_LOST * message.is_lost}"
    kind = "secure poll" if message.header == m.POLL and message.secure else KINDS[message.header]
    pairs = " ".join(f"{number:02X}={value:02X}" for number, value in message.pairs)
    return f"{header} {station:>3}  {kind:15}{pairs}".rstrip()


class CodeLineTraffic:
    def __init__(self, program: Program | None = None) -> None:
        stations = program.stations if program else []
        self.latest: dict[tuple[int, str], dict[int, int]] = {}  # by station and way, each byte
        self.controls = ControlTracker(station.address for station in stations)
        self._fresh: dict[tuple[int, str], set[int]] = {}  # the bytes heard since any were missed
        self._replaced: dict[int, dict[int, int]] = {}  # by station, what its FC has just changed
        self._names: dict[tuple[int, str], list[str]] = {}
        self._phrases_of = lru_cache(_MOST_PHRASED_BYTES)(self._phrases)
        for station in stations:
            is_own = program is not None and station is program.own
            ways = (INDICATION, CONTROL) if is_own else (CONTROL, INDICATION)
            for way, relays in zip(ways, (station.outputs, station.inputs), strict=True):
                names = ["" if relay.kind is Kind.SPARE else relay.name for relay in relays]
                self._names.setdefault((station.address, way), names)

    def name(self, station: int, way: str, number: int, bit: int) -> str:
        if number == m.MODE_BYTE and bit < len(_MODES):
            return f"mode {_MODES[bit]}"
        if self._names:
            names = self._names.get((station, way)) or self._names.get((_ANY_STATION, way), [])
            place = 8 * number + bit
            if place < len(names) and names[place]:
                return names[place]
        return f"{number}.{bit}"

    def names_on(self, station: int, way: str, only_fresh: bool = False) -> list[str]:
        """Name the bits that were on when last heard."""
        return [
            self.name(station, way, number, bit)
            for number, value in sorted(self.latest.get((station, way), {}).items())
            if number != m.MODE_BYTE and (self.is_fresh(station, way, number) or not only_fresh)
            for bit in range(8)
            if value >> bit & 1
        ]

    def is_fresh(self, station: int, way: str, number: int) -> bool:
        """Say whether a byte has been heard since a change in it could last have been missed."""
        return number in self._fresh.get((station, way), ())

    def forget(self, station: int, way: str) -> None:
        """Note that a change in a station's controls, or its indications, may have been missed."""
        self._fresh.pop((station, way), None)

    def forget_all(self) -> None:
        """Note that any message may have been missed."""
        self._fresh.clear()
        self.controls.lose()

    def changes(
        self, message: CodeLineMessage, is_checked_back: bool | None = None
    ) -> Iterator[str]:
        """Take a message, and say what it changes. A control counts once it is executed.

        For an FC, `is_checked_back` is what `Lookahead` has found from the message that follows.
        """
        executed = self.controls.follow(message, is_checked_back)
        if message.error or message.station is None:
            return
        replaced = self._replaced.pop(message.station, None)
        if replaced and message.header == m.CHECKBACK:
            yield from self._take_back(message.station, replaced)
        for station, pairs in executed.items():
            if message.header == m.CONTROLS:
                values = self.latest.get((station, CONTROL), {})
                self._replaced[station] = {number: values.get(number, 0) for number, _ in pairs}
            yield from self.take(station, CONTROL, pairs)
        if message.header == m.INDICATIONS:
            yield from self.take(message.station, INDICATION, message.pairs)

    def take(self, station: int, way: str, pairs: list[tuple[int, int]]) -> Iterator[str]:
        """A byte that is heard for the first time changes from all off."""
        values = self.latest.setdefault((station, way), {})
        fresh = self._fresh.setdefault((station, way), set())
        for number, value in pairs:
            changed = value ^ values.get(number, 0)
            values[number] = value
            fresh.add(number)
            if changed:
                phrases = self._phrases_of(station, way, number)
                yield from [phrases[bit][(value >> bit) & 1] for bit in _BITS_ON[changed]]

    def _phrases(self, station: int, way: str, number: int) -> list[tuple[str, str]]:
        """Give, for each bit of a byte, what is said when it goes off and when it comes on."""
        names = (self.name(station, way, number, bit) for bit in range(8))
        whose = f"station {station} {way}"
        return [(f"{whose} {name} off", f"{whose} {name} on") for name in names]

    def _take_back(self, station: int, replaced: dict[int, int]) -> Iterator[str]:
        """Undo an FC that was taken to have effect, and has been checked back after all."""
        yield from self.take(station, CONTROL, list(replaced.items()))
        self._fresh[station, CONTROL] -= replaced.keys()


def traffic_named_by(program: str | None) -> CodeLineTraffic:
    """Make a `CodeLineTraffic` with the names of a program, if one is given."""
    if not program:
        return CodeLineTraffic()
    from sparecard.genisys.logic.compiler import load_program  # which is slow to load

    return CodeLineTraffic(load_program(program).program)
