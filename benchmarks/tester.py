"""Measures two testers as a link, and plants faults for the self-test to find.

Run it with `make tester-figures`.
"""

import random
import signal
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from statistics import mean

from sparecard.hardware.boards import TESTER, load_board
from sparecard.sim.clock import MS, Clock
from testbed import testers

_CHANGES = 200
_DISTURBED_RUNS = 60
_LONGEST_TRIAL_S = 150


def link() -> None:
    """Time a contact on one tester to its pin on another, at random moments."""
    pins, clock, rng = load_board(TESTER).pins, Clock(), random.Random(0)
    near, far = (testers.powered_tester(clock).pico for _ in range(2))
    testers.join(near, pins["TXD"].gpio, far, pins["RXD"].gpio)
    testers.join(far, pins["TXD"].gpio, near, pins["RXD"].gpio)
    clock.run_until(testers.STARTED + 200 * MS)
    delays = [rng.randrange(60 * MS, 160 * MS) for _ in range(_CHANGES)]
    times = testers.latencies(clock, near, pins["CONTACTS"].gpio, far, pins["RELAYS"].gpio, delays)
    print(
        f"contact to far pin, {_CHANGES} changes:"
        f" worst {max(times) / MS:.2f} ms, mean {mean(times) / MS:.2f} ms"
    )


def steadiness() -> None:
    """Run the self-test many times on a sound Pico, with interrupts at different moments."""
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(testers.false_faults, range(_DISTURBED_RUNS)))
    for seed, found in enumerate(runs):
        if found:
            print(f"seed {seed}: {found}")
    print(f"of {len(runs)} disturbed runs, {sum(map(bool, runs))} failed")


def faults() -> None:
    """Make each PIO instruction do nothing in turn, and count those that the self-test catches."""
    planted = list(testers.every_planted_fault())
    outcomes: Counter[str] = Counter()
    with ProcessPoolExecutor() as pool:
        for fault, outcome in zip(planted, pool.map(_outcome, planted), strict=True):
            outcomes[outcome] += 1
            if outcome != "caught":
                print(f"{outcome}: {fault.program}, line {fault.instruction}", flush=True)
    counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
    print(f"of {len(planted)} faults: {counts}")


def _outcome(fault: object) -> str:
    """Return "caught", "missed" or "unfinished" for the self-test's run on a planted fault.

    A run is given up if it takes too long, for a state machine that spins is very slow to emulate.
    """
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(_LONGEST_TRIAL_S)
    try:
        return "caught" if testers.faults_found(fault) else "missed"
    except KeyboardInterrupt:
        if signal.alarm(0):  # it was the user's Ctrl-C
            raise
        return "unfinished"
    finally:
        signal.alarm(0)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("link", "steadiness", "faults"):
        {"link": link, "steadiness": steadiness, "faults": faults}[name]()
