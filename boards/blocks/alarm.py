"""The watchdog, and the output that shows a fault unless it is held off."""

from boards.blocks.bus import open_drain
from cad.drawing import DOWN, UP, V3, V5, Point, Row, Sheet, labelled
from sparecard.hardware.netlist import GROUND

SHORT, LONG = "47K", "220K"  # timing resistors, for about half a second and about two


def monostable(
    sheet: Sheet, ref: str, half: int, trigger: str, output: str, resistor: str, at: Point
) -> None:
    """Draw a monostable that holds `output` high for as long as `trigger` keeps rising.

    The output also falls if the supply is not good. `resistor` sets the time.
    """
    x, y = at
    timing, foot = f"{output}_RC", f"{output}_C"
    sheet.resistor(resistor, timing, V3, (x - 5, y - 1), UP)
    sheet.part("1N4148W", timing, V3, (x - 12, y - 1), UP)
    sheet.part("10u", timing, foot, (x - 5, y), DOWN)
    left: list[Row] = [(f"{half}RC", timing), None, None, (f"{half}C", foot), None, None]
    left += [(f"{half}B", labelled(trigger)), None, (f"{half}A_N", GROUND), None]
    left += [(f"{half}CLR_N", labelled("POWER_OK"))]
    right: list[Row] = [*[None] * 6, (f"{half}Q", output), None, (f"{half}Q_N", None)]
    supplies = {"VCC": V3, "GND": GROUND} if half == 1 else {}
    sheet.box(ref, "SN74LV123A", at, left, right, pitch=1, width=12, unit=half, **supplies)


def spare_monostable(sheet: Sheet, ref: str, at: Point) -> None:
    left: list[Row] = [("2RC", None), ("2C", None), ("2B", GROUND), ("2A_N", GROUND)]
    right: list[Row] = [("2Q", None), ("2Q_N", None)]
    sheet.box(ref, "SN74LV123A", at, [*left, ("2CLR_N", GROUND)], right, pitch=1, unit=2)


def alarm(sheet: Sheet, well: str, line: str, at: Point) -> None:
    """Draw the alarm, which raises the net FAULT and pulls `line` low unless `well` is high.

    Its 5 V is taken ahead of the fuse, so it works with the Pico unseated or the fuse blown.
    """
    x, y = at
    sheet.resistor("100K", well, GROUND, (x, y + 1), DOWN)
    sheet.mosfet(well, "FAULT", (x + 5, y))
    sheet.resistor("10K", "FAULT", labelled("5V_IN"), (x + 8, y - 6), UP)
    open_drain(sheet, "FAULT", line, (x + 24, y - 4))


def scan_ok(sheet: Sheet, gates: str, at: Point) -> None:
    """Draw a mux or demux card's SCAN OK LED and SF output, on gate 4 of the package `gates`."""
    x, y = at
    sheet.gate(gates, "SN74HCS08", 4, ["ALIVE", "SCAN_OK"], "WELL", (x, y))
    alarm(sheet, "WELL", "SF", (x + 9, y))
    sheet.resistor("1K", V5, "SCAN_OK_A", (x + 36, y + 5), DOWN)
    sheet.part("green", "SCAN_OK_A", "SCAN_OK_K", (x + 36, y + 9), DOWN, legend="SCAN OK")
    sheet.mosfet("WELL", "SCAN_OK_K", (x + 33, y + 15))


def gated(sheet: Sheet, gates: str, unit: int, signal: str, line: str, at: Point) -> None:
    """Draw a gate by which the Pico's `signal` pulls `line` low, but only while ALIVE is high."""
    x, y = at
    gate = f"{signal}_GATE"
    sheet.gate(gates, "SN74HCS08", unit, ["ALIVE", signal], gate, (x, y))
    sheet.resistor("100K", gate, GROUND, (x + 9, y + 1), DOWN)
    open_drain(sheet, gate, line, (x + 14, y))
