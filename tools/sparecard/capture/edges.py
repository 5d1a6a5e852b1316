"""A logic analyser's changes, as the edges of each channel."""

import itertools
from collections.abc import Collection, Iterable, Iterator

from sparecard.capture.logic import Change
from sparecard.capture.source import Source
from sparecard.errors import InputError, quoted

# A time in seconds, and the level from then on. The last need be no change: it ends the capture.
Edge = tuple[float, int]

_EDGES = 2000  # of each channel
_CHANGES = 2_000_000  # in all, since a channel may have a fast clock on it


def edges_of(changes: Iterable[Change], channel: str) -> Iterator[Edge]:
    level = 0
    for time, name, new in changes:
        if name == channel:
            level = new
        if name in (channel, ""):
            yield time, level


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


def is_whole(seen: dict[str, list[Edge]]) -> bool:
    """Tell whether `first_edges` had room for every edge of the capture."""
    return all(len(edges) < _EDGES for edges in seen.values())


def only_channels(
    seen: dict[str, list[Edge]], channels: Collection[str], source: Source
) -> dict[str, list[Edge]]:
    """Those that are named, in any letter case. With no names, all of them."""
    wanted = {name.lower() for name in channels}
    for name in sorted(wanted - {name.lower() for name in seen}):
        raise source.error(f"it has no channel {quoted(name)}; write one of {', '.join(seen)}")
    return {name: edges for name, edges in seen.items() if not wanted or name.lower() in wanted}
