"""What kind of RP2040 the emulated Picos of a site have."""

from dataclasses import dataclass
from enum import StrEnum


class Stepping(StrEnum):
    """A revision of the chip. Software cannot tell a B0 from a B1 by its CHIP_ID."""

    B1 = "B1"
    B2 = "B2"


@dataclass(frozen=True, slots=True)
class Silicon:
    """The ways in which one emulated RP2040 can differ from another."""

    stepping: Stepping = Stepping.B2
    flash_cache: bool = False  # without it, the flash is as quick as RAM


DEFAULT_SILICON = Silicon()
AS_SOLD = Silicon(flash_cache=True)  # the nearest to a new Pico, and what every figure is taken on
