"""The real firmware on the boards' netlists: their figures, and how many planted faults are caught.

python -m benchmarks.boards [--seed N] [timing] [load] [originals] [faults]
"""

import argparse
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.targets import Results, finish, need_the_runtime
from sparecard.circuit.simulation import Corner
from sparecard.dam.chips import emulated
from sparecard.dam.chips.referee import DATA_RELEASED, DATA_VALID, PICO_DELAY
from sparecard.dam.rack.link import Link
from sparecard.errors import InputError
from sparecard.hardware.netlist import linked_cards, load_netlist
from sparecard.sim.clock import MS, SECOND
from sparecard.sim.silicon import AS_SOLD
from testbed import trials
from testbed.netlists import Fault, sample_of_faults

_CHANGES = 120
_PAUSE_UNDER_LOAD_MS = 40  # from one change's arrival to the next change, at the least
_SEEDS = 100
_MISSED = "not at all"
_TRIALS = {
    "by the bench test": (trials.passes_the_bench_test,),
    "by a test that needs no firmware": (*trials.WITHOUT_FIRMWARE, trials.is_protected),
    "in a rack": (trials.serves_until_its_clock_stops,),
}


def _timing(cards: int) -> Results:
    results, began = Results(), time.process_time()
    identities = range(32) if cards == 32 else (0, 7, 10, 21)
    rack = trials.Rack(cards=trials.FOUR_CARDS, controls={"cards": list(identities)})
    rack.run(SECOND)
    on_boards, began = time.process_time() - began, time.process_time()
    Link(rack.link.site, 0, trials.FOUR_CARDS, AS_SOLD, emulated).clock.run_until(SECOND)
    on_chips = time.process_time() - began
    results.note(
        f"{cards} cards: the first second", f"{on_boards:.1f} s; with --chip, {on_chips:.1f} s"
    )
    rack.run(SECOND)
    taken = [ns / MS for ns in trials.latencies(rack, _CHANGES)]
    figure = f"worst {max(taken):.1f} ms, mean {sum(taken) / len(taken):.1f} ms"
    results.hold("contact to contact", figure, max(taken) <= 45, "45 ms")
    referee = rack.link.buses["office.mux"].referee
    for name, worst, limit in (
        ("RD to data valid, at the plug", referee.data_valid + PICO_DELAY, DATA_VALID),
        ("and to its release", referee.data_released + PICO_DELAY, DATA_RELEASED),
    ):
        results.hold(name, f"{worst} ns", worst <= limit, f"{limit} ns")
    return results


def _under_load() -> Results:
    """Time changes that come so fast on a full bus that some must wait for the scan."""
    results = Results()
    rack = trials.Rack(cards=trials.FOUR_CARDS, controls={"cards": 32})
    rack.run(2 * SECOND)
    began = rack.clock.now
    taken = [ns / MS for ns in trials.latencies(rack, _CHANGES, _PAUSE_UNDER_LOAD_MS)]
    rate = _CHANGES * SECOND / (rack.clock.now - began)
    figure = f"worst {max(taken):.1f} ms, mean {sum(taken) / len(taken):.1f} ms"
    results.note(f"32 cards, {rate:.1f} changes a second", figure)
    return results


def _cleared_at(seed: int) -> int:
    return int(trials.clears_original_cards(seed, 450 * MS))


def _originals(pool: ProcessPoolExecutor) -> Results:
    results = Results()
    ends = [trials.clearing_writes(load_netlist("control"), c)[-1][1] / MS for c in Corner]
    figure = f"{min(ends):.1f} to {max(ends):.1f} ms"
    results.hold("5 V to the end of the clearing write", figure, max(ends) <= 5, "5 ms")
    last = max(pool.map(_cleared_at, range(_SEEDS))) / MS
    results.hold(
        f"16 original cards, {_SEEDS} seeds: all off by", f"{last:.1f} ms", last <= 8, "8 ms"
    )
    results.note("wrong picks as the Pico takes over", "none, or it would have stopped at one")
    return results


def _caught(role: str, fault: Fault | None) -> str:
    """Say how a fault in a role's board is first caught, trying the bench test before the rest.

    A `fault` of None tries the sound board.
    """
    netlist = fault.planted_in(load_netlist(role)) if fault else load_netlist(role)
    for how, some in _TRIALS.items():
        for trial in some:
            try:
                trial(netlist)
            except (AssertionError, InputError):
                return how
    return _MISSED


def _faults(pool: ProcessPoolExecutor, role: str, seed: int) -> Results:
    results, faults = Results(), sample_of_faults(role, seed)
    sound, *hows = pool.map(_caught, [role] * (len(faults) + 1), [None, *faults])
    results.hold(f"{role}: the sound board is caught", sound, sound == _MISSED, _MISSED)
    counts = ", ".join(f"{count} {how}" for how, count in sorted(Counter(hows).items()))
    results.note(f"{role}: {len(faults)} faults are caught", counts)
    for fault, how in zip(faults, hows, strict=True):
        part = load_netlist(role).parts[fault.ref]
        nets = ", ".join(part.pins[pin] for pin in fault.pins or list(part.pins)[:3])
        if how != "by the bench test":
            results.note(f"    {fault}", f"{how}: {part.value or part.part}, on {nets}")
    return results


def main() -> None:
    parts = ["timing", "load", "originals", "faults"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(parts)}")
    arguments, results = parser.parse_args(), list[Results]()
    if unknown := set(arguments.only).difference(parts):
        parser.error(f"there is no part {min(unknown)}")
    need_the_runtime()
    parts = arguments.only or parts
    with ProcessPoolExecutor() as pool:
        if "timing" in parts:
            results += pool.map(_timing, (4, 32))
        if "load" in parts:
            results.append(_under_load())
        if "originals" in parts:
            results.append(_originals(pool))
        if "faults" in parts:
            results += [_faults(pool, role, arguments.seed) for role in linked_cards()]
    finish(*results)


if __name__ == "__main__":
    main()
