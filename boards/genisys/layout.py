"""The layout of the carrier of a GENISYS or E2 unit.

Each port, the battery and the alarm contact have an area of their own.
"""

from boards.blocks.unit import WIDTH
from cad.pcb.layout import Layout, Place

_PLACES = {
    "A1": Place(1.665, 28),
    "TP9": Place(8, 40),
    "TP10": Place(8, 47),
    "J1": Place(96, 12),
    "U3": Place(72, 22),
    "U4": Place(94, 56),
    "U5": Place(22, 44),
    "U6": Place(22, 62),
    "U7": Place(48, 46),
    "U8": Place(72, 66),
    "U9": Place(48, 64),
    "DS1": Place(6, 54),
    "DS2": Place(6, 62),
    "DS3": Place(6, 70),
    "PS1": Place(144, 96, 180),
    "J2": Place(176, 91, 270),
    "K1": Place(22, 100, 90),
    "RV_K1": Place(44.5, 93.6),
    "R2_K1": Place(44.5, 99.4),
    "F_K1": Place(56, 94.3),
    "J5": Place(70, 93, 270),
}
_AREAS = [(137.8, 84, 182, 103.5), (28, 88, 77, 103.5)]
for _number, _top in ((1, 4), (2, 44)):
    _PLACES[f"PS{1 + _number}"] = Place(111.7, _top + 6)
    _PLACES[f"U{_number}"] = Place(117.5, _top + 25)
    _PLACES[f"U15_{_number}"] = Place(143, _top + 18)
    _PLACES[f"J{2 + _number}"] = Place(176, _top + 8, 270)
    _AREAS.append((120.9, _top, 182, _top + 36))

LAYOUT = Layout(
    WIDTH,
    _PLACES,
    _AREAS,
    (5, 76),
    warning="Switch off before you move its cable.",
    depth=185,
    has_a_panel=False,
)
