"""The circuit of the DAM control card."""

from boards.blocks import alarm, bus, edge, pico, supply
from boards.blocks.edge import ADDRESS, DATA
from boards.control import clearing
from cad.drawing import DOWN, LEFT, UP, V3, V5, Circuit
from sparecard.hardware.netlist import GROUND

_STRAPS = ("LC1", "LC12", "LC13", "LC14")


def draw() -> Circuit:
    circuit = Circuit("control", "DAM control card", "A", ["PULL_UP", "BIAS_12V"])
    edge.plugs(circuit, known={f"Lc{strap[2:]}": edge.edge(strap) for strap in _STRAPS})
    signals = [*ADDRESS, *DATA, "RD", "WR", "AK", "COS", "SF", "ROK", "TOFF", "ROK_TOFF"]
    logic = edge.SUPPLY | edge.posts([*signals, "TXD", "RXD"]) | {"V24_12V": "BIAS_12V"}
    relay_drive = edge.posts(["RELAY_DRIVE_1", "RELAY_DRIVE_2"])
    edge.link_field(circuit, logic | edge.posts(_STRAPS), relay_drive)
    sheet = supply.supply(circuit, "U8")
    sheet.part("BAT54", V5, "PULL_UP", (4, 40))
    sheet.caption(
        "The bus's pull-ups are behind a diode, so a dead card does not hold RD or WR low.", (0, 37)
    )
    pico.pico(circuit)
    _bus(circuit)
    clearing.draw(circuit)
    _inputs(circuit)
    _outputs(circuit)
    _watchdog(circuit)
    _relay_drive(circuit)
    sheet = circuit.sheet(
        "V24",
        "With the slot's +12 V linked to V24_12V, a broken wire from the modem reads as a break,"
        " as it does on the original.",
    )
    bus.v24(sheet, "U4", (0, 0), [("RXD", "RXD")], [("TXD", "TXD")])
    return supply.finish(circuit, {"U7": V3, "U10": V5, "U11": V5, "U12": V5})


def _bus(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Bus",
        "U1 and U2 drive nothing unless both of their supplies are on and BUS_OFF is low.",
        'While nothing drives them, RD and WR rise quickly and the data drifts slowly to "all off".'
        " So a reset in the middle of a write picks no relay.",
    )
    lines = [*ADDRESS, "RD", "WR"]
    nets = [*bus.PICO_ADDRESS, "RD", "WR"]
    outputs = [(net, f"{line}_OUT") for net, line in zip(nets, lines, strict=True)]
    bus.driver(sheet, "U1", outputs, (0, 0), "BUS_OFF", pitch=5)
    for index, line in enumerate(lines):
        pull = "47K" if line in ADDRESS else "2K2"
        bus.terminated(sheet, line, pull, "PULL_UP", (20, 5 * index))
    nets = [*(f"DATA{bit}" for bit in range(7)), "FLAG"]
    outputs = [(net, f"{line}_OUT") for net, line in zip(nets, DATA, strict=True)]
    bus.driver(sheet, "U2", outputs, (62, 0), "BUS_OFF", direction="DATA_OUT", pitch=5)
    for index, line in enumerate(DATA):
        rail = "PULL_UP" if line == "DATA7" else "OFF_LEVEL"
        bus.terminated(sheet, line, "22K", rail, (82, 5 * index))
    for x, names in ((14, lines), (76, DATA)):
        for index, line in enumerate(names):
            sheet.port(f"{line}_OUT", (x, 5 * index + 2))


def _inputs(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Inputs",
        "AK, COS and SF each need one pull-up on their bus. Take a jumper off if the backplane or"
        " a Busbender has that one.",
        "Lc13 is grounded through a fusible resistor, in case a backplane holds it high.",
    )
    straps = {"LC12": "MUX_MODE", "LC14": "DEMUX_MODE", "LC1": "LC1"}
    straps |= {name: name for name in ("SF", "ROK", "TOFF")}
    for index, (line, net) in enumerate(straps.items()):
        bus.strap(sheet, line, net, (22, 8 + 4 * index), pulled=line != "SF")
    pico.input_register(sheet, "control", "U5", (50, 0))
    sheet.part("fusible 330R", edge.edge("LC13"), GROUND, (24, 2), value="330R")
    for line, y in (("SF", 22), ("AK", 55), ("COS", 61)):
        sheet.resistor("4K7", "PULL_UP", f"{line}_PULL", (2, y))
        sheet.part("jumper", f"{line}_PULL", edge.edge(line), (7, y), legend=f"{line} PULL-UP")
    for line, y in (("AK", 52), ("COS", 58)):
        bus.filtered(sheet, line, "1K", (22, y))
    bus.schmitt_buffer(sheet, "U3", [("AK_IN", "AK"), ("COS_IN", "COS")], (50, 52), 6)


def _outputs(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Outputs",
        "K2 is optional. It can work a 12 V relay that withholds the relay supply until the"
        " firmware has cleared the bus.",
    )
    names = {"SPARE": ["HEARTBEAT", "", "", ""]}
    pico.output_register(sheet, "control", "U6", (0, 0), "BUS_OFF", names=names, pitch=5)
    for y, net, colour, legend in (
        (0, "SD_OK", "green", "SD OK"),
        (5, "RX_FAULT", "yellow", "Rx FAULT"),
    ):
        sheet.resistor("330R", net, f"{net}_LED", (18, y))
        sheet.part(colour, f"{net}_LED", GROUND, (25, y), legend=legend)
    for y, net in ((10, "DATA_OUT"), (20, "HEARTBEAT")):
        sheet.resistor("10K", net, GROUND, (16, y + 2))
        sheet.port(net, (25, y))
    sheet.resistor("10K", "RELAY_SUPPLY", GROUND, (36, 16), DOWN)
    sheet.mosfet("RELAY_SUPPLY", "K2_K", (41, 15))
    sheet.resistor("470R", V5, "K2_A", (44, 4), DOWN)
    sheet.drawn("K2", "AQY212EH", (49, 9), A="K2_A", K="K2_K", S1="K2_FUSED", S2="SUPPLY_2")
    sheet.part("SMAJ33CA", "K2_FUSED", "SUPPLY_2", (62, 9), DOWN)
    sheet.part("500mA", "K2_FUSED", "SUPPLY_1", (69, 9))
    terminals = [("1", "SUPPLY_1"), ("2", "SUPPLY_2")]
    sheet.box("J7", "terminals", (77, 9), terminals, pitch=3, width=7, legend="RELAY SUPPLY")


def _watchdog(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Watchdog",
        "The firmware toggles HEARTBEAT only while the card is healthy, and that keeps ALIVE high."
        " The shift registers' scan keeps RUNNING high.",
        "Half a second after the Pico hangs, FAULT lights. Half a second after its clock stops, the"
        " bus is let go as well.",
    )
    alarm.monostable(sheet, "U9", 1, "HEARTBEAT", "ALIVE", alarm.SHORT, (14, 4))
    alarm.monostable(sheet, "U9", 2, "SHIFT_STROBE", "RUNNING", alarm.SHORT, (14, 30))
    sheet.gate("U7", "SN74HCS00", 1, ["RUNNING", "BUS_ENABLE"], "BUS_OFF", (42, 37))
    bus.held_off(sheet, "BUS_OFF", V3, (51, 36))
    sheet.gate("U7", "SN74HCS00", 2, ["ALIVE", "HEALTHY"], "UNWELL", (36, 11))
    sheet.gate("U7", "SN74HCS00", 3, ["UNWELL", "UNWELL"], "WELL", (45, 11))
    sheet.port("ALIVE", (30, 4))
    alarm.alarm(sheet, "WELL", "ROK_TOFF", (54, 11))
    sheet.port("WELL", (53, 20))
    sheet.mosfet("FAULT", "FAULT_K", (78, 28))
    sheet.part("red", "FAULT_A", "FAULT_K", (81, 22), DOWN, legend="FAULT")
    sheet.resistor("1K", V5, "FAULT_A", (81, 17), DOWN)


def _relay_drive(circuit: Circuit) -> None:
    sheet = circuit.sheet(
        "Relay drive",
        "No single failure holds SYSTEM OK up. K1 follows HEALTHY and K3 follows the heartbeat, and"
        " either one opens the circuit.",
        "Each clamp can stand the 50 V supply alone, should the other fail short.",
    )
    first, second = edge.edge("RELAY_DRIVE_1"), edge.edge("RELAY_DRIVE_2")
    for y, ref, cathode, poles in (
        (0, "K1", "K1_K", ("DRIVE_FUSED", "DRIVE_MIDDLE")),
        (16, "K3", "K3_K", ("DRIVE_MIDDLE", second)),
    ):
        sheet.resistor("470R", f"{ref}_A", V5, (16, y - 1), UP)
        sheet.drawn(ref, "AQY210EH", (22, y), A=f"{ref}_A", K=cathode, S1=poles[0], S2=poles[1])
    sheet.mosfet("WELL", "K1_K", (9, 5))
    sheet.resistor("100K", "ALIVE", GROUND, (4, 22), DOWN)
    sheet.mosfet("ALIVE", "K3_K", (9, 21))
    sheet.port("ALIVE", (0, 21), LEFT)
    sheet.part("SMAJ70CA", "DRIVE_FUSED", "DRIVE_CLAMPS", (39, 2), DOWN)
    sheet.part("SMAJ70CA", "DRIVE_CLAMPS", second, (39, 11), DOWN)
    sheet.part("125mA", "DRIVE_FUSED", first, (46, 0))
    sheet.port(second, (50, 18))
