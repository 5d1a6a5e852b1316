"""python -m benchmarks.mutants [--seed N] [--sample N] [--processes N] [FRAGMENT]..."""

import argparse
import os
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import track

from benchmarks.mutants.catalogue import Mutant, mutants_of
from benchmarks.mutants.forks import Job, in_forks
from benchmarks.mutants.suite import CORE, KILLED, SURVIVED, TIMED_OUT, Suite, Trace

PROJECT = Path(__file__).parents[2]
TARGET_PERCENT = 90


def with_progress(
    title: str, run: Callable[[Job], None], jobs: Sequence[Job], processes: int
) -> Iterator[tuple[Job, int]]:
    """Run the jobs in forks, under a progress bar that has no thread for a fork to break."""
    console = Console(stderr=True)
    ended = in_forks(run, jobs, processes)
    yield from track(ended, title, len(jobs), auto_refresh=False, console=console, transient=True)


def trace_unmutated(suite: Suite, processes: int) -> list[Trace]:
    """Find what each test file calls in the unmutated core, and exit if any file fails."""
    for file, status in with_progress("unmutated", suite.trace, suite.files, processes):
        if status:
            sys.exit(f"{suite.output_of(file)}\n{file} fails with no mutant, so none was tried.")
    return [suite.trace_of(file) for file in suite.files]


def try_mutants(suite: Suite, sample: list[Mutant], processes: int) -> Counter[int]:
    """Print the survivors, and count the mutants by verdict."""
    test = partial(suite.test, trace_unmutated(suite, processes))
    verdicts = dict(with_progress("mutants", test, sample, processes))
    for mutant in sorted(sample, key=lambda mutant: (mutant.path, mutant.line)):
        if verdicts[mutant] == SURVIVED:
            print(mutant.describe())
        elif verdicts[mutant] not in (KILLED, TIMED_OUT):
            print(f"Not counted as killed, for its run ended with status {verdicts[mutant]}:")
            print(mutant.describe())
    return Counter(verdicts.values())


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fragments", nargs="*", help="mutate only files with one in their path")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sample", type=positive, default=300, help="how many mutants to try")
    parser.add_argument("--processes", type=positive, default=os.cpu_count() or 1)
    asked = parser.parse_args()

    paths = [path.relative_to(PROJECT) for path in sorted((PROJECT / CORE).rglob("*.py"))]
    if asked.fragments:
        paths = [path for path in paths if any(part in str(path) for part in asked.fragments)]
    with tempfile.TemporaryDirectory(prefix="sparecard-mutants-") as folder:
        suite = Suite(PROJECT, Path(folder).resolve())
        mutants = [mutant for path in paths for mutant in mutants_of(suite.root, path)]
        if not mutants:
            parser.error(f"no code in {CORE} has {' or '.join(asked.fragments)} in its path")
        sample = random.Random(asked.seed).sample(mutants, min(asked.sample, len(mutants)))
        verdicts = try_mutants(suite, sample, asked.processes)

    killed = verdicts[KILLED] + verdicts[TIMED_OUT]
    percent = 100 * killed / len(sample)
    print(f"Seed {asked.seed} drew {len(sample):,} of {len(mutants):,} mutants.")
    print(f"Killed {killed:,} ({percent:.1f}%), of which {verdicts[TIMED_OUT]} timed out.")
    if percent < TARGET_PERCENT:
        print(f"FAILED: the target is {TARGET_PERCENT}%.")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
