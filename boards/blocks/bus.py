"""The circuits that meet the backplane: receivers, drivers, straps and V24."""

from collections.abc import Mapping, Sequence

from boards.blocks.edge import DATA, edge
from cad.drawing import DOWN, LEFT, UP, V3, V5, Point, Row, Sheet, labelled, spread
from sparecard.hardware.netlist import GROUND

# The Pico's nets for address lines 0 to 5.
PICO_ADDRESS = ["WORD", *(f"CARD{bit}" for bit in range(5))]
STROBE_FILTER = "330R"  # with 47 pF: just enough that a long bus's ringing makes no second edge


def schmitt_buffer(
    sheet: Sheet, ref: str, lines: Sequence[tuple[str, str]], at: Point, pitch: int
) -> None:
    """Draw an octal Schmitt buffer. Each of `lines` is an input's net and its output's."""
    left: list[Row] = [(f"A{n}", net) for n, (net, _) in enumerate(lines, 1)]
    right: list[Row] = [(f"Y{n}", net) for n, (_, net) in enumerate(lines, 1)]
    spare = range(len(lines) + 1, 9)
    left, right = spread(left, pitch), spread(right, pitch)
    left += [*((f"A{n}", GROUND) for n in spare), ("OE1_N", GROUND), ("OE2_N", GROUND)]
    right += [(f"Y{n}", None) for n in spare]
    sheet.box(ref, "74AHCV541A", at, left, right, pitch=1, width=10, VCC=V3, GND=GROUND)


def slaves_pull(line: str) -> tuple[str, str]:
    """Return the value and the rail of a mux or demux card's pull resistor on a bus line.

    The resistor holds the line while the control card is out. On the data lines, 32 of them
    together must not outweigh the control card's own.
    """
    return ("2M2", GROUND) if line in DATA[:7] else ("220K", V5)


def receivers(
    sheet: Sheet, ref: str, lines: Sequence[tuple[str, str]], at: Point, filters: Mapping[str, str]
) -> None:
    """Draw a pull resistor, a filter and a buffer for each bus line that the Pico reads.

    Each of `lines` is a bus line and the Pico's net. `filters` gives the filter's resistor for each
    line that is to have a filter.
    """
    x, top = at
    for index, (line, _) in enumerate(lines):
        y = top + 4 * index
        value, rail = slaves_pull(line)
        sheet.resistor(value, edge(line), rail, (x + 2, y + 2))
        filtered(sheet, line, filters.get(line), (x, y))
    schmitt_buffer(sheet, ref, [(f"{line}_IN", net) for line, net in lines], (x + 26, top), 4)


def filtered(sheet: Sheet, line: str, resistor: str | None, at: Point) -> None:
    """Draw the filter from a bus line to its receiver.

    If `resistor` is None there is only a small series resistor, and so no delay.
    """
    x, y = at
    sheet.resistor(resistor or "100R", edge(line), f"{line}_IN", (x + 9, y))
    sheet.port(edge(line), (x, y), LEFT)
    if resistor:
        sheet.part("47p", f"{line}_IN", GROUND, (x + 14, y + 2))


def driver(
    sheet: Sheet,
    ref: str,
    lines: Sequence[tuple[str, str]],
    at: Point,
    enable: str,
    *,
    rail: str = V3,
    direction: str = "",
    pitch: int = 4,
) -> None:
    """Draw an octal bus driver. Each of `lines` is an input's net and its 5 V output's."""
    left: list[Row] = [(f"A{n}", net) for n, (net, _) in enumerate(lines, 1)]
    right: list[Row] = [(f"B{n}", net) for n, (_, net) in enumerate(lines, 1)]
    left += [("DIR", direction or rail), ("OE_N", enable)]
    sheet.box(ref, "SN74LVC8T245", at, left, right, pitch=pitch, VCCA=rail, VCCB=V5, GND=GROUND)


def held_off(sheet: Sheet, enable: str, rail: str, at: Point) -> None:
    """Draw a pull-up that keeps a driver off while its supply rises.

    A driver begins to work at a lower supply than the gate that keeps it off does.
    """
    sheet.resistor("10K", enable, rail, at, UP)


def terminated(sheet: Sheet, line: str, pull: str, rail: str, at: Point) -> None:
    """Draw a series resistor from a driver to a bus line, and a pull for when nothing drives."""
    x, y = at
    sheet.resistor("33R", f"{line}_OUT", edge(line), (x, y))
    sheet.resistor(pull, edge(line), rail, (x + 6, y + 2))
    sheet.port(edge(line), (x + 17, y))


def open_drain(sheet: Sheet, gate: str, line: str, at: Point) -> None:
    """Draw a MOSFET that pulls a bus line low while `gate` is high.

    The line has no diode to any supply.
    """
    x, y = at
    sheet.mosfet(gate, f"{line}_DRAIN", (x, y))
    sheet.resistor("33R", f"{line}_DRAIN", edge(line), (x + 6, y - 3))


def strap(sheet: Sheet, line: str, net: str, at: Point, pulled: bool = True) -> None:
    """Draw a slow input that reads high when it is open, and that 60 V will not harm."""
    x, y = at
    if pulled:
        sheet.part("large", edge(line), V5, (x + 2, y + 2), value="22K")
    sheet.resistor("47K", edge(line), net, (x + 9, y))
    sheet.part("1n", net, GROUND, (x + 14, y + 2))
    sheet.port(edge(line), (x, y), LEFT)


def v24(
    sheet: Sheet,
    ref: str,
    at: Point,
    heard: Sequence[tuple[str, str]],
    sent: Sequence[tuple[str, str]],
    supply: tuple[str, str] = (V3, GROUND),
    biased: bool = True,
) -> None:
    """Draw a V24 transceiver, with up to two lines `heard` and two `sent`.

    Each line is given as its post and its logic net. Those that are heard go in at the left.
    """
    (x, y), (rail, ground) = at, supply
    left: list[Row] = [None] * 31
    right: list[Row] = [None] * 31
    for n, row in ((1, 0), (2, 9)):  # a spare receiver is left open, and a spare driver at mark
        left[row], right[row] = (f"RIN{n}", None), (f"ROUT{n}", None)
        left[row + 17], right[row + 17] = (f"DIN{n}", rail), (f"DOUT{n}", None)
    for n, (line, net) in enumerate(heard, 1):
        row = 9 * n - 9
        left[row], right[row] = (f"RIN{n}", f"{line}_V24"), (f"ROUT{n}", net)
        if biased:
            sheet.part("1N4148W", "BIAS_12V", f"{line}_BIAS", (x - 27, y + row - 3))
            sheet.resistor("10K", f"{line}_BIAS", edge(line), (x - 22, y + row - 3))
        sheet.part("SMAJ15CA", edge(line), ground, (x - 17, y + row + 1), DOWN)
        sheet.resistor("220R", edge(line), f"{line}_V24", (x - 11, y + row))
        sheet.port(edge(line), (x - 26, y + row), LEFT)
    for n, (line, net) in enumerate(sent, 1):
        row = 9 * n + 8
        left[row], right[row] = (f"DIN{n}", labelled(net)), (f"DOUT{n}", f"{line}_V24")
        sheet.resistor("220R", f"{line}_V24", edge(line), (x + 17, y + row))
        sheet.part("SMAJ15CA", edge(line), ground, (x + 23, y + row + 1), DOWN)
        sheet.port(edge(line), (x + 30, y + row))
    for n in (1, 2):
        plus, minus = f"{ref}_C{n}P", f"{ref}_C{n}N"
        sheet.part("100n", plus, minus, (x - 5, y + len(left)), DOWN)
        left += [(f"C{n}P", plus), None, None, (f"C{n}N", minus), None]
    for pin in ("VP", "VN"):
        right += [None, None, None]
        sheet.part("100n", f"{ref}_{pin}", ground, (x + 15, y + len(right)))
        right += [(pin, f"{ref}_{pin}")]
    # Its rating against static needs more than the usual capacitor.
    sheet.keep_beside(sheet.part("10u", rail, ground, (x + 42, y + 8), DOWN), ref, "VCC")
    sheet.box(ref, "MAX3232E", at, left, right, pitch=1, VCC=rail, GND=ground)


def contact_input(sheet: Sheet, name: str, opto: str, output: str, at: Point, lamp: bool) -> None:
    """Draw the isolated input of a contact, as far as its filter's capacitor.

    The net `output` is low while the contact is closed.
    """
    x, y = at
    cathode, collector = f"{name}_K", f"{name}_C"
    anode = f"{name}_A" if lamp else "ISO_12V"
    sheet.part("SMAJ70CA", edge(name), "ISO_0V", (x + 3, y + 3), DOWN, ref=f"D1_{tag(name)}")
    value = "910R" if lamp else "1K2"
    sheet.part("large", edge(name), cathode, (x + 9, y + 2), value=value, ref=f"R1_{tag(name)}")
    sheet.part("1N4148W", cathode, "ISO_12V", (x + 14, y + 1), UP, ref=f"D2_{tag(name)}")
    if lamp:
        sheet.part("red", "ISO_12V", anode, (x + 22, y - 3), DOWN, ref=f"DS_{name}", legend=name)
    sheet.port(edge(name), (x, y + 2), LEFT)
    sheet.drawn(opto, "LTV-817C", (x + 27, y), A=anode, K=cathode, C=collector, E=GROUND)
    sheet.resistor("3K3", collector, V3, (x + 39, y - 1), UP, ref=f"R2_{tag(name)}")
    sheet.resistor("40K2", collector, output, (x + 44, y), ref=f"R3_{tag(name)}")
    sheet.part("100n C0G", output, GROUND, (x + 49, y + 1), DOWN, ref=f"C1_{tag(name)}")


def tag(name: str) -> str:
    """Return the ending for the references of a bit's parts. KiCad wants a digit last."""
    return name if name[-1].isdigit() else f"{name[0]}1"
