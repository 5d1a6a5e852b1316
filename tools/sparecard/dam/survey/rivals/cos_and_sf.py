"""Finds the claims to COS and SF, which a card turns on by itself and lets go in a cycle.

- A card turns on *COS* when a contact changes, and *SF* when it has not been scanned.
- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *plain* cycle is a pulse of the strobe (RD or WR) whose address and data a message gives.
- A *steady* line is an address or data line whose bit is the same in every plain cycle.
- Between cycles a line either *floats* back to one level, or *holds* its last.
- The *flag* is DATA7. It is on in a *flagged* read, which is the one that finds a changed word.

A cycle is given by its index among the strobe's pulses. Times are in seconds.
"""

from collections.abc import Iterator

import numpy as np

from sparecard.dam.rack.bus import DATA_LINES
from sparecard.dam.survey.arrays import varies
from sparecard.dam.survey.line import BLOCK, card_of
from sparecard.dam.survey.rivals.explanation import STOPPED, Claim, Explanation, still_standing
from sparecard.dam.survey.strobe import Cycles
from sparecard.dam.survey.timings import DATA0_TO_6

_CLEAR_OF_CYCLES = 12e-6  # an edge so far from every strobe is no part of a cycle
_TO_THE_LINE = 10 * BLOCK  # from a flagged read to its message, at most
_UNEVEN_WAITS = 1e-3  # by which the times from a contact to its read differ, at least
_POWER_SETTLES = 100e-6  # pins that rise with the power do so within this of each other
_MOST_EDGES_A_START = 4  # of SF, for each time that the bus starts


def cos_claims(bus: Explanation) -> Iterator[Claim]:
    """Yield a claim for each channel that is on before each change is sent, and lets go in a read.

    There are none with fewer than two changes.
    """
    cycles = bus.cycles
    if len(bus.change_times) < 2:
        return
    for channel in bus.unclaimed():
        trace = cycles.channels.clean[channel]
        active = int(trace.at(cycles.starts[cycles.plain]).mean() < 0.5)  # it is off in plain ones
        starts, ends = trace.pulses(active)
        is_read = cycles.are_in_a_cycle(ends)  # a contact that bounces lets COS go with no read
        starts = starts[is_read]
        ends = ends[is_read]
        if len(starts) < 2 or not _go_with_the_changes(bus, starts, ends):
            continue
        # A contact turns COS on at any moment, but its rivals keep time with the cycles.
        since, until = bus.between_cycles(starts[bus.is_running(starts)])
        starts_alone = np.minimum(since, until) > _CLEAR_OF_CYCLES
        waits_unevenly = len(until) > 0 and np.ptp(until) > _UNEVEN_WAITS
        ruled_out = {
            "DATA7": starts_alone.sum() > 1 and starts_alone.mean() > 0.5,
            "an address line": waits_unevenly or not bus.could_be_a_steady_address(channel),
        }
        yield Claim(channel, active, still_standing(ruled_out))


def sf_claims(bus: Explanation) -> Iterator[Claim]:
    """Yield a claim for each channel that is on as the bus starts, and lets go in the first scans.

    While the bus runs, it must move only in a cycle, and only to the one level.
    """
    cycles = bus.cycles
    addresses = cycles.messages.addresses
    bus_starts = cycles.starts[np.diff(cycles.starts, prepend=-np.inf) > STOPPED]  # in order
    # A scan has a message of two blocks for each word, and two more are allowed for.
    scan_time = 2 * BLOCK * (len(set(addresses.tolist())) + 2)
    has_one_card = not varies(card_of(addresses))
    data_channels = bus.proven_channels(DATA0_TO_6).values()
    data_floats = all(bus.resting_level(channel) is not None for channel in data_channels)
    # With changes on a mux bus, COS and the flag would both have moved later than SF does.
    has_flagged_reads = cycles.is_mux and len(bus.change_times) > 1
    data_lines = DATA0_TO_6 if has_flagged_reads else DATA_LINES
    for channel in bus.unclaimed():
        trace = cycles.channels.clean[channel]
        if not 0 < len(trace.times) <= _MOST_EDGES_A_START * len(bus_starts):
            continue
        # The very first cycle counts too, though no strobe comes before it.
        edges = trace.times[bus.is_running(trace.times) | cycles.are_in_a_cycle(trace.times)]
        levels = trace.at(edges)
        if not len(edges) or not cycles.are_in_a_cycle(edges).all() or varies(levels):
            continue
        let_go_at = cycles.starts[cycles.index_at(edges)]  # the start of each edge's cycle
        since_start = let_go_at - bus_starts[np.searchsorted(bus_starts, let_go_at, "right") - 1]
        if since_start.max() > 2 * scan_time:
            continue
        # SF is wired-OR, so it cannot let go in the very first cycle unless there is one card.
        is_late_enough = has_one_card or since_start.min() > 0
        is_not_the_power = is_late_enough and _are_clear_of_the_power(cycles, let_go_at)
        ruled_out = {
            "a pin that rises with the power": is_not_the_power,
            "COS": has_flagged_reads or not cycles.is_mux,
            "a data line that holds": data_floats
            or not bus.steady_lines_possible_on(channel, data_lines),
            "an address line": not bus.could_be_a_steady_address(channel),
        }
        off_level = int(levels[0])
        yield Claim(channel, off_level ^ 1, still_standing(ruled_out))


def _go_with_the_changes(bus: Explanation, starts: np.ndarray, ends: np.ndarray) -> bool:
    """Say whether some pulses match the changes on the serial line, as those of COS would.

    A message that is not plain must come soon after each pulse, and a pulse soon before each
    change. There must be two changes or more, not counting any before the first plain message.
    """
    messages = bus.cycles.messages
    unusual_times = np.append(messages.starts[~messages.plain], np.inf)
    is_then_sent = unusual_times[np.searchsorted(unusual_times, ends)] - ends < _TO_THE_LINE
    is_at_the_end = ends > messages.starts[-1] - _TO_THE_LINE  # too late for its message to show
    change_times = bus.change_times[bus.change_times > messages.starts[messages.plain][0]]
    last_pulse = np.searchsorted(starts, change_times) - 1  # by change; -1 if none came before
    is_announced = (last_pulse >= 0) & (change_times - ends[last_pulse] < _TO_THE_LINE)
    if len(change_times) < 2:
        return False
    return bool((is_then_sent | is_at_the_end).all() and is_announced.all())


def _are_clear_of_the_power(cycles: Cycles, times: np.ndarray) -> bool:
    """Say whether all of `times` are well clear of any moment when the power came or went.

    Those moments are the edges of the strobe's own pin that belong to no cycle. There may be none.
    """
    edges = cycles.channels.clean[cycles.name].times
    power_edges = edges[~np.isin(edges, np.concatenate([cycles.starts, cycles.ends]))]
    return bool((abs(np.subtract.outer(times, power_edges)) > _POWER_SETTLES).all())
