"""A control card's first moments: the backplane straps, and the clearing write.

This stands apart from the rest of the control card so that a Pico can clear its bus before it
spends time on loading anything else.
"""

from sparecard_core import Missing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.buses import DemuxBus
    from sparecard_core.dam.settings import Settings


def read_straps(lc12_looped: bool, lc14_looped: bool, lc1_high: bool) -> "tuple[bool, bool]":
    """Whether the card is in mux mode, and whether its parity is odd."""
    if lc12_looped == lc14_looped:
        raise Missing("Lc13 must be looped to one of Lc12 (mux) and Lc14 (demux)")
    return lc12_looped, lc12_looped == lc1_high


def clear_relays(bus: "DemuxBus", settings: "Settings") -> None:
    """Write "all off" everywhere. A goes first, because B switches an original's relays in."""
    first = settings.word_a_bit
    bus.clear([address ^ first for address in range(64)])
