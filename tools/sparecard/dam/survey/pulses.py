"""The short pulses on the channels that could be the bus's.

- A *spike* is a pulse so brief that it may be crosstalk from another line.
- A *burst* is a run of pulses that come close together, as a control card's do for one message.

Times are in seconds.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sparecard.capture.traces import RINGING, Trace

LONGEST_PULSE = 400e-6  # of a strobe or an AK
SPIKE = 320e-9  # crosstalk is taken to be no longer than this

_BETWEEN_BURSTS = 1e-3  # a pulse that starts so long after the last begins a new burst
_LONGER_THAN_ANY_REST = 50e-3  # of a bus that is running


class Pulses(NamedTuple):
    """Some of one channel's pulses. Both arrays are indexed by pulse, in order of time."""

    active: int  # the channel's level during a pulse
    starts: np.ndarray
    ends: np.ndarray

    @property
    def widths(self) -> np.ndarray:
        """The length of each pulse."""
        return np.asarray(self.ends - self.starts)

    def bursts(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the index of each burst's first pulse, and the index of each burst's last."""
        firsts = np.flatnonzero(np.diff(self.starts, prepend=-1) > _BETWEEN_BURSTS)
        lasts = np.append(firsts[1:], len(self.starts)) - 1
        return firsts, lasts


def pulses_of(trace: Trace) -> Pulses:
    """Return a channel's short pulses, at the level where it spends least time while it runs."""
    low = Pulses(0, *trace.pulses(0))
    high = Pulses(1, *trace.pulses(1))
    active, starts, ends = high if _running_time(high) < _running_time(low) else low
    is_short = ends - starts < LONGEST_PULSE
    return Pulses(active, starts[is_short], ends[is_short])


def _running_time(pulses: Pulses) -> float:
    """Add up the pulses' lengths, each capped so that a spell with the bus off has little say."""
    return float(np.minimum(pulses.widths, _LONGER_THAN_ANY_REST).sum())


class Channels:
    """The channels of a capture that could be the bus's. Each mapping is by channel name."""

    def __init__(self, traces: Mapping[str, Trace], period: float) -> None:
        self.period = max(period, 1e-9)  # from one sample to the next
        self.slack = 1.25 * max(self.period, RINGING)  # by which ringing can make an edge seem late
        # With their spikes. A slow card's data is as brief as a spike, so data is read from these.
        self.raw = traces
        self.clean = {name: trace.steadied(SPIKE) for name, trace in traces.items()}  # no spikes
        self.pulses = {name: pulses_of(trace) for name, trace in self.clean.items()}
