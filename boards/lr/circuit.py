"""The circuit of the DAM Line Routeing card."""

from boards.blocks import alarm, bus, edge, pico, supply
from cad.drawing import DOWN, LEFT, UP, V3, V5, Circuit, Row, labelled
from sparecard.hardware.netlist import GROUND

_LINES = ["L1RX", "L1TX", "L2RX", "L2TX", "L3RX", "L3TX", "TXRR", "RXRR"]
_ROUTES = ["L1RX_ROUTE0", "L1RX_ROUTE1", "L2RX_ROUTE0", "L2RX_ROUTE1", "L3RX_ROUTE", "TXRR_ROUTE"]
_LEDS = {"RX1": "green", "RX2": "green", "RX3": "green", "L1": "red", "L2": "red"}
_BIAS_NOTE = "With the rack's +12 V linked to V24_12V, a broken wire from a modem reads as a break."


def draw() -> Circuit:
    circuit = Circuit("lr", "DAM Line Routeing card", "A", ["BIAS_12V", "ISO_12V", "ISO_0V"])
    edge.plugs(circuit, count=1)
    logic = edge.SUPPLY | edge.posts(_LINES) | {"V24_12V": "BIAS_12V"}
    isolation = {"ISO_12V": "ISO_12V_IN", "ISO_0V": "ISO_0V"}
    edge.link_field(circuit, logic, edge.posts(["LOCAL"]) | isolation)
    sheet = supply.supply(circuit, "U8")
    supply.fused(sheet, "125mA", "SMAJ15A", "ISO_12V_IN", "ISO_12V", (0, 40), "ISO_0V")
    sheet.caption("The isolation supply is joined to nothing on the logic's side.", (0, 37))
    pico.plug_sense(pico.pico(circuit))

    sheet = circuit.sheet("Links 1 and 2", _BIAS_NOTE)
    heard = [(line, line) for line in ("L1RX", "L2RX")]
    bus.v24(sheet, "U1", (0, 0), heard, [(line, line) for line in ("L1TX", "L2TX")])
    sheet = circuit.sheet(
        "Local link and field", _BIAS_NOTE, "The local link always hears the field."
    )
    heard = [(line, line) for line in ("L3RX", "TXRR")]
    bus.v24(sheet, "U2", (0, 0), heard, [("L3TX", "TXRR"), ("RXRR", "RXRR")])
    _gates(circuit)
    _inputs(circuit)
    _lamps(circuit)
    return supply.finish(circuit, {"U3_1": V3, "U3_2": V3, "U4": V3})


def _gates(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Gates",
        "Low is a space, so a space from any source that is routed to an output wins.",
        "The test points show the route that the firmware wants for each source.",
    )
    for y, ref, unit, inputs, output in (
        (0, "U3_1", 1, ["L1RX_GATE1", labelled("TXRR_GATE"), V3, "BREAKS0"], "L1TX"),
        (14, "U3_1", 2, ["L2RX_GATE1", labelled("TXRR_GATE"), V3, "BREAKS1"], "L2TX"),
        (28, "U3_2", 1, ["L1RX_GATE0", "L2RX_GATE0", "L3RX_GATE", "BREAKS2"], "RXRR"),
    ):
        sheet.gate(ref, "SN74HCS21", unit, inputs, output, (22, y))
        sheet.resistor("10K", inputs[3], V3, (14, y + 6))
        sheet.port(inputs[3], (10, y + 3), LEFT)
    for index, net in enumerate(_ROUTES):
        sheet.test_point(f"TP1_{index + 1}", net, (62, 6 * index), "")
        sheet.port(net, (58, 6 * index), LEFT)


def _inputs(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Inputs",
        "The change-over relay's contact is closed for local control. The switches force a break on"
        " link 1, on link 2 or on RXRR.",
    )
    bus.contact_input(sheet, "LOCAL", "U7", "LOCAL", (0, 16), lamp=False)
    switches = [f"BREAK_SWITCHES{bit}" for bit in (2, 1, 0)]
    left: list[Row] = [(f"{n}B", GROUND) for n in (3, 2, 1)]
    right: list[Row] = [(f"{3 - index}A", net) for index, net in enumerate(switches)]
    sheet.box("SW1", "switch", (22, 27), left, right, pitch=4, width=8, legend="BREAK")
    for index, net in enumerate(switches):
        sheet.resistor("10K", net, V3, (33, 29 + 4 * index))
    pico.input_register(sheet, "lr", "U5", (68, 0))


def _lamps(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "LEDs",
        "A yellow LED is lit unless its transistor shorts it, so both are lit with the Pico"
        " unseated.",
        "The firmware's reading of the shift registers keeps ALIVE high. Half a second after the"
        " Pico hangs or its clock stops, both yellows light.",
    )
    names = {"LEDS": [f"{name}_ON" for name in _LEDS]}
    pico.output_register(sheet, "lr", "U6", (14, 0), "PANEL_ENABLE", names=names, pitch=3)
    for index, (name, colour) in enumerate(_LEDS.items()):
        sheet.resistor("330R", f"{name}_ON", f"{name}_A", (32, 3 * index))
        sheet.part(colour, f"{name}_A", GROUND, (39 + 7 * (index % 2), 3 * index), legend=name)
    alarm.monostable(sheet, "U9", 1, "SHIFT_STROBE", "ALIVE", alarm.SHORT, (14, 40))
    alarm.spare_monostable(sheet, "U9", (74, 4))
    for unit, y in ((1, 32), (2, 49)):
        gate, anode = f"LED{unit}_GATE", f"LED{unit}_A"
        sheet.gate("U4", "SN74HCS08", unit, ["ALIVE", f"LED{unit}_OUT"], gate, (46, y))
        sheet.resistor("100K", gate, GROUND, (55, y + 1), DOWN)
        sheet.mosfet(gate, anode, (60, y))
        sheet.resistor("1K", anode, V5, (63, y - 4), UP)
        sheet.part("yellow", anode, GROUND, (71, y - 2), DOWN, legend=f"LED{unit}")
