"""The kinds of part that the boards are made of, from boards/library/parts.toml."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Literal

from sparecard.files import paths, tomlfile
from sparecard.files.tomlfile import TomlTable

_MULTIPLIERS = {"R": 1, "K": 1e3, "M": 1e6}


class Accessory(TomlTable):
    """Something that is bought with a part, and is not in the circuit."""

    count: int
    maker: str
    number: str
    description: str


class PartKind(TomlTable):
    maker: str
    number: str  # the maker's; in a resistor's, {} stands for the value
    description: str
    footprint: str  # empty if it is drawn to suit its pins
    model: str
    figures: dict[str, float] = {}  # noqa: RUF012 (pydantic copies these)
    pins: str = ""  # their names, from pin 1; "-" is a number that has no pin
    supplies: str = ""
    outputs: str = ""
    shared: str = ""  # outputs that can let go of their net
    datasheet: str = ""  # the document that was read
    unchecked: str = ""  # what that document did not show
    pieces: int = 1  # of that number, to make one
    accessories: list[Accessory] = []  # noqa: RUF012

    def pads(self, pin: str) -> list[str]:
        """The numbers of a pin. On a connector, a pin's name is its number."""
        if not self.pins:
            return [pin]
        return [str(number) for number, name in enumerate(self.pins.split(), 1) if name == pin]

    def pin_names(self) -> list[str]:
        return [name for name in dict.fromkeys(self.pins.split()) if name != "-"]


class _Catalogue(TomlTable):
    format: Literal[1]
    kinds: dict[str, PartKind]


@cache
def catalogue() -> Mapping[str, PartKind]:
    return tomlfile.load(paths.BOARDS / "library" / "parts.toml", _Catalogue).kinds


def ohms(value: str) -> float:
    """Of a value as it is printed on a circuit diagram: 33R, 4K7 or 1M."""
    found = re.fullmatch(r"(\d+)([RKM])(\d*)", value)
    if not found:
        raise ValueError(f"{value!r} is no resistance; write one like 33R or 4K7")
    return float(f"{found[1]}.{found[3]}") * _MULTIPLIERS[found[2]]
