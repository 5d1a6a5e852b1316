"""Finds the rivals of the supposed strobe. A true one is answered, with a card's data or its AK.

- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *line* is an address or data signal, such as DATA3. A *channel* is a pin that was captured.
- A *plain* cycle is a pulse of the strobe (RD or WR) whose address and data a message gives.
- An *absent* cycle is one at an empty address, which no card answers.
- A *steady* line is an address or data line whose bit is the same in every plain cycle.
- *ALE* and *PSEN* are pulses of the control card's processor, which can look like a strobe.
- A `raw` trace has its *spikes*, which are pulses as brief as crosstalk. A `clean` one has none.

A cycle is given by its index among the strobe's pulses. Times are in seconds.
"""

from collections.abc import Collection

import numpy as np

from sparecard.capture.traces import RINGING
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.arrays import bit_of, varies
from sparecard.dam.survey.pulses import Pulses
from sparecard.dam.survey.rivals.explanation import (
    LONGEST_STROBE_SECONDS,
    MOSTLY,
    SHORTEST_STROBE_SECONDS,
    SKEW,
    Claim,
    Explanation,
    still_standing,
)
from sparecard.dam.survey.strobe import PROMPT
from sparecard.dam.survey.timings import DATA0_TO_6, FEWEST_MOVES

_OVERLAP = 0.5  # an ALE is taken to be more than half over when its strobe starts
_AK_AT_THE_END = 300e-9  # an AK that the end of WR starts comes within this
_RINGING_BIAS = RINGING / 2  # by which ringing can make an edge seem late, on average
_EVEN_WIDTH = 0.05  # the share by which a strobe's pulses may differ in length
_NOISE_SHARE = 0.1  # the most cycles, as a share, in which noise is taken to spoil a comparison


def strobe_rivals(bus: Explanation) -> list[str]:
    """List what else the supposed strobe could be, once every other claim has been found."""
    cycles = bus.cycles
    ak = bus.proven("AK")
    is_answered = bus.brings_data() if cycles.is_mux else (ak is not None and _brings_ak(bus, ak))
    # AK does not pulse at empty addresses, nor is it on two channels.
    cannot_be_ak = cycles.absent is not None or ak is not None
    ruled_out = {
        "crosstalk": cycles.width > SHORTEST_STROBE_SECONDS,
        "ALE or PSEN": is_answered and bus.proven_channels(DATA0_TO_6),
        "AK": cycles.width < LONGEST_STROBE_SECONDS and cannot_be_ak,
        "a data line": _is_no_data_line(bus),
        "an address line": _is_no_address_line(bus),
        "the other bus's strobe": _kind_of_bus_is_sure(bus),
    }
    return still_standing(ruled_out)


def could_be_wr_and_psen(earlier: Explanation, later: Explanation) -> bool:
    """Say whether one supposed strobe could be WR, and another the PSEN that follows it.

    If so, PSEN is a rival of the later one. The earlier must have a proven data line, and the later
    must start soon after it ends.
    """
    wr = earlier.cycles
    psen = later.cycles
    if (
        wr.active != psen.active
        or wr.width >= LONGEST_STROBE_SECONDS
        or not earlier.proven_channels(DATA0_TO_6)
    ):
        return False
    # Each has one pulse for each plain message, so they pair up.
    gap = (psen.starts[psen.plain] - wr.ends[wr.plain]).mean()
    # Either sign of WR is enough: it is the longer pulse, or a card answers it.
    is_like_wr = psen.width < wr.width or earlier.proven("AK") is not None
    return bool(is_like_wr and 0 < gap < LONGEST_STROBE_SECONDS)


def _kind_of_bus_is_sure(bus: Explanation) -> bool:
    """Say whether the capture settles which strobe this would be: a mux bus's RD, or a demux's WR.

    A demux bus can pass for a mux bus, since the data that it wrote before one message may have
    the same pattern as that message. So a mux bus needs evidence that no demux bus would give.
    """
    cycles = bus.cycles
    if cycles.is_mux is None:  # both kinds fit the capture
        return False
    if not cycles.is_mux:
        return True
    # `as_writes` has the cycle just after each plain message, where a demux bus would write it.
    if cycles.as_writes is None or cycles.absent is not None or bus.proven("COS"):
        return True
    # On a demux bus, a data line's levels in those two cycles would agree always or never.
    for channel in bus.proven_channels(DATA0_TO_6).values():
        trace = cycles.channels.raw[channel]
        as_read = trace.at(cycles.read_at(cycles.plain))
        as_written = trace.at(cycles.read_at(cycles.as_writes))
        if _NOISE_SHARE < np.mean(as_read == as_written) < 1 - _NOISE_SHARE:
            return True
    return False


def _brings_ak(bus: Explanation, ak: Claim) -> bool:
    """Say whether AK answers the supposed strobe, as it would answer a true WR.

    The risk is that the strobe is ALE or PSEN, and that AK answers a WR just before or after it.
    """
    cycles = bus.cycles
    answers = bus.answers(ak.channel)
    delay = float((answers.starts - cycles.starts[cycles.plain]).mean())
    is_at_the_end = delay >= cycles.width - max(cycles.slack, _OVERLAP * cycles.width)
    if not is_at_the_end:
        return delay > -_RINGING_BIAS  # or else AK began first, and so answers an earlier pulse

    # An AK at the very end could follow an ALE. But ALE is active high, and the address changes
    # during it.
    clean = cycles.channels.clean
    address_traces = [clean[channel] for channel in bus.proven_channels(ADDRESS_LINES).values()]
    before = cycles.starts[cycles.plain] - SKEW
    read_at = cycles.read_at(cycles.plain)
    is_set_up = all(np.array_equal(trace.at(before), trace.at(read_at)) for trace in address_traces)
    could_be_ale = cycles.active == 1 or not address_traces or not is_set_up
    if could_be_ale or delay > cycles.width + _AK_AT_THE_END:
        return False

    # What seems to be AK could still be WR, unless it is too long or it outlasts the data.
    if answers.widths.mean() > LONGEST_STROBE_SECONDS:
        return True
    data_traces = [clean[channel] for channel in bus.proven_channels(DATA0_TO_6).values()]
    late_in_ak = answers.ends - PROMPT
    moves = ((trace.at(late_in_ak) != trace.at(read_at)).sum() for trace in data_traces)
    return any(count >= FEWEST_MOVES for count in moves)


def _is_no_data_line(bus: Explanation) -> bool:
    """Say whether the supposed strobe is shown not to be a data line.

    Its pulses must be even in length, which leaves only a steady data line for it to be. Then
    either no such line is missing, or the proven data lines must be seen not to pulse with it.
    """
    cycles = bus.cycles
    data_channels = bus.proven_channels(DATA0_TO_6)
    # A data line's pulses end sooner or later with its own bit. Another channel that is read at
    # those ends can then seem to have that bit, so one proven data line is not enough.
    if len(data_channels) < 2:
        return False
    allowed = _EVEN_WIDTH * cycles.width + cycles.period + cycles.slack
    share_even = np.mean(abs(cycles.widths - cycles.width) < allowed)
    if share_even < MOSTLY or _length_follows_a_missing_line(bus):
        return False
    if not bus.steady_lines_possible_on(cycles.name, DATA_LINES):
        return True
    # A steady data line pulses in every cycle if the data lines carry the address first. The empty
    # addresses show best whether they do, for no card answers there.
    compared = cycles.absent
    addresses = cycles.timings[0].empty_addresses
    if compared is None or addresses is None or not len(compared):
        compared = cycles.plain
        addresses = cycles.words
    # Only a line whose bit of the address moves in those cycles can show it.
    moving = [channel for bit, channel in data_channels.items() if varies(bit_of(addresses, bit))]
    return _strobe_is_unlike(bus, moving, in_cycles=compared)


def _length_follows_a_missing_line(bus: Explanation) -> bool:
    """Say whether the strobe's length depends on a data bit whose line has not been found.

    A data line that carries the address pulses in every cycle, and ends sooner for one value.
    """
    cycles = bus.cycles
    proven_bits = bus.proven_channels(DATA0_TO_6).keys()
    widths = cycles.widths[cycles.plain]
    data = cycles.messages.data[cycles.messages.plain]
    for bit, line in enumerate(DATA0_TO_6):
        if bit not in proven_bits and line not in bus.steady:
            is_one = bit_of(data, bit) == 1
            if abs(widths[is_one].mean() - widths[~is_one].mean()) > cycles.period + _RINGING_BIAS:
                return True
    return False


def _is_no_address_line(bus: Explanation) -> bool:
    """Say whether the supposed strobe is shown not to be a steady address line.

    If such a line is missing, the strobe must neither start nor end with the proven address lines.
    """
    if not bus.could_be_a_steady_address(bus.cycles.name):
        return True
    channels = bus.proven_channels(ADDRESS_LINES).values()
    # An address line that is put out late is still let go with the others.
    if any(_ends_with_the_strobe(bus, channel) for channel in channels):
        return False
    return _strobe_is_unlike(bus, channels, in_cycles=bus.cycles.plain)


def _ends_with_the_strobe(bus: Explanation, channel: str) -> bool:
    """Say whether FEWEST_MOVES or more of a channel's pulses end just as plain cycles do."""
    cycles = bus.cycles
    strobe_ends = cycles.ends[cycles.plain]
    _, channel_ends = cycles.channels.clean[channel].pulses(cycles.active)
    near = SKEW + cycles.slack
    # By plain cycle, the channel's first end that is not too early, or infinity if it has none.
    nearest = np.append(channel_ends, np.inf)[np.searchsorted(channel_ends, strobe_ends - near)]
    lags = nearest - strobe_ends
    lags = lags[lags < near]
    return len(lags) >= FEWEST_MOVES and bool(abs(lags.mean()) < SKEW / 2)


def _strobe_is_unlike(bus: Explanation, channels: Collection[str], in_cycles: np.ndarray) -> bool:
    """Say whether the strobe is shown to pulse apart from all of `channels`, in some cycles.

    Each must pulse with it fewer than FEWEST_MOVES times. With no channels, nothing is shown.
    """
    cycles = bus.cycles
    pulses = Pulses(cycles.active, cycles.starts[in_cycles], cycles.ends[in_cycles])
    return bus.are_unlike(pulses, channels)
