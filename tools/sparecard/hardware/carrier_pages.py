"""Writes docs/carriers/ROLE.md from each carrier's description. `make docs` runs it.

carrier     the board between a Pico and a rack
link field  on a carrier that plugs into a backplane, the posts that are wired to suit its slot
bench plug  a connector that loops a carrier's outputs to its inputs, to test it out of its rack
"""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from sparecard.hardware.boards import Board, ChainField, Pin, carriers, header_pin, load_board
from sparecard.hardware.netlist import linked_cards, load_netlist
from sparecard.hardware.plugs import load_plug

# An arrow of a Mermaid flowchart, for each direction that a pin can have.
_ARROWS = {
    "in": "{part} -->|{names}| Pico",
    "out": "Pico -->|{names}| {part}",
    "both": "Pico <-->|{names}| {part}",
}


def page(board: Board) -> str:
    """Return the Markdown of a carrier's page."""
    lines = [f"# The `{board.role}` carrier", "", *_sentences(_introduction(board))]
    lines += ["", "```mermaid", "flowchart LR", *_diagram(board), "```"]
    lines += _section("The board", _board_lines(board.role))
    lines += _section("Wiring", _pin_table(board))
    for title, chain in (("inputs", board.shift_in), ("outputs", board.shift_out)):
        if chain:
            lines += _section(f"Shift register {title}", _chain_table(board, chain))
    lines += _section("Parts", _parts_table(board))
    lines += _section("Bench plug", _plug_lines(board.role))
    return "\n".join(lines) + "\n"


def _section(title: str, lines: Iterable[str]) -> list[str]:
    return ["", f"## {title}", "", *lines]


def _sentences(text: str) -> list[str]:
    """Split a paragraph into its sentences, for the docs have one on each line."""
    return re.split(r"(?<=\.) (?=[A-Z\[`])", text.strip())


def _introduction(board: Board) -> str:
    text = f"`make docs` writes this page from `boards/{board.role}.toml`."
    text += " [Carriers](../carriers.md) explains it."
    if board.also:
        other_roles = " and ".join(f"`{role}`" for role in board.also)
        text += f" It carries {other_roles} too."
    return text


def _diagram(board: Board) -> Iterator[str]:
    """Yield a flowchart's lines: a box for each part that the Pico's pins reach, and its arrows."""
    signals: dict[tuple[str, str], list[str]] = {}  # their names, by their part and direction
    for name, pin in board.pins.items():
        signals.setdefault((pin.via, pin.direction), []).append(name)
    for part in dict.fromkeys(part for part, _ in signals):
        yield f'    {part}["{part} {board.parts[part].part}"]'
    for (part, direction), names in signals.items():
        label = ", ".join(names)
        yield "    " + _ARROWS[direction].format(part=part, names=f'"{label}"')


def _board_lines(name: str) -> Iterator[str]:
    """Yield the lines on a circuit board: its files, its picture, and its posts or terminals."""
    folder = f"../../boards/{name}"
    netlist = load_netlist(name)
    has_link_field = name in linked_cards()
    text = (
        f"It has {len(netlist.parts)} parts. Here are its [schematic]({folder}/{name}.pdf) and its"
        f" [parts list]({folder}/parts.csv)."
        " [Building a card](../building.md) says how to order it."
    )
    if not has_link_field:
        text += " [The unit](../units.md) has its word boards."
    yield from _sentences(text)
    yield from ("", f"![The {name} board]({folder}/{name}.png)", "")
    if has_link_field:
        fields = netlist.of_model("card posts", "field posts")
        rows = ((ref, ", ".join(part.pins)) for ref, part in fields)
        yield from _table(("link field", "its posts, from the top"), rows)
    else:
        # A block of terminals has a legend such as "SUPPLY: + -".
        terminals = (part.legend.split(": ") for _, part in netlist.of_model("screw terminals"))
        yield from _table(("terminals", "from the top"), terminals)


def _pin_table(board: Board) -> Iterator[str]:
    titles = ("signal", "GPIO", "header pins", "direction", "on is", "pulled", "via", "note")
    return _table(titles, (_pin_row(name, pin) for name, pin in board.pins.items()))


def _pin_row(name: str, pin: Pin) -> Sequence[object]:
    header_pins = ", ".join(str(header_pin(gpio)) for gpio in pin.gpios)
    gpios = _range_text(pin.gpio, pin.width)
    return name, gpios, header_pins, pin.direction, pin.active, pin.pull or "", pin.via, pin.note


def _chain_table(board: Board, chain: list[ChainField]) -> Iterator[str]:
    """Return the table of a chain of shift registers, with the clock pulses that move each bit."""
    rows = []
    for lowest, field in board.placed(chain):
        first_clock = board.shift_bits - (lowest + field.width) + 1  # the highest bit goes first
        level = field.active if field.tied is None else f"fixed at {field.tied:0{field.width}b}"
        clocks = _range_text(first_clock, field.width)
        rows.append((clocks, field.name, level, field.via, field.note))
    return _table(("clock", "signal", "on is", "via", "note"), rows)


def _parts_table(board: Board) -> Iterator[str]:
    rows = (
        (name, listed.count, listed.part, listed.rail or "", listed.job)
        for name, listed in board.parts.items()
    )
    return _table(("name", "count", "part", "rail", "job"), rows)


def _plug_lines(role: str) -> Iterator[str]:
    """Yield the lines that say how to make a bench plug, with a table of what it joins."""
    plug = load_plug(role)
    if role in linked_cards():
        text = (
            "The plug uses the column of posts that is marked PLUG. Join the posts in each row"
            " below, and put 5 V across 5V and 0V."
        )
    else:
        text = "Join the terminals in each row below, and put 12 V on SUPPLY."
    if plug.pull_ups:
        text += " Each row that names an output needs a 4.7 kΩ resistor to 5V as well."
    if plug.jumpers:
        text += f" Fit the jumpers {', '.join(plug.jumpers)}."
    yield from _sentences(f"{text} {plug.note}")
    yield ""

    rows = []
    for wire in plug.wires:
        outputs = ", ".join(wire.drivers).replace("!", "")  # "!" marks an inverted one
        rows.append((", ".join(wire.posts), outputs, ", ".join(wire.senses), wire.note))
    rows += [(", ".join(posts), "", "", "") for posts in plug.joins]
    yield from _table(("posts", "output tested", "input tested", "note"), rows)


def _table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Yield the lines of a Markdown table."""
    yield f"| {' | '.join(titles)} |"
    yield ("|---" * len(titles)) + "|"
    for row in rows:
        cells = (str(cell).replace("|", r"\|") for cell in row)
        yield f"| {' | '.join(cells)} |"


def _range_text(first: int, count: int) -> str:
    """Write `count` numbers from `first` like "4 to 7", or like "4" if there is only one."""
    return f"{first} to {first + count - 1}" if count > 1 else str(first)


if __name__ == "__main__":
    for role in carriers():
        Path(sys.argv[1], f"{role}.md").write_text(page(load_board(role)), encoding="utf-8")
