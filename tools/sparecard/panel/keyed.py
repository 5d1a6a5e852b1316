"""The parts of the panel's page that every simulated site of keyed carriers has.

A *keyed carrier* is a card whose serial ports turn their modems' tones on only while they send.
Such cards share a party line, which is a *trunk* from the master and a *drop* to each station.
Each of those has a pair of wires each way.
"""

from collections.abc import Iterator, Mapping

from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part
from sparecard.sim.clock import MS
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.party_line import OUT
from sparecard.sim.wires import as_seen
from sparecard.sim.world import World

PORT_COLOURS = {"MASTER_PORT": "green", "SLAVE_PORT": "green"}  # any other LED is red

_PERSISTENCE = 2500 * MS  # a tone comes in bursts, so its lamp stays lit this long after each


def faceplate(
    layout: Layout, slot: KeyedSlot, legends: Mapping[str, str] | None = None
) -> Iterator[Part]:
    """Yield a row of a card's LEDs, and a row with its supply's lamp and switch.

    `legends` has the label of any LED that does not go by its own name. A label of "" hides it.
    """
    legends = legends or {}
    lamps = []
    for led, wire in slot.leds.items():
        if legends.get(led) == "":
            continue
        label = legends.get(led, led.replace("_", " "))
        lamps.append(layout.lamp(label, wire, PORT_COLOURS.get(led, "red"), f"{slot.name} {led}"))
    yield parts.row("card", *lamps)
    yield layout.power(slot.name, slot.power, "supply")


def lines(layout: Layout, world: World) -> Iterator[Part]:
    """Yield a part for each pair of each trunk, and one part for both pairs of each drop."""
    for name, line in world.lines.items():
        # A pair is called TRUNK.DIRECTION, or TRUNK.STATION.DIRECTION if it is a drop's.
        circuit, _, direction = name.rpartition(".")
        is_drop = "." in circuit
        if is_drop and direction == OUT:
            continue  # a drop's lamp shows the station's own tone, which is on the other pair
        tone = as_seen(line.carrier, world.clock, _PERSISTENCE)
        if is_drop:
            _, _, station = circuit.partition(".")
            yield layout.line(circuit, f"drop to {station}", tone, arrow="both")
        else:
            arrow = "right" if direction == OUT else "left"
            yield layout.line(name, f"{circuit} {direction}", tone, arrow)
