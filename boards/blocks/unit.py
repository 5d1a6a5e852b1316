"""What the GENISYS and E2 unit's three boards share: terminals, converters and the cable."""

from collections.abc import Mapping

from boards.blocks import supply
from cad.drawing import (
    DOWN,
    LEFT,
    THROUGH_5V,
    UP,
    WORD_5V,
    Circuit,
    Point,
    Row,
    Sheet,
    labelled,
    spread,
    wired,
)
from sparecard.hardware.netlist import GROUND
from sparecard.hardware.word_cable import SIGNALS

BITS = [f"B{number}" for number in range(1, 17)]
BATTERY = ["BATTERY", "BATTERY_0V"]
WIDTH = 107.5  # of a board that slides into Phoenix Contact's UM-BASIC 108


def terminals(sheet: Sheet, ref: str, title: str, nets: Mapping[str, str], at: Point) -> None:
    """Draw a row of screw terminals. `nets` has each terminal's net, by its silkscreen name."""
    rows: list[Row] = [(str(number), net) for number, net in enumerate(nets.values(), 1)]
    legend = f"{title}: {' '.join(nets)}"
    sheet.box(ref, f"{len(nets)} terminals", at, right=rows, pitch=3, width=6, legend=legend)


def converter(
    sheet: Sheet, ref: str, part: str, source: tuple[str, str], fed: tuple[str, str], at: Point
) -> None:
    """Draw an isolating converter from `source` to `fed`, each a supply and its return.

    The converter runs while its remote pin is open.
    """
    x, y = at
    left: list[Row] = [("VIN", source[0]), None, ("REMOTE", None), None, ("VIN0", source[1])]
    right: list[Row] = [("VOUT", fed[0]), ("NC5", None), None, ("NC8", None), ("VOUT0", fed[1])]
    sheet.box(ref, part, at, left, right, width=14)
    sheet.keep_beside(sheet.part("10u", *fed, (x + 26, y + 2), DOWN), ref, "VOUT")


def battery(circuit: Circuit, ref: str, part: str, fed: str) -> Sheet:
    sheet = circuit.sheet(
        "Battery",
        "The supply is from 9.5 to 35 V DC, and is joined to nothing but the converter's input.",
        "One that is reversed, or far too high, makes the clamp blow the fuse.",
    )
    terminals(sheet, ref, "SUPPLY", {"+": "BATTERY_IN", "-": "BATTERY_0V"}, (0, 0))
    supply.fused(sheet, "2A slow", "SMAJ36A", "BATTERY_IN", "BATTERY", (18, 0), "BATTERY_0V")
    sheet.port("BATTERY", (34, -3))
    converter(sheet, "PS1", part, (wired("BATTERY"), "BATTERY_0V"), (fed, GROUND), (44, 0))
    return sheet


def header(
    sheet: Sheet, ref: str, legend: str, nets: Mapping[str, str], at: Point, rail: str = THROUGH_5V
) -> None:
    """Draw a header for the word cable. Its pins are on its right if `legend` is "IN"."""
    rows: list[Row] = [*((name, nets[name]) for name in SIGNALS), ("RETURN", labelled("RETURN"))]
    rows += [("5V", rail), ("GND", GROUND)]
    sides = ((), rows) if legend == "IN" else (rows, ())
    sheet.box(ref, "cable", at, *sides, pitch=5, width=9, legend=legend)


def word_board(name: str, title: str, used: list[str], rails: list[str]) -> Circuit:
    """Begin a word board's circuit, with its sheets for the cable and for retiming.

    The board's registers are to go between the nets FIRST_BIT and LAST_BIT. `used` lists the
    cable's signals that the board needs, besides CLOCK and DATA.
    """
    circuit = Circuit(name, title, "A", [THROUGH_5V, WORD_5V, *rails])
    _cable(circuit, ["CLOCK", "DATA", *used])
    _retiming(circuit)
    return circuit


def _cable(circuit: Circuit, used: list[str]) -> None:
    sheet = circuit.sheet(
        "Cable",
        "U1 drives this board and the next. Until the board is ready it drives nothing, so the"
        " chain is broken, and every later board has its relays off.",
        "RETURN runs straight back to the carrier. Fit the jumper on the last board alone.",
    )
    header(sheet, "J1", "IN", {name: f"{name}_IN" for name in SIGNALS}, (0, 0))
    header(sheet, "J2", "OUT", {name: f"{name}_OUT" for name in SIGNALS}, (92, 0))
    left: list[Row] = [(f"A{n}", f"{name}_IN") for n, name in enumerate(SIGNALS[:-1], 1)]
    right: list[Row] = [(f"Y{n}", name) for n, name in enumerate(SIGNALS[:-1], 1)]
    left += [("A5", "DATA_IN"), ("A6", "LAST_BIT")]
    right += [("Y5", "DATA"), ("Y6", "PASSED_BIT")]
    left, right = spread(left, 5), spread(right, 5)
    left += [("A7", GROUND), ("A8", GROUND), ("OE1_N", GROUND), None, ("OE2_N", "NOT_READY")]
    right += [("Y7", None), ("Y8", None)]
    sheet.box("U1", "74AHCV541A", (38, 0), left, right, pitch=1, width=10, VCC=WORD_5V, GND=GROUND)
    for row, name in enumerate(SIGNALS):
        y = 5 * row
        sheet.resistor("22K", f"{name}_IN", GROUND, (22, y + 2))
        sheet.resistor("100K", name, GROUND, (52, y + 2))
        if name in used:
            sheet.port(name, (60, y - 2))
        source, y = ("PASSED_BIT", 25) if name == "DATA" else (name, y)
        sheet.resistor("47R", source, f"{name}_OUT", (72, y))
    sheet.port("LATCH_IN", (19, 12), LEFT)
    sheet.port("ENABLE_IN", (19, 17), LEFT)
    sheet.part("jumper", "DATA_OUT", labelled("RETURN"), (78, 32), DOWN, legend="LAST BOARD")


def _flip_flop(sheet: Sheet, half: int, at: Point, **nets: str | None) -> None:
    left: list[Row] = [(f"{half}{pin}", nets[pin]) for pin in ("PRE_N", "D", "CLK", "CLR_N")]
    right: list[Row] = [None, (f"{half}Q", nets.get("Q")), (f"{half}Q_N", nets.get("Q_N"))]
    supplies = {"VCC": WORD_5V, "GND": GROUND} if half == 1 else {}
    sheet.box("U2", "SN74HCS74", at, left, right, pitch=3, width=12, unit=half, **supplies)


def _retiming(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Retiming",
        "The registers shift as the clock rises. This takes the bit from the board before as the"
        " clock falls, so no delay in the cable can make the two race.",
    )
    sheet.gate("U3", "SN74HCS14", 1, ["CLOCK"], "CLOCK_N", (4, 6))
    _flip_flop(
        sheet, 1, (24, 0), PRE_N=WORD_5V, D="DATA", CLK="CLOCK_N", CLR_N=WORD_5V, Q="FIRST_BIT"
    )


def readiness(circuit: Circuit, supplies: Mapping[str, str]) -> None:
    """Draw the sheets that make a word board NOT READY if a supply dips or LATCH stops.

    `supplies` has each rail that must be good, with the upper resistor of its divider.
    """
    sheet = circuit.sheet(
        "Ready",
        "Any dip in a supply, or a second with no LATCH, makes the board NOT READY. It stays so"
        " until LATCH rises while ENABLE is low, which the carrier does only as it starts.",
        "So a board that has restarted, or cannot hear LATCH, shows a fault, and drives nothing.",
    )
    supply.fused(sheet, "125mA", "SMAJ5.0A", THROUGH_5V, WORD_5V, (4, 0))
    sheet.part("10u", wired(WORD_5V), GROUND, (22, 2), DOWN)
    sheet.port(WORD_5V, (30, -3))
    for index, (rail, upper) in enumerate(supplies.items()):
        y, sense = 22 + 20 * index, f"SENSE{index + 1}"
        sheet.resistor(upper, rail, sense, (4, y - 3), DOWN)
        sheet.resistor("10K", sense, GROUND, (4, y + 2), DOWN)
        sheet.part("1n", sense, GROUND, (11, y + 2), DOWN)
        inputs, outputs = [("INA", sense), ("INB", GROUND)], [("OUTA", "POWER_OK"), ("OUTB", None)]
        sheet.box(f"U{4 + index}", "TPS3700", (22, y), inputs, outputs, VDD=WORD_5V, GND=GROUND)
    sheet.resistor("100K", "POWER_OK", WORD_5V, (41, 20), UP)
    sheet.part("100n C0G", "POWER_OK", GROUND, (45, 24), DOWN)
    sheet.port("POWER_OK", (50, 22))
    _watch_latch(circuit.sheet("Latch watch", "The first half runs for a second after each LATCH."))


def _watch_latch(sheet: Sheet) -> None:
    for half, resistor, capacitor, gate, outputs in (
        (1, "100K", "10u", GROUND, ("LATCHING", None)),
        (2, "10K", "1n", labelled("ENABLE_IN"), (None, "WAKE_N")),
    ):
        y, timing, foot = 28 * (2 - half), f"RC{half}", f"CX{half}"
        sheet.resistor(resistor, timing, WORD_5V, (9, y - 1), UP)
        sheet.keep_beside(sheet.part(capacitor, timing, foot, (9, y), DOWN), "U6", f"{half}RC")
        left: list[Row] = [(f"{half}RC", timing), None, None, (f"{half}C", foot), None, None]
        left += [(f"{half}B", labelled("LATCH_IN")), None, (f"{half}A_N", gate), None]
        left += [(f"{half}CLR_N", labelled("POWER_OK"))]
        right: list[Row] = [*[None] * 6, (f"{half}Q", outputs[0]), None, (f"{half}Q_N", outputs[1])]
        supplies = {"VCC": WORD_5V, "GND": GROUND} if half == 1 else {}
        sheet.box(
            "U6", "SN74LV123A", (14, y), left, right, pitch=1, width=12, unit=half, **supplies
        )
    sheet.part("1N4148W", "RC1", WORD_5V, (2, 27), UP)
    pins = {"PRE_N": "WAKE_N", "D": GROUND, "CLK": GROUND, "CLR_N": "LATCHING"}
    _flip_flop(sheet, 2, (42, 8), Q_N="NOT_READY", **pins)
    sheet.resistor("10K", "NOT_READY", WORD_5V, (59, 12), UP)
    sheet.resistor("2K2", WORD_5V, "READY_A", (67, 3), DOWN)
    sheet.part("upright green", "READY_A", "NOT_READY", (67, 8), DOWN, legend="READY")


def finish(circuit: Circuit) -> Circuit:
    return supply.finish(circuit, {"U3": WORD_5V})
