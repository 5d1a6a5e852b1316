"""Holds a board, its schematic and the netlist that the firmware runs on to one another."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from sparecard.hardware.netlist import Netlist

Parts = Mapping[str, Mapping[str, Any]]  # each one's value, footprint, and net at each pad


def board_against_schematic(board: Parts, schematic: Parts) -> Iterator[str]:
    for ref in sorted(board.keys() ^ schematic.keys()):
        yield f"{ref} is only {'on the board' if ref in board else 'in the schematic'}"
    for ref in sorted(board.keys() & schematic.keys()):
        one, other = ({**part[ref], **part[ref]["nets"]} for part in (board, schematic))
        for key in ("value", "footprint", *sorted({*board[ref]["nets"], *schematic[ref]["nets"]})):
            if one.get(key) != other.get(key):
                said = f"{one.get(key)} on the board, and {other.get(key)} in the schematic"
                yield f"{ref} {key}: {said}"


def schematic_against_netlist(schematic: Parts, netlist: Netlist) -> Iterator[str]:
    """Yield a line for each net or value in which a schematic differs from its netlist.

    KiCad has names of its own for the nets, so each net is known by the pads that it joins.
    """
    drawn: dict[str, set[str]] = defaultdict(set)
    for ref, part in schematic.items():
        for pad, net in part["nets"].items():
            drawn[net].add(f"{ref}.{pad}")
    listed = [
        {f"{ref}.{pad}" for ref, pin in pins for pad in netlist.parts[ref].kind.pads(pin)}
        for pins in netlist.nets().values()
    ]
    joined = [pads for pads in drawn.values() if len(pads) > 1]
    for where, nets, others in (("schematic", joined, listed), ("netlist", listed, joined)):
        for pads in (pads for pads in nets if pads not in others):
            yield f"only the {where} joins just {', '.join(sorted(pads))}"
    values = {ref: part.value or part.part for ref, part in netlist.parts.items()}
    for ref in sorted({*values, *schematic}):
        if (shown := schematic.get(ref, {}).get("value")) != values.get(ref):
            yield f"{ref} is {shown} in the schematic, and {values.get(ref)} in the netlist"
