"""The layout of the output word board.

The board's long side lies along the rail. The relays' contacts, and all beyond them, are field
wiring.
"""

from boards.blocks.unit import BITS, WIDTH
from cad.pcb.layout import Layout, Place

_PLACES = {
    "J1": Place(11, 12, 90),
    "J2": Place(11, 241, 90),
    "JP1": Place(14, 226),
    "J3": Place(96, 13, 270),
    "PS1": Place(68.5, 16, 180),
    "U1": Place(20, 32),
    "U2": Place(18, 62),
    "U3": Place(18, 79),
    "U4": Place(17, 47),
    "U5": Place(17, 131),
    "U6": Place(18, 186),
    "DS1": Place(6, 24),
    "U10_1": Place(18, 98),
    "U10_2": Place(18, 168),
    "U11_1": Place(20, 116),
    "U11_2": Place(20, 152),
    "U11_3": Place(20, 206),
}
for _row, _bit in enumerate(BITS):
    _y = 42 + 12.7 * _row
    _PLACES[f"DS_{_bit}"] = Place(33, _y - 3.8)
    _PLACES[f"K1_{_bit}"] = Place(45, _y, 90)
    _PLACES[f"RV_{_bit}"] = Place(67.5, _y - 6.4)
    _PLACES[f"R2_{_bit}"] = Place(67.5, _y - 0.6)
    _PLACES[f"F_{_bit}"] = Place(79, _y - 5.7)
    if not _row % 4:
        _PLACES[f"J{4 + _row // 4}"] = Place(96, _y - 2.5, 270)

LAYOUT = Layout(
    250,
    _PLACES,
    [(62.3, 4, 103, 27), (51, 31.5, 103, 235)],
    (46, 236),
    warning="Switch off before you move its cable.",
    depth=WIDTH,
    has_a_panel=False,
)
