"""The parts that every site of keyed carriers has."""

from collections.abc import Iterator, Mapping

from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part
from sparecard.sim.clock import MS
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.party_line import OUT
from sparecard.sim.wires import as_seen
from sparecard.sim.world import World

PORT_COLOURS = {"MASTER_PORT": "green", "SLAVE_PORT": "green"}

_PERSISTENCE = 2500 * MS  # a keyed carrier comes and goes


def faceplate(
    layout: Layout, slot: KeyedSlot, legends: Mapping[str, str] | None = None
) -> Iterator[Part]:
    """`legends` has those of its LEDs that are not called by their own names, or "" if unused."""
    lamps = (
        layout.lamp(
            (legends or {}).get(led, led.replace("_", " ")),
            wire,
            PORT_COLOURS.get(led, "red"),
            f"{slot.name} {led}",
        )
        for led, wire in slot.leds.items()
        if (legends or {}).get(led) != ""
    )
    yield parts.row("card", *lamps)
    yield layout.power(slot.name, slot.power, "supply")


def lines(layout: Layout, world: World) -> Iterator[Part]:
    """Each pair of each trunk; and each drop, as one."""
    for name, line in world.lines.items():
        whole, _, way = name.rpartition(".")
        is_drop = "." in whole
        if not (is_drop and way == OUT):
            carrier = as_seen(line.carrier, world.clock, _PERSISTENCE)
            if is_drop:
                yield layout.line(whole, f"drop to {whole.partition('.')[2]}", carrier, "both")
            else:
                yield layout.line(
                    name, f"{whole} {way}", carrier, "right" if way == OUT else "left"
                )
