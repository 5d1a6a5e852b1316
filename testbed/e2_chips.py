"""An E2 network of emulated Picos, and the means to time it at its keying pins."""

import itertools
from functools import partial

from sparecard.e2.chips import emulated
from sparecard.e2.profiles import changed, load_profile
from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import E2Site, RemotePlan
from sparecard.sim.clock import MS, SECOND
from sparecard.sim.silicon import AS_SOLD


def chips(bit_rate: int, input_boards: int = 24, remotes: int = 2) -> E2Network:
    plans = {
        n + 1: RemotePlan({"station": n + 1, "input_boards": input_boards}) for n in range(remotes)
    }
    site = E2Site(
        "chips", changed(load_profile(), bit_rate=bit_rate), {"network1": 2**remotes - 1}, plans
    )
    return E2Network(site, chips=site.card_names(), silicon=AS_SOLD, rig=emulated)


def measure(system: E2Network, milliseconds: int) -> tuple[list[float], list[float]]:
    """Run a network, and return the lengths of its words and of its poll cycles.

    A word's length is in bits. A cycle's is a ratio to the time that its words alone would take.
    """
    clock, bit = system.clock, SECOND / system.site.profile.bit_rate
    wires = [
        system.central.taps["MASTER"].rts,
        *(s.taps["SLAVE"].rts for s in system.remotes.values()),
    ]
    edges: list[list[int]] = [[] for _ in wires]

    def changed(place: int) -> None:
        if wires[place].on or edges[place]:
            edges[place].append(clock.now)

    for place, wire in enumerate(wires):
        wire.watchers.append(partial(changed, place))
    clock.run_until(clock.now + milliseconds * MS)
    for wire in wires:
        wire.watchers.pop()
    words = [
        (end - start) / bit
        for one in edges
        for start, end in zip(one[::2], one[1::2], strict=False)
    ]
    least = len(system.remotes) * 2 * 30.5 * bit
    return words, [(end - start) / least for start, end in itertools.pairwise(edges[1][::2])]
