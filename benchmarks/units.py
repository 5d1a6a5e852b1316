"""Measures a GENISYS or E2 unit on its boards' netlists.

python -m benchmarks.units [cable] [flips] [upsets] [faults]
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.targets import Results, finish, need_the_runtime
from sparecard.errors import InputError
from sparecard.hardware.netlist import load_netlist
from sparecard.hardware.word_cable import MOST_BOARDS
from testbed import units
from testbed.netlists import Fault, sample_of_faults

_SEEDS = range(10, 15)
_FLIPS = 150  # in a trial
_RELAY_MS = 2  # docs/units.md gives the reason
_CHAIN = "genisys", "word-out", "word-in"


def _cable(pool: ProcessPoolExecutor) -> Results:
    results, lengths = Results(), (2, 16, MOST_BOARDS)
    for boards, (trip, allowed) in zip(lengths, pool.map(units.round_trip, lengths), strict=True):
        trip += units.FLIGHT_NS * boards
        results.hold(
            f"{boards} boards: the round trip", f"{trip} ns", trip < allowed, f"{allowed} ns"
        )
    return results


def _flips(pool: ProcessPoolExecutor) -> Results:
    results, outputs = Results(), (1, 8, 15, 15)
    trials = pool.map(units.wrong_drives, outputs, [_FLIPS] * len(outputs), _SEEDS)
    lengths = [length / 1e6 for trial in trials for length in trial]
    results.hold(
        f"{_FLIPS * len(outputs)} flips: longest of {len(lengths)} wrong drives",
        f"{max(lengths):.2f} ms",
        max(lengths) < _RELAY_MS,
        f"{_RELAY_MS} ms",
    )
    mended = sum(pool.map(units.flips_on_boards, _SEEDS))
    results.note(f"{6 * len(_SEEDS)} on the netlists, {mended} of them latched", "no relay moved")
    return results


def _upsets(pool: ProcessPoolExecutor) -> Results:
    results = Results()
    hits = list(
        pool.map(
            units.survives, *zip(*itertools.product(units.UPSETS, (1, 2, 3), _SEEDS), strict=True)
        )
    )
    results.note(
        f"{len(hits)} upsets, {sum(hits)} of them in a pass", "no wrong pick, and a fault each time"
    )
    return results


def _is_caught(board: str, fault: Fault) -> bool:
    names = _CHAIN[:1] if board == "genisys" else _CHAIN
    try:
        return bool(
            units.bench_faults(
                *(fault.planted_in(load_netlist(n)) if n == board else n for n in names)
            )
        )
    except InputError:  # the Pico does not even start
        return True


def _faults(pool: ProcessPoolExecutor) -> Results:
    results = Results()
    for board in _CHAIN:
        faults = sample_of_faults(board, 0)
        caught = list(pool.map(_is_caught, [board] * len(faults), faults))
        results.note(f"{board}: of {len(faults)} faults, bench catches", str(sum(caught)))
        for fault in (fault for fault, found in zip(faults, caught, strict=True) if not found):
            part = load_netlist(board).parts[fault.ref]
            results.note(
                f"    {fault}",
                f"{part.value or part.part}, on {', '.join(list(part.pins.values())[:3])}",
            )
    return results


def main() -> None:
    need_the_runtime()
    parts = {"cable": _cable, "flips": _flips, "upsets": _upsets, "faults": _faults}
    with ProcessPoolExecutor() as pool:
        finish(*(parts[name](pool) for name in sys.argv[1:] or parts))


if __name__ == "__main__":
    main()
