"""An output's relay with its quench, and the switch in the coils' supply."""

from boards.blocks.edge import edge
from cad.drawing import DOWN, LEFT, Point, Sheet, wired

NOTES = (
    "Each LED is across its coil, so it shows the driver, and goes dark with the 12 V.",
    "The two poles are in series. The varistor and its resistor quench the load's back EMF.",
)


def coil_switch(sheet: Sheet, enable: str) -> None:
    """Draw the switch that joins +12V to COIL_12V while `enable` is high.

    The caller is to bring +12V in at the sheet's top left.
    """
    sheet.port("+12V", (40, 0))
    sheet.resistor("4K7", wired("+12V"), "COILS_OFF", (22, 2), DOWN)
    sheet.resistor("1K", "COILS_OFF", "COILS_ON_N", (22, 9), DOWN)
    sheet.mosfet(enable, "COILS_ON_N", (19, 16))
    sheet.mosfet("COILS_OFF", wired("COIL_12V"), (30, 7), wired("+12V"), "IRLML9301")
    sheet.port("COIL_12V", (40, 11))


def output(sheet: Sheet, bit: str, y: int, led: str = "red", legend: str = "") -> None:
    """Draw a bit's relay and its LED. The relay picks while the net BIT_COIL is pulled low."""
    coil, lamp = f"{bit}_COIL", f"{bit}_LED"
    sheet.resistor("4K7", "COIL_12V", lamp, (30, y + 5), LEFT, ref=f"R1_{bit}")
    sheet.part(led, lamp, coil, (24, y + 5), LEFT, ref=f"DS_{bit}", legend=legend or bit)
    contact(sheet, bit, f"K1_{bit}", "G5V-2-H1", "COIL_12V", (42, y))


def contact(sheet: Sheet, bit: str, ref: str, relay: str, rail: str, at: Point) -> None:
    """Draw a relay whose front contact, fused and quenched, joins the posts BIT and BIT_COM."""
    x, y = at
    fused, middle, quench = f"{bit}_FUSED", f"{bit}_POLES", f"{bit}_QUENCH"
    common = edge(f"{bit}_COM")
    poles = {"COM1": fused, "NO1": middle, "COM2": middle, "NO2": common}
    sheet.drawn(ref, relay, at, COIL1=rail, COIL2=f"{bit}_COIL", NC1=None, NC2=None, **poles)
    tag = bit if bit[-1].isdigit() else ref
    sheet.part("S07K60", fused, quench, (x + 18, y + 1), DOWN, ref=f"RV_{tag}")
    sheet.part("fusible 100R", quench, common, (x + 22, y + 4), value="100R", ref=f"R2_{tag}")
    sheet.part("500mA", fused, edge(bit), (x + 27, y), ref=f"F_{tag}")
    sheet.port(common, (x + 31, y + 6))
