"""What is known of a rack, and where each thing was learnt."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.rack_file import BY_HAND, RackFile

LEVELS = "low", "high"
SIGNALS = [*ADDRESS_LINES, *DATA_LINES, "RD", "WR", "AK", "COS", "SF", "LINE"]
SETTINGS = [
    *("word_a_bit", "closed_bit", "mux_closed_level", "flag_level", "demux_on_level"),
    *("strobe_ns", "mux_ak_us", "demux_ak_us", "ak_after_rd"),
]
_LINES = {"TXD", "RXD"}
_POLARITIES = "closed_bit", "mux_closed_level", "demux_on_level", "mux_inverts", "demux_inverts"
# Which way each time is worse, if that is always the same way.
_WORSE = {"ak_delay_ns": 1, "data_valid_ns": 1, "mux_ak_ns": 0, "demux_ak_ns": 1}
_WORSE |= dict.fromkeys(("address_set_up_ns", "wr_set_up_ns", "rd_ns", "wr_ns"), -1)
_ALIKE = 0.2  # two measurements of a time agree if they are within this share of the greater


class FoundPin(NamedTuple):
    channel: str
    active: int | None  # its level when it is on, or for a 1; None where that is a setting
    origin: str


class Value(NamedTuple):
    number: int
    origin: str
    within: int = 0  # a time is this near to the truth
    cards: frozenset[int] = frozenset()  # on which a time was measured
    lines: frozenset[int] = frozenset()  # and the bits of the address or the data


def are_alike(one: int, other: int, resolution: float) -> bool:
    """Say whether two measurements of a time agree."""
    return abs(one - other) <= max(_ALIKE * max(one, other), resolution, 1)


@dataclass
class Findings:
    pins: dict[str, FoundPin] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)  # settings, and measurements
    conflicts: dict[str, str] = field(default_factory=dict)  # by the name that they cast doubt on

    def channel(self, signal: str) -> str | None:
        return self.pins[signal].channel if signal in self.pins else None

    def number(self, name: str) -> int | None:
        return self.values[name].number if name in self.values else None

    def add_pin(self, signal: str, new: FoundPin) -> None:
        agrees = True
        # The line is on one pin of a mux bus and on another of a demux bus: TXD and RXD.
        for other, old in self.pins.items() if signal != "LINE" else ():
            same_channel = old.channel.lower() == new.channel.lower()
            if other == signal and not same_channel:
                said = f"is {old.channel} by {old.origin}, and {new.channel} by {new.origin}"
            elif other == signal and {old.active, new.active} == {0, 1}:
                said = f"has one polarity by {old.origin}, and the other by {new.origin}"
            elif other not in (signal, "LINE") and same_channel and {signal, other} != _LINES:
                said = f"is {new.channel} by {new.origin}, but by {old.origin} that pin is {other}"
            else:
                continue
            for name in (signal, other):
                self.conflicts.setdefault(name, f"{signal} {said}")
            if other in ("RD", "WR"):
                self._doubt_times_from(old.origin, other)
            agrees = False
        if not agrees:
            return
        if signal == "LINE" or signal not in self.pins:
            self.pins[signal] = new
        elif self.pins[signal].active is None:
            self.pins[signal] = self.pins[signal]._replace(active=new.active)

    def add_value(self, name: str, new: Value, resolution: float = 0) -> None:
        old = self.values.setdefault(name, new)
        is_a_time = name.endswith(("_ns", "_us"))
        is_near = is_a_time and are_alike(old.number, new.number, resolution)
        if old.number != new.number and not is_near:
            said = f"{old.number} by {old.origin}, and {new.number} by {new.origin}"
            self.conflicts[name] = f"{name} is {said}"

    def add_time(self, name: str, new: Value) -> None:
        """Keep the worst, unless the new one measures all that the old one did, and more finely."""
        old = self.values.setdefault(name, new)
        worse_by = (new.number - old.number) * _WORSE[name]
        apart = abs(new.number - old.number) - new.within - old.within
        covers = new.cards >= old.cards and new.lines >= old.lines
        if covers and worse_by <= 0 and apart > _ALIKE * max(abs(old.number), abs(new.number)):
            said = f"{old.number} by {old.origin}, and {new.number} by {new.origin}"
            self.conflicts.setdefault(name, f"{name} is {said}")
        elif covers and apart <= 0 and new.within < old.within:
            self.values[name] = new
        else:
            kept = new if worse_by + new.within > old.within else old
            self.values[name] = kept._replace(
                cards=old.cards | new.cards, lines=old.lines | new.lines
            )

    def _doubt_times_from(self, origin: str, strobe: str) -> None:
        """Whatever was timed from a strobe is no better than that strobe."""
        for name, value in self.values.items():
            is_timed = name.endswith(("_ns", "_us")) or name == "ak_after_rd"
            if is_timed and value.origin == origin != BY_HAND:
                said = f"{name} was timed in {origin} from {strobe}, which is disputed"
                self.conflicts.setdefault(name, said)

    def derive_levels(self) -> None:
        """A capture shows whether a bus inverts the line's bits. One level then gives the rest."""
        pairs = (("demux_on_level", "demux_inverts"), ("mux_closed_level", "mux_inverts"))
        for level, inverts in pairs * 2:
            for known, other in ((level, "closed_bit"), ("closed_bit", level)):
                if known in self.values and inverts in self.values:
                    one, flip = self.values[known], self.values[inverts]
                    origin = " and ".join(dict.fromkeys((one.origin, flip.origin)))
                    self.add_value(other, Value(one.number ^ flip.number, origin))
        if doubted := next((name for name in _POLARITIES if name in self.conflicts), None):
            for name in self.values.keys() & _POLARITIES:
                self.conflicts.setdefault(name, self.conflicts[doubted])


def findings_in(rack: RackFile) -> Findings:
    pins = {
        name: FoundPin(entry.pin, entry.active and LEVELS.index(entry.active), entry.capture)
        for name, entry in rack.pins.items()
    }
    if line := pins.get("TXD") or pins.get("RXD"):
        pins["LINE"] = line
    values = {
        name: Value(e.value, e.capture, e.within, frozenset(e.cards), frozenset(e.lines))
        for name, e in (rack.measured | rack.settings).items()
    }
    return Findings(pins, values, rack.disputes())
