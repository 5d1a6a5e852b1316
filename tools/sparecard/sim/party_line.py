"""A four-wire circuit from one end to many, on which each sender keys its own carrier.

The trunk has a pair each way, and so has each station's drop. A modem with no carrier gives mark,
and where two stations send at once a space wins.
"""

from collections.abc import Iterable
from functools import partial

from sparecard.sim.clock import SECOND
from sparecard.sim.keyed_slot import Tap
from sparecard.sim.line import Line
from sparecard.sim.wires import watch
from sparecard.sim.world import World

# The two directions, as they end the name of a pair.
OUT = "controls"  # from the head to the stations
BACK = "indications"


def party_line(
    world: World, name: str, baud: int, head: Tap, stations: dict[str, Tap]
) -> dict[str, list[Line]]:
    """Wire a party line from the port `head` to the ports of its stations, and add it to a world.

    Return its pairs by every name that a scenario may use. A name with no direction means both.
    """
    pairs_by_name: dict[str, list[Line]] = {}

    def add_pair(prefix: str, direction: str) -> Line:
        full_name = f"{prefix}.{direction}"
        line = Line(world.clock, world.rng_for(full_name), SECOND // baud, dead=True)
        world.lines[full_name] = line
        pairs_by_name[full_name] = [line]
        pairs_by_name.setdefault(prefix, []).append(line)
        return line

    trunk_out = add_pair(name, OUT)
    trunk_back = add_pair(name, BACK)
    _connect(head, sends=trunk_out, hears=trunk_back)
    drops_back = []
    for station, tap in stations.items():
        drop_out = add_pair(f"{name}.{station}", OUT)
        drop_back = add_pair(f"{name}.{station}", BACK)
        drop_out.sent.join(trunk_out.heard)
        drop_out.modems.join(trunk_out.carrier)
        _connect(tap, sends=drop_back, hears=drop_out)
        drops_back.append(drop_back)
    _merge(trunk_back, drops_back)
    return pairs_by_name


def _connect(tap: Tap, sends: Line, hears: Line) -> None:
    """Join a port to its two pairs. Its RTS keys the carrier of the one that it sends on."""
    tap.connected = True
    sends.sent.join(tap.txd)
    sends.modems.join(tap.rts)
    tap.rxd.join(hears.heard)
    tap.dcd.join(hears.carrier)


def _merge(trunk: Line, drops: Iterable[Line]) -> None:
    """Feed a trunk from its drops.

    It has carrier while any drop has. It is at space while any drop with carrier is at space.
    """
    keyed: set[Line] = set()

    def changed(drop: Line) -> None:
        if drop.carrier.on:
            keyed.add(drop)
        else:
            keyed.discard(drop)
        trunk.modems.set(bool(keyed))
        trunk.sent.set(all(line.heard.on for line in keyed))

    for drop in drops:
        watch(partial(changed, drop), drop.carrier, drop.heard)
    trunk.modems.set(False)
