"""E2 words, built and read with nothing from the product; and ways to run a site."""

import itertools

from host_tests.support.e2_profiles import OTHER as OTHER
from sparecard.e2.chips import emulated
from sparecard.e2.profiles import load_profile
from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import E2Site, RemotePlan
from sparecard.e2.steps.script import E2Script
from sparecard.scenario.runner import Runner
from sparecard.sim.clock import SECOND
from sparecard.sim.silicon import AS_SOLD


def parity(information, generator="11000101"):
    """By long division, on strings of bits."""
    bits = [*map(int, information + "0" * 7)]
    for at in range(len(information)):
        if bits[at]:
            bits[at : at + 8] = [
                a ^ int(b) for a, b in zip(bits[at : at + 8], generator, strict=True)
            ]
    return "".join(map(str, bits[-7:]))


def frame(information):
    """Return the bits that a receiver takes in after a word's start bit, the first bit lowest."""
    information = information.replace(" ", "")
    return int((information + parity(information))[::-1], 2)


def site(first=(1, 2, 3, 4), second=(), profile=None, **settings):
    masks = [sum(1 << station - 1 for station in network) for network in (first, second)]
    central = settings | {"network1": masks[0], "network2": masks[1]}
    remotes = {n: RemotePlan(settings | {"station": n}) for n in sorted((*first, *second))}
    return E2Site("test", load_profile(profile), central, remotes)


class Running:
    def __init__(self, where, seed=0, chips=()):
        self.system = E2Network(where, seed, chips, AS_SOLD, emulated)
        self.script, self.clock = E2Script(self.system), self.system.clock
        self._runner = Runner(self.system)

    def play(self, *steps):
        assert self._runner.run(self.script.parse("\n".join(steps))), self._runner.failed

    def edges(self, wire):
        wire, seen = self.script.names.signal(wire) if isinstance(wire, str) else wire, []
        wire.watchers.append(lambda: seen.append((self.clock.now, wire.on)))
        return seen

    def requests(self, port="MASTER"):
        """Return a function that gives the central's requests since this call, as in `poll3`.

        The words are read by the assumed profile.
        """
        edges, bit = self.edges(self.system.central.taps[port].txd), SECOND / 600
        kinds = {"100101": "poll", "001101": "display", "110001": "switch", "000111": "transmit"}

        def said():
            words, free_at = [], 0
            for place, (time, level) in enumerate(edges):
                marked = place and time - edges[place - 1][0] > 5.4 * bit
                if not level and marked and free_at < time < self.clock.now - 25 * bit:
                    near, free_at = edges[place : place + 30], time + 25 * bit
                    levels = (
                        [on for at, on in near if at < time + (n + 1.5) * bit][-1]
                        for n in range(24)
                    )
                    words.append("".join(str(int(on)) for on in levels))
            words = list(itertools.dropwhile(lambda w: w[17:] != parity(w[:17]), words))
            assert all(word[17:] == parity(word[:17]) for word in words)
            firsts = (word for word in words if word.startswith("010"))
            return " ".join(f"{kinds.get(w[11:17], 'turnaround')}{int(w[3:11], 2)}" for w in firsts)

        return said
