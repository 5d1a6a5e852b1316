"""Writes docs/carriers/ROLE.md from each carrier's description. `make docs` runs it."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from sparecard.hardware.boards import Board, ChainField, Pin, carriers, header_pin, load_board
from sparecard.hardware.netlist import linked_cards, load_netlist
from sparecard.hardware.plugs import load_plug

_ARROWS = {"in": "{part} -->|{names}| Pico", "out": "Pico -->|{names}| {part}"}
_ARROWS["both"] = "Pico <-->|{names}| {part}"


def page(board: Board) -> str:
    lines = [
        f"# The `{board.role}` carrier",
        "",
        f"`make docs` writes this page from `boards/{board.role}.toml`."
        " [Carriers](../carriers.md) explains it."
        + f" It carries {' and '.join(f'`{role}`' for role in board.also)} too."
        * bool(board.also),
        *("", "```mermaid", "flowchart LR", *_diagram(board), "```"),
        *_board(board.role),
        *("", "## Wiring", ""),
        *_table(
            ("signal", "GPIO", "header pins", "direction", "on is", "pulled", "via", "note"),
            (_pin_row(name, pin) for name, pin in board.pins.items()),
        ),
    ]
    for title, chain in (("inputs", board.shift_in), ("outputs", board.shift_out)):
        if chain:
            rows = (_field_row(board, lowest, field) for lowest, field in board.placed(chain))
            lines += ["", f"## Shift register {title}", ""]
            lines += _table(("clock", "signal", "on is", "via", "note"), rows)
    parts = ((name, p.count, p.part, p.rail or "", p.job) for name, p in board.parts.items())
    lines += ["", "## Parts", "", *_table(("name", "count", "part", "rail", "job"), parts)]
    lines += ["", "## Bench plug", "", *_plug(board.role)]
    return "\n".join(lines) + "\n"


def _board(name: str) -> Iterator[str]:
    folder, netlist = f"../../boards/{name}", load_netlist(name)
    yield from ("", "## The board", "")
    yield (
        f"It has {len(netlist.parts)} parts. Here are its [schematic]({folder}/{name}.pdf) and its"
        f" [parts list]({folder}/parts.csv)."
        " [Building a card](../building.md) says how to order it."
        + " [The unit](../units.md) has its word boards."
        * (name not in linked_cards())
    )
    yield from ("", f"![The {name} board]({folder}/{name}.png)", "")
    if name not in linked_cards():
        terminals = (part.legend.split(": ") for _, part in netlist.of_model("screw terminals"))
        yield from _table(("terminals", "from the top"), terminals)
        return
    fields = netlist.of_model("card posts", "field posts")
    rows = ((ref, ", ".join(part.pins)) for ref, part in fields)
    yield from _table(("link field", "its posts, from the top"), rows)


def _plug(role: str) -> Iterator[str]:
    plug = load_plug(role)
    rows = [
        (", ".join(w.posts), ", ".join(w.drivers).replace("!", ""), ", ".join(w.senses), w.note)
        for w in plug.wires
    ]
    pulled = " Each row that names an output needs a 4.7 kΩ resistor to 5V as well." * plug.pull_ups
    jumpers = f" Fit the jumpers {', '.join(plug.jumpers)}." * bool(plug.jumpers)
    if role in linked_cards():
        where = "The plug uses the column of posts that is marked PLUG. Join the posts in each row"
        supply = "below, and put 5 V across 5V and 0V."
    else:
        where, supply = "Join the terminals in each row", "below, and put 12 V on SUPPLY."
    yield f"{where} {supply}{pulled}{jumpers} {plug.note}"
    rows += [(", ".join(posts), "", "", "") for posts in plug.joins]
    yield from ("", *_table(("posts", "output tested", "input tested", "note"), rows))


def _table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield f"| {' | '.join(titles)} |"
    yield "|---" * len(titles) + "|"
    for row in rows:
        yield "| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |"


def _span(first: int, count: int) -> str:
    return f"{first} to {first + count - 1}" if count > 1 else str(first)


def _pin_row(name: str, pin: Pin) -> Sequence[object]:
    header = ", ".join(str(header_pin(gpio)) for gpio in pin.gpios)
    gpios = _span(pin.gpio, pin.width)
    return name, gpios, header, pin.direction, pin.active, pin.pull or "", pin.via, pin.note


def _field_row(board: Board, lowest: int, field: ChainField) -> Sequence[object]:
    clocks = _span(board.shift_bits - lowest - field.width + 1, field.width)
    level = field.active if field.tied is None else f"fixed at {field.tied:0{field.width}b}"
    return clocks, field.name, level, field.via, field.note


def _diagram(board: Board) -> Iterator[str]:
    arrows: dict[tuple[str, str], list[str]] = {}
    for name, pin in board.pins.items():
        arrows.setdefault((pin.via, pin.direction), []).append(name)
    for part in dict.fromkeys(part for part, _ in arrows):
        yield f'    {part}["{part} {board.parts[part].part}"]'
    for (part, direction), names in arrows.items():
        yield "    " + _ARROWS[direction].format(part=part, names=f'"{", ".join(names)}"')


if __name__ == "__main__":
    for role in carriers():
        Path(sys.argv[1], f"{role}.md").write_text(page(load_board(role)), encoding="utf-8")
