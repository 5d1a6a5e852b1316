"""rack.toml: what is known of one rack, by `survey` and by hand. See docs/survey.md."""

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
NOT_WIRED = "none"
BY_HAND = "the rack file"
BUS_PINS = [*(f"ADDRESS{n}" for n in range(6)), *(f"DATA{n}" for n in range(8))]
BUS_PINS += ["RD", "WR", "AK", "COS", "SF", "TXD", "RXD"]


def pin_name(text: str) -> str | None:
    """As the manuals write it, such as Ua10. The Line Routeing card's have no U or L."""
    found = re.fullmatch(r"([ul]?)[ _-]?([ac])[ _-]?0?([1-9][0-9]?)", text.strip().lower())
    return f"{found[1].upper()}{found[2]}{found[3]}" if found and int(found[3]) <= 32 else None


def _a_pin(text: str) -> str:
    if text.strip().lower() in ("", NOT_WIRED):
        return text.strip().lower()
    if (pin := pin_name(text)) is None:
        raise ValueError(f'write a pin like "Ua10" or "Lc32", not {quoted(text)}')
    return pin


def _alone(key: str) -> BeforeValidator:
    """`RD = "Ua10"` is short for `RD = { pin = "Ua10" }`."""
    return BeforeValidator(lambda given: given if isinstance(given, dict) else {key: given})


PinName = Annotated[str, AfterValidator(_a_pin)]


class PinEntry(TomlTable):
    pin: PinName
    active: Annotated[Literal["high", "low"], AnyCase] | None = None
    capture: str = BY_HAND
    disputed: str = ""


class ValueEntry(TomlTable):
    value: int
    within: int = Field(default=0, ge=0)
    cards: list[int] = Field(default=[])
    lines: list[int] = Field(default=[])
    capture: str = BY_HAND
    disputed: str = ""


def _upper_keys(given: object) -> object:
    if not isinstance(given, dict):
        return given
    return {key.upper(): value for key, value in tomlfile.lower_keys(given).items()}


def _lower_keys(given: object) -> object:
    return tomlfile.lower_keys(given) if isinstance(given, dict) else given


Values = Annotated[dict[str, Annotated[ValueEntry, _alone("value")]], BeforeValidator(_lower_keys)]
Slot = Annotated[dict[str, PinName], BeforeValidator(_upper_keys)]


class RackFile(SiteFile):
    pins: Annotated[dict[str, Annotated[PinEntry, _alone("pin")]], BeforeValidator(_upper_keys)] = (
        Field(default={})
    )
    settings: Values = Field(default={})
    measured: Values = Field(default={})
    control: Slot = Field(default={})
    mux: Slot = Field(default={})
    demux: Slot = Field(default={})
    lr: Slot = Field(default={})

    def slot(self, role: str) -> dict[str, str]:
        """Only what has been filled in."""
        slots = {"control": self.control, "mux": self.mux, "demux": self.demux, "lr": self.lr}
        return {post: pin for post, pin in slots[role].items() if pin}

    def disputes(self) -> dict[str, str]:
        """What a later capture has said against each entry that it contradicts."""
        entries: dict[str, PinEntry | ValueEntry] = {**self.pins, **self.measured, **self.settings}
        return {name: entry.disputed for name, entry in entries.items() if entry.disputed}

    def card_settings(self) -> dict[str, int]:
        return {name: entry.value for name, entry in self.settings.items()}

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for name, entry in self.pins.items():
            if name not in BUS_PINS:
                hint = did_you_mean(name, BUS_PINS) or "; a slot's own pins go under its role"
                raise KeyProblem(f"this is no signal of the bus{hint}", "pins", name)
            if entry.pin[:1] not in ("U", "L"):
                raise KeyProblem('write its plug too, as in "Ua10"', "pins", name)
        try:
            checked(self.card_settings(), RANGES, Settings)
        except KeyProblem as problem:
            problem.key = ("settings", *problem.key)
            raise
        return self


def read_rack(path: Path) -> RackFile:
    return tomlfile.load(path, RackFile)
