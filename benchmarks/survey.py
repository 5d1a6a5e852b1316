"""Measures `survey` on made-up racks, and times it on a long capture beside sigrok-cli.

python -m benchmarks.survey [racks] [narrow] [boards] [speed]
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.targets import Results, finish, need_the_runtime
from sparecard.dam.survey import verdict
from sparecard.dam.survey.findings import SETTINGS, SIGNALS
from testbed import racks

_RACKS, _NARROW, _ON_BOARDS = 1000, 20, 6
_SEEDS = range(40_000, 40_000 + _RACKS)
_IDLE_ON = {racks.MUX: {"WR", "RXD"}, racks.DEMUX: {"RD", "TXD", "COS", "DATA7"}}


def _tried(seed: int) -> tuple[list[str], Counter[str]]:
    began = time.process_time()
    mistakes, complete, parts = racks.trial(seed)
    kind, unknown = "awkward" if seed % 2 else "ordinary", verdict.unknown(complete)
    counts = Counter({f"{kind} settled": not unknown, f"{kind} unknown": len(unknown)})
    counts[f"{kind} judged"] += verdict.fits(complete) is not None
    for bus, captured, known in parts:
        working = set(captured) - _IDLE_ON[bus]
        counts.update({"captured": len(working), "unnamed": len(working - known.pins.keys())})
    counts["ms"] = round(1000 * (time.process_time() - began))
    return mistakes, counts


def _racks(pool: ProcessPoolExecutor) -> Results:
    results, trials = Results(), list(pool.map(_tried, _SEEDS))
    wrong = [mistake for mistakes, _ in trials for mistake in mistakes]
    counts, each = sum((counts for _, counts in trials), Counter[str]()), _RACKS // 2
    results.hold(f"{_RACKS} racks: given wrongly", str(len(wrong)), not wrong, "none")
    results.lines += wrong
    settled = counts["ordinary settled"]
    results.hold("ordinary racks settled in two", f"{settled} of {each}", settled == each, "all")
    results.note("awkward racks settled in two", f"{counts['awkward settled']} of {each}")
    for kind in ("ordinary", "awkward"):
        share = counts[f"{kind} unknown"] / each / len((*SIGNALS, *SETTINGS))
        results.note(f"{kind} racks", f"{share:.1%} unknown; {counts[f'{kind} judged']} verdicts")
    share = counts["unnamed"] / counts["captured"]
    results.note("subsets of pins", f"{share:.1%} of the captured signals unknown")
    results.note("CPU time", f"{counts['ms'] / 1000:.0f} s")
    return results


def _narrowly(seed: int, width: int) -> tuple[int, list[str], bool]:
    rack = racks.MadeUpRack(seed, ordinary=True)
    known, count = racks.survey_with(rack, width)
    return count, rack.mistakes(known), not verdict.unknown(known)


def _narrow(pool: ProcessPoolExecutor) -> Results:
    results = Results()
    for width in (16, 8):
        surveys = pool.map(_narrowly, range(_NARROW), [width] * _NARROW)
        counts, mistakes, settled = zip(*surveys, strict=True)
        said = f"{median(counts):.0f} captures, at most {max(counts)}"
        said += f"; all settled in {sum(settled)} of {_NARROW}  "
        results.hold(f"{width} channels", said, not any(mistakes), "none given wrongly")
    return results


def _boards(pool: ProcessPoolExecutor) -> Results:
    need_the_runtime()
    results = Results()
    count = len(list(pool.map(racks.serves_from_its_survey, range(_ON_BOARDS))))
    results.note("control boards, from the survey alone", f"serve both buses of {count} racks")
    return results


def _timed(*command: str | Path) -> float:
    """Run a command, and return its CPU seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (after.ru_utime - before.ru_utime) + (after.ru_stime - before.ru_stime)


def _speed() -> Results:
    results, rack = Results(), racks.MadeUpRack(0, ordinary=True, seconds=60)
    rack.rate = 24e6
    wanted = "TXD RD AK COS DATA0 DATA1 DATA7 ADDRESS0".split()  # noqa: SIM905
    seen, end = rack.sampled(racks.MUX, [rack.pins[signal] for signal in wanted])
    with tempfile.TemporaryDirectory() as folder:
        racks.write_sr(path := Path(folder, "minute.sr"), seen, rack.rate, end)
        ours = _timed(sys.executable, "-m", "sparecard", "survey", path)
        memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        uart = f"uart:rx={rack.pins['TXD']}:baudrate=1200"
        theirs = _timed("sigrok-cli", "-i", path, "-P", uart, "-A", "uart=rx-data")
    figure = f"{ours:.1f} s, in {memory:.0f} MB"
    results.hold(
        f"{end:.0f} s of 8 channels at 24 MHz",
        figure,
        ours <= theirs,
        f"sigrok-cli's {theirs:.1f} s",
    )
    return results


def main() -> None:
    parts, results = sys.argv[1:] or ["speed", "racks", "narrow", "boards"], []
    if "speed" in parts:
        results.append(_speed())
    with ProcessPoolExecutor() as pool:
        runs = {"racks": _racks, "narrow": _narrow, "boards": _boards}
        results += [run(pool) for name, run in runs.items() if name in parts]
    finish(*results)


if __name__ == "__main__":
    main()
