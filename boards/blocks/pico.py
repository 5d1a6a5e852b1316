"""The Pico and its shift registers, which are wired from the carrier's pin table."""

from collections.abc import Mapping

from cad.drawing import RIGHT, UP, V3, Circuit, Point, Row, Sheet, labelled, spread
from sparecard.hardware.boards import PICO_GPIO, Board, ChainField, load_board
from sparecard.hardware.netlist import GROUND

_STAGES = "HGFEDCBA"  # in the order that their bits are shifted
_WIDTH = 16
_CLOCK, _STROBE = labelled("SHIFT_CLOCK"), labelled("SHIFT_STROBE")


def pico(circuit: Circuit) -> Sheet:
    sheet = circuit.sheet(
        "Pico",
        f"The pins are those of boards/{circuit.name}.toml. Each is an input until the firmware"
        " runs, and its resistor then keeps the card harmless.",
    )
    left: list[Row] = [("RUN", "RUN"), None]
    right: list[Row] = []
    spare = set(PICO_GPIO)
    for name, pin in load_board(circuit.name).pins.items():
        rows = left if pin.direction == "in" else right
        if pin.pull and rows and rows[-1]:
            rows.append(None)
        for bit, gpio in enumerate(pin.gpios):
            net, y = f"{name}{bit}" if pin.width > 1 else name, len(rows)
            rows.append((f"GP{gpio}", net))
            spare.remove(gpio)
            if pin.pull:
                sheet.resistor("4K7", net, V3 if pin.pull == "up" else GROUND, (_WIDTH + 3, y + 2))
                sheet.port(net, (_WIDTH + 14, y), RIGHT)
                rows += [None, None]
    left += [None, *((f"GP{gpio}", None) for gpio in sorted(spare))]
    left += [None, *((name, None) for name in ("VBUS", "VREF", "3V3_EN"))]
    supplies = {"VSYS": "VSYS", "3V3": V3, "GND": GROUND}
    sheet.box("A1", "Pico", (0, 0), left, right, pitch=1, width=_WIDTH, unit=1, **supplies)
    return sheet


def plug_sense(sheet: Sheet) -> None:
    """Add the input for the bench plug's flying lead to a sheet that `pico` has just drawn."""
    box = sheet.symbols[-1]
    (_, y), _ = next(box.sides[pin] for pin, net in box.nets.items() if net == "PLUG")
    sheet.test_point("TP9", "PLUG_LEAD", (-36, y), "PLUG")
    sheet.resistor("1K", "PLUG_LEAD", "PLUG", (-30, y))
    sheet.resistor("10K", "PLUG", V3, (-23, y - 2), UP)
    sheet.port("PLUG", (-18, y + 4))


def _bits(
    board: Board, chain: list[ChainField], names: Mapping[str, list[str]]
) -> list[str | None]:
    """Return the net of each bit of a shift chain, in the order that the bits are shifted.

    `names` gives the nets of some fields, each from bit 0. None is a pin that is left open.
    """
    nets: list[str | None] = []
    for field in (field for field in chain if not field.echo):
        for bit in reversed(range(field.width)):
            if field.name in names:
                nets.append(names[field.name][bit] or None)
            elif field.tied is None:
                nets.append(f"{field.name}{bit}" if field.width > 1 else field.name)
            else:
                level = V3 if field.tied >> bit & 1 else GROUND
                nets.append(level if chain is board.shift_in else None)
    return nets


def input_register(
    sheet: Sheet,
    role: str,
    ref: str,
    at: Point,
    *,
    index: int = 0,
    serial_in: str = GROUND,
    serial_out: str = "SHIFT_IN",
    names: Mapping[str, list[str]] | None = None,
) -> None:
    """Draw one of a role's input shift registers, wired as its pin table says.

    `index` counts from the register nearest the Pico. The first row is H, and the rows are 4 steps
    apart.
    """
    board = load_board(role)
    nets = _bits(board, board.shift_in, names or {})[8 * index : 8 * index + 8]
    left = spread([*zip(_STAGES, nets, strict=True)], 4)
    left += [("CLK", _CLOCK), ("LOAD_N", _STROBE), ("INHIBIT", GROUND), None, ("SER", serial_in)]
    right: list[Row] = [*[None] * (len(left) - 3), ("QH_N", None), None, ("QH", serial_out)]
    sheet.box(ref, "SN74HCS165", at, left, right, pitch=1, VCC=V3, GND=GROUND)


def output_register(
    sheet: Sheet,
    role: str,
    ref: str,
    at: Point,
    enable: str,
    *,
    index: int = 0,
    serial_in: str = "SHIFT_OUT",
    serial_out: str | None = None,
    names: Mapping[str, list[str]] | None = None,
    pitch: int = 2,
) -> None:
    """Draw one of a role's output shift registers, wired as its pin table says.

    `index` counts from the register nearest the Pico. The first row is QA.
    """
    board = load_board(role)
    nets = _bits(board, board.shift_out, names or {})[::-1][8 * index : 8 * index + 8]
    left: list[Row] = [("SER", serial_in), ("CLK", _CLOCK), ("LATCH", _STROBE)]
    left += [("OE_N", enable), ("CLEAR_N", V3)]
    right: list[Row] = [(f"Q{stage}", net) for stage, net in zip(_STAGES[::-1], nets, strict=True)]
    right.append(("SER_OUT", serial_out))
    sheet.box(ref, "SN74HCS595", at, left, right, pitch=pitch, VCC=V3, GND=GROUND)
