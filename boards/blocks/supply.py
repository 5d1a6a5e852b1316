"""The supplies, the supervisor, and what every integrated circuit needs beside it."""

from collections.abc import Mapping

from cad.drawing import DOWN, LEFT, UP, V3, V5, Circuit, Point, Sheet, Symbol, wired
from sparecard.hardware.netlist import GROUND


def fused(
    sheet: Sheet, fuse: str, clamp: str, source: str, rail: str, at: Point, ground: str = GROUND
) -> str:
    """Draw a fuse from `source` to `rail` with a clamp behind it, and return its reference.

    A supply that is reversed, or too high, makes the clamp blow the fuse.
    """
    x, y = at
    ref = sheet.part(fuse, source, wired(rail), (x, y))
    sheet.keep_beside(sheet.part(clamp, ground, wired(rail), (x + 8, y + 5), UP), ref, "2")
    return ref


def supply(circuit: Circuit, supervisor: str) -> Sheet:
    sheet = circuit.sheet(
        "Supply",
        "D1 keeps a laptop's USB power out of the rack.",
        f"{supervisor} holds the Pico in reset until the 5 V is over 4.6 V. It runs from VSYS, so"
        " it does that on USB power too.",
        "The capacitor on POWER_OK covers the supervisor's first 450 us, when it may be wrong.",
    )
    sheet.keep_beside(sheet.part("B140", wired(V5), wired("VSYS"), (32, 0)), "A1", "VSYS")
    fuse = fused(sheet, "1A", "SMAJ5.0A", "5V_IN", V5, (0, 0))
    sheet.keep_beside(sheet.part("10u", wired(V5), GROUND, (18, 2), DOWN), fuse, "2")
    sheet.port(V5, (25, -3))
    sheet.keep_beside(sheet.part("10u", V3, GROUND, (58, 2), DOWN), "A1", "3V3")
    sheet.resistor("1K", V3, GROUND, (65, 2), DOWN)
    sheet.caption("The resistor holds the 3.3 V down while the Pico is out.", (50, 10))

    sheet.part("precise", V5, "SENSE", (4, 19), DOWN, value="105K")
    sheet.part("precise", "SENSE", GROUND, (4, 24), DOWN, value="10K")
    sheet.part("10n", "SENSE", GROUND, (11, 24), DOWN)
    inputs, outputs = [("INA", "SENSE"), ("INB", GROUND)], [("OUTA", "POWER_OK"), ("OUTB", None)]
    sheet.box(supervisor, "TPS3700", (22, 22), inputs, outputs, VDD="VSYS", GND=GROUND)
    sheet.resistor("10K", "POWER_OK", V5, (39, 20), UP)
    sheet.part("100n C0G", "POWER_OK", GROUND, (42, 24), DOWN)
    sheet.part("BAT54", "RUN", "POWER_OK", (54, 28), LEFT)
    sheet.port("POWER_OK", (56, 22))
    return sheet


def finish(circuit: Circuit, gates: Mapping[str, str]) -> Circuit:
    """Give each package of `gates` its rail, and each integrated circuit its capacitors."""
    firsts: dict[str, Symbol] = {}
    used: dict[str, set[str]] = {}
    for symbol in circuit.symbols():
        firsts.setdefault(symbol.ref, symbol)
        used.setdefault(symbol.ref, set()).update(symbol.nets)
    sheet = circuit.sheet(
        "Decoupling", "Each capacitor is beside the pin that it serves. Spare gates are tied off."
    )
    spares = 0
    for index, (ref, rail) in enumerate(gates.items()):
        part, names = firsts[ref].part, firsts[ref].kind.pin_names()
        outputs = [name for name in names if name.endswith("Y")]
        at = (15 * index, 4)
        sheet.box(ref, part, at, width=6, unit=len(outputs) + 1, VCC=rail, GND=GROUND)
        for output in (name for name in outputs if name not in used[ref]):
            inputs = [GROUND for name in names if name[0] == output[0] and name != output]
            sheet.gate(ref, part, int(output[0]), inputs, None, (18 * spares + 4, 20))
            spares += 1
    served = [
        (symbol.ref, pin, rail, symbol.nets["GND2" if pin == "VCC2" else "GND"] or GROUND)
        for symbol in circuit.symbols()
        for pin, rail in symbol.nets.items()
        if rail and pin.startswith(("VCC", "VDD"))
    ]
    for index, (ref, pin, rail, ground) in enumerate(sorted(served)):
        x, y = 9 * (index % 10), 32 + 13 * (index // 10)
        sheet.keep_beside(sheet.part("100n", rail, ground, (x, y), DOWN), ref, pin)
        sheet.caption(f"{ref} {pin}", (x - 2, y - 4))
    return circuit
