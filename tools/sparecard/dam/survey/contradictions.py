"""Checks a pin that is already known against a capture whose strobe (RD or WR) is proven.

- A *plain* cycle is one of the scan's, whose address and data the serial line gives.
- A channel has a *claim* to a signal's name if it behaves as that signal does.
"""

import numpy as np

from sparecard.capture.traces import Trace
from sparecard.dam.rack.bus import ADDRESS_LINES
from sparecard.dam.survey.arrays import bit_of
from sparecard.dam.survey.rivals.explanation import Explanation
from sparecard.dam.survey.strobe import Cycles

_MOST_SPOILT = 0.05  # the share of cycles in which noise might spoil a line
_NO_EDGES = Trace(0, np.zeros(0))  # stands for a channel that is still, a clock or a serial line


def cannot_be(bus: Explanation, signal: str, channel: str) -> bool:
    """Say whether the capture shows that a signal is not on a channel.

    The channel must have no claim to the signal. It must then have the wrong bits for an address
    line, move too often for COS or SF, or stand still although the signal must have moved.
    """
    if any(claim.channel == channel for claim in bus.claims.get(signal, ())):
        return False
    cycles = bus.cycles
    raw = cycles.channels.raw.get(channel, _NO_EDGES)
    clean = cycles.channels.clean.get(channel, _NO_EDGES)  # with no crosstalk
    if signal in ADDRESS_LINES and _differs_from_address_bit(cycles, clean, signal):
        return True
    moves_too_often = len(clean.times) > len(cycles.plain)
    if signal in ("COS", "SF") and moves_too_often:
        return True
    first_plain_cycle_at = cycles.starts[cycles.plain[0]]
    return signal in _signals_that_move(cycles) and not (raw.times > first_plain_cycle_at).any()


def _differs_from_address_bit(cycles: Cycles, trace: Trace, signal: str) -> bool:
    """Say whether a channel fails to follow an address line, by more than noise would explain.

    One that always has the inverse of the line's bit does follow it.
    """
    bits = bit_of(cycles.words, ADDRESS_LINES.index(signal))  # by plain cycle
    middles = (cycles.starts + cycles.ends)[cycles.plain] / 2
    share_alike = np.mean(trace.at(middles) == bits)
    return bool(_MOST_SPOILT < share_alike < 1 - _MOST_SPOILT)


def _signals_that_move(cycles: Cycles) -> list[str]:
    """Return the signals that must have moved, to judge by the messages on the serial line."""
    signals = list(cycles.timings[0].matches)  # the address and data lines whose bits move
    if cycles.is_mux:
        signals.append("AK")
        if np.count_nonzero(cycles.messages.changed) > 1:
            signals += ["COS", "DATA7"]
    return signals
