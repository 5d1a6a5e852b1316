"""The wire links that one of our cards needs in one rack, and the reasons not to make them.

- A *post* is where one of the card's own signals or supplies ends, in its *link field*.
- A *pin* is one of the rack's, like Ua10: U or L for the upper or lower connector, then the row and
  the number. A wire joins each post to its pin.
- A *role* is a kind of card. The Line Routeing card, "lr", is on no bus and has only one plug.
- A *strap* is a pin that the rack's own wiring ties, to tell a control card its mode.
- *Field wiring* goes to contacts and relays outside the rack.
"""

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
_ROLES_ON_A_BUS = ("control", "demux", "mux")
_PINS_IN_A_ROW = 32


class ListedWire(NamedTuple):
    """One wire to be made, from a post to a pin."""

    post: str
    pin: str
    is_field: bool  # whether it is part of the field wiring


def own_posts(role: str) -> list[str]:
    """Return the posts of a card whose pins no survey can find, and which are found by hand."""
    posts = linked_posts(load_netlist(role))
    return [post for post in posts if role == "lr" or post not in BUS_PINS]


def wire_list(role: str, rack: RackFile) -> tuple[list[ListedWire], list[str]]:
    """Return a card's wires, and any reasons for which they must not be made."""
    pins = _surveyed_pins(role, rack) | rack.slot(role)  # by post
    wires = [
        ListedWire(post, pins[post], is_field)
        for post, is_field in linked_posts(load_netlist(role)).items()
        if pins.get(post, NOT_WIRED) != NOT_WIRED
    ]
    problems = [*_omissions(role, pins, rack), *_clashes(role, pins)]
    if role != "lr":
        problems += _disagreements_along_the_bus(role, rack)
        problems += verdict.misfits(findings_in(rack))
        disputes = sorted(set(rack.disputes().values()))
        problems += [f"{dispute}; survey it again" for dispute in disputes]
    return wires, problems


def _surveyed_pins(role: str, rack: RackFile) -> dict[str, str]:
    """Return the pin of each surveyed signal that reaches this card's slot."""
    if role == "lr":
        return {}
    pins = {signal: entry.pin for signal, entry in rack.pins.items()}
    if role != "control":  # the serial line is not on the bus
        pins.pop("TXD", None)
        pins.pop("RXD", None)
    return pins


def _omissions(role: str, pins: dict[str, str], rack: RackFile) -> Iterator[str]:
    """Yield a problem for each post that is misspelt, has no pin, or is wrongly left unwired."""
    posts = linked_posts(load_netlist(role))
    for post in rack.slot(role):
        if post not in posts and not post.startswith(_OTHER):
            yield f"a {role} card has no post {post}{did_you_mean(post, posts)}"
    missing = [post for post in posts if post not in pins]
    if surveyed := [post for post in missing if post not in own_posts(role)]:
        yield f"{', '.join(surveyed)}: no pin is known; survey the rack further"
    if by_hand := [post for post in missing if post in own_posts(role)]:
        yield f'{", ".join(by_hand)}: no pin is given; write it under [{role}], or "{NOT_WIRED}"'
    unwired = {post for post, pin in pins.items() if pin == NOT_WIRED}
    for post in posts:
        if post in unwired and post not in _OPTIONAL:
            yield f"{post}: the card cannot work without it"
    if role == "demux":
        for bit in BITS:
            if bit not in unwired and f"{bit}_COM" in unwired:
                yield f"{bit}_COM: {bit} is wired, and its contact needs both its ends"


def _is_a_supply(post: str) -> bool:
    """Say whether a post is treated as a supply, as grounds and OTHER pins are too."""
    return post.endswith(("V", "0V_2")) or post.startswith(_OTHER)


def _are_both_grounds(post: str, other: str) -> bool:
    return post in _GROUNDS and other in _GROUNDS


def _disagreements_along_the_bus(role: str, rack: RackFile) -> Iterator[str]:
    """Yield a problem for each pin of a card's slot that disagrees with the rest of the bus.

    The upper connector's supplies and bus lines are the same in every slot.
    """
    for post, pin in rack.slot(role).items():
        if post in rack.pins and pin != rack.pins[post].pin:
            yield f"{post} is {pin} under [{role}], but {rack.pins[post].pin} under [pins]"
        if not pin.startswith("U"):
            continue
        if post.removesuffix("_COM") in BITS:
            yield f"{post}: {pin} is on the upper connector, which is the bus and has no contacts"
        for other_role in _ROLES_ON_A_BUS:
            if other_role == role:
                continue
            for other, other_pin in rack.slot(other_role).items():
                if other_pin == pin and _disagree_about_a_supply(post, other):
                    cause = f"{pin} is bused to every slot, and is {other} under [{other_role}]"
                    yield f"{post}: {cause}"


def _disagree_about_a_supply(post: str, other: str) -> bool:
    """Say whether it is a fault for a post to share a bused pin with another card's post `other`.

    It is if either is a supply and their names differ. Two grounds may share, and so may a `post`
    that is an OTHER pin, for our card is not wired to that.
    """
    may_share = post == other or _are_both_grounds(post, other) or post.startswith(_OTHER)
    return not may_share and (_is_a_supply(post) or _is_a_supply(other))


def _clashes(role: str, pins: dict[str, str]) -> Iterator[str]:
    """Yield a problem for each pin that the card cannot use, or that would join two things."""
    posts = linked_posts(load_netlist(role))  # whether each is of the field wiring
    wired = {post: pin for post, pin in pins.items() if pin != NOT_WIRED}

    def describe(post: str) -> str:
        if _is_a_supply(post):
            return f"{post}, which is a supply"
        return f"{post}, which is {'field wiring' if posts.get(post) else 'logic'}"

    for post, pin in wired.items():
        names_a_plug = pin.startswith(("U", "L"))
        if role == "lr" and names_a_plug:
            yield f'{post}: write a pin of a {role} card like "c10", for it has one plug'
        if role != "lr" and not names_a_plug:
            yield f'{post}: write a pin of a {role} card like "Lc10", with its plug'
        if role == "control" and pin in _STRAPS:
            yield f"{post}: {pin} is a strap, which is joined to the logic in copper"
    for (post, pin), (other, other_pin) in itertools.combinations(wired.items(), 2):
        are_both_commons = post.endswith("_COM") and other.endswith("_COM")
        may_share = are_both_commons or _are_both_grounds(post, other)
        reaches_the_card = post in posts or other in posts  # two OTHER pins get no wire
        if pin == other_pin and reaches_the_card and not may_share:
            yield f"{pin} would join {describe(post)}, to {describe(other)}"


def drawing(role: str, wires: list[ListedWire]) -> Iterator[str]:
    """Yield the lines of a drawing of the rack's pins in the link field, from the parts' side."""
    labels = _labels(role, wires)
    plugs = {"": "RACK"} if role == "lr" else {"U": "UPPER", "L": "LOWER"}  # titles, by prefix
    yield "".join(f"{title:^40}" for title in plugs.values()).rstrip()
    row_headings = f"{'c':>17}{'a':>7}{'':16}"
    yield (row_headings * len(plugs)).rstrip()
    for number in range(1, _PINS_IN_A_ROW + 1):
        line = ""
        for plug in plugs:
            left = labels.get(f"{plug}c{number}", "")
            right = labels.get(f"{plug}a{number}", "")
            left_mark = "#" if left else "."
            right_mark = "#" if right else "."
            line += f"{left:>15} {left_mark}  {number:2}  {right_mark} {right:<15}"
        yield line.rstrip()


def _labels(role: str, wires: list[ListedWire]) -> dict[str, str]:
    """Return the label of each pin that is in use: its first post, and how many more share it."""
    labels = dict.fromkeys(_STRAPS, "(strap)") if role == "control" else {}
    posts_by_pin: dict[str, list[str]] = {}
    for wire in wires:
        posts_by_pin.setdefault(wire.pin, []).append(wire.post)
    for pin, (first, *rest) in posts_by_pin.items():
        labels[pin] = f"{first} +{len(rest)}" if rest else first
    return labels
