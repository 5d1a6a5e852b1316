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

OUT, BACK = "controls", "indications"


def party_line(
    world: World, name: str, baud: int, head: Tap, stations: dict[str, Tap]
) -> dict[str, list[Line]]:
    """Wire one up. Returns its pairs by every name that a scenario may use for them."""

    def pair(prefix: str, way: str) -> Line:
        full = f"{prefix}.{way}"
        line = world.lines[full] = Line(world.clock, world.chance(full), SECOND // baud, True)
        named[full] = [line]
        named.setdefault(prefix, []).append(line)
        return line

    named: dict[str, list[Line]] = {}
    out, back = pair(name, OUT), pair(name, BACK)
    _join(head, out, back)
    drops = []
    for station, tap in stations.items():
        down, up = pair(f"{name}.{station}", OUT), pair(f"{name}.{station}", BACK)
        down.sent.join(out.heard)
        down.modems.join(out.carrier)
        _join(tap, up, down)
        drops.append(up)
    _merge(back, drops)
    return named


def _join(tap: Tap, sends: Line, hears: Line) -> None:
    tap.connected = True
    sends.sent.join(tap.txd)
    sends.modems.join(tap.rts)
    tap.rxd.join(hears.heard)
    tap.dcd.join(hears.carrier)


def _merge(trunk: Line, drops: Iterable[Line]) -> None:
    keyed: set[Line] = set()

    def changed(drop: Line) -> None:
        (keyed.add if drop.carrier.on else keyed.discard)(drop)
        trunk.modems.set(bool(keyed))
        trunk.sent.set(all(line.heard.on for line in keyed))

    for drop in drops:
        watch(partial(changed, drop), drop.carrier, drop.heard)
    trunk.modems.set(False)
