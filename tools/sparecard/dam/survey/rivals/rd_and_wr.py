"""Finds the rivals of the supposed strobe. A true one is answered, with a card's data or its AK.

- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *plain* cycle is a pulse of the strobe (RD or WR) whose address and data a message gives.
- An *absent* cycle is one at an empty address, which no card answers.
- A *steady* line is an address or data line whose bit is the same in every plain cycle.
- *ALE* and *PSEN* are pulses of the control card's processor, which can look like a strobe.
- A `raw` trace has its *spikes*, which are pulses as brief as crosstalk. A `clean` one has none.

A cycle is given by its index among the strobe's pulses. Times are in seconds.
"""

from collections.abc import Sequence

import numpy as np

from sparecard.capture.traces import RINGING
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.pulses import Pulses
from sparecard.dam.survey.rivals.explanation import (
    LONGEST_STROBE,
    MOSTLY,
    SHORTEST_STROBE,
    SKEW,
    Claim,
    Explanation,
    still_standing,
)
from sparecard.dam.survey.strobe import PROMPT
from sparecard.dam.survey.timings import BITS, FEWEST_MOVES

_OVERLAP = 0.5  # an ALE is taken to be more than half over when its strobe starts
_AK_AT_THE_END = 300e-9  # an AK that the end of WR starts comes within this
_RINGING_BIAS = RINGING / 2  # by which ringing can make an edge seem late, on average
_EVEN_WIDTH = 0.05  # the share by which a strobe's pulses may differ in length
_PLAINLY = 0.1  # the share of cycles in which two readings must differ, if that is not noise


def strobe_rivals(bus: Explanation) -> list[str]:
    """Give what else the supposed strobe could be, once every other claim has been found."""
    cycles = bus.cycles
    ak = bus.proven("AK")
    is_answered = bus.brings_data() if cycles.is_mux else ak and _brings_ak(bus, ak)
    tries_empty_addresses = cycles.absent is not None
    return still_standing(
        {
            "crosstalk": cycles.width > SHORTEST_STROBE,
            "ALE or PSEN": is_answered and bus.lines(BITS),
            "AK": cycles.width < LONGEST_STROBE and (tries_empty_addresses or ak),
            "a data line": _is_no_data_line(bus),
            "an address line": _is_no_address_line(bus),
            "the other bus's strobe": cycles.is_mux is False or _is_no_write(bus),
        }
    )


def could_be_wr_and_psen(earlier: Explanation, later: Explanation) -> bool:
    """Say whether one supposed strobe could be WR, and another the PSEN that follows it."""
    wr, psen = earlier.cycles, later.cycles
    if wr.active != psen.active or wr.width >= LONGEST_STROBE or not earlier.lines(BITS):
        return False
    gap = (psen.starts[psen.plain] - wr.ends[wr.plain]).mean()
    is_like_wr = psen.width < wr.width or earlier.proven("AK") is not None
    return bool(is_like_wr and 0 < gap < LONGEST_STROBE)


def _is_no_write(bus: Explanation) -> bool:
    """Say whether the bus is plainly a mux bus, and not a demux bus that is one scan behind."""
    cycles = bus.cycles
    if not cycles.is_mux:
        return False
    if cycles.as_writes is None or cycles.absent is not None or bus.proven("COS"):
        return True
    for channel in bus.lines(BITS).values():
        trace = cycles.channels.raw[channel]
        as_read = trace.at(cycles.read_at(cycles.plain))
        as_written = trace.at(cycles.read_at(cycles.as_writes))
        if _PLAINLY < np.mean(as_read == as_written) < 1 - _PLAINLY:
            return True
    return False


def _brings_ak(bus: Explanation, ak: Claim) -> bool:
    """Say whether AK answers the strobe's pulses, and not a WR that comes before or after them."""
    cycles, clean = bus.cycles, bus.cycles.channels.clean
    answers = bus.answers(ak.channel)
    delay = float((answers.starts - cycles.starts[cycles.plain]).mean())
    if delay < cycles.width - max(cycles.slack, _OVERLAP * cycles.width):
        return delay > -_RINGING_BIAS

    # An AK at the very end could follow an ALE, but ALE is high while the address changes.
    address = [clean[channel] for channel in bus.lines(ADDRESS_LINES).values()]
    before = cycles.starts[cycles.plain] - SKEW
    read_at = cycles.read_at(cycles.plain)
    is_set_up = address and all(np.array_equal(a.at(before), a.at(read_at)) for a in address)
    if cycles.active or not is_set_up or delay > cycles.width + _AK_AT_THE_END:
        return False

    # What seems to be AK could still be WR, unless it is too long or it outlasts the data.
    if (answers.ends - answers.starts).mean() > LONGEST_STROBE:
        return True
    data = [clean[channel] for channel in bus.lines(BITS).values()]
    late_in_ak = answers.ends - PROMPT
    return any((line.at(late_in_ak) != line.at(read_at)).sum() >= FEWEST_MOVES for line in data)


def _is_no_data_line(bus: Explanation) -> bool:
    """Say whether the supposed strobe is too even, or too unlike the data lines, to be one."""
    cycles = bus.cycles
    # A data line's own bit could show on one other channel, by when its pulses end.
    if len(bus.lines(BITS)) < 2:
        return False
    spread = abs(cycles.ends - cycles.starts - cycles.width)
    allowed = _EVEN_WIDTH * cycles.width + cycles.period + cycles.slack
    if np.mean(spread < allowed) < MOSTLY or _length_follows_a_missing_line(bus):
        return False
    if not bus.steady_lines_on(cycles.name, DATA_LINES):
        return True
    # The empty addresses show best whether the data lines carry the address, for no card answers.
    pulses, addresses = cycles.absent, cycles.timings[0].empty_addresses
    if pulses is None or addresses is None or not len(pulses):
        pulses, addresses = cycles.plain, cycles.words
    # Only a line whose bit of the address moves in those cycles can show it.
    witnesses = [
        channel for bit, channel in bus.lines(BITS).items() if np.ptp((addresses >> bit) & 1)
    ]
    return _pulses_alone(bus, pulses, witnesses)


def _length_follows_a_missing_line(bus: Explanation) -> bool:
    """Say whether the pulses are longer for one value of a bit whose line has not been found.

    A data line that carries the address pulses in every cycle, and ends sooner for one value.
    """
    cycles, found = bus.cycles, bus.lines(BITS)
    widths = (cycles.ends - cycles.starts)[cycles.plain]
    data = cycles.messages.data[cycles.messages.plain]
    for bit, line in enumerate(BITS):
        if bit not in found and line not in bus.steady:
            is_one = (data >> bit) & 1 == 1
            if abs(widths[is_one].mean() - widths[~is_one].mean()) > cycles.period + _RINGING_BIAS:
                return True
    return False


def _is_no_address_line(bus: Explanation) -> bool:
    """Say whether no steady address line is missing, or the known ones keep other times."""
    if not bus.could_be_a_steady_address(bus.cycles.name):
        return True
    known = list(bus.lines(ADDRESS_LINES).values())
    # An address line that is put out late is still let go with the others.
    is_let_go_with_them = any(_ends_with_the_strobe(bus, line) for line in known)
    return _pulses_alone(bus, bus.cycles.plain, known) and not is_let_go_with_them


def _ends_with_the_strobe(bus: Explanation, line: str) -> bool:
    """Say whether several of a line's pulses end just as the strobe's plain ones do."""
    cycles = bus.cycles
    strobe_ends = cycles.ends[cycles.plain]
    _, line_ends = cycles.channels.clean[line].pulses(cycles.active)
    near = SKEW + cycles.slack
    nearest = np.append(line_ends, np.inf)[np.searchsorted(line_ends, strobe_ends - near)]
    lags = nearest - strobe_ends
    lags = lags[lags < near]
    return len(lags) >= FEWEST_MOVES and bool(abs(lags.mean()) < SKEW / 2)


def _pulses_alone(bus: Explanation, some: np.ndarray, lines: Sequence[str]) -> bool:
    """Say whether any of these lines is known, and none pulses with the strobe in these cycles."""
    cycles = bus.cycles
    pulses = Pulses(cycles.active, cycles.starts[some], cycles.ends[some])
    return bool(lines) and not any(bus.pulses_with(pulses, line, 0) for line in lines)
