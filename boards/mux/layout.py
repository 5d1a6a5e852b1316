"""The layout of the DAM multiplexing card.

The logic is above the row of opto-isolators, and the field wiring is below it.
"""

from boards.blocks.edge import BITS
from boards.blocks.eurocard import TWO_PLUGS, word_leds
from cad.pcb.layout import DOUBLE, Layout, Place

_PLACES = {
    "J5": Place(128, 12),
    "TP9": Place(128, 94),
    "J6": Place(129, 151),
    "U1": Place(88, 18),
    "U2": Place(88, 40),
    "U9": Place(68, 40),
    "U3": Place(68, 60),
    "U10": Place(40, 52),
    "U4": Place(60, 12),
    "U5": Place(78, 77, 90),
    "U6": Place(50, 77, 90),
    "U7": Place(104, 70),
    "U11": Place(42, 90, 90),
    "U12": Place(95, 90, 90),
}
for _column, _bit in enumerate(BITS):
    _x = 20 + 7.62 * _column
    _PLACES[f"U8_{_bit}"] = Place(_x - 1.27, 126, 90)
    for _name, _y in (("R2", 113), ("R3", 109.2), ("C1", 105.4), ("R4", 101.6), ("R5", 97.8)):
        _PLACES[f"{_name}_{_bit}"] = Place(_x, _y)
    for _name, _y in (("D2", 132.5), ("R1", 138), ("D1", 144)):
        _PLACES[f"{_name}_{_bit}"] = Place(_x, _y)

LAYOUT = Layout(DOUBLE, TWO_PLUGS | word_leds() | _PLACES, [(4, 124, 134, 229.8)], (34, 217.5))
