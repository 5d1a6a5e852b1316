"""The circuit of the DAM multiplexing card."""

from boards.blocks import alarm, bus, edge, pico, supply
from boards.blocks.edge import ADDRESS, BITS, DATA, IDENTITY
from cad.drawing import DOWN, LEFT, V3, Circuit, Row
from sparecard.hardware.netlist import GROUND

_INPUTS = {"INPUTS": [f"{bit}_OPEN" for bit in BITS]}


def draw() -> Circuit:
    circuit = Circuit("mux", "DAM multiplexing card", "A", ["ISO_12V", "ISO_0V"])
    edge.plugs(circuit)
    logic = edge.SUPPLY | edge.posts([*ADDRESS, *DATA, "RD", "AK", "COS", "SF", *IDENTITY])
    isolation = {"ISO_12V": "ISO_12V_IN", "ISO_0V": "ISO_0V"}
    edge.link_field(circuit, logic, edge.posts(BITS) | isolation)
    sheet = supply.supply(circuit, "U4")
    supply.fused(sheet, "500mA", "SMAJ15A", "ISO_12V_IN", "ISO_12V", (0, 40), "ISO_0V")
    sheet.caption("The isolation supply is joined to nothing on the logic's side.", (0, 37))
    pico.plug_sense(pico.pico(circuit))
    for word in "AB":
        _contacts(circuit, word)
    _registers(circuit)
    _bus(circuit)
    _alarm(circuit)
    return supply.finish(circuit, {"U3": V3, "U9": V3})


def _contacts(circuit: Circuit, word: str) -> None:
    sheet = circuit.sheet(
        f"Word {word}",
        "A closed contact returns about 9 mA to the isolation supply, through its LED and its"
        " opto-isolator.",
        "The filter passes nothing shorter than 2 ms. The resistor round each buffer widens its"
        " hysteresis, so that a bounce cannot undo a change.",
    )
    bits = [bit for bit in BITS if bit[0] == word]
    ref = f"U{11 + 'AB'.index(word)}"
    for index, bit in enumerate(bits):
        y = 11 * index
        bus.contact_input(sheet, bit, f"U8_{bit}", f"{bit}_RC", (0, y), lamp=True)
        sheet.resistor("47K", f"{bit}_RC", f"{bit}_IN", (55, y), ref=f"R4_{bit}")
        sheet.resistor("470K", f"{bit}_IN", f"{bit}_OPEN", (64, y + 3), ref=f"R5_{bit}")
        sheet.buffer(ref, "74AHCV541A", index + 1, f"{bit}_IN", f"{bit}_OPEN", (63, y))
        sheet.port(f"{bit}_OPEN", (75, y))
    left: list[Row] = [(pin, GROUND) for pin in ("A8", "OE1_N", "OE2_N")]
    sheet.box(ref, "74AHCV541A", (96, 30), left, [("Y8", None)], unit=8, VCC=V3, GND=GROUND)
    sheet.caption("Its supply, its enables and its spare buffer", (92, 21))


def _registers(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Shift registers",
        "The Pico reads the inputs, the identity and five fixed check bits 25,000 times a second.",
    )
    for bit, line in enumerate(IDENTITY):
        bus.strap(sheet, line, line, (0, 16 - 4 * bit))
    nets = GROUND, "FROM_U7", "FROM_U6", "SHIFT_IN"
    for column, ref in enumerate(("U7", "U6", "U5")):
        pico.input_register(
            sheet,
            "mux",
            ref,
            (28 + 30 * column, 0),
            index=2 - column,
            serial_in=nets[column],
            serial_out=nets[column + 1],
            names=_INPUTS,
        )


def _bus(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Bus",
        "U2 drives the data lines while SELECTED is high. Should the Pico's clock stop in a read,"
        " U9 cuts SELECTED off after about 25 us.",
        "The bench plug stops that cut-off, for the bench test holds SELECTED high.",
    )
    lines = [*zip(ADDRESS, bus.PICO_ADDRESS, strict=True), ("RD", "RD")]
    bus.receivers(sheet, "U1", lines, (0, 0), {"RD": bus.STROBE_FILTER})
    nets = [*(f"DATA{bit}" for bit in range(7)), "FLAG"]
    outputs = [(net, f"{line}_OUT") for net, line in zip(nets, DATA, strict=True)]
    bus.driver(sheet, "U2", outputs, (64, 0), "DATA_OFF")
    for index, line in enumerate(DATA):
        pull, rail = bus.slaves_pull(line)
        bus.terminated(sheet, line, pull, rail, (79, 4 * index))
    sheet.resistor("27K", "SELECTED", "HELD", (14, 49))
    sheet.part("1n", "HELD", GROUND, (19, 50), DOWN)
    sheet.gate("U9", "74LV132", 1, ["HELD", "PLUG"], "IN_TIME", (33, 50))
    sheet.gate("U9", "74LV132", 2, ["SELECTED", "IN_TIME"], "DATA_OFF", (48, 45))
    bus.held_off(sheet, "DATA_OFF", V3, (57, 44))
    sheet.port("SELECTED", (8, 44), LEFT)


def _alarm(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Watchdog",
        "Each AK keeps ALIVE high for about 2 s. If the Pico stops, whatever its pins are left at,"
        " AK and COS are let go, SCAN OK goes out and SF is pulled low.",
    )
    alarm.monostable(sheet, "U10", 1, "AK", "ALIVE", alarm.LONG, (14, 4))
    alarm.spare_monostable(sheet, "U10", (14, 30))
    alarm.gated(sheet, "U3", 1, "AK", "AK", (44, 0))
    alarm.gated(sheet, "U3", 2, "COS_0", "COS", (44, 12))
    sheet.gate("U3", "SN74HCS08", 3, ["ALIVE", "COS_1"], "COS_1_GATE", (44, 24))
    sheet.resistor("100K", "COS_1_GATE", GROUND, (53, 25), DOWN)
    sheet.mosfet("COS_1_GATE", "COS_DRAIN", (58, 24))
    alarm.scan_ok(sheet, "U3", (44, 46))
