"""Finds the claims to the address lines and the data lines, the flag among them.

- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *line* is an address or data signal, such as DATA3. A *channel* is a pin that was captured.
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
from sparecard.dam.survey.arrays import bit_of, varies
from sparecard.dam.survey.pulses import SPIKE
from sparecard.dam.survey.rivals import ak
from sparecard.dam.survey.rivals.explanation import (
    SHORTEST_STROBE_SECONDS,
    Claim,
    Explanation,
    still_standing,
)
from sparecard.dam.survey.strobe import Cycles
from sparecard.dam.survey.timings import DATA0_TO_6

_TWO_SPIKES = 2 * SPIKE + RINGING  # one at each edge of a brief pulse, run together


def spike_limit(cycles: Cycles) -> float:
    """Return the time for which a channel must keep a level, if that is not to be crosstalk.

    It is longer where two or more data lines are themselves brief, for the spikes from the two
    edges of a brief pulse can run together.
    """
    brief_lines = {
        signal
        for signal in DATA0_TO_6
        for channel, _ in cycles.followers(signal)
        if _time_at_briefer_level(cycles, channel, cycles.plain) < SHORTEST_STROBE_SECONDS
    }
    return _TWO_SPIKES if len(brief_lines) > 1 else SHORTEST_STROBE_SECONDS


def line_claims(bus: Explanation, signal: str, longest_spike: float) -> Iterator[Claim]:
    """Yield a claim for each channel that has a line's bit, or its inverse, in every cycle read."""
    cycles = bus.cycles
    for (channel, inverse), twins in cycles.followers(signal).items():
        rivals = sorted(twins)
        if (
            signal in DATA0_TO_6
            and _time_at_briefer_level(cycles, channel, cycles.plain) < longest_spike
        ):
            rivals.append("crosstalk")
        # An AK that is late on some cards has a different level in their cycles, as a line does.
        if ak.behaves_as_ak(bus, channel):
            rivals.append("AK")
        # A steady address line can have been followed only by its moves at the empty addresses.
        if signal in ADDRESS_LINES and signal in bus.steady and cycles.absent is not None:
            rivals += _rivals_at_empty_addresses(bus, signal, channel, cycles.absent)
        yield Claim(channel, level=inverse ^ 1, rivals=rivals)


def flag_claims(bus: Explanation, longest_spike: float) -> Iterator[Claim]:
    """Yield a claim for each channel that has one level in flagged reads, and the other in plain.

    There are none with fewer than two flagged reads.
    """
    cycles = bus.cycles
    messages = cycles.messages
    reads = bus.flagged_reads()
    if len(reads) < 2:
        return
    # By change, the bits in which it differs from a plain message. A steady data line that differs
    # there would move in flagged reads alone, as the flag does.
    differing = messages.data[messages.changed != 0] ^ messages.data[messages.plain][0]
    for channel in bus.unclaimed():
        trace = cycles.channels.raw[channel]
        flagged_levels = trace.at(cycles.read_at(reads))
        plain_levels = trace.at(cycles.read_at(cycles.plain))
        active = int(flagged_levels[0])
        if varies(flagged_levels) or (plain_levels == active).any():
            continue
        steady_lines = bus.steady_lines_possible_on(channel, DATA0_TO_6)
        rivals = [line for line in steady_lines if bit_of(differing, DATA0_TO_6.index(line)).any()]
        every_read = np.concatenate([reads, cycles.plain])
        if _time_at_briefer_level(cycles, channel, every_read) < longest_spike:
            rivals.append("crosstalk")
        yield Claim(channel, active, rivals)


def _time_at_briefer_level(cycles: Cycles, channel: str, reads: np.ndarray) -> float:
    """Return the mean time for which a channel keeps the briefer of its levels in these reads.

    Crosstalk can follow a line's bit, but one of its two levels lasts only as long as a spike.
    """
    edges = cycles.channels.raw[channel].times
    # A span is the time between two edges. The cap keeps a few long ones from hiding many brief.
    spans = np.minimum(np.diff(edges, prepend=-np.inf, append=np.inf), 2 * _TWO_SPIKES)
    span_of_read = np.searchsorted(edges, cycles.read_at(reads), "right")
    # The even spans are at one level, and the odd spans at the other.
    by_level = [spans[span_of_read[span_of_read % 2 == parity]] for parity in (0, 1)]
    return min(float(lengths.mean()) for lengths in by_level if len(lengths))


def _rivals_at_empty_addresses(
    bus: Explanation, signal: str, channel: str, absent: np.ndarray
) -> list[str]:
    """List the rivals of a channel that follows an address line only at the empty addresses.

    AK and the data lines also differ there, because no card answers. And on some buses each data
    line carries its bit of the address until a card drives it.
    """
    cycles = bus.cycles
    trace = cycles.channels.clean[channel]
    # What a card drives is the same at every empty address, and moves only once a strobe begins.
    varies_when_absent = varies(trace.at(cycles.read_at(absent)))
    reads = np.concatenate([absent, cycles.plain])
    before_the_strobe = trace.at(cycles.starts[reads] - cycles.period / 2)
    is_set_up = np.array_equal(before_the_strobe, trace.at(cycles.read_at(reads)))
    data_line = DATA_LINES[ADDRESS_LINES.index(signal)]  # the one that would carry this bit
    is_another_line = not bus.steady_lines_possible_on(channel, [data_line])
    ruled_out = {
        "AK or a data line that floats": varies_when_absent or is_set_up,
        f"{data_line}, carrying the address": is_another_line or _data_rests(bus, absent),
    }
    return still_standing(ruled_out)


def _data_rests(bus: Explanation, absent: np.ndarray) -> bool:
    """Say whether the data lines are shown not to carry the address.

    If they did, DATA0 would move from one empty address to the next. Nothing is shown unless DATA0
    is proven and two absent cycles come together.
    """
    cycles = bus.cycles
    after_another = absent[np.isin(absent - 1, absent)]
    data0 = bus.proven("DATA0")
    if data0 is None or not len(after_another):
        return False
    trace = cycles.channels.clean[data0.channel]
    earlier = trace.at(cycles.read_at(after_another - 1))
    return np.array_equal(earlier, trace.at(cycles.read_at(after_another)))
