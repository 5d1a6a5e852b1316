"""Writes a circuit's sheets."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from cad import sexp
from cad.drawing import DOWN, LEFT, RIGHT, UP, Circuit, Point, Sheet, Symbol, net_of
from cad.footprints import footprint_name
from cad.schematic.glyphs import LETTER, Spot, texts
from cad.schematic.library import FLAG, NAME, STEP, TEXT, Library
from cad.schematic.wiring import Wiring
from cad.sexp import Expr, font, form, identity

_ANGLES = {RIGHT: 0, UP: 90, LEFT: 180, DOWN: 270}
_PAPERS = (("A4", 116, 82), ("A3", 165, 116), ("A2", 233, 165))  # in steps
_BORDER, _TITLE_BLOCK = 6, 13
_PEN = form("stroke", form("width", 0), form("type default"), form("color", 0, 0, 0, 0))
_LABEL_TEXT = 0.8


def title_block(circuit: Circuit, title: str) -> Expr:
    return form(
        "title_block",
        form("title", title),
        form("rev", circuit.revision),
        form("company", "sparecard"),
        form("comment", 1, "Simulated only: none has been built. For non-vital systems."),
        form("comment", 2, f"Made from boards/{circuit.name}/circuit.py"),
    )


class Schematic:
    """A circuit's KiCad schematic: a root sheet, the circuit's own sheets, and their symbols."""

    def __init__(self, circuit: Circuit) -> None:
        self.net_names: dict[str, str] = {rail: rail for rail in circuit.rails}  # as KiCad has them
        self.paths: dict[str, str] = {}  # of each part, for its footprint
        self._circuit, self._netlist = circuit, circuit.netlist()
        self._library = Library(circuit)
        self._instances: list[Expr] = []
        self._sheets = {_file(sheet): self._sheet(sheet) for sheet in circuit.sheets}

    def files(self) -> dict[str, Expr]:
        """Return the content of each file of the schematic, by its path in the board's folder."""
        name = self._circuit.name
        return self._sheets | {
            f"{name}.kicad_sch": self._root(),
            f"{name}.kicad_sym": self._library.file(),
            "sym-lib-table": sexp.library_table("sym_lib_table", NAME, f"{name}.kicad_sym"),
        }

    def write(self, folder: Path) -> None:
        for old in folder.glob("sheets/*.kicad_sch"):
            old.unlink()
        for name, content in self.files().items():
            sexp.write(folder / name, content)

    def _page(self, title: str, paper: str, *items: Expr) -> Expr:
        head = form("version", 20211123), form("generator sparecard")
        own = form("uuid", identity(self._circuit.name, title, "page"))
        block = title_block(self._circuit, title)
        return form("kicad_sch", *head, own, form("paper", paper), block, *items)

    def _root(self) -> Expr:
        circuit, library = self._circuit, self._library
        items = [_text(circuit.title, (8, 10), 4)]
        pages = [form("path", "/", form("page", "1"))]
        for index, sheet in enumerate(circuit.sheets):
            x, y = (8 + 26 * (index % 4)) * STEP, (17 + 10 * (index // 4)) * STEP
            fields = ("Sheet name", sheet.title, 2.0, 5.5), ("Sheet file", _file(sheet), TEXT, 11)
            box = form("sheet", form("at", x, y), form("size", 22 * STEP, 6 * STEP), _PEN)
            box += [form("fill", form("color", 0, 0, 0, 0)), form("uuid", self._id(sheet))]
            for number, (key, text, size, down) in enumerate(fields):
                at = form("at", x + 3, y + down, 0)
                box.append(form("property", key, text, form("id", number), at, font(size, "left")))
            items.append(box)
            pages.append(form("path", f"/{self._id(sheet)}", form("page", str(index + 2))))
        items.append(_text("These flags tell ERC that each rail has a supply.", (8, 59), 1.27))
        instances = list(self._instances)
        for index, rail in enumerate(circuit.rails):
            for name, facing in ((rail, UP), (FLAG, DOWN)):
                ref, end = f"#FLG{len(instances) + 1}", ((10 + 8 * index, 64), facing)
                items.append(_power(name, ref, end, identity(circuit.name, ref)))
                instances.append(_instance(f"/{identity(circuit.name, ref)}", ref, 1, name, ""))
        used = library.embedded([*circuit.rails, FLAG])
        lists = form("sheet_instances", *pages), form("symbol_instances", *instances)
        return self._page(circuit.title, "A4", used, *items, *lists)

    def _id(self, sheet: Sheet) -> object:
        return identity(self._circuit.name, sheet.title)

    def _sheet(self, sheet: Sheet) -> Expr:
        circuit = self._circuit
        others = (s for other in circuit.sheets if other is not sheet for s in other.symbols)
        elsewhere = {net_of(net) for symbol in others for net in symbol.nets.values() if net}
        wiring = Wiring(sheet, circuit.rails, elsewhere)
        paper, notes, (dx, dy) = _fit(sheet, wiring)

        def moved(point: Spot) -> Spot:
            return point[0] + dx, point[1] + dy

        items = [_text(sheet.title, (_BORDER + 1, _BORDER + 2), 2.5)]
        items += [_text(line, (_BORDER + 1, _BORDER + 4 + n), 1.4) for n, line in enumerate(notes)]
        items += [_text(text, moved(at), 1.1) for text, at in sheet.captions]
        items += [self._symbol(sheet, symbol, moved(symbol.at)) for symbol in sheet.symbols]
        for rail, (at, way) in wiring.rail_ends:
            ref = f"#PWR{len(self._instances) + 1}"
            own = identity(circuit.name, ref)
            items.append(_power(rail, ref, (moved(at), way), own))
            self._instances.append(_instance(f"/{self._id(sheet)}/{own}", ref, 1, rail, ""))
        for _, start, end in wiring.segments():
            points = form("pts", *(form("xy", *_mm(moved(point))) for point in (start, end)))
            items.append(form("wire", points, _PEN))
        items += [form("junction", form("at", *_mm(moved(at)))) for at in wiring.junctions()]
        items += [form("no_connect", form("at", *_mm(moved(at)))) for at in wiring.unused]
        for written, (at, way) in wiring.labels.items():
            net = net_of(written)
            place = form("at", *_mm(moved(at)), _ANGLES[way])
            effects = font(TEXT, "left" if way == RIGHT else "right")
            items.append(form("global_label", net, form("shape passive"), place, effects))
            self.net_names[net] = net
        for net, spot in self._local_labels(sheet, wiring):
            place = form("at", *_mm(moved(spot)), 0)
            items.append(form("label", net, place, font(_LABEL_TEXT, "left bottom")))
        for number, item in enumerate(items):
            if not sexp.child(item, "uuid"):
                item.append(form("uuid", identity(circuit.name, sheet.title, number)))
        names = {self._library.name_of[symbol.ref] for symbol in sheet.symbols}
        used = self._library.embedded(sorted(names | {rail for rail, _ in wiring.rail_ends}))
        return self._page(f"{circuit.title}: {sheet.title}", paper, used, *items)

    def _local_labels(self, sheet: Sheet, wiring: Wiring) -> Iterator[tuple[str, Spot]]:
        """Yield the name and the spot of a label for each net that has a wire with room for one.

        KiCad names any other net after one of its pins. Both kinds of name are noted in
        `net_names`.
        """
        nets, parts = self._netlist.nets(), self._netlist.parts
        segments = [one for one in wiring.segments() if one[0] not in wiring.labels]
        named = set()
        for net, (x, y), (end, _) in sorted(segments, key=lambda one: one[1][0] - one[2][0]):
            room = len(net) * LETTER * _LABEL_TEXT + 1.2
            above = ((x + n, y - 1) for n in range(1, int(room) + 1))
            if net not in named and end - x >= room and all(map(wiring.is_clear, above)):
                named.add(net)
                self.net_names[net] = f"/{sheet.title}/{net}"
                yield net, (x + 0.5, y)
        for net in {net for net, _, _ in segments} - named:
            pads = ((ref, pad) for ref, pin in nets[net] for pad in parts[ref].kind.pads(pin))
            self.net_names[net] = min(f"Net-({ref}-Pad{pad})" for ref, pad in pads)

    def _symbol(self, sheet: Sheet, symbol: Symbol, at: Spot) -> Expr:
        name, kind = self._circuit.name, symbol.kind
        own = identity(name, symbol.ref, symbol.unit)
        path, value = f"/{self._id(sheet)}/{own}", symbol.value or symbol.part
        footprint = footprint_name(name, symbol.ref, self._netlist.parts[symbol.ref])
        self.paths.setdefault(symbol.ref, path)
        self._instances.append(_instance(path, symbol.ref, symbol.unit, value, footprint))
        shown = [(text, (at[0] + x, at[1] + y)) for text, (x, y) in texts(symbol)]
        fields = dict(zip(("Reference", "Value", "Legend"), shown, strict=False))
        hidden = {"Footprint": footprint, "Datasheet": kind.datasheet, "Maker": kind.maker}
        hidden["Part number"] = kind.number.format(symbol.value)
        order = ["Reference", "Value", *hidden, *["Legend"] * ("Legend" in fields)]
        placed = _placed(self._library.name_of[symbol.ref], (at, symbol.facing), symbol.unit, own)
        for number, key in enumerate(order):
            text, spot = fields.get(key) or (hidden[key], at)
            placed.append(_field(key, text, number, spot, symbol.facing, key in hidden))
        return placed


def _file(sheet: Sheet) -> str:
    return f"sheets/{sheet.title.lower().replace(' ', '-')}.kicad_sch"


def _mm(spot: Spot) -> tuple[float, float]:
    return spot[0] * STEP, spot[1] * STEP


def _fit(sheet: Sheet, wiring: Wiring) -> tuple[str, list[str], Point]:
    """Return the least paper that fits a sheet, its notes' lines, and the drawing's offset."""
    left, top, right, bottom = wiring.bounds
    for paper, width, height in _PAPERS:
        letters = int((width - 2 * _BORDER - 4) * 1.85)
        notes = [line for note in sheet.notes for line in textwrap.wrap(note, letters)]
        first = _BORDER + 4 + len(notes)
        spare_x = width - 2 * _BORDER - (right - left)
        spare_y = height - _BORDER - _TITLE_BLOCK - first - (bottom - top)
        if spare_x >= 0 and spare_y >= 0:
            return (
                paper,
                notes,
                (int(_BORDER + spare_x // 2 - left), int(first + spare_y // 2 - top)),
            )
    raise ValueError(f"{sheet.title}: it is too large for any paper")


def _text(text: str, at: Spot, size: float) -> Expr:
    return form("text", text, form("at", *_mm(at), 0), font(size, "left"))


def _placed(name: str, end: tuple[Spot, Point], unit: int, own: object) -> Expr:
    at = form("at", *_mm(end[0]), _ANGLES[end[1]])
    flags = form("unit", unit), form("in_bom yes"), form("on_board yes"), form("uuid", own)
    return form("symbol", form("lib_id", f"{NAME}:{name}"), at, *flags)


def _field(key: str, text: str, number: int, at: Spot, facing: Point, hide: bool) -> Expr:
    place = form("at", *_mm(at), 90 if facing[1] else 0)  # which undoes the symbol's own turn
    return form("property", key, text, form("id", number), place, font(TEXT, hide=hide))


def _power(name: str, ref: str, end: tuple[Spot, Point], own: object) -> Expr:
    (x, y), way = end
    reach = 1.5 if way[1] else 1.3 + len(name) * LETTER / 2
    spot = x + way[0] * reach, y + way[1] * reach
    fields = (
        _field("Reference", ref, 0, spot, way, True),
        _field("Value", name, 1, spot, way, False),
    )
    return [*_placed(name, end, 1, own), *fields]


def _instance(path: str, ref: str, unit: int, value: str, footprint: str) -> Expr:
    facts = form("reference", ref), form("unit", unit), form("value", value)
    return form("path", path, *facts, form("footprint", footprint))
