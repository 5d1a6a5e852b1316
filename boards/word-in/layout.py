"""The layout of the input word board.

The board's long side lies along the rail. All that is beyond the opto-isolators is field wiring.
"""

from boards.blocks.unit import BITS, WIDTH
from cad.pcb.layout import Layout, Place

_PLACES = {
    "J1": Place(11, 12, 90),
    "J2": Place(11, 191, 90),
    "JP1": Place(14, 176),
    "U1": Place(19, 30),
    "U2": Place(17, 82),
    "U3": Place(17, 98),
    "U4": Place(16, 44),
    "U6": Place(32, 90),
    "DS1": Place(6, 24),
    "U14_1": Place(29, 56),
    "U14_2": Place(29, 140),
    "U12_1": Place(16, 65),
    "U12_2": Place(16, 122),
    "U12_3": Place(16, 158),
}
for _row, _bit in enumerate(BITS):
    _y = 13 + 10.16 * _row + 5.08 * (_row // 4)
    _PLACES[f"DS_{_bit}"] = Place(45, _y + 1.27)
    _PLACES[f"U13_{_bit}"] = Place(61, _y + 1.27, 180)
    _PLACES[f"R1_{_bit}"] = Place(66, _y, 90)
    _PLACES[f"Q1_{_bit}"] = Place(72, _y - 1.27)
    _PLACES[f"D2_{_bit}"] = Place(78.5, _y - 2.54)
    _PLACES[f"D1_{_bit}"] = Place(84.5, _y, 270)
    if not _row % 4:
        _PLACES[f"J{4 + _row // 4}"] = Place(96, _y - 2.54, 270)

LAYOUT = Layout(
    200,
    _PLACES,
    [(59, 4, 103, 186.5)],
    (46, 186.5),
    warning="Switch off before you move its cable.",
    depth=WIDTH,
    has_a_panel=False,
)
