"""E2 words are built and read here, to the layouts of a word profile."""

import tomllib
from functools import lru_cache
from pathlib import Path

INFORMATION_BITS = 17
PARITY_BITS = 7
ALARM_GROUPS = 6
DISPLAY_WORDS = 4
STATUSES_PER_WORD = 16

# A word is its information bits and then its parity bits, in the order that they are sent.
Word = tuple[int, ...]


class Profile:
    """A profile knows the parity code, and which bits of each kind of word hold which field.

    A kind is a key of the file's `[words]` table, and a field is named by its small letter.
    """

    def __init__(self, path: str | Path) -> None:
        table = tomllib.loads(Path(path).read_text(encoding="utf-8"))
        # This is what is sent for station 1.
        self._first_address: int = table["first_address"]
        # The generator has bit n set for its term in x^n.
        self._generator = _generator(table["polynomial"])
        # This has a 1 for each parity bit that is sent inverted.
        self._inverted = tuple(int(bit) for bit in table["inverted"])
        # Each layout is 17 characters, with bit 1 first.
        self._layouts: dict[str, str] = {
            kind: layout.replace(" ", "") for kind, layout in table["words"].items()
        }
        for kind, layout in self._layouts.items():
            if len(layout) != INFORMATION_BITS:
                raise ValueError(f"The layout of {kind} has {len(layout)} bits, not 17.")

    def address(self, station: int) -> int:
        """Return what is sent for a station, which is counted from 1."""
        return self._first_address + station - 1

    def encode(self, kind: str, **fields: int) -> Word:
        """Return a word of this kind, with zeros in any field that is not given."""
        information = _fill(self._layouts[kind], tuple(fields.items()))
        return information + _parity(information, self._generator, self._inverted)

    def decode(self, kind: str, word: Word, field: str = "") -> int | None:
        """Return one field of a word, or None if the word is spoilt or of another kind.

        With no field named, a good word gives 0.
        """
        information = word[:INFORMATION_BITS]
        if word[INFORMATION_BITS:] != _parity(information, self._generator, self._inverted):
            return None
        return _extract(self._layouts[kind], information, field)


def _generator(polynomial: str) -> int:
    """Return a polynomial such as "x^7 + x + 1" as a bit for each term."""
    generator = 0
    for term in polynomial.replace(" ", "").split("+"):
        power = {"1": "0", "x": "1"}.get(term, term.removeprefix("x^"))
        generator |= 1 << int(power)
    return generator


@lru_cache(maxsize=8192)
def _parity(information: Word, generator: int, inverted: Word) -> Word:
    """Return the remainder of the information times x^7, with its highest bit first."""
    remainder = 0
    for bit in information + (0,) * PARITY_BITS:
        remainder = remainder << 1 | bit
        if remainder >> PARITY_BITS:
            remainder ^= generator
    powers = reversed(range(PARITY_BITS))
    return tuple((remainder >> n & 1) ^ flip for n, flip in zip(powers, inverted, strict=True))


def _places(layout: str, field: str) -> list[int]:
    """Return where the bits of a field lie, from its lowest to its highest."""
    places = [place for place, letter in enumerate(layout) if letter.lower() == field]
    return places if field in layout else places[::-1]


@lru_cache(maxsize=8192)
def _fill(layout: str, fields: tuple[tuple[str, int], ...]) -> Word:
    """Return the information bits of a layout with these values in its fields."""
    bits = [int(letter == "1") for letter in layout]
    for field, value in fields:
        places = _places(layout, field)
        if not 0 <= value < 1 << len(places):
            raise ValueError(f"{value} does not fit field {field} of {layout}.")
        for power, place in enumerate(places):
            bits[place] = value >> power & 1
    return tuple(bits)


@lru_cache(maxsize=8192)
def _extract(layout: str, information: Word, field: str) -> int | None:
    """Return the value of a field, or None if any fixed bit of the layout is wrong."""
    for letter, bit in zip(layout, information, strict=True):
        if letter in "01" and int(letter) != bit:
            return None
    return sum(information[place] << power for power, place in enumerate(_places(layout, field)))
