"""One channel's pulses, seen as the cycles of the bus.

- The *strobe* is RD on a mux bus and WR on a demux bus. Each of its pulses is one *cycle*.
- A *plain* message is one of the scan's, in its turn and with nothing unusual near it.
- A *burst* is a run of pulses that come close together. Its last pulse is a message's own.
- A *timing* is one way of giving each plain message its pulse. Several may suit a capture.
- An *absent* pulse is one at an empty address, which a control card tries on its way to a word.
- A channel *follows* a signal if it has that signal's bit, or the inverse, in each cycle. The
  signals that one channel follows are *twins*, for it could be any of them.

A pulse is given by its index in `Cycles.starts` and `Cycles.ends`. Times are in seconds.
"""

from functools import cached_property

import numpy as np

from sparecard.dam.survey.line import Messages
from sparecard.dam.survey.pulses import Channels
from sparecard.dam.survey.timings import Match, Timing, TimingSearch, believable

PROMPT = 1.5e-6  # AK, COS and SF follow the end of a strobe within this


class Cycles:
    """One channel's pulses, taken for the strobe's.

    If `timings` is empty the channel cannot be the strobe, and the properties are not valid.
    """

    def __init__(self, name: str, channels: Channels, messages: Messages) -> None:
        pulses = channels.pulses[name]
        self.name = name  # of the channel
        self.channels = channels
        self.messages = messages
        self.period = channels.period  # from one sample to the next
        self.slack = channels.slack  # by which ringing can make an edge seem late
        self.others = [other for other in channels.raw if other != name]  # the other channels
        self.active = pulses.active  # the channel's level during a pulse
        self.starts = pulses.starts  # by pulse, in order of time: when it starts
        self.ends = pulses.ends  # by pulse, when it ends
        self.widths = pulses.widths  # by pulse, its length
        # By burst, its first pulse and its last.
        self.burst_starts, self.burst_ends = pulses.bursts()
        self.words = messages.addresses[messages.plain]  # by plain message, its address
        self.timings: list[Timing] = []  # those that nothing in the capture rules out
        # By plain message, the pulse just after it. None if those pulses could not be writes.
        self.as_writes: np.ndarray | None = None
        if len(self.starts) >= len(self.words):
            tried = list(TimingSearch(name, channels, messages).timings())
            self.timings = believable(tried)
            self.as_writes = next((timing.plain for timing in tried if not timing.is_mux), None)

    @property
    def plain(self) -> np.ndarray:
        """The pulse of each plain message. This and the like are by the first of the `timings`."""
        return self.timings[0].plain

    @cached_property
    def width(self) -> float:
        """The mean length of the plain messages' pulses."""
        return float(self.widths[self.plain].mean())

    @property
    def is_mux(self) -> bool | None:
        """True on a mux bus, False on a demux bus, and None if the timings disagree."""
        kinds = {timing.is_mux for timing in self.timings}
        return kinds.pop() if len(kinds) == 1 else None

    @property
    def absent(self) -> np.ndarray | None:
        """The pulses at empty addresses, or None if the capture shows no scan of them."""
        return self.timings[0].absent

    def followers(self, signal: str) -> dict[Match, set[str]]:
        """Return each channel that follows a signal, with the other things that it could be.

        A key is the channel's name, and 1 if it has the inverse. The other things are its twins
        under any timing, and "a line of another cycle" if some timing does not have it follow.
        """
        followers: dict[Match, set[str]] = {}
        for timing in self.timings:
            for match in timing.matches.get(signal, ()):
                channel, _ = match
                twins = followers.setdefault(match, set())
                for (other_channel, _), signals in timing.twins.items():
                    if other_channel == channel:
                        twins |= signals
        for match, twins in followers.items():
            twins.discard(signal)
            if any(match not in timing.matches.get(signal, ()) for timing in self.timings):
                twins.add("a line of another cycle")
        return followers

    def read_at(self, pulses: np.ndarray) -> np.ndarray:
        """Return the time at which the data is read in each of the given pulses."""
        return np.asarray(self.ends[pulses] - self.timings[0].early)

    def index_at(self, times: np.ndarray) -> np.ndarray:
        """Return the index of the cycle that each of `times` is in, or -1 where there is none.

        A cycle takes in the edges that could answer it, so it runs on for PROMPT after its pulse.
        """
        last_begun = np.searchsorted(self.starts, times + self.slack) - 1
        is_within = (last_begun >= 0) & (times < self.ends[last_begun] + PROMPT)
        return np.where(is_within, last_begun, -1)

    def are_in_a_cycle(self, times: np.ndarray) -> np.ndarray:
        """Say of each of `times` whether it is in a pulse, or just after one."""
        return np.asarray(self.index_at(times) >= 0)
