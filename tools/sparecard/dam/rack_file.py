"""The rack file, which holds what is known of one rack, by `survey` and by hand.

pin        a contact of a card's plugs, like Ua10: the upper plug, row a, number 10
post       where one of our card's signals ends, to be linked by a wire to this rack's pin for it
capture    a logic analyser's recording, from which `survey` works out pins, settings and times
disputed   contradicted by a later capture

docs/survey.md describes the format.
"""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sparecard.errors import did_you_mean, quoted
from sparecard.files import tomlfile
from sparecard.files.settings import checked
from sparecard.files.tomlfile import AnyCase, KeyProblem, SiteFile, TomlTable
from sparecard_core.dam.settings import RANGES, Settings

FORMAT = tomlfile.SITE_FORMAT
NOT_WIRED = "none"  # in place of a pin, for a post that this rack does not use
BY_HAND = "the rack file"  # in place of a capture, for an entry that a person wrote
# The signals that `[pins]` may have.
BUS_PINS = [
    *(f"ADDRESS{n}" for n in range(6)),
    *(f"DATA{n}" for n in range(8)),
    *("RD", "WR", "AK", "COS", "SF", "TXD", "RXD"),
]
_PINS_IN_A_ROW = 32


def pin_name(text: str) -> str | None:
    """Return a pin's name as the manuals spell it, such as Ua10, or None if the text is no pin.

    The Line Routeing card's pins have no U or L.
    """
    match = re.fullmatch(r"([ul]?)[ _-]?([ac])[ _-]?0?([1-9][0-9]?)", text.strip().lower())
    if not match:
        return None
    plug, row, number = match.groups()
    return f"{plug.upper()}{row}{number}" if int(number) <= _PINS_IN_A_ROW else None


def _checked_pin(text: str) -> str:
    """Return a pin's standard spelling. NOT_WIRED passes too, and so does a blank."""
    plain = text.strip().lower()
    if plain in ("", NOT_WIRED):
        return plain
    pin = pin_name(text)
    if pin is None:
        raise ValueError(f'write a pin like "Ua10" or "Lc32", not {quoted(text)}')
    return pin


def _shorthand(key: str) -> BeforeValidator:
    """Let a bare value stand for a table of one key, as `"Ua10"` does for `{ pin = "Ua10" }`."""
    return BeforeValidator(lambda given: given if isinstance(given, dict) else {key: given})


PinName = Annotated[str, AfterValidator(_checked_pin)]


class PinEntry(TomlTable):
    """The pin on which a rack has one signal of the bus."""

    pin: PinName
    active: Annotated[Literal["high", "low"], AnyCase] | None = None  # None if it is not known
    capture: str = BY_HAND  # the capture that showed it
    disputed: str = ""  # how a later capture contradicts it, if one does


class ValueEntry(TomlTable):
    """A setting, or a measurement of the rack. A measured time is in ns."""

    value: int
    within: int = Field(default=0, ge=0)  # how far the value may be out
    cards: list[int] = Field(default=[])  # the identities that it was measured on
    lines: list[int] = Field(default=[])  # the address or data lines that it was measured on
    capture: str = BY_HAND  # the capture that showed it
    disputed: str = ""  # how a later capture contradicts it, if one does


def _upper_keys(given: object) -> object:
    """Put a table's keys in capitals. Anything else is left for pydantic to refuse."""
    if not isinstance(given, dict):
        return given
    return {key.upper(): value for key, value in tomlfile.lower_keys(given).items()}


def _lower_keys(given: object) -> object:
    """Put a table's keys in lower case. Anything else is left for pydantic to refuse."""
    return tomlfile.lower_keys(given) if isinstance(given, dict) else given


_Pin = Annotated[PinEntry, _shorthand("pin")]
_Value = Annotated[ValueEntry, _shorthand("value")]
_Pins = Annotated[dict[str, _Pin], BeforeValidator(_upper_keys)]  # by signal
Values = Annotated[dict[str, _Value], BeforeValidator(_lower_keys)]  # by name
Slot = Annotated[dict[str, PinName], BeforeValidator(_upper_keys)]  # each post's pin


class RackFile(SiteFile):
    """A whole rack file."""

    pins: _Pins = Field(default={})  # of the bus, which every slot shares
    settings: Values = Field(default={})  # for our cards
    measured: Values = Field(default={})  # chiefly the timing of the rack's own cards
    # The other pins of each role's slot, which are filled in by hand.
    control: Slot = Field(default={})
    mux: Slot = Field(default={})
    demux: Slot = Field(default={})
    lr: Slot = Field(default={})

    def slot(self, role: str) -> dict[str, str]:
        """Return the pin of each post in a role's own table, leaving out those that are blank."""
        slots = {"control": self.control, "mux": self.mux, "demux": self.demux, "lr": self.lr}
        return {post: pin for post, pin in slots[role].items() if pin}

    def disputes(self) -> dict[str, str]:
        """Return, by name, what a later capture has said against each entry that it contradicts."""
        entries: dict[str, PinEntry | ValueEntry] = {**self.pins, **self.measured, **self.settings}
        return {name: entry.disputed for name, entry in entries.items() if entry.disputed}

    def card_settings(self) -> dict[str, int]:
        return {name: entry.value for name, entry in self.settings.items()}

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        """Refuse an unknown signal or setting, a bus pin with no plug, and a value out of range."""
        for name, entry in self.pins.items():
            if name not in BUS_PINS:
                hint = did_you_mean(name, BUS_PINS) or "; a slot's own pins go under its role"
                raise KeyProblem(f"this is no signal of the bus{hint}", "pins", name)
            if not entry.pin.startswith(("U", "L")):
                raise KeyProblem('write its plug too, as in "Ua10"', "pins", name)
        try:
            checked(self.card_settings(), RANGES, Settings)
        except KeyProblem as problem:
            problem.key = ("settings", *problem.key)  # so that the message finds its line
            raise
        return self


def read_rack(path: Path) -> RackFile:
    return tomlfile.load(path, RackFile)
