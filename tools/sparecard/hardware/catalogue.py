"""The kinds of part that the boards are made of, from boards/library/parts.toml."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Literal

from sparecard.files import paths, tomlfile
from sparecard.files.tomlfile import TomlTable

_MULTIPLIERS = {"R": 1, "K": 1e3, "M": 1e6}  # ohms, for the letter in a resistor's value


class Accessory(TomlTable):
    """Something that is bought with a part, and is not in the circuit."""

    count: int  # for each part
    maker: str
    number: str  # the maker's
    description: str


class PartKind(TomlTable):
    """One kind of part: how to buy it, how to draw it, and how to simulate it."""

    maker: str
    number: str  # the maker's; in a resistor's, {} stands for the value
    description: str
    footprint: str  # empty if it is drawn to suit its pins
    model: str  # what it is to the simulation and to the checks, such as "pico" or "connector"
    # The datasheet's figures that its model needs, by name.
    figures: dict[str, float] = {}  # noqa: RUF012 (pydantic copies these)
    # Each of the next four is the names of some pins, with spaces between them.
    pins: str = ""  # all of them, from pin 1; "-" is a number that has no pin
    supplies: str = ""  # those that power it
    outputs: str = ""  # those that always drive their net
    shared: str = ""  # outputs that can let go of their net
    datasheet: str = ""  # the document that was read
    unchecked: str = ""  # what that document did not show
    pieces: int = 1  # how many of the maker's number to buy, to make one part
    accessories: list[Accessory] = []  # noqa: RUF012

    def pads(self, pin: str) -> list[str]:
        """Return the number of each pad that has this name, as several may for a ground.

        A kind that names no pins, such as a connector, calls each pin by its number.
        """
        if not self.pins:
            return [pin]
        return [str(number) for number, name in enumerate(self.pins.split(), 1) if name == pin]

    def pin_names(self) -> list[str]:
        """List the names of the pins in order, each name once."""
        return [name for name in dict.fromkeys(self.pins.split()) if name != "-"]


class _Catalogue(TomlTable):
    """The whole of parts.toml."""

    format: Literal[1]
    kinds: dict[str, PartKind]


@cache
def catalogue() -> Mapping[str, PartKind]:
    """Return every kind of part, by the name that a netlist uses for it."""
    return tomlfile.load(paths.BOARDS / "library" / "parts.toml", _Catalogue).kinds


def ohms(value: str) -> float:
    """Return the ohms of a resistance that is written as on a circuit diagram: 33R, 4K7 or 1M."""
    match = re.fullmatch(r"(\d+)([RKM])(\d*)", value)
    if not match:
        raise ValueError(f"{value!r} is no resistance; write one like 33R or 4K7")
    digits, letter, decimals = match.groups()  # the letter stands in place of the point
    return float(f"{digits}.{decimals}") * _MULTIPLIERS[letter]
