"""The layout of the extender.

The board is long enough to put its test points and its headers outside a rack that is 160 mm deep.
The pins run from end to end on the inner layers, half way between the rows of holes.
"""

from boards.blocks.eurocard import FIRST_PIN, PLUG_PITCH
from boards.extender.circuit import PINS, SPARES, UPPER
from cad.pcb.layout import DOUBLE, Layout, Place, Through

_DEPTH = 280.0
_ROW = 2.54


def _row(name: str) -> float:
    return FIRST_PIN + PLUG_PITCH * (name[0] == "L") + _ROW * (int(name[2:]) - 1)


_PLACES = {"J17": Place(66, 106), "J18": Place(232, 106), "F1": Place(214, 128)}
_PLACES |= {"D2": Place(100, 124), "C2": Place(110, 124)}
_TAPS: dict[str, float] = {}
for _letter, _refs in (("U", "1357"), ("L", "2468")):
    _y = _row(f"{_letter}a1")
    _ends = Place(_DEPTH - 5.3, _y, 270), Place(254, _y), Place(5.3, _y), Place(50, _y)
    _PLACES |= {f"J{number}": place for number, place in zip(_refs, _ends, strict=True)}
    for _index, _name in enumerate(_letter + pin for pin in PINS):
        _PLACES[f"R1_{_name}"] = Place(
            18.5 + 7.62 * (_index % 4), _y + 2 * _ROW * (_index // 4) + 1.27
        )
for _index in range(8):
    _PLACES[f"J{9 + _index}"] = Place(
        68 + 11.43 * (_index // 4) + 22.86 * (_index % 2), _row(f"Ua{1 + 8 * (_index % 4)}")
    )
for _index, _name in enumerate([*UPPER, *SPARES]):
    _x = 116 + 25.4 * (_index % 4)
    _y = FIRST_PIN + 2 * _ROW * (_index // 4) if _name in UPPER else 112
    _PLACES[f"D1_{_name}"] = Place(_x, _y + 1.27, 180)
    _PLACES[f"C1_{_name}"] = Place(_x + 7, _y + 1.27, 180)
    _PLACES[f"R2_{_name}"] = Place(_x + 14, _y + 1.27, 180)
    _TAPS[_name] = _x + 18.4

_THROUGH = [
    Through(name, f"In{1 + 'ac'.index(name[1])}.Cu", _row(name), _TAPS.get(name))
    for name in (letter + pin for letter in "UL" for pin in PINS)
]

LAYOUT = Layout(
    DOUBLE,
    _PLACES,
    [],
    (100, 132),
    warning="Never fit or pull it with the rack on.",
    depth=_DEPTH,
    through=_THROUGH,
    has_a_panel=False,
)
