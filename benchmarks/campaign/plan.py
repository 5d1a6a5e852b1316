"""The list of the trials that make up the campaign, with the number and size of each."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from testbed.campaign import confirm, lines, noise, peers, readers, upsets


class Part(NamedTuple):
    """One kind of trial in the campaign, which is run at one `size` for each of `seeds` seeds."""

    name: str
    trial: Callable[[int, int], Counter[str]]  # it takes a seed and a size
    seeds: int
    size: int
    needs_chips: bool = False


_READERS = len(readers.READERS)
PLAN = [
    Part("cuts", lines.cuts, 100, 1000),
    Part("errors", lines.single_errors, 88, 32),
    Part("starts", lines.start_bits, 60, 32),
    Part("starts", lines.start_bits_before_a_change, 20, 500),
    *(
        Part("noise", partial(noise.noise, rate=rate), 100, messages)
        for rate, messages in (
            (1e-5, 10_000_000),
            (1e-4, 1_000_000),
            (1e-3, 500_000),
            (1e-2, 20_000),
        )
    ),
    *(Part("noise", partial(noise.noise, burst=bits), 100, 50_000) for bits in (4, 11, 44)),
    Part("confirm", confirm.latencies, 2, 200),
    Part("resets", upsets.resets, 20, 51),
    Part("resets", upsets.chip_resets, 4, 12, needs_chips=True),
    Part("floods", upsets.floods, 10, 4),
    Part("wraps", upsets.wraps, 3, 3),
    Part("wraps", upsets.chip_wraps, 16, 1, needs_chips=True),
    Part("genisys", peers.our_slaves, 200, 500),
    Part("genisys", peers.our_master, 200, 500),
    Part("e2", peers.our_remotes, 200, 500),
    Part("e2", peers.our_central, 200, 250),
    Part("files", readers.fuzz, 2 * _READERS, 250),
    Part("sizes", readers.sizes, _READERS, 10),
]
