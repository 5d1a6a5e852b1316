"""Finds the claims to AK, which starts in or just after each strobe that a card answers.

- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *plain* cycle is a pulse of the strobe (RD or WR) whose address and data a message gives.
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
from sparecard.dam.survey.timings import BITS, FEWEST_MOVES

_SHORTEST_AK = 1.8e-6
_LEAST_OVERHANG = 0.5e-6  # by which AK outlasts the strobe
_AK_OVER_STROBE = 1.25  # an 8748's ALE and PSEN are shorter than its RD and WR
_LONGEST_PROCESSOR_PULSE = 4.5e-6  # ALE, PSEN or the strobe itself


def ak_claims(bus: Explanation) -> Iterator[Claim]:
    """Give the channels that have a pulse in every plain cycle, which outlasts the strobe."""
    cycles = bus.cycles
    for channel in bus.unclaimed():
        if not _answers_every_cycle(bus, channel):
            continue
        answers = bus.answers(channel)
        width = float((answers.ends - answers.starts).mean())
        is_longer = width > _AK_OVER_STROBE * cycles.width
        every_start = cycles.channels.pulses[channel].starts
        ruled_out = {
            "crosstalk": width > _SHORTEST_AK,
            "ALE or PSEN": is_longer and _comes_from_a_card(bus, channel, answers),
            "a data line that is slow to rise": _is_no_data_line(bus, channel, answers),
            "an address line": _is_no_address_line(bus, channel, answers),
            # The strobe pulses at empty addresses too, where what seems to be the strobe does not.
            "the strobe": np.mean(cycles.holding(every_start) >= 0) > MOSTLY,
        }
        yield Claim(channel, answers.active, still_standing(ruled_out))


def behaves_as_ak(bus: Explanation, channel: str) -> bool:
    """Say whether a channel answers every plain cycle, and always for as long as an AK does."""
    if not _answers_every_cycle(bus, channel):
        return False
    answers = bus.answers(channel)
    return bool((answers.ends - answers.starts).min() > _SHORTEST_AK)


def _answers_every_cycle(bus: Explanation, channel: str) -> bool:
    cycles = bus.cycles
    if len(cycles.channels.pulses[channel].starts) < len(cycles.plain):
        return False
    answers = bus.answers(channel)
    strobe_ends = cycles.ends[cycles.plain]
    starts_in_time = (cycles.holding(answers.starts) >= 0) & (answers.starts < strobe_ends + PROMPT)
    outlasts = answers.ends > strobe_ends + _LEAST_OVERHANG
    return bool(starts_in_time.all() and outlasts.all())


def _comes_from_a_card(bus: Explanation, channel: str, answers: Pulses) -> bool:
    """Say whether these pulses come from a card, and not from the processor."""
    cycles = bus.cycles
    if cycles.absent is not None and len(cycles.absent):
        answered = cycles.holding(cycles.channels.pulses[channel].starts)
        return bool(np.isin(cycles.absent, answered).mean() < 1 - MOSTLY)
    return bool((answers.ends - answers.starts).mean() > _LONGEST_PROCESSOR_PULSE)


def _is_no_data_line(bus: Explanation, channel: str, answers: Pulses) -> bool:
    """Say whether no steady data line is missing, or the known ones float up much sooner."""
    if not bus.steady_lines_on(channel, DATA_LINES):
        return True
    known = bus.lines(BITS).values()
    return bool(known) and not any(bus.pulses_with(answers, one, 1 / MOST_SLOWER) for one in known)


def _is_no_address_line(bus: Explanation, channel: str, answers: Pulses) -> bool:
    """Say whether these pulses begin too late to be those of a steady address line that floats."""
    cycles = bus.cycles
    if not bus.could_be_a_steady_address(channel):
        return True
    if cycles.is_mux and bus.brings_data():  # the strobe is then RD, which follows the address
        return True
    known = [cycles.channels.clean[line] for line in bus.lines(ADDRESS_LINES).values()]
    near = SKEW + cycles.slack
    before, after = answers.starts - near, answers.starts + near
    moves = [np.count_nonzero(line.at(before) != line.at(after)) for line in known]
    return bool(moves and max(moves) < FEWEST_MOVES)
