"""What is known of a rack, and where each thing was learnt.

- A *signal* is one of the bus's lines, or LINE, which is the serial line of the latest capture.
  The serial line is also kept as TXD on a mux bus, and as RXD on a demux bus.
- A *value* is a setting for our cards, or a measurement. A time's name ends in its unit.
- An *origin* is the name of the capture that showed a thing, or `BY_HAND`.
- A *conflict*, or dispute, is a disagreement between two origins. The first one's entry stays.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.rack_file import BY_HAND, RackFile

LEVELS = "low", "high"  # the names of 0 and 1
SIGNALS = [*ADDRESS_LINES, *DATA_LINES, "RD", "WR", "AK", "COS", "SF", "LINE"]
# The settings of our cards that a survey can find. docs/dam.md explains each.
SETTINGS = [
    "word_a_bit",
    "closed_bit",
    "mux_closed_level",
    "flag_level",
    "demux_on_level",
    "strobe_ns",
    "mux_ak_us",
    "demux_ak_us",
    "ak_after_rd",
]

_SERIAL_LINES = {"TXD", "RXD"}  # these two may share a pin, for they are on different buses
_TIME_UNITS = ("_ns", "_us")
# These values are worked out from each other, so a dispute about one is a dispute about all.
_POLARITIES = "closed_bit", "mux_closed_level", "demux_on_level", "mux_inverts", "demux_inverts"
# For each time, 1 if a longer one is worse, -1 if a shorter one is, and 0 if either may be.
_WORSE_DIRECTION = {
    "ak_delay_ns": 1,
    "data_valid_ns": 1,
    "mux_ak_ns": 0,
    "demux_ak_ns": 1,
    "address_set_up_ns": -1,
    "wr_set_up_ns": -1,
    "rd_ns": -1,
    "wr_ns": -1,
}
_TOLERANCE = 0.2  # two measurements of a time agree if they are within this share of the greater


class FoundPin(NamedTuple):
    """The pin that a signal is on."""

    channel: str  # the analyser's channel, which is named for the pin
    active: int | None  # its level when on, or for a 1; None if that is a setting or is not known
    origin: str


class Value(NamedTuple):
    """A setting or a measurement."""

    number: int
    origin: str
    within: int = 0  # a time is no further than this from the truth
    cards: frozenset[int] = frozenset()  # the identities of the cards on which a time was measured
    lines: frozenset[int] = frozenset()  # the bits of the lines on which a time was measured


def are_alike(one: int, other: int, resolution: float) -> bool:
    """Say whether two measurements of a time agree.

    They may differ by _TOLERANCE of the greater, by `resolution`, or by the 1 that rounding gives.
    """
    return abs(one - other) <= max(_TOLERANCE * max(one, other), resolution, 1)


@dataclass
class Findings:
    """All that is known of one rack, from its rack file and from captures."""

    pins: dict[str, FoundPin] = field(default_factory=dict)  # by signal
    values: dict[str, Value] = field(default_factory=dict)  # by name
    conflicts: dict[str, str] = field(default_factory=dict)  # why each disputed name is so

    def channel(self, signal: str) -> str | None:
        """Return the channel that a signal is on, or None if that has not been found."""
        return self.pins[signal].channel if signal in self.pins else None

    def number(self, name: str) -> int | None:
        """Return a value's number, or None if that has not been found."""
        return self.values[name].number if name in self.values else None

    def add_pin(self, signal: str, new: FoundPin) -> None:
        """Add a signal's pin, or note a conflict with each known pin that disagrees with it."""
        if signal == "LINE":  # it may be on one pin of a mux bus and on another of a demux bus
            self.pins[signal] = new
            return
        is_disputed = False
        for old_signal, old in self.pins.items():
            conflict = _pin_conflict(signal, new, old_signal, old)
            if conflict is None:
                continue
            is_disputed = True
            self.conflicts.setdefault(signal, conflict)
            self.conflicts.setdefault(old_signal, conflict)
            if old_signal in ("RD", "WR"):
                self._dispute_times_from(old.origin, old_signal)
        if is_disputed:
            return
        if signal not in self.pins:
            self.pins[signal] = new
        elif self.pins[signal].active is None:
            self.pins[signal] = self.pins[signal]._replace(active=new.active)

    def add_value(self, name: str, new: Value, resolution: float = 0) -> None:
        """Add a value, or note a conflict if it is known and differs. Times need only be alike."""
        old = self.values.setdefault(name, new)
        is_near = name.endswith(_TIME_UNITS) and are_alike(old.number, new.number, resolution)
        if old.number != new.number and not is_near:
            self.conflicts[name] = _value_conflict(name, old, new)

    def add_time(self, name: str, new: Value) -> None:
        """Add a measured time, and keep the worse of it and any that is known.

        A new time that was measured on all the old one's cards and lines may do more. If it
        agrees and is finer, it replaces the old one. If it is far off, but no worse, that is a
        conflict.
        """
        old = self.values.setdefault(name, new)
        worse_by = (new.number - old.number) * _WORSE_DIRECTION[name]
        gap = abs(new.number - old.number) - new.within - old.within  # between their ranges
        is_far_off = gap > _TOLERANCE * max(abs(old.number), abs(new.number))
        covers_the_old = new.cards >= old.cards and new.lines >= old.lines
        if covers_the_old and worse_by <= 0 and is_far_off:
            self.conflicts.setdefault(name, _value_conflict(name, old, new))
        elif covers_the_old and gap <= 0 and new.within < old.within:
            self.values[name] = new
        else:
            # Each is taken at the bad end of its own range.
            worse = new if worse_by + new.within > old.within else old
            self.values[name] = worse._replace(
                cards=old.cards | new.cards, lines=old.lines | new.lines
            )

    def _dispute_times_from(self, origin: str, strobe: str) -> None:
        """Dispute whatever one capture timed from its strobe, since that strobe is disputed."""
        if origin == BY_HAND:
            return
        for name, value in self.values.items():
            is_timed = name.endswith(_TIME_UNITS) or name == "ak_after_rd"
            if is_timed and value.origin == origin:
                conflict = f"{name} was timed in {origin} from {strobe}, which is disputed"
                self.conflicts.setdefault(name, conflict)

    def derive_levels(self) -> None:
        """Work out each polarity that follows from the others, and spread any dispute among them.

        A capture shows whether a bus inverts the serial line's bits. The level of a closed
        contact on either bus, or its bit on the line, then gives the other two.
        """
        buses = (("demux_on_level", "demux_inverts"), ("mux_closed_level", "mux_inverts"))
        for _ in range(2):  # what the second bus gives may then settle the first
            for level, inverts in buses:
                self._derive("closed_bit", level, inverts)
                self._derive(level, "closed_bit", inverts)
        conflicts = [self.conflicts[name] for name in _POLARITIES if name in self.conflicts]
        if conflicts:
            for name in self.values.keys() & _POLARITIES:
                self.conflicts.setdefault(name, conflicts[0])

    def _derive(self, name: str, source_name: str, inverts_name: str) -> None:
        """Add the value `name` as the exclusive OR of two others, if both of those are known."""
        source = self.values.get(source_name)
        inverts = self.values.get(inverts_name)
        if source is None or inverts is None:
            return
        origin = source.origin
        if inverts.origin != origin:
            origin += f" and {inverts.origin}"
        self.add_value(name, Value(source.number ^ inverts.number, origin))


def _pin_conflict(signal: str, new: FoundPin, old_signal: str, old: FoundPin) -> str | None:
    """Say how a new pin disagrees with a known one, or return None if it does not."""
    is_same_pin = old.channel.lower() == new.channel.lower()
    if old_signal == signal:
        if not is_same_pin:
            return f"{signal} is {old.channel} by {old.origin}, and {new.channel} by {new.origin}"
        if {old.active, new.active} == {0, 1}:
            return f"{signal} has one polarity by {old.origin}, and the other by {new.origin}"
        return None
    may_share_a_pin = old_signal == "LINE" or {signal, old_signal} == _SERIAL_LINES
    if is_same_pin and not may_share_a_pin:
        return (
            f"{signal} is {new.channel} by {new.origin},"
            f" but by {old.origin} that pin is {old_signal}"
        )
    return None


def _value_conflict(name: str, old: Value, new: Value) -> str:
    """Describe the disagreement between two values of one name."""
    return f"{name} is {old.number} by {old.origin}, and {new.number} by {new.origin}"


def findings_in(rack: RackFile) -> Findings:
    """Return the findings that a rack file holds."""
    pins = {}
    for signal, pin in rack.pins.items():
        active = LEVELS.index(pin.active) if pin.active else None
        pins[signal] = FoundPin(pin.pin, active, pin.capture)
    if serial_line := pins.get("TXD") or pins.get("RXD"):
        pins["LINE"] = serial_line
    values = {
        name: Value(
            entry.value, entry.capture, entry.within, frozenset(entry.cards), frozenset(entry.lines)
        )
        for name, entry in (rack.measured | rack.settings).items()
    }
    return Findings(pins, values, rack.disputes())
