"""Trials of GENISYS and E2 on bad lines, against peers that share no code with ours."""

import random
from collections import Counter

from testbed import e2_lines, genisys_lines
from testbed.bad_line import faults
from testbed.campaign.trial import Failed

RATES = (1e-4, 1e-3, 3e-3, 1e-2)  # of spoilt bits
_MOST_STATIONS = 8


def our_slaves(seed: int, size: int) -> Counter[str]:
    """Try our GENISYS slaves on a bad line, under a peer office with random options.

    An office that sends no FA retries once, as the manual's does.
    """
    rng = random.Random(seed)
    acknowledges = rng.random() < 0.75
    office = {
        "seed": rng.choice((0, 0xFFFF)),
        "acknowledges": acknowledges,
        "retries": rng.choice((1, 1, 3, 8)) if acknowledges else 1,
    }
    for option in ("short_polls", "late_acknowledge", "checkback", "escape_crc"):
        office[option] = rng.random() < 0.5
    line = genisys_lines.OurSlaves(seed, _rate(seed), _stations(seed), **office)
    return _judged("our slaves", seed, line.run(size))


def our_master(seed: int, size: int) -> Counter[str]:
    line = genisys_lines.OurMaster(seed, _rate(seed), _stations(seed))
    return _judged("our master", seed, line.run(size))


def our_remotes(seed: int, size: int) -> Counter[str]:
    line = e2_lines.OurRemotes(seed, _rate(seed), _stations(seed))
    return _judged("our remotes", seed, line.run(size))


def our_central(seed: int, size: int) -> Counter[str]:
    line = e2_lines.OurCentral(seed, _rate(seed), _stations(seed))
    return _judged("our central", seed, line.run(size))


def _rate(seed: int) -> float:
    return RATES[seed % len(RATES)]


def _stations(seed: int) -> int:
    return 1 + seed // len(RATES) % _MOST_STATIONS


def _judged(whose: str, seed: int, counts: Counter[str]) -> Counter[str]:
    trial = f"{whose} at {_rate(seed):g}"
    if found := faults(counts):
        raise Failed(f"# FAILED: {trial}, with seed {seed}: {found}")
    return Counter({f"{trial}: {name}": count for name, count in sorted(counts.items())})
