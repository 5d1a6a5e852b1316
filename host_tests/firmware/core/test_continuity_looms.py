"""What is said of each kind of fault, on small looms that are made up."""

import random

import pytest

from sparecard_core.continuity import NO_GATE, Loom


class Bench:
    """Works the levels out pattern by pattern, as the wires would."""

    def __init__(self, drivers, wires, senses):
        self.drivers, self.wires, self.senses = drivers, wires, senses
        self.loom = Loom(drivers, wires, senses)

    def seen(self, stuck_drivers=(), stuck_wires=(), stuck_senses=(), short=(), winner=min):
        seen = [0] * len(self.senses)
        for pattern in range(self.loom.patterns):
            levels = dict(enumerate(trace >> pattern & 1 for trace in self.loom.traces))
            levels.update(stuck_drivers)
            shut = {n for n, (_, rest) in enumerate(self.drivers) if levels[n] != rest}
            wires = {
                wire: all(gate in shut or levels[n] != inverted for n, inverted, gate in feeds)
                for wire, feeds in enumerate(self.wires)
            }
            wires.update(stuck_wires)
            if short:
                wires.update(dict.fromkeys(short, winner([wires[wire] for wire in short])))
            for n, (_, wire, gate) in enumerate(self.senses):
                seen[n] |= dict(stuck_senses).get(n, gate in shut or wires[wire]) << pattern
        return seen

    def faults(self, **damage):
        return self.loom.faults(self.seen(**damage))


def plain(driver):
    return (driver, 0, NO_GATE)


# A and B have a wire each, and A's has two senses. C and D share a wire. E drives two wires.
# G is the gate of F, and H is the gate of the sense on I's wire.
DRIVERS = [("A", 0), ("B", 1), ("C", 1), ("D", 1), ("E", 1), ("F", 0), ("G", 0), ("H", 1), ("I", 0)]
A, B, C, D, E, F, G, H, I = range(9)  # noqa: E741
WIRES = [[plain(A)], [plain(B)], [plain(C), plain(D)], [plain(E)], [(E, 1, NO_GATE)]]
WIRES += [[(F, 0, G)], [plain(I)]]
SENSES = [("a1", 0, NO_GATE), ("a2", 0, NO_GATE), ("B", 1, NO_GATE), ("cd", 2, NO_GATE)]
SENSES += [("e1", 3, NO_GATE), ("e2", 4, NO_GATE), ("f", 5, NO_GATE), ("i", 6, H)]

HIGH = "stays high: it is open, or shorted to a supply"
LOW = "stays low: it is open, or shorted to 0 V"
WRONG = "moves wrongly: it is shorted to another line"


@pytest.mark.parametrize(
    ("damage", "faults"),
    [
        ({}, []),
        ({"stuck_senses": {1: 1}}, [f"a2 {HIGH}"]),
        ({"stuck_senses": {0: 0, 2: 1}}, [f"a1 {LOW}", f"B {HIGH}"]),
        ({"stuck_drivers": {A: 1}}, [f"the line from A to a{n} {HIGH}" for n in (1, 2)]),
        ({"stuck_drivers": {B: 1}}, [f"B {HIGH}"]),
        ({"stuck_drivers": {C: 1}}, ["C has no effect: it is open, or stuck high"]),
        ({"stuck_drivers": {D: 0}}, [f"the line from C or D to cd {LOW}"]),
        (
            {"stuck_drivers": {E: 0}},
            [f"the line from E to e1 {LOW}", f"the line from E to e2 {HIGH}"],
        ),
        ({"stuck_drivers": {G: 0}}, ["G has no effect: it is open, or stuck low"]),
        ({"stuck_drivers": {H: 1}}, ["H has no effect: it is open, or stuck high"]),
        ({"stuck_wires": {6: 0}}, [f"the line from I to i {LOW}"]),
        ({"stuck_wires": {1: 0, 2: 0}}, [f"B {LOW}", f"the line from C or D to cd {LOW}"]),
        ({"stuck_wires": {1: 1, 2: 1}}, [f"B {HIGH}", f"the line from C or D to cd {HIGH}"]),
        ({"short": (1, 6)}, ["B is shorted to the line from I to i"]),
        (
            {"short": (1, 2, 3)},
            [f"B {WRONG}", f"the line from C or D to cd {WRONG}", f"the line from E to e1 {WRONG}"],
        ),
    ],
)
def test_a_fault_is_placed_as_closely_as_the_senses_allow(damage, faults):
    assert Bench(DRIVERS, WIRES, SENSES).faults(**damage) == faults


def test_a_driver_of_two_wires_is_named_if_neither_is_held_low():
    wires = [[plain(0)], [plain(0)]]
    bench = Bench([("A", 0)], wires, [("a1", 0, NO_GATE), ("a2", 1, NO_GATE)])
    assert bench.faults(stuck_drivers={0: 1}) == ["A has no effect: it is open, or stuck high"]


def test_each_driver_moves_alone_then_all_but_each_and_last_the_gates_with_what_they_gate():
    loom = Loom([("A", 0), ("B", 1), ("G", 0)], [[plain(0)], [(1, 0, 2)]], [("a", 0, NO_GATE)])
    moved = [
        "".join(
            name
            for name, trace, rest in zip("ABG", loom.traces, (0, 1, 0), strict=True)
            if trace >> pattern & 1 != rest
        )
        for pattern in range(loom.patterns)
    ]
    assert moved == ["", "A", "B", "G", "AB", "B", "A", "ABG", "BG"]


def any_loom(rng):
    """Make a loom with a driver and a sense for each wire. Some wires have a gate at either end."""
    count = rng.randint(2, 6)
    drivers = [(f"D{n}", rng.randrange(2)) for n in range(count + 1)]
    gates = [NO_GATE, NO_GATE, count]
    wires = [[(n, rng.randrange(2), rng.choice(gates))] for n in range(count)]
    senses = [(f"S{n}", n, rng.choice(gates)) for n in range(count)]
    return Bench(drivers, wires, senses)


@pytest.mark.parametrize("seed", range(30))
def test_on_any_loom_a_short_names_both_its_wires_whichever_wins(seed):
    rng = random.Random(seed)
    bench = any_loom(rng)
    assert bench.loom.expected(bench.loom.traces) == bench.seen()
    for winner in (min, max, lambda levels: levels[0]):
        short = rng.sample(range(len(bench.wires)), 2)
        [fault] = bench.faults(short=short, winner=winner)
        assert set(fault.split(" is shorted to ")) == {f"the line from D{n} to S{n}" for n in short}


@pytest.mark.parametrize("seed", range(30))
def test_on_any_loom_one_wrong_reading_is_a_fault_that_names_its_sense_or_its_gate(seed):
    rng = random.Random(seed)
    bench = any_loom(rng)
    seen = bench.seen()
    sense = rng.randrange(len(seen))
    seen[sense] ^= 1 << rng.randrange(bench.loom.patterns)
    [fault] = bench.loom.faults(seen)
    assert f"S{sense}" in fault or fault.startswith(f"{bench.drivers[-1][0]} has no effect")
