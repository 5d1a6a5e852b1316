"""The layout of the DAM demultiplexing card.

The relays stand in a column. Their contacts, and all to the right of them, are field wiring.
"""

from boards.blocks.edge import BITS
from boards.blocks.eurocard import TWO_PLUGS, word_leds
from cad.pcb.layout import DOUBLE, Layout, Place

_PLACES = {
    "J5": Place(130, 12),
    "TP9": Place(128, 92),
    "J6": Place(108, 60),
    "J7": Place(108, 149),
    "U1": Place(72, 14),
    "U2": Place(72, 30),
    "U3": Place(38, 48),
    "U10": Place(20, 66),
    "U4": Place(18, 44),
    "U5": Place(42, 72),
    "U6": Place(24, 96),
    "U7": Place(32, 162),
    "U8_1": Place(44, 104),
    "U8_2": Place(44, 184),
}
for _row, _bit in enumerate(BITS):
    _y = 57 + 12.7 * _row
    _PLACES[f"K1_{_bit}"] = Place(62, _y, 90)
    _PLACES[f"RV_{_bit}"] = Place(84.5, _y - 6.4)
    _PLACES[f"R2_{_bit}"] = Place(84.5, _y - 0.6)
    _PLACES[f"F_{_bit}"] = Place(96, _y - 5.7)

LAYOUT = Layout(DOUBLE, TWO_PLUGS | word_leds() | _PLACES, [(68, 46.5, 113, 229.8)], (13, 217.5))
