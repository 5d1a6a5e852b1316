"""A logic analyser's changes, as the edges of each channel.

A change is a time, a channel's name and its new level. One with no name ends the capture.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator

from sparecard.capture.logic import Change
from sparecard.capture.source import Source
from sparecard.errors import InputError, quoted

# A time in seconds, and the level from then on. The last need be no change: it ends the capture.
Edge = tuple[float, int]

# The limits of `first_edges`.
_MOST_EDGES = 2000  # of each channel
_MOST_CHANGES = 2_000_000  # in all, since a channel may have a fast clock on it
_WAIT_FOR_OTHERS = 2  # seconds after one channel is full, in which even a standby link sends


def edges_of(changes: Iterable[Change], channel: str) -> Iterator[Edge]:
    """Yield one channel's edges, and then its last level again at the end of the capture."""
    level = 0
    for time, name, new_level in changes:
        if name == channel:
            level = new_level
        if name in (channel, ""):
            yield time, level


def first_edges(changes: Iterable[Change], most: int = _MOST_EDGES) -> dict[str, list[Edge]]:
    """Return up to `most` edges of each channel, by name, from which to tell what each carries."""
    seen: dict[str, list[Edge]] = {}
    full_at: float | None = None  # when a channel first had more edges than are kept
    try:
        for time, name, level in itertools.islice(changes, _MOST_CHANGES):
            if not name:
                for edges in seen.values():
                    _, last_level = edges[-1]
                    edges.append((time, last_level))
                continue
            edges = seen.setdefault(name, [])
            if len(edges) < most:
                edges.append((time, level))
            elif full_at is None:
                full_at = time
            elif time > full_at + _WAIT_FOR_OTHERS:
                break
    except InputError:
        if not any(len(edges) > 1 for edges in seen.values()):
            raise
        # Otherwise the damage is reported when the reading gets there, with all before it kept.
    return seen


def is_whole(seen: dict[str, list[Edge]]) -> bool:
    """Say whether `first_edges` had room for every edge of the capture."""
    return all(len(edges) < _MOST_EDGES for edges in seen.values())


def only_channels(
    seen: dict[str, list[Edge]], channels: Collection[str], source: Source
) -> dict[str, list[Edge]]:
    """Return the edges of the named channels, in any letter case, or of all if none is named."""
    wanted = {name.lower() for name in channels}
    missing = wanted - {name.lower() for name in seen}
    if missing:
        cure = f"write one of {', '.join(seen)}"
        raise source.error(f"it has no channel {quoted(min(missing))}; {cure}")
    return {name: edges for name, edges in seen.items() if not wanted or name.lower() in wanted}
