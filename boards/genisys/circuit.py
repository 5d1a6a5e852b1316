"""The circuit of the carrier of a GENISYS or E2 unit."""

from boards.blocks import alarm, bus, pico, relay, supply, unit
from boards.blocks.edge import edge
from cad.drawing import DOWN, UP, V3, V5, Circuit, Row, labelled, spread
from sparecard.hardware.netlist import GROUND
from sparecard.hardware.word_cable import SIGNALS

_PORTS = "MASTER", "SLAVE"
_LINES = "TXD", "RTS", "RXD", "DCD"


def draw() -> Circuit:
    rails = [*unit.BATTERY, "5V_IN", "5V_OUT"]
    rails += [f"{port}_{rail}" for port in _PORTS for rail in ("3V3", "0V")]
    circuit = Circuit("genisys", "GENISYS and E2 carrier", "A", rails)
    unit.battery(circuit, "J2", "TMR6-2411WI", "5V_IN")
    supply.supply(circuit, "U8")
    sheet = pico.pico(circuit)
    pico.plug_sense(sheet)
    sheet.test_point("TP10", GROUND, (-36, 0), "0V")
    for number, port in enumerate(_PORTS, 1):
        _port(circuit, number, port)
    _cable(circuit)
    _panel(circuit)
    _alarm(circuit)
    _terminals(circuit)
    return supply.finish(circuit, {"U7": V3})


def _port(circuit: Circuit, number: int, port: str) -> None:
    rail, ground = f"{port}_3V3", f"{port}_0V"
    txd, rts, rxd, dcd = (f"{port}_{line}" for line in _LINES)
    sheet = circuit.sheet(
        f"{port.title()} port's isolation",
        "If either side has no supply, the other sees mark, with RTS or DCD off.",
    )
    unit.converter(sheet, f"PS{1 + number}", "TMR3-0510", (V5, GROUND), (rail, ground), (14, 0))
    left: list[Row] = [("VCC1", V3), ("EN1", V3), ("INA", txd), ("INB", rts)]
    left += [("OUTC", rxd), ("OUTD", dcd), ("GND", GROUND)]
    right: list[Row] = [
        ("VCC2", rail),
        ("EN2", rail),
        ("OUTA", f"{txd}_ISO"),
        ("OUTB", f"{rts}_ISO"),
    ]
    right += [("INC", f"{rxd}_ISO"), ("IND", f"{dcd}_ISO"), ("GND2", ground)]
    sheet.box(f"U{number}", "ISO7742", (14, 20), left, right, pitch=3, width=14)

    sheet = circuit.sheet(f"{port.title()} port", "All of this sheet is isolated from the logic.")
    heard, sent = ([(line, f"{line}_ISO") for line in lines] for lines in ((rxd, dcd), (txd, rts)))
    bus.v24(sheet, f"U15_{number}", (30, 0), heard, sent, (rail, ground), biased=False)


def _terminals(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Terminals", "TXD and RTS are outputs. The alarm contact opens in a fault."
    )
    for index, port in enumerate(_PORTS):
        nets = {line: edge(f"{port}_{line}") for line in _LINES} | {"0V": f"{port}_0V"}
        unit.terminals(sheet, f"J{3 + index}", port, nets, (30 * index, 0))
    unit.terminals(sheet, "J5", "ALARM", {"A": edge("ALARM"), "B": edge("ALARM_COM")}, (60, 0))


def _cable(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Cable",
        "U3 drives the cable only while the watchdog is fed. Otherwise every line is pulled low,"
        " ENABLE among them, and all the relays drop.",
    )
    lines = [(f"WORD_{name.replace('DATA', 'OUT')}", f"{name}_DRIVE") for name in SIGNALS]
    left: list[Row] = [(f"A{n}", net) for n, (net, _) in enumerate(lines, 1)]
    right: list[Row] = [(f"B{n}", net) for n, (_, net) in enumerate(lines, 1)]
    left, right = spread(left, 5), spread(right, 5)
    left += [*((f"A{n}", GROUND) for n in (6, 7, 8)), None, ("DIR", V3), None, ("OE_N", "STOPPED")]
    right += [(f"B{n}", None) for n in (6, 7, 8)]
    sheet.box("U3", "SN74LVC8T245", (20, 0), left, right, pitch=1, VCCA=V3, VCCB=V5, GND=GROUND)
    for row, name in enumerate(SIGNALS):
        sheet.resistor("47R", f"{name}_DRIVE", f"{name}_OUT", (42, 5 * row))
        sheet.resistor("10K", f"{name}_OUT", GROUND, (50, 5 * row + 2))
    unit.header(sheet, "J1", "OUT", {name: f"{name}_OUT" for name in SIGNALS}, (72, 0), "5V_OUT")
    sheet.mosfet("ALIVE", "STOPPED", (4, 40))
    bus.held_off(sheet, "STOPPED", V3, (7, 30))
    supply.fused(sheet, "1A", "SMAJ5.0A", "5V_IN", "5V_OUT", (58, 44))
    sheet.port("5V_OUT", (74, 44))

    sheet.resistor("47K", labelled("RETURN"), V5, (8, 55), UP)
    sheet.resistor("100R", labelled("RETURN"), "RETURN_IN", (16, 58))
    bus.schmitt_buffer(sheet, "U4", [("RETURN_IN", "WORD_IN")], (30, 58), 2)


def _panel(circuit: Circuit) -> None:
    sheet = circuit.sheet("Shift registers", "U5 has only the bits that name this kind of carrier.")
    pico.input_register(sheet, "genisys", "U5", (14, 0))
    names = {"LEDS": [f"{port}_LED" for port in _PORTS]}
    pico.output_register(sheet, "genisys", "U6", (56, 0), "PANEL_ENABLE", names=names, pitch=4)
    for row, port in enumerate(_PORTS):
        sheet.resistor("330R", f"{port}_LED", f"{port}_A", (74, 4 * row))
        sheet.part("upright green", f"{port}_A", GROUND, (82, 4 * row), legend=f"{port} PORT")


def _alarm(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Watchdog and alarm",
        "The firmware's reading of the shift registers keeps ALIVE high for about a second.",
        "FAULT is lit, and the alarm contact open, unless ALIVE and HEALTHY are both high.",
    )
    alarm.monostable(sheet, "U9", 1, "SHIFT_STROBE", "ALIVE", "100K", (14, 4))
    alarm.spare_monostable(sheet, "U9", (14, 30))
    sheet.resistor("100K", "ALIVE", GROUND, (31, 12), DOWN)
    sheet.gate("U7", "SN74HCS08", 1, ["ALIVE", "HEALTHY"], "WELL", (42, 11))
    sheet.resistor("100K", "WELL", GROUND, (51, 12), DOWN)
    sheet.mosfet("WELL", "FAULT_A", (58, 11))
    sheet.resistor("1K", "FAULT_A", V5, (61, 7), UP)
    sheet.part("upright red", "FAULT_A", GROUND, (69, 9), DOWN, legend="FAULT")
    sheet.mosfet("WELL", "ALARM_COIL", (44, 38))
    sheet.part("1N4148W", "ALARM_COIL", V5, (47, 31), UP)
    relay.contact(sheet, "ALARM", "K1", "G5V-2-H1 5V", V5, (60, 30))
