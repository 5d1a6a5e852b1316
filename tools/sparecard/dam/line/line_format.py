"""Finds how to read a logic analyser's capture as a DAM line, from its start.

A *reading* is a choice of channel, of the level of mark (the idle state), and of parity.
"""

import itertools
from collections.abc import Callable, Iterable

from sparecard.capture.blocks import Block
from sparecard.capture.edges import Edge, first_edges, is_whole
from sparecard.capture.logic import Change
from sparecard.dam.line.framing import Reading, blocks_in, score
from sparecard.errors import InputError, quoted

_GOOD_SHARE = 0.5  # a reading is good if more than this share of its blocks make messages
_MOST_SKEW = 1e-3  # in seconds, between two probes on one line


def find_reading(
    changes: Iterable[Change],
    channel: str | None,
    mark: int | None,
    odd: bool | None,
    remark: Callable[[str], object] = bool,
) -> Reading:
    """Return the only reading that gives DAM messages, or raise InputError.

    Any of `channel`, `mark` and `odd` that is not None is taken as so. `remark` is told if several
    channels have the same messages, and by default does nothing.
    """
    edges = first_edges(changes)
    channels = [name for name in edges if channel is None or name.lower() == channel.lower()]
    if not channels and channel is not None:
        raise InputError(f"it has no channel {quoted(channel)}; write one of {', '.join(edges)}")
    marks = (0, 1) if mark is None else (mark,)
    parities = (False, True) if odd is None else (odd,)
    readings = [Reading(*choice) for choice in itertools.product(channels, marks, parities)]
    if len(readings) == 1:  # it is not scored, so that a user can insist on reading a bad line
        return readings[0]

    good = [
        reading
        for reading in readings
        if score(edges[reading.channel], reading.mark, reading.odd) > _GOOD_SHARE
    ]
    if not good:
        raise InputError(
            f"no 1200 baud DAM messages are on {', '.join(channels) or 'any channel'} at its start;"
            " to read it anyway, give --channel, --mark and --parity"
        )
    if len(good) == 1:
        return good[0]
    # Channels that agree at the start may differ later, so all of the capture must have been seen.
    if is_whole(edges) and _are_one_line(good, edges):
        remark(f"{' and '.join(reading.channel for reading in good)} have the same messages")
        return good[0]
    ways = "; or ".join(map(str, good))
    raise InputError(f"it reads as {ways}. Choose with --channel, --mark or --parity")


def _are_one_line(readings: list[Reading], edges: dict[str, list[Edge]]) -> bool:
    """Say whether the readings are of one line, as several probes saw it.

    Each must be of a channel of its own, and all must give the same parity and the same blocks.
    """
    channels = {reading.channel for reading in readings}
    parities = {reading.odd for reading in readings}
    if len(channels) < len(readings) or len(parities) > 1:
        return False
    first, *others = (
        list(blocks_in(edges[reading.channel], reading.mark, reading.odd)) for reading in readings
    )
    return all(len(other) == len(first) and all(map(_is_twin, first, other)) for other in others)


def _is_twin(block: Block, other: Block) -> bool:
    """Say whether two blocks could be the same one, as two probes saw it."""
    skew = abs((block.time or 0) - (other.time or 0))
    return block.byte == other.byte and block.error == other.error and skew < _MOST_SKEW
