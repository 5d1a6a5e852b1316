"""What a designer says of a board's layout, and the rules that every board keeps.

All lengths are in mm. The board is seen from its parts' side, with its front edge at the left and
its top at the top.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cad.drawing import THROUGH_5V, V3
from sparecard.hardware.netlist import GROUND, Netlist

Box = tuple[float, float, float, float]  # left, top, right, bottom

DEPTH = 160.0
SINGLE, DOUBLE = 100.0, 233.35  # the heights of Eurocards
GUIDE_MARGIN = 3.5  # at the top and the bottom, where a card guide needs 2.5
BARRIER = 3.0  # between the field wiring and all other copper
_PLANES_END = 136.0  # of a card, short of the posts that may have any voltage on them
PLANES = {GROUND: "In1.Cu", V3: "In2.Cu", THROUGH_5V: "In2.Cu"}  # no board has both supplies
VIA, VIA_DRILL = 0.6, 0.3

# Tracks run on a grid that passes through the pins of the plugs.
GRID = 0.635
ORIGIN = 0.395, 0.47


class NetClass(NamedTuple):
    """The width of track and the clearance, in mm, that one kind of net keeps."""

    name: str
    width: float
    narrowest: float  # where a pad leaves no room
    clearance: float


SIGNAL = NetClass("Default", 0.25, 0.25, 0.2)
POWER = NetClass("Power", 0.6, 0.25, 0.2)
RACK = NetClass("Rack", 0.35, 0.35, 0.3)
FIELD = NetClass("Field", 0.6, 0.6, 0.6)

# Each has two sides, between which nothing conducts.
_ONE_SIDE = {
    "opto-isolator": ("C", "E"),
    "solid-state relay": ("A", "K"),
    "relay": ("COIL1", "COIL2"),
    "converter": ("VIN", "VIN0", "REMOTE"),
    "isolator": ("VCC1", "GND", "EN1", "INA", "INB", "OUTC", "OUTD"),
}


class Place(NamedTuple):
    """Where a part's footprint stands on the board, in mm, and its turn in degrees."""

    x: float
    y: float
    angle: int = 0  # anticlockwise


class Through(NamedTuple):
    """A net that runs straight along an inner layer, just below its row of holes."""

    net: str
    layer: str
    row: float
    tap: float | None  # where a via brings it up to a part


@dataclass(frozen=True)
class Layout:
    """A designer's plan for one board: its size, its main parts' places and its field areas.

    A *field area* holds the field wiring, and is kept BARRIER mm from all other copper.
    """

    height: float
    places: Mapping[str, Place]  # the other parts find their own, near what they are joined to
    field_areas: Sequence[Box]
    title_at: tuple[float, float]
    warning: str = "Check its links before it goes into a slot."
    depth: float = DEPTH
    through: Sequence[Through] = ()  # a board that has these has no planes
    has_a_panel: bool = True

    @property
    def planes_end(self) -> float:
        return _PLANES_END if self.has_a_panel else self.depth - GUIDE_MARGIN


def snapped(place: Place) -> Place:
    x, y = (round((v - o) / GRID) * GRID + o for v, o in zip(place[:2], ORIGIN, strict=True))
    return Place(round(x, 4), round(y, 4), place.angle)


def grown(box: Box, by: float) -> Box:
    return box[0] - by, box[1] - by, box[2] + by, box[3] + by


def field_nets(netlist: Netlist) -> set[str]:
    """Return the nets that the field wiring reaches without passing through an isolator."""
    ends = netlist.of_model("field posts", "terminals", "screw terminals")
    return joined_to(netlist, [net for _, part in ends for net in part.pins.values()])


def joined_to(netlist: Netlist, firsts: Sequence[str]) -> set[str]:
    nets, reached = netlist.nets(), list(firsts)
    for net in reached:
        for ref, pin in nets[net]:
            part = netlist.parts[ref]
            if part.kind.model == "screw terminals":
                continue
            side = _ONE_SIDE.get(part.kind.model, ())
            same_side = (n for p, n in part.pins.items() if (p in side) == (pin in side))
            reached += [other for other in set(same_side) if other not in reached]
    return set(reached)


def net_classes(netlist: Netlist) -> dict[str, NetClass]:
    classes = dict.fromkeys(netlist.nets(), SIGNAL)
    fused = (net for _, part in netlist.of_model("fuse") for net in part.pins.values())
    classes |= {net: POWER for net in (*netlist.rails, *fused) if net not in PLANES}
    classes |= {n: RACK for _, part in netlist.of_model("rack posts") for n in part.pins.values()}
    return classes | dict.fromkeys(field_nets(netlist), FIELD)
