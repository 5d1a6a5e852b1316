"""Sets out what each channel could be, if one channel's pulses are the bus's strobe.

A channel that behaves as a signal does has a *claim* to its name. The signal may not have been
captured, so being the only claimant proves nothing. Each claim therefore lists its *rivals*, which
are the other things that can behave so, and each rival stands until something seen rules it out.
A name is given only to a lone claimant that has no rival left.

The commonest rival is a *steady* line, whose bit is the same in every message. On a bus that floats
it pulses at each cycle as a strobe does, and can be slow to rise as AK is. On a bus that holds it
moves once, as SF does. It is ruled out by being found on another pin, or by the way that the other
lines of its kind behave.
"""

from collections.abc import Mapping

from sparecard.dam.rack.bus import ADDRESS_LINES
from sparecard.dam.survey.rivals import ak, bus_lines, cos_and_sf, rd_and_wr
from sparecard.dam.survey.rivals.explanation import Explanation
from sparecard.dam.survey.strobe import Cycles
from sparecard.dam.survey.timings import DATA0_TO_6


def explain(cycles: Cycles, elsewhere: Mapping[str, str]) -> Explanation:
    """Find every claim and its rivals. Each kind of claim may rest on those that come before it.

    `elsewhere` has the channel of each address or data line that other captures have shown.
    """
    bus = Explanation(cycles, elsewhere)
    longest_spike = bus_lines.spike_limit(cycles)
    for signal in (*DATA0_TO_6, *ADDRESS_LINES):
        bus.claims[signal] = list(bus_lines.line_claims(bus, signal, longest_spike))
    has_data = bool(bus.proven_channels(DATA0_TO_6))
    if cycles.is_mux and has_data:
        bus.claims["COS"] = list(cos_and_sf.cos_claims(bus))
        bus.claims["DATA7"] = list(bus_lines.flag_claims(bus, longest_spike))
    bus.claims["AK"] = list(ak.ak_claims(bus))
    if has_data:
        bus.claims["SF"] = list(cos_and_sf.sf_claims(bus))
    bus.strobe.rivals.extend(rd_and_wr.strobe_rivals(bus))
    return bus
