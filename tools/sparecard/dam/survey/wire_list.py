"""The links that one card needs in one rack."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from sparecard.dam.rack_file import BUS_PINS, NOT_WIRED, RackFile
from sparecard.dam.site import BITS
from sparecard.dam.survey import verdict
from sparecard.dam.survey.findings import findings_in
from sparecard.errors import did_you_mean
from sparecard.hardware.links import linked_posts
from sparecard.hardware.netlist import load_netlist

_GROUNDS = ("0V", "0V_2", "12V_0V")
# A card can work without these, if the rack has no use for them.
_OPTIONAL = {"0V_2", "V24_12V", "ROK", "TOFF", "ROK_TOFF", "RELAY_DRIVE_1", "RELAY_DRIVE_2"}
_OPTIONAL |= {*BITS, *(f"{bit}_COM" for bit in BITS), "LOCAL"}
_OTHER = "OTHER"  # begins the name of a live pin that the card has no post for
_STRAPS = {f"Lc{number}" for number in (1, 12, 13, 14)}


class ListedWire(NamedTuple):
    post: str
    pin: str
    is_field: bool


def own_posts(role: str) -> list[str]:
    """Those whose pins no survey can find."""
    return [
        post for post in linked_posts(load_netlist(role)) if role == "lr" or post not in BUS_PINS
    ]


def wire_list(role: str, rack: RackFile) -> tuple[list[ListedWire], list[str]]:
    """The wires, and the reasons for which they must not be made."""
    posts = linked_posts(load_netlist(role))
    bus = {} if role == "lr" else {name: entry.pin for name, entry in rack.pins.items()}
    if role != "control":  # these two are not on the bus
        bus = {name: pin for name, pin in bus.items() if name not in ("TXD", "RXD")}
    pins = bus | rack.slot(role)
    wires = [
        ListedWire(p, pins[p], is_field)
        for p, is_field in posts.items()
        if pins.get(p, NOT_WIRED) != NOT_WIRED
    ]
    problems = [*_omissions(role, pins, rack), *_clashes(role, pins)]
    if role != "lr":
        problems += [*_across_the_bus(role, rack), *verdict.misfits(findings_in(rack))]
        problems += [f"{said}; survey it again" for said in sorted(set(rack.disputes().values()))]
    return wires, problems


def _omissions(role: str, pins: dict[str, str], rack: RackFile) -> Iterator[str]:
    posts = linked_posts(load_netlist(role))
    for post in rack.slot(role):
        if post not in posts and not post.startswith(_OTHER):
            yield f"a {role} card has no post {post}{did_you_mean(post, posts)}"
    missing = [post for post in posts if post not in pins]
    if surveyed := [post for post in missing if post not in own_posts(role)]:
        yield f"{', '.join(surveyed)}: no pin is known; survey the rack further"
    if by_hand := [post for post in missing if post in own_posts(role)]:
        yield f'{", ".join(by_hand)}: no pin is given; write it under [{role}], or "{NOT_WIRED}"'
    for post in (post for post in posts if pins.get(post) == NOT_WIRED and post not in _OPTIONAL):
        yield f"{post}: the card cannot work without it"
    for bit in BITS if role == "demux" else ():
        if (pins.get(bit) == NOT_WIRED) < (pins.get(f"{bit}_COM") == NOT_WIRED):
            yield f"{bit}_COM: {bit} is wired, and its contact needs both its ends"


def _is_a_supply(post: str) -> bool:
    return post.endswith(("V", "0V_2")) or post.startswith(_OTHER)


def _across_the_bus(role: str, rack: RackFile) -> Iterator[str]:
    """The upper connector's supplies and bus lines are the same in every slot."""
    for post, pin in rack.slot(role).items():
        if post in rack.pins and pin != rack.pins[post].pin:
            yield f"{post} is {pin} under [{role}], but {rack.pins[post].pin} under [pins]"
        if pin.startswith("U") and post.removesuffix("_COM") in BITS:
            yield f"{post}: {pin} is on the upper connector, which is the bus and has no contacts"
        for other_role in sorted({"control", "mux", "demux"} - {role}) if pin[0] == "U" else ():
            for other, its_pin in rack.slot(other_role).items():
                alike = other == post or {post, other} <= {*_GROUNDS} or post.startswith(_OTHER)
                if its_pin == pin and not alike and (_is_a_supply(other) or _is_a_supply(post)):
                    said = f"{pin} is bused to every slot, and is {other} under [{other_role}]"
                    yield f"{post}: {said}"


def _clashes(role: str, pins: dict[str, str]) -> Iterator[str]:
    posts = linked_posts(load_netlist(role))
    wired = {post: pin for post, pin in pins.items() if pin != NOT_WIRED}

    def what(post: str) -> str:
        if _is_a_supply(post):
            return "a supply"
        return "field wiring" if posts.get(post) else "logic"

    for post, pin in wired.items():
        if pin.startswith(("U", "L")) == (role == "lr"):
            form = '"c10", for it has one plug' if role == "lr" else '"Lc10", with its plug'
            yield f"{post}: write a pin of a {role} card like {form}"
        if role == "control" and pin in _STRAPS:
            yield f"{post}: {pin} is a strap, which is joined to the logic in copper"
    for (one, pin), (other, its_pin) in itertools.combinations(wired.items(), 2):
        may_share = {one, other} <= {*_GROUNDS} or (one.endswith("_COM") and other.endswith("_COM"))
        if pin == its_pin and not may_share and (one in posts or other in posts):
            first, second = (f"{post}, which is {what(post)}" for post in (one, other))
            yield f"{pin} would join {first}, to {second}"


def drawing(role: str, wires: list[ListedWire]) -> Iterator[str]:
    """The rack's side of the link field, as it is seen from the parts' side of the card."""
    at: dict[str, str] = {pin: "(strap)" for pin in _STRAPS if role == "control"}
    for pin, sharing in itertools.groupby(sorted(wires, key=lambda w: w.pin), lambda w: w.pin):
        first, *rest = (wire.post for wire in sharing)
        at[pin] = f"{first} +{len(rest)}" if rest else first
    plugs = {"": "RACK"} if role == "lr" else {"U": "UPPER", "L": "LOWER"}
    yield "".join(f"{title:^40}" for title in plugs.values()).rstrip()
    yield (f"{'c':>17}{'a':>7}{'':16}" * len(plugs)).rstrip()
    for number in range(1, 33):
        line = ""
        for plug in plugs:
            c, a = (at.get(f"{plug}{row}{number}", "") for row in "ca")
            marks = ["#" if post else "." for post in (c, a)]
            line += f"{c:>15} {marks[0]}  {number:2}  {marks[1]} {a:<15}"
        yield line.rstrip()
