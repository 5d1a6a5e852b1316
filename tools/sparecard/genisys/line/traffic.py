"""The controls and indications that a code line has carried, by name if a program is given.

way          CONTROL, from the master, or INDICATION, from a station
pair         a byte's number and its value; a message has one for each byte that it carries
mode byte    the byte number E0, whose bits are a station's modes
FC           a message of controls
checkback    a mode in which a station echoes an FC, and acts only when told to execute it
fresh        said of a byte that has been heard since a change in it could last have been missed
"""

from collections.abc import Iterator
from functools import lru_cache

from sparecard.genisys.line.controls import ControlTracker
from sparecard.genisys.line.listener import KINDS, CodeLineMessage
from sparecard.genisys.logic.program import Kind, Program
from sparecard_core.genisys import messages as m

CONTROL = "control"
INDICATION = "indication"
WAYS = {m.CONTROLS: CONTROL, m.COMMON: CONTROL, m.INDICATIONS: INDICATION}  # by header

_MODES = ("database complete", "checkback", "secure polls only", "common control")  # from bit 0
_ANY_STATION = 0  # the address in a slave's program that leaves it to the card's settings
_MOST_CACHED_BYTES = 2048  # whose phrases are kept ready
_BITS_ON = [[bit for bit in range(8) if (value >> bit) & 1] for value in range(256)]  # by value


def describe(message: CodeLineMessage) -> str:
    """Write a message as one line: its header, its station, and its kind and pairs or its error."""
    station = "" if message.station is None else message.station
    header = f"{message.header:02X}" if message.header else "--"
    if message.error or not message.header:
        gap = ", where the capture has a gap" if message.is_lost else ""
        return f"{header} {station:>3}  error: {message.error}{gap}"
    kind = "secure poll" if message.header == m.POLL and message.secure else KINDS[message.header]
    pairs = " ".join(f"{number:02X}={value:02X}" for number, value in message.pairs)
    return f"{header} {station:>3}  {kind:15}{pairs}".rstrip()


def describe_briefly(message: CodeLineMessage) -> str:
    """Write a message as `describe` does, but without the spaces that line up its columns."""
    return " ".join(describe(message).split())


class CodeLineTraffic:
    """The latest value of each byte that a line has carried, and the names of its bits."""

    def __init__(self, program: Program | None = None) -> None:
        """Start with nothing heard. The program may be the master's or a slave's."""
        stations = program.stations if program else []
        self.controls = ControlTracker(station.address for station in stations)
        # These three are by station and way.
        self.latest: dict[tuple[int, str], dict[int, int]] = {}  # each byte's value, by its number
        self._fresh: dict[tuple[int, str], set[int]] = {}  # the numbers of the fresh bytes
        self._names = _bit_names(program) if program else {}
        # By station, the old values of the bytes in its last message, if that was an FC.
        self._replaced: dict[int, dict[int, int]] = {}
        self._cached_phrases = lru_cache(_MOST_CACHED_BYTES)(self._phrases)

    def name(self, station: int, way: str, number: int, bit: int) -> str:
        """Return the name of a mode or of the program's relay for a bit, or else "BYTE.BIT"."""
        if number == m.MODE_BYTE and bit < len(_MODES):
            return f"mode {_MODES[bit]}"
        if self._names:
            names = self._names.get((station, way)) or self._names.get((_ANY_STATION, way), [])
            place = 8 * number + bit
            if place < len(names) and names[place]:
                return names[place]
        return f"{number}.{bit}"

    def names_on(self, station: int, way: str, only_fresh: bool = False) -> list[str]:
        """Name the bits that were on when last heard, other than the modes."""
        names = []
        for number, value in sorted(self.latest.get((station, way), {}).items()):
            if number == m.MODE_BYTE:
                continue
            if only_fresh and not self.is_fresh(station, way, number):
                continue
            names += [self.name(station, way, number, bit) for bit in _BITS_ON[value]]
        return names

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
        """Take a message, and give a phrase for each bit that it changes.

        A control counts once it is executed. For an FC, `is_checked_back` is what `Lookahead` has
        found from the message that follows.
        """
        executed = self.controls.follow(message, is_checked_back)
        phrases: list[str] = []  # a list, for generators would pass each one on in two more steps
        if message.error or message.station is None:
            return iter(phrases)
        replaced = self._replaced.pop(message.station, None)
        if replaced and message.header == m.CHECKBACK:
            phrases += self._take_back(message.station, replaced)
        for station, pairs in executed.items():
            if message.header == m.CONTROLS:
                values = self.latest.get((station, CONTROL), {})
                self._replaced[station] = {number: values.get(number, 0) for number, _ in pairs}
            phrases += self.take(station, CONTROL, pairs)
        if message.header == m.INDICATIONS:
            phrases += self.take(message.station, INDICATION, message.pairs)
        return iter(phrases)

    def take(self, station: int, way: str, pairs: list[tuple[int, int]]) -> Iterator[str]:
        """Record some bytes, and give a phrase for each bit that changes.

        A byte that is heard for the first time changes from all off. This runs for each message
        of a long capture, so the phrases and the changed bits are looked up and not worked out.
        """
        values = self.latest.setdefault((station, way), {})
        fresh = self._fresh.setdefault((station, way), set())
        changes: list[str] = []
        for number, value in pairs:
            changed = value ^ values.get(number, 0)
            values[number] = value
            fresh.add(number)
            if changed:
                phrases = self._cached_phrases(station, way, number)
                for bit in _BITS_ON[changed]:
                    changes.append(phrases[bit][(value >> bit) & 1])
        return iter(changes)

    def _phrases(self, station: int, way: str, number: int) -> list[tuple[str, str]]:
        """Return, for each bit of a byte, what is said when it goes off and when it comes on."""
        names = (self.name(station, way, number, bit) for bit in range(8))
        whose = f"station {station} {way}"
        return [(f"{whose} {name} off", f"{whose} {name} on") for name in names]

    def _take_back(self, station: int, replaced: dict[int, int]) -> Iterator[str]:
        """Undo an FC that was taken to have effect, and has been checked back after all."""
        yield from self.take(station, CONTROL, list(replaced.items()))
        self._fresh[station, CONTROL] -= replaced.keys()  # the old values may never have been heard


def _bit_names(program: Program) -> dict[tuple[int, str], list[str]]:
    """List the names of a program's serial bits, by station and way. A spare bit has ""."""
    names: dict[tuple[int, str], list[str]] = {}
    for station in program.stations:
        if station is program.own:  # a slave sends indications
            ways = {INDICATION: station.outputs, CONTROL: station.inputs}
        else:
            ways = {CONTROL: station.outputs, INDICATION: station.inputs}
        for way, relays in ways.items():
            of_bits = ["" if relay.kind is Kind.SPARE else relay.name for relay in relays]
            # If the slave port has the address of a polled station, the polled one's names stay.
            names.setdefault((station.address, way), of_bits)
    return names


def traffic_named_by(program: str | None) -> CodeLineTraffic:
    """Make a `CodeLineTraffic` with the names of a program, if one is given."""
    if not program:
        return CodeLineTraffic()
    from sparecard.genisys.logic.compiler import load_program  # which is slow to load

    return CodeLineTraffic(load_program(program).program)
