"""Finds the claims to AK, which starts in or just after each strobe that a card answers.

- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *line* is an address or data signal, such as DATA3. A *channel* is a pin that was captured.
- A *plain* cycle is a pulse of the strobe (RD or WR) whose address and data a message gives.
- A channel's *answers* are one pulse for each plain cycle: its last to begin by just after that.
- An *absent* cycle is one at an empty address, which no card answers.
- A *steady* line is an address or data line whose bit is the same in every plain cycle.
- *ALE* and *PSEN* are pulses of the control card's processor, which can look like a strobe.

A cycle is given by its index among the strobe's pulses. Times are in seconds.
"""

from collections.abc import Iterator

import numpy as np

from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.pulses import Pulses
from sparecard.dam.survey.rivals.explanation import (
    MOST_SLOWER,
    MOSTLY,
    SKEW,
    Claim,
    Explanation,
    still_standing,
)
from sparecard.dam.survey.strobe import PROMPT
from sparecard.dam.survey.timings import DATA0_TO_6, FEWEST_MOVES

_SHORTEST_AK = 1.8e-6
_LEAST_OVERHANG = 0.5e-6  # by which AK outlasts the strobe
_AK_OVER_STROBE = 1.25  # an 8748's ALE and PSEN are shorter than its RD and WR
_LONGEST_PROCESSOR_PULSE = 4.5e-6  # ALE, PSEN or the strobe itself


def ak_claims(bus: Explanation) -> Iterator[Claim]:
    """Yield a claim for each unclaimed channel that answers every plain cycle."""
    cycles = bus.cycles
    for channel in bus.unclaimed():
        if not _answers_every_cycle(bus, channel):
            continue
        answers = bus.answers(channel)
        width = float(answers.widths.mean())
        is_longer_than_the_strobe = width > _AK_OVER_STROBE * cycles.width
        every_start = cycles.channels.pulses[channel].starts
        ruled_out = {
            "crosstalk": width > _SHORTEST_AK,
            "ALE or PSEN": is_longer_than_the_strobe and _comes_from_a_card(bus, channel, answers),
            "a data line that is slow to rise": _is_no_data_line(bus, channel, answers),
            "an address line": _is_no_address_line(bus, channel, answers),
            # If this were the true strobe, it would also pulse at empty addresses, outside the
            # cycles of the supposed one.
            "the strobe": np.mean(cycles.are_in_a_cycle(every_start)) > MOSTLY,
        }
        yield Claim(channel, answers.active, still_standing(ruled_out))


def behaves_as_ak(bus: Explanation, channel: str) -> bool:
    """Say whether a channel answers every plain cycle, and always for as long as an AK does."""
    if not _answers_every_cycle(bus, channel):
        return False
    answers = bus.answers(channel)
    return bool(answers.widths.min() > _SHORTEST_AK)


def _answers_every_cycle(bus: Explanation, channel: str) -> bool:
    """Say whether a channel is on as each plain cycle ends, as AK is.

    Its pulse must start in or just after a cycle, and outlast the strobe by _LEAST_OVERHANG.
    """
    cycles = bus.cycles
    if len(cycles.channels.pulses[channel].starts) < len(cycles.plain):
        return False
    answers = bus.answers(channel)
    strobe_ends = cycles.ends[cycles.plain]
    starts_in_time = cycles.are_in_a_cycle(answers.starts) & (answers.starts < strobe_ends + PROMPT)
    outlasts = answers.ends > strobe_ends + _LEAST_OVERHANG
    return bool(starts_in_time.all() and outlasts.all())


def _comes_from_a_card(bus: Explanation, channel: str, answers: Pulses) -> bool:
    """Say whether a channel's pulses are shown to be a card's, and so not the processor's.

    Only the processor pulses in absent cycles. With none of those, the pulses' length must tell.
    """
    cycles = bus.cycles
    if cycles.absent is not None and len(cycles.absent):
        answered = cycles.index_at(cycles.channels.pulses[channel].starts)
        return bool(np.isin(cycles.absent, answered).mean() < 1 - MOSTLY)
    return bool(answers.widths.mean() > _LONGEST_PROCESSOR_PULSE)


def _is_no_data_line(bus: Explanation, channel: str, answers: Pulses) -> bool:
    """Say whether a channel is shown not to be a steady data line that is slow to float up.

    If such a line is missing, the proven data lines must have no pulses nearly as long as these.
    """
    if not bus.steady_lines_possible_on(channel, DATA_LINES):
        return True
    data_channels = bus.proven_channels(DATA0_TO_6).values()
    return bus.are_unlike(answers, data_channels, least_share=1 / MOST_SLOWER)


def _is_no_address_line(bus: Explanation, channel: str, answers: Pulses) -> bool:
    """Say whether a channel is shown not to be a steady address line that floats between cycles.

    Such a line's pulses would start as the other address lines move, which is before RD.
    """
    cycles = bus.cycles
    if not bus.could_be_a_steady_address(channel):
        return True
    if cycles.is_mux and bus.brings_data():  # the strobe is then RD, and these start too late
        return True
    traces = [
        cycles.channels.clean[proven] for proven in bus.proven_channels(ADDRESS_LINES).values()
    ]
    if not traces:  # with nothing to compare, nothing is shown
        return False
    near = SKEW + cycles.slack
    before = answers.starts - near
    after = answers.starts + near
    moves = (np.count_nonzero(trace.at(before) != trace.at(after)) for trace in traces)
    return all(count < FEWEST_MOVES for count in moves)
