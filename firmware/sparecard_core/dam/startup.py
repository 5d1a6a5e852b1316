"""A control card's first moments: the backplane straps, and the clearing write.

This stands apart from the rest of the control card so that a Pico can clear its bus before it
spends time on loading anything else. An original demux card powers up with random latches, and
relies on that write. The *straps* are wires on the backplane, between pins such as Lc12 and Lc13.
"""

from sparecard_core import Missing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.buses import DemuxBus
    from sparecard_core.dam.settings import Settings

_ADDRESSES = 64


def read_straps(lc12_looped: bool, lc14_looped: bool, lc1_high: bool) -> "tuple[bool, bool]":
    """Return whether the card is in mux mode, and whether its parity is odd.

    Lc12 looped to Lc13 means mux mode, and Lc14 demux mode. Lc1 is high at the office. Controls,
    which the office sends and the field receives, have odd parity, and indications have even.
    """
    if lc12_looped == lc14_looped:
        raise Missing("Lc13 must be looped to one of Lc12 (mux) and Lc14 (demux)")
    mux_mode = lc12_looped
    is_odd = mux_mode == lc1_high  # the office's mux and the field's demux carry controls
    return mux_mode, is_odd


def clear_relays(bus: "DemuxBus", settings: "Settings") -> None:
    """Write "all off" to every address of a demux bus.

    Each card's word A goes first, because the write of word B switches an original's relays in.
    """
    word_a_bit = settings.word_a_bit
    bus.clear([address ^ word_a_bit for address in range(_ADDRESSES)])
