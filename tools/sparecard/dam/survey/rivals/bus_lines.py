"""Finds the claims to the address lines and the data lines, the flag among them.

- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *plain* cycle is a pulse of the strobe (RD or WR) whose address and data a message gives.
- An *absent* cycle is one at an empty address, which no card answers.
- A *steady* line is an address or data line whose bit is the same in every plain cycle.
- The *flag* is DATA7. It is on in a *flagged* read, which is the one that finds a changed word.
- The signals whose bits one channel follows are *twins*, for it could be any of them.
- A `raw` trace has its *spikes*, which are pulses as brief as crosstalk. A `clean` one has none.

A cycle is given by its index among the strobe's pulses. Times are in seconds.
"""

from collections.abc import Iterator

import numpy as np

from sparecard.capture.traces import RINGING
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.pulses import SPIKE
from sparecard.dam.survey.rivals import ak
from sparecard.dam.survey.rivals.explanation import (
    SHORTEST_STROBE,
    Claim,
    Explanation,
    still_standing,
)
from sparecard.dam.survey.strobe import Cycles
from sparecard.dam.survey.timings import BITS

_TWO_SPIKES = 2 * SPIKE + RINGING  # one at each edge of a brief pulse, run together


def longest_spike(cycles: Cycles) -> float:
    """Give the time for which a channel must keep a level, if that is not to be crosstalk.

    Where the data itself is brief, the spikes from its two edges can run together.
    """
    brief = {
        signal
        for signal in BITS
        for channel, _ in cycles.followers(signal)
        if _time_at_briefer_level(cycles, channel, cycles.plain) < SHORTEST_STROBE
    }
    return _TWO_SPIKES if len(brief) > 1 else SHORTEST_STROBE


def line_claims(bus: Explanation, signal: str, longest_spike: float) -> Iterator[Claim]:
    """Give the channels that have this address or data line's bit in every plain cycle."""
    cycles = bus.cycles
    for (channel, inverse), twins in cycles.followers(signal).items():
        rivals = sorted(twins)
        if signal in BITS and _time_at_briefer_level(cycles, channel, cycles.plain) < longest_spike:
            rivals.append("crosstalk")
        # An AK that is late on some cards has a different level in their cycles, as a line does.
        if ak.behaves_as_ak(bus, channel):
            rivals.append("AK")
        if signal in ADDRESS_LINES and signal in bus.steady and cycles.absent is not None:
            rivals += _rivals_at_empty_addresses(bus, signal, channel, cycles.absent)
        yield Claim(channel, inverse ^ 1, rivals)


def flag_claims(bus: Explanation, longest_spike: float) -> Iterator[Claim]:
    """Give the channels that have one level in every flagged read, and the other in plain ones."""
    cycles, messages = bus.cycles, bus.cycles.messages
    reads = bus.flagged_reads()
    if len(reads) < 2:
        return
    # These are the bits in which a change differs from the plain messages, as the flag does.
    differing = messages.data[messages.changed != 0] ^ messages.data[messages.plain][0]
    for channel in bus.unclaimed():
        trace = cycles.channels.raw[channel]
        flagged = trace.at(cycles.read_at(reads))
        plain = trace.at(cycles.read_at(cycles.plain))
        if np.ptp(flagged) or (plain == flagged[0]).any():
            continue
        steady_lines = bus.steady_lines_on(channel, BITS)
        rivals = [line for line in steady_lines if ((differing >> BITS.index(line)) & 1).any()]
        every_read = np.concatenate([reads, cycles.plain])
        if _time_at_briefer_level(cycles, channel, every_read) < longest_spike:
            rivals.append("crosstalk")
        yield Claim(channel, int(flagged[0]), rivals)


def _time_at_briefer_level(cycles: Cycles, channel: str, reads: np.ndarray) -> float:
    """Give the mean time for which a channel keeps the briefer of its levels in these reads."""
    edges = cycles.channels.raw[channel].times
    # The cap keeps a few long spans from hiding many brief ones.
    spans = np.minimum(np.diff(edges, prepend=-np.inf, append=np.inf), 2 * _TWO_SPIKES)
    read_in = np.searchsorted(edges, cycles.read_at(reads), "right")
    by_level = [spans[read_in[read_in % 2 == parity]] for parity in (0, 1)]
    return min(float(level.mean()) for level in by_level if len(level))


def _rivals_at_empty_addresses(
    bus: Explanation, signal: str, channel: str, absent: np.ndarray
) -> list[str]:
    """Give the rivals of an address line that moves only at empty addresses, as others do too."""
    cycles = bus.cycles
    trace = cycles.channels.clean[channel]
    moves_among_them = np.ptp(trace.at(cycles.read_at(absent)))
    pulses = np.concatenate([absent, cycles.plain])
    before_the_strobe = trace.at(cycles.starts[pulses] - cycles.period / 2)
    is_set_up = np.array_equal(before_the_strobe, trace.at(cycles.read_at(pulses)))
    data_line = DATA_LINES[ADDRESS_LINES.index(signal)]
    is_found_elsewhere = not bus.steady_lines_on(channel, [data_line])
    return still_standing(
        {
            "AK or a data line that floats": moves_among_them or is_set_up,
            f"{data_line}, carrying the address": is_found_elsewhere or _data_rests(bus, absent),
        }
    )


def _data_rests(bus: Explanation, absent: np.ndarray) -> bool:
    """Say whether the data lines are seen not to carry the address at these empty addresses."""
    cycles = bus.cycles
    after_another = absent[np.isin(absent - 1, absent)]
    data0 = bus.lines(BITS).get(0)  # whose bit of the address moves at every step
    if data0 is None or not len(after_another):
        return False
    trace = cycles.channels.clean[data0]
    earlier = trace.at(cycles.read_at(after_another - 1))
    return np.array_equal(earlier, trace.at(cycles.read_at(after_another)))
