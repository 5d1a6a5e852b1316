"""Finds how to read a logic analyser's capture as a DAM line, from its start."""

import itertools
from collections.abc import Callable, Iterable

from sparecard.capture.edges import Edge, first_edges, is_whole
from sparecard.capture.logic import Change
from sparecard.dam.line.framing import Reading, blocks_in, score
from sparecard.errors import InputError, quoted

_GOOD = 0.5
_MOST_SKEW = 1e-3  # in seconds, between two probes on one line


def _are_one_line(readings: list[Reading], seen: dict[str, list[Edge]]) -> bool:
    """Tell whether several channels have the same blocks at the same times."""
    if len({r.channel for r in readings}) < len(readings) or len({r.odd for r in readings}) > 1:
        return False
    first, *others = (list(blocks_in(seen[r.channel], r.mark, r.odd)) for r in readings)
    return all(len(other) == len(first) for other in others) and all(
        (one.byte, one.error) == (twin.byte, twin.error)
        and abs((one.time or 0) - (twin.time or 0)) < _MOST_SKEW
        for other in others
        for one, twin in zip(first, other, strict=True)
    )


def find_reading(
    changes: Iterable[Change],
    channel: str | None,
    mark: int | None,
    odd: bool | None,
    remark: Callable[[str], object] = bool,
) -> Reading:
    """Whatever is given is taken as so. The rest must be the only choice that reads as DAM."""
    seen = first_edges(changes)
    names = [name for name in seen if channel is None or name.lower() == channel.lower()]
    if not names and channel is not None:
        raise InputError(f"it has no channel {quoted(channel)}; write one of {', '.join(seen)}")
    marks, odds = ((0, 1) if mark is None else (mark,)), ((False, True) if odd is None else (odd,))
    readings = [Reading(*choice) for choice in itertools.product(names, marks, odds)]
    good = [
        r for r in readings if len(readings) == 1 or score(seen[r.channel], r.mark, r.odd) > _GOOD
    ]
    if len(good) == 1:
        return good[0]
    if good and is_whole(seen) and _are_one_line(good, seen):
        remark(f"{' and '.join(r.channel for r in good)} have the same messages")
        return good[0]
    if good:
        ways = "; or ".join(map(str, good))
        raise InputError(f"it reads as {ways}. Choose with --channel, --mark or --parity")
    raise InputError(
        f"no 1200 baud DAM messages are on {', '.join(names) or 'any channel'} at its start;"
        " to read it anyway, give --channel, --mark and --parity"
    )
