"""python -m benchmarks.campaign [--seed N] [PART]..."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed

from rich.console import Console
from rich.progress import track

from benchmarks.campaign.plan import PLAN, Part
from sparecard.images import runtime
from testbed.campaign.noise import RECEIVERS
from testbed.campaign.trial import Failed


def report(counts: Counter[str]) -> None:
    for name, count in counts.items():
        line, _, column = name.partition("|")
        if not column:
            print(f"{count:>13,}  {name}")
        elif column == "messages":
            rates = (
                f"{r} {1e6 * counts[f'{line}|{r}'] / count:.3g} ({counts[f'{line}|{r}']})"
                for r in RECEIVERS
            )
            print(
                f"{count:>13,}  messages, {line}; wrong relays for each million: {', '.join(rates)}"
            )


def run(part: Part, first_seed: int, pool: ProcessPoolExecutor) -> bool:
    console, counts, passed = Console(stderr=True), Counter[str](), True
    seeds = range(first_seed * part.seeds, (first_seed + 1) * part.seeds)
    trials = [pool.submit(part.trial, seed, part.size) for seed in seeds]
    for _ in track(as_completed(trials), part.name, len(trials), console=console, transient=True):
        pass
    for trial in trials:
        try:
            counts.update(trial.result())
        except Failed as failure:
            print(failure, end="\n\n")
            passed = False
    report(counts)
    sys.stdout.flush()
    return passed


def main() -> int:
    parser, names = (
        argparse.ArgumentParser(description=__doc__),
        [*dict.fromkeys(p.name for p in PLAN)],
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; or else all")
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    if unknown := set(asked.parts).difference(names):
        parser.error(f"there is no part {unknown.pop()}; the parts are {', '.join(names)}")
    passed, skipped = True, False
    with ProcessPoolExecutor() as pool:
        for part in (part for part in PLAN if part.name in (asked.parts or names)):
            if part.needs_chips and not runtime.find():
                print(f"SKIPPED {part.name} on chips: {runtime.HOW_TO_GET}.")
                skipped = True
            else:
                passed &= run(part, asked.seed, pool)
    verdict = "No trial failed" if passed else "FAILED: see above"
    print(verdict + (", and those on chips were SKIPPED." if skipped else "."))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
