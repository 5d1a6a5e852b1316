"""Links to test, and ways to watch them that owe nothing to the code under test."""

import itertools

import pytest

from host_tests.support.frames import bits_of
from sparecard.api.sites import load_site_of
from sparecard.dam.chips import emulated
from sparecard.dam.description import DAM
from sparecard.dam.rack.link import Link
from sparecard.dam.site import Site
from sparecard.dam.steps.script import Script
from sparecard.scenario.runner import Runner
from sparecard.sim.silicon import AS_SOLD

BIT = 1e9 / 1200
BLOCK = 11 * BIT


def long(*values):
    """Parameters for `make test-long`."""
    return [pytest.param(value, marks=pytest.mark.long) for value in values]


def site(controls=4, indications=1, **more):
    directions = {"controls": {"cards": controls}, "indications": {"cards": indications}}
    return Site.model_validate(directions | more)


class Bench:
    """A link that takes scenario steps a few at a time."""

    def __init__(self, where, seed=0, chips=(), silicon=AS_SOLD, boards=(), rig=emulated):
        self.link = Link(
            load_site_of(DAM, where) if isinstance(where, str) else where,
            seed,
            chips,
            silicon,
            rig,
            boards,
        )
        self.clock = self.link.clock
        self.script = Script(self.link)

    def play(self, *steps):
        runner = Runner(self.link)
        runner.run(self.script.parse("\n".join(steps)))
        failed = runner.failed
        assert not failed, f"line {failed.step.line}, at {failed.ended} ns: {failed.failure}"
        return runner.outcomes

    def run(self, nanoseconds):
        self.clock.run_until(self.clock.now + int(nanoseconds))
        assert self.link.violations == [], self.link.violations

    def signal(self, name):
        return self.script.names.signals[name]

    def edges(self, wire):
        """Return a list that grows with (time, state) as a wire, or a named signal, changes."""
        wire = self.signal(wire) if isinstance(wire, str) else wire
        seen = []
        wire.watchers.append(lambda: seen.append((self.clock.now, wire.on)))
        return seen

    def relay_edges(self, bus="field.demux"):
        """Return a list that grows with (time, card, bit, state) for each relay that moves."""
        seen = []
        for slot in self.link.words[bus]:
            for bit, relay in enumerate(slot.bits):
                relay.watchers.append(
                    lambda n=slot.identity, b=bit, r=relay: seen.append(
                        (self.clock.now, n, b, r.on)
                    )
                )
        return seen

    def inputs(self):
        return [[bit.on for bit in slot.bits] for slot in self.link.words["office.mux"]]

    def relays(self):
        return [[bit.on for bit in slot.bits] for slot in self.link.words["field.demux"]]

    def scramble(self, chance):
        for slot in self.link.words["office.mux"]:
            for contact in slot.bits:
                contact.set(chance.random() < 0.5)


def blocks_in(edges, odd):
    """(start time, byte) for each whole block in a clean line's edges. The first must start one."""
    blocks, free_at = [], -1
    for index, (start, mark) in enumerate(edges):
        if mark or start < free_at:
            continue
        near = edges[index : index + 12]
        if edges[-1][0] < start + BLOCK:
            break
        bits = [[m for t, m in near if t <= start + (n + 0.5) * BIT][-1] for n in range(11)]
        byte = sum(bit << n for n, bit in enumerate(bits[1:9]))
        assert bits == bits_of(byte, odd), f"a bad block at {start} ns"
        blocks.append((start, byte))
        free_at = start + 10.5 * BIT
    return blocks


def messages_in(blocks):
    """(start time of the data, address, data) for each address that is followed by data."""
    pairs = itertools.pairwise(blocks)
    return [(t, a & 0x3F, d) for (_, a), (t, d) in pairs if a >= 0xC0 and d < 0x80]
