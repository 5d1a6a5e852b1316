"""Places and routes a circuit, and writes its board, its rules and its project file."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path

from cad import footprints, sexp
from cad.drawing import Circuit
from cad.footprints import SILK_PEN, SILK_TEXT
from cad.pcb import layout as rules
from cad.pcb.layout import BARRIER, FIELD, GUIDE_MARGIN, PLANES, Box, Layout, Place, grown, snapped
from cad.pcb.placed import Pad, Shape, moved
from cad.pcb.placing import Placer
from cad.pcb.routing import Router, Spot
from cad.schematic.writer import Schematic, title_block
from cad.sexp import Expr, child, children, font, form, identity

_OFFSET = 30.0  # of the board on its page
_COPPER = {0: "F.Cu", 1: "In1.Cu", 2: "In2.Cu", 31: "B.Cu"}
_OTHER_LAYERS = {34: "B.Paste", 35: "F.Paste", 36: "B.SilkS", 37: "F.SilkS", 38: "B.Mask"}
_OTHER_LAYERS |= {39: "F.Mask", 40: "Dwgs.User", 41: "Cmts.User", 44: "Edge.Cuts", 45: "Margin"}
_OTHER_LAYERS |= {46: "B.CrtYd", 47: "F.CrtYd", 48: "B.Fab", 49: "F.Fab"}
_PANEL_HOLE = 3.57, 5.5, 2.7  # from the front edge, from the top or the bottom, and its size
_TITLE_ROOM = 58.0, 12.0

_BARRIER_RULE = f"""(version 1)
(rule "The field wiring stands apart"
  (constraint clearance (min {BARRIER}mm))
  (condition "A.NetClass == '{FIELD.name}' && B.NetClass != '{FIELD.name}'"))
"""


class Board:
    """A circuit's printed board, which is placed and routed as it is made."""

    def __init__(self, circuit: Circuit, schematic: Schematic, layout: Layout) -> None:
        self._circuit, self._schematic, self._layout = circuit, schematic, layout
        netlist, (x, y) = circuit.netlist(), layout.title_at
        self._classes = rules.net_classes(netlist)
        self._shapes = {
            ref: Shape(ref, part, footprints.footprint(circuit.name, ref, part))
            for ref, part in netlist.parts.items()
        }
        title = x, y, x + _TITLE_ROOM[0], y + _TITLE_ROOM[1]
        self._places = Placer(netlist, self._shapes, layout, circuit.beside, [title]).places
        self._names = dict(schematic.net_names)
        self._pads = {ref: list(self._pads_of(ref)) for ref in self._shapes}
        self._numbers = {net: number for number, net in enumerate(self._classes, 1)}
        across, down, size = _PANEL_HOLE
        self._holes = [
            Pad("", "", across, y, size, size, True, True) for y in (down, layout.height - down)
        ]
        self._holes *= layout.has_a_panel
        places = ((one.net, snapped(Place(one.tap, one.row))) for one in layout.through if one.tap)
        self._taps = [
            Pad("tap", net, x, y, rules.VIA, rules.VIA, True, True) for net, (x, y, _) in places
        ]
        pads = [pad for pads in self._pads.values() for pad in pads] + self._taps
        self._drilled = [pad for pad in pads if pad.is_drilled]
        self._router = Router(layout, pads + self._holes, self._classes)

    def write(self, folder: Path) -> None:
        name = self._circuit.name
        sexp.write(folder / f"{name}.kicad_pcb", self._board())
        (folder / f"{name}.kicad_dru").write_text(_BARRIER_RULE)
        (folder / f"{name}.kicad_pro").write_text(json.dumps(self._project(), indent=2) + "\n")
        for ref, shape in self._shapes.items():
            if footprints.footprint_name(name, ref, shape.part).startswith(footprints.LIBRARY):
                file = folder / f"{name}.pretty" / f"{shape.footprint[1]}.kicad_mod"
                sexp.write(file, footprints.footprint(name, ref, shape.part))
        table = sexp.library_table("fp_lib_table", footprints.LIBRARY, f"{name}.pretty")
        sexp.write(folder / "fp-lib-table", table)

    def _pads_of(self, ref: str) -> Iterator[Pad]:
        """Yield a part's pads at their places on the board.

        A pin that is joined to nothing is given a net to itself, as it has in the schematic.
        """
        shape = self._shapes[ref]
        kind = shape.part.kind
        pins = {pad for pin in kind.pin_names() for pad in kind.pads(pin)}
        for pad in shape.pads(self._places[ref]):
            if pad.number in pins and not pad.net:
                pad = pad._replace(net=f"unconnected-({ref}-Pad{pad.number})")
                areas = self._layout.field_areas
                in_field = any(a[0] < pad.x < a[2] and a[1] < pad.y < a[3] for a in areas)
                self._names[pad.net] = pad.net
                self._classes[pad.net] = FIELD if in_field else rules.SIGNAL
            yield pad

    def _net(self, net: str) -> Expr:
        return form("net", self._numbers[net], self._names[net])

    def _board(self) -> Expr:
        circuit, height = self._circuit, self._layout.height
        layers = [
            *(
                [
                    n,
                    name,
                    *form(
                        "power"
                        if name in PLANES.values() and not self._layout.through
                        else "signal"
                    ),
                ]
                for n, name in _COPPER.items()
            ),
            *([n, name, *form("user")] for n, name in _OTHER_LAYERS.items()),
        ]
        setup = form(
            "setup", form("pad_to_mask_clearance", 0), form("aux_axis_origin", *_on_page(0, height))
        )
        board = form("kicad_pcb", form("version", 20211014), form("generator sparecard"))
        board += [form("general", form("thickness", 1.6)), form("paper", "A3")]
        board += [title_block(circuit, circuit.title), form("layers", *layers), setup]
        board += [form("net", 0, ""), *map(self._net, self._classes)]
        items = [*map(self._footprint, self._shapes), *self._panel_holes(), *self._drawings()]
        items += [
            *self._copper(),
            *(self._inner_tracks() if self._layout.through else self._zones()),
        ]
        for number, item in enumerate(items):
            item.append(form("tstamp", identity(circuit.name, "board", number)))
        return board + items

    def _footprint(self, ref: str) -> Expr:
        shape, place = self._shapes[ref], self._places[ref]
        name = footprints.footprint_name(self._circuit.name, ref, shape.part)
        skipped = ("version", "generator", "tedit", "layer")
        items = [item for item in shape.footprint[2:] if str(item[0]) not in skipped]
        for pad, placed in zip(children(items, "pad"), self._pads[ref], strict=True):
            pad += [self._net(placed.net)] if placed.net else []
        for number, item in enumerate(items):
            if at := child(item, "at"):  # in a board, these angles are the board's own
                turn = sum(value for value in at[3:] if not isinstance(value, str))
                at[3:] = [(turn + place.angle) % 360]
            if str(item[0]).startswith(("fp_", "pad")):
                item[:] = [part for part in item if part is not child(item, "tstamp")]
                item.append(form("tstamp", identity(self._circuit.name, ref, number)))
        for item in items:
            ends = [
                moved(point[1], point[2], place)
                for key in ("start", "mid", "end")
                for point in children(item, key)
            ]
            if child(item, "layer")[1:] == ["F.SilkS"] and any(
                not 0.3 < x < self._layout.depth - 0.3 for x, _ in ends
            ):
                child(item, "layer")[1] = "F.Fab"  # what overhangs the edge cannot be printed
        for text in children(items, "fp_text"):
            if str(text[1]) == "value":
                text[2] = shape.part.value or shape.part.part
            elif str(text[1]) == "reference":
                label, x, y = shape.label(place)
                at = form("at", *moved(x - place.x, y - place.y, Place(0, 0, -place.angle)), 0)
                style = [at, form("layer", "F.SilkS"), font(SILK_TEXT, thickness=SILK_PEN)]
                text[2:-1] = [ref, *style[:2], *form("hide") * (label != ref), style[2]]
        head = form("layer", "F.Cu"), form("at", *_on_page(place.x, place.y), place.angle)
        return form("footprint", name, *head, form("path", self._schematic.paths[ref]), *items)

    def _panel_holes(self) -> Iterator[Expr]:
        for hole in self._holes:
            size = form("size", hole.width, hole.width), form("drill", hole.width)
            pad = form("pad", "", *form("np_thru_hole circle"), form("at", 0, 0), *size)
            head = form("layer", "F.Cu"), form("at", *_on_page(hole.x, hole.y))
            kind = form("attr board_only exclude_from_pos_files exclude_from_bom")
            yield form("footprint", "", *head, kind, [*pad, form("layers *.Cu *.Mask")])

    def _drawings(self) -> Iterator[Expr]:
        circuit, layout = self._circuit, self._layout
        yield _rectangle((0, 0, layout.depth, layout.height), "Edge.Cuts")
        for area in layout.field_areas:
            yield _rectangle(grown(area, BARRIER / 2), "Dwgs.User")
        x, y = layout.title_at
        yield _text(circuit.title, x, y + 2, 2.2, "left")
        yield _text(
            f"sparecard {circuit.name}, revision {circuit.revision}", x, y + 6.5, 1.5, "left"
        )
        yield _text(f"Non-vital. {layout.warning}", x, y + 10, 1.1, "left")
        for ref, shape in self._shapes.items():
            label, x, y = shape.label(self._places[ref])
            if label != ref:
                yield _text(label, x, y, SILK_TEXT)
            for name, x, y in shape.terminal_names(self._places[ref]):
                yield _text(name, x, y, SILK_TEXT, "right")

    def _copper(self) -> Iterator[Expr]:
        for net, number in self._numbers.items():
            for layer, start, end, width in self._router.tracks(net):
                yield _segment(start, end, width, "B.Cu" if layer else "F.Cu", number)
            taps = [(pad.x, pad.y) for pad in self._taps if pad.net == net]
            for at in self._router.vias(net) + taps:
                size = form("size", rules.VIA), form("drill", rules.VIA_DRILL)
                layers = form("layers", "F.Cu", "B.Cu")
                yield form("via", form("at", *_on_page(*at)), *size, layers, form("net", number))

    def _inner_tracks(self) -> Iterator[Expr]:
        """Yield each through net's track on an inner layer, with a spur to each of its holes."""
        for net, layer, row, _ in self._layout.through:
            xs, y = sorted(pad.x for pad in self._drilled if pad.net == net), row + 2 * rules.GRID
            along = [((one, y), (other, y)) for one, other in itertools.pairwise(xs)]
            for start, end in (*along, *(((x, row), (x, y)) for x in xs)):
                yield _segment(start, end, rules.RACK.width, layer, self._numbers[net])

    def _zones(self) -> Iterator[Expr]:
        """Yield the planes, and the areas that they must keep out of.

        The planes are left unfilled. `make boards` fills them, and so does the B key in KiCad.
        """
        layout, hatch = self._layout, form("hatch edge", 0.508)
        whole = 0.6, GUIDE_MARGIN, layout.planes_end, layout.height - GUIDE_MARGIN
        spokes = form("thermal_gap", 0.3), form("thermal_bridge_width", 0.4)
        planes = {net: layer for net, layer in PLANES.items() if net in self._numbers}
        for net, layer in planes.items():
            own = (
                form("net", self._numbers[net]),
                form("net_name", net),
                form("layer", layer),
                hatch,
            )
            gap = form("connect_pads", form("clearance", 0.25)), form("min_thickness", 0.2)
            yield form("zone", *own, *gap, form("fill yes", *spokes), _polygon(whole))
        allowed = [form(f"{what} allowed") for what in ("tracks", "vias", "pads", "footprints")]
        screws = [grown((hole.x, hole.y, hole.x, hole.y), 3) for hole in self._holes]
        for box in (*(grown(area, BARRIER) for area in layout.field_areas), *screws):
            own = form("net", 0), form("net_name", ""), form("layers", *planes.values()), hatch
            keepout = form("keepout", *allowed, form("copperpour not_allowed"))
            yield form("zone", *own, keepout, _polygon(box))

    def _project(self) -> dict[str, object]:
        via = {"via_diameter": rules.VIA, "via_drill": rules.VIA_DRILL}
        classes = [
            {"name": one.name, "clearance": one.clearance, "track_width": one.width, **via}
            | {"nets": sorted(self._names[net] for net, its in self._classes.items() if its is one)}
            for one in (rules.SIGNAL, rules.POWER, rules.RACK, FIELD)
        ]
        least = {"min_clearance": 0.2, "min_track_width": 0.25, "min_copper_edge_clearance": 0.5}
        least |= {"min_through_hole_diameter": 0.3, "min_via_diameter": 0.6}
        least |= {
            "min_hole_clearance": 0.25,
            "min_hole_to_hole": 0.25,
            "min_via_annular_width": 0.15,
        }
        return {
            "meta": {"filename": f"{self._circuit.name}.kicad_pro", "version": 1},
            "board": {"design_settings": {"meta": {"version": 2}, "rules": least}},
            "net_settings": {"meta": {"version": 2}, "classes": classes},
        }


def _on_page(x: float, y: float) -> tuple[float, float]:
    return x + _OFFSET, y + _OFFSET


def _segment(start: Spot, end: Spot, width: float, layer: str, net: int) -> Expr:
    ends = form("start", *_on_page(*start)), form("end", *_on_page(*end))
    return form("segment", *ends, form("width", width), form("layer", layer), form("net", net))


def _rectangle(box: Box, layer: str) -> Expr:
    ends = form("start", *_on_page(*box[:2])), form("end", *_on_page(*box[2:]))
    return form("gr_rect", *ends, form("layer", layer), form("width", 0.1), form("fill none"))


def _polygon(box: Box) -> Expr:
    corners = ((box[x], box[y]) for x, y in ((0, 1), (2, 1), (2, 3), (0, 3)))
    return form("polygon", form("pts", *(form("xy", *_on_page(*corner)) for corner in corners)))


def _text(text: str, x: float, y: float, size: float, side: str = "") -> Expr:
    effects = font(size, side, thickness=size * 0.15)
    return form("gr_text", text, form("at", *_on_page(x, y)), form("layer", "F.SilkS"), effects)
