"""Finds the claims to COS and SF, which a card turns on by itself and lets go in a cycle.

- A card turns on *COS* when a contact changes, and *SF* when it has not been scanned.
- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *plain* cycle is a pulse of the strobe (RD or WR) whose address and data a message gives.
- A *steady* line is an address or data line whose bit is the same in every plain cycle.
- The *flag* is DATA7. It is on in a *flagged* read, which is the one that finds a changed word.

A cycle is given by its index among the strobe's pulses. Times are in seconds.
"""

from collections.abc import Iterator

import numpy as np

from sparecard.dam.rack.bus import DATA_LINES
from sparecard.dam.survey.line import BLOCK
from sparecard.dam.survey.rivals.explanation import STOPPED, Claim, Explanation, still_standing
from sparecard.dam.survey.strobe import Cycles
from sparecard.dam.survey.timings import BITS

_CLEAR_OF_CYCLES = 12e-6  # an edge so far from every strobe is no part of a cycle
_TO_THE_LINE = 10 * BLOCK  # from a flagged read to its message, at most
_UNEVEN_WAITS = 1e-3  # by which the times from a contact to its read differ, at least
_POWER_SETTLES = 100e-6
_MOST_EDGES_A_START = 4  # of SF, for each time that the bus starts


def cos_claims(bus: Explanation) -> Iterator[Claim]:
    """Give the channels that are on before each change is sent, and let go in a read."""
    cycles = bus.cycles
    if len(bus.changes) < 2:
        return
    for channel in bus.unclaimed():
        trace = cycles.channels.clean[channel]
        active = int(trace.at(cycles.starts[cycles.plain]).mean() < 0.5)
        starts, ends = trace.pulses(active)
        is_read = cycles.holding(ends) >= 0  # a contact that bounces lets COS go with no read
        starts, ends = starts[is_read], ends[is_read]
        if len(starts) < 2 or not _go_with_the_changes(bus, starts, ends):
            continue
        since, until = bus.between_cycles(starts[bus.is_running(starts)])
        starts_alone = np.minimum(since, until) > _CLEAR_OF_CYCLES
        waits_unevenly = len(until) and np.ptp(until) > _UNEVEN_WAITS
        ruled_out = {
            "DATA7": starts_alone.sum() > 1 and starts_alone.mean() > 0.5,
            "an address line": waits_unevenly or not bus.could_be_a_steady_address(channel),
        }
        yield Claim(channel, active, still_standing(ruled_out))


def sf_claims(bus: Explanation) -> Iterator[Claim]:
    """Give the channels that are on as the bus starts, let go in the first scans, and stay off."""
    cycles, messages = bus.cycles, bus.cycles.messages
    bus_starts = cycles.starts[np.diff(cycles.starts, prepend=-np.inf) > STOPPED]
    # A scan has a message of two blocks for each word, and two more are allowed for.
    scan_time = 2 * BLOCK * (len(set(messages.addresses.tolist())) + 2)
    has_one_card = not np.ptp(messages.addresses >> 1)
    data_floats = all(bus.resting_level(line) is not None for line in bus.lines(BITS).values())
    flag_moves = cycles.is_mux and len(bus.changes) > 1
    for channel in bus.unclaimed():
        trace = cycles.channels.clean[channel]
        if not 0 < len(trace.times) <= _MOST_EDGES_A_START * len(bus_starts):
            continue
        moves = trace.times[bus.is_running(trace.times) | (cycles.holding(trace.times) >= 0)]
        reads = cycles.holding(moves)
        levels = trace.at(moves)
        if not len(moves) or (reads < 0).any() or np.ptp(levels):
            continue
        last_start = np.searchsorted(bus_starts, cycles.starts[reads], "right") - 1
        since_start = cycles.starts[reads] - bus_starts[last_start]
        if since_start.max() > 2 * scan_time:
            continue
        # SF is wired-OR, so it cannot let go in the very first cycle unless there is one card.
        is_late_enough = has_one_card or since_start.min() > 0
        steady_data = bus.steady_lines_on(channel, BITS if flag_moves else DATA_LINES)
        ruled_out = {
            "a pin that rises with the power": is_late_enough and _was_powered(cycles, reads),
            "COS": flag_moves or not cycles.is_mux,
            "a data line that holds": data_floats or not steady_data,
            "an address line": not bus.could_be_a_steady_address(channel),
        }
        yield Claim(channel, int(levels[0]) ^ 1, still_standing(ruled_out))


def _go_with_the_changes(bus: Explanation, starts: np.ndarray, ends: np.ndarray) -> bool:
    """Say whether each of these pulses is followed by a change, and each change follows one."""
    messages = bus.cycles.messages
    unusual = np.append(messages.starts[~messages.plain], np.inf)
    is_then_sent = unusual[np.searchsorted(unusual, ends)] - ends < _TO_THE_LINE
    is_at_the_end = ends > messages.starts[-1] - _TO_THE_LINE  # too late for its message to show
    changes = bus.changes[bus.changes > messages.starts[messages.plain][0]]
    last_pulse = np.searchsorted(starts, changes) - 1
    is_announced = (last_pulse >= 0) & (changes - ends[last_pulse] < _TO_THE_LINE)
    return bool((is_then_sent | is_at_the_end).all() and is_announced.all() and len(changes) > 1)


def _was_powered(cycles: Cycles, reads: np.ndarray) -> bool:
    """Say whether the strobe's own pin had been up for a while before each of these pulses."""
    edges = cycles.channels.clean[cycles.name].times
    power_edges = edges[~np.isin(edges, np.concatenate([cycles.starts, cycles.ends]))]
    return bool((abs(cycles.starts[reads][:, None] - power_edges) > _POWER_SETTLES).all())
