"""`survey` on made-up racks, and on a long capture beside sigrok-cli.

python -m benchmarks.survey [racks] [boards] [speed]
"""

import resource
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.targets import Results, finish, need_the_runtime
from sparecard.dam.survey import verdict
from testbed import racks

_RACKS, _ON_BOARDS = 200, 6


def _surveyed(seed: int) -> list[tuple[int, int, list[str], list[str]]]:
    rack, results = racks.MadeUpRack(seed), []
    for width in (64, 8 if seed % 2 else 16):
        known, count = racks.survey_with(rack, width)
        wrong = [f"seed {seed}, {width} channels: {mistake}" for mistake in rack.mistakes(known)]
        results.append((width, count, wrong, verdict.unknown(known)))
    return results


def _racks(pool: ProcessPoolExecutor) -> Results:
    results = Results()
    surveys = [one for both in pool.map(_surveyed, range(_RACKS)) for one in both]
    wrong = [mistake for _, _, mistakes, _ in surveys for mistake in mistakes]
    results.hold(f"{_RACKS} racks: given wrongly", str(len(wrong)), not wrong, "none")
    results.lines += wrong
    for width in (64, 16, 8):
        own = [one for one in surveys if one[0] == width]
        counts, settled = [one[1] for one in own], sum(not one[3] for one in own)
        left = Counter(name for one in own for name in one[3])
        said = f"{median(counts):.0f} captures, at most {max(counts)}"
        said += f"; all settled in {settled} of {len(own)}"
        results.note(f"{width} channels", said + f"; left unknown: {dict(left)}" * bool(left))
    return results


def _boards(pool: ProcessPoolExecutor) -> Results:
    need_the_runtime()
    results = Results()
    count = len(list(pool.map(racks.serves_from_its_survey, range(_ON_BOARDS))))
    results.note("control boards, from the survey alone", f"serve both buses of {count} racks")
    return results


def _timed(*command: str | Path) -> float:
    """Give the command's CPU seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (after.ru_utime - before.ru_utime) + (after.ru_stime - before.ru_stime)


def _speed() -> Results:
    results, rack = Results(), racks.MadeUpRack(0, ordinary=True, seconds=60)
    rack.rate = 24e6
    wanted = "TXD RD AK COS DATA0 DATA7 ADDRESS0 ADDRESS1".split()  # noqa: SIM905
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
    parts, results = sys.argv[1:] or ["speed", "racks", "boards"], []
    if "speed" in parts:
        results.append(_speed())
    with ProcessPoolExecutor() as pool:
        results += [
            run(pool) for name, run in (("racks", _racks), ("boards", _boards)) if name in parts
        ]
    finish(*results)


if __name__ == "__main__":
    main()
