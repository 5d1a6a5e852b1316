"""The circuit of the DAM demultiplexing card."""

from boards.blocks import alarm, bus, edge, pico, relay, supply
from boards.blocks.edge import ADDRESS, BITS, DATA, IDENTITY
from cad.drawing import UP, V3, Circuit, Row
from sparecard.hardware.netlist import GROUND

_RELAYS = {"RELAYS": [f"{bit}_ON" for bit in BITS]}


def draw() -> Circuit:
    circuit = Circuit("demux", "DAM demultiplexing card", "A", ["+12V", "COIL_12V"])
    edge.plugs(circuit)
    logic = edge.SUPPLY | edge.posts([*ADDRESS, *DATA[:7], "WR", "AK", "SF", *IDENTITY])
    logic |= {"12V": "12V_IN", "12V_0V": GROUND}
    contacts = [
        edge.posts([name for bit in BITS if bit[0] == word for name in (bit, f"{bit}_COM")])
        for word in "AB"
    ]
    edge.link_field(circuit, logic, *contacts)
    supply.supply(circuit, "U4")
    sheet = pico.pico(circuit)
    pico.plug_sense(sheet)
    sheet.test_point("TP1", "SELECTED", (30, 0), "SELECTED")
    _bus(circuit)
    _registers(circuit)
    _coil_supply(circuit)
    for word in "AB":
        _relays(circuit, word)
    _alarm(circuit)
    return supply.finish(circuit, {"U3": V3})


def _bus(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Bus",
        "The address and the data reach the Pico later than WR does. So a write is"
        " taken rightly even if its data ends with WR.",
    )
    lines = [*zip(ADDRESS, bus.PICO_ADDRESS, strict=True), ("WR", "WR")]
    filters = dict.fromkeys(ADDRESS, "1K") | dict.fromkeys(DATA, "2K2") | {"WR": bus.STROBE_FILTER}
    bus.receivers(sheet, "U1", lines, (0, 0), filters)
    bus.receivers(sheet, "U2", [(line, line) for line in DATA[:7]], (52, 0), filters)


def _registers(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Shift registers",
        "The relays' bits pass through U6 and U7. Two check bits come back through U5, behind the"
        " identity.",
    )
    for index, (ref, source) in enumerate((("U6", "SHIFT_OUT"), ("U7", "FROM_U6"))):
        pico.output_register(
            sheet,
            "demux",
            ref,
            (16 + 32 * index, 36),
            "OUTPUTS_OFF",
            index=index,
            serial_in=source,
            serial_out=f"FROM_{ref}",
            names=_RELAYS,
        )
    sheet.mosfet("RELAY_ENABLE", "OUTPUTS_OFF", (-4, 54))
    sheet.resistor("4K7", "OUTPUTS_OFF", V3, (-1, 49), UP)
    for bit, line in enumerate(IDENTITY):
        bus.strap(sheet, line, line, (66, 24 - 4 * bit))
    pico.input_register(sheet, "demux", "U5", (94, 0), serial_in="FROM_U7")


def _coil_supply(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Coil supply",
        "The coils and the bit LEDs have no supply until RELAY_ENABLE is high, which is once both"
        " words have been written.",
        "RELAY_ENABLE also enables U6 and U7, by another transistor, so that no one short picks a"
        " relay at power-up.",
    )
    supply.fused(sheet, "500mA", "SMAJ15A", "12V_IN", "+12V", (0, 0))
    relay.coil_switch(sheet, "RELAY_ENABLE")


def _relays(circuit: Circuit, word: str) -> None:
    sheet = circuit.sheet(f"Word {word}", *relay.NOTES)
    bits = [bit for bit in BITS if bit[0] == word]
    left: list[Row] = [(f"{n}B", f"{bit}_ON") for n, bit in enumerate(bits, 1)]
    right: list[Row] = [(f"{n}C", f"{bit}_COIL") for n, bit in enumerate(bits, 1)]
    ref = f"U8_{1 + 'AB'.index(word)}"
    sheet.box(ref, "ULN2003A", (0, 2), left, right, pitch=12, COM="COIL_12V", GND=GROUND)
    for index, bit in enumerate(bits):
        relay.output(sheet, bit, 12 * index)


def _alarm(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Watchdog",
        "Each AK keeps ALIVE high for about 2 s. If the Pico stops, whatever its pins are left at,"
        " AK is let go, SCAN OK goes out and SF is pulled low.",
        "The relays then hold, as an original card's do when its scan stops.",
    )
    alarm.monostable(sheet, "U10", 1, "AK", "ALIVE", alarm.LONG, (14, 4))
    alarm.spare_monostable(sheet, "U10", (14, 30))
    alarm.gated(sheet, "U3", 1, "AK", "AK", (44, 0))
    alarm.scan_ok(sheet, "U3", (44, 24))
