"""Looks at the start of a logic analyser's capture, to find how to read it."""

import itertools
from collections.abc import Iterable, Iterator

from sparecard.capture.framing import Edge, Reading, score
from sparecard.capture.logic import Change
from sparecard.errors import InputError, quoted

_EDGES = 2000  # of each channel
_CHANGES = 2_000_000  # in all, since a channel may have a fast clock on it
_GOOD = 0.5


def edges_of(changes: Iterable[Change], channel: str) -> Iterator[Edge]:
    level = 0
    for time, name, new in changes:
        if name == channel:
            level = new
        if name in (channel, ""):
            yield time, level


def find_reading(
    changes: Iterable[Change], channel: str | None, mark: int | None, odd: bool | None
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
    if good:
        ways = "; or ".join(map(str, good))
        raise InputError(f"it reads as {ways}. Choose with --channel, --mark or --parity")
    raise InputError(
        f"no 1200 baud DAM messages are on {', '.join(names) or 'any channel'} at its start;"
        " to read it anyway, give --channel, --mark and --parity"
    )


def first_edges(changes: Iterable[Change], most: int = _EDGES) -> dict[str, list[Edge]]:
    seen: dict[str, list[Edge]] = {}
    full_at: float | None = None
    try:
        for time, name, level in itertools.islice(changes, _CHANGES):
            if not name:
                for edges in seen.values():
                    edges.append((time, edges[-1][1]))
            elif len(edges := seen.setdefault(name, [])) < most:
                edges.append((time, level))
            elif full_at is None:
                full_at = time
            elif time > full_at + 2:  # even a standby link has spoken by now
                break
    except InputError:
        if not any(edges[1:] for edges in seen.values()):
            raise
        # Otherwise the damage is reported when the reading gets there, with all before it kept.
    return seen
