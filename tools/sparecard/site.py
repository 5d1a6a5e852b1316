"""Site files: which cards a DAM link has, and how its alarms are wired. See docs/sites.md."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from sparecard import paths, tomlfile
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.tomlfile import KeyProblem, Table
from sparecard_core import ConfigError
from sparecard_core.dam.settings import RANGES, Settings

FORMAT = 1
BITS = [f"{word}{bit}" for word in "AB" for bit in range(7)]
# Each line, with the bus that sends on it and the bus that receives.
LINES = {"controls": ("office.mux", "field.demux"), "indications": ("field.mux", "office.demux")}

_AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


def _identities(cards: object) -> list[int]:
    if type(cards) is int and 1 <= cards <= 32:
        return list(range(cards))
    if not isinstance(cards, list) or not cards:
        raise ValueError(
            f"must be a count from 1 to 32, or identities such as [0, 1, 5], not {quoted(cards)}"
        )
    for card in cards:
        if type(card) is not int or not 0 <= card <= 31:
            raise ValueError(f"an identity is a whole number from 0 to 31, not {quoted(card)}")
        if cards.count(card) > 1:
            raise ValueError(f"identity {card} is given twice; each card needs its own")
    return sorted(cards)


class Direction(Table):
    cards: Annotated[list[int], BeforeValidator(_identities)]
    parity: Annotated[Literal["odd", "even"], _AnyCase] | None = None


class Alarm(Table):
    wiring: Annotated[Literal["simple", "practical"], _AnyCase] = "simple"
    receiver_ok: Annotated[str, _AnyCase] | None = None


class Station(Table):
    modem_supply: Annotated[Literal["own", "mux", "demux"], _AnyCase] = "own"
    hold_relay_supply: bool = False


class Site(Table):
    format: int = FORMAT
    system: Annotated[Literal["dam"], _AnyCase] = "dam"
    name: str = ""
    originals: list[Annotated[str, _AnyCase]] = []  # noqa: RUF012 (pydantic copies it)
    controls: Direction
    indications: Direction
    alarm: Alarm = Alarm()
    office: Station = Station()
    field: Station = Station()
    settings: dict[str, int] = {}  # noqa: RUF012

    def direction(self, line: str) -> Direction:
        return self.controls if line == "controls" else self.indications

    def station(self, name: str) -> Station:
        return self.office if name == "office" else self.field

    def odd_parity(self, line: str) -> bool:
        parity = self.direction(line).parity
        return line == "controls" if parity is None else parity == "odd"

    def card_names(self) -> list[str]:
        return [
            f"{bus}.{card}"
            for line, buses in LINES.items()
            for bus in buses
            for card in ("control", *self.direction(line).cards)
        ]

    def is_original(self, card: str) -> bool:
        return card in self.originals or card.rpartition(".")[0] in self.originals

    @model_validator(mode="before")
    @classmethod
    def _readable_format(cls, given: dict[str, object]) -> dict[str, object]:
        # First of all, since a later format may have keys that this one would call mistakes.
        version = tomlfile.lower_keys(given).get("format", FORMAT)
        if type(version) is int and version != FORMAT:
            cure = "install a newer sparecard" if version > FORMAT else f"write {FORMAT}"
            raise KeyProblem(f"this sparecard reads format {FORMAT}; {cure}", "format")
        return given

    @field_validator("settings", mode="before")
    @classmethod
    def _known_settings(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        settings = tomlfile.lower_keys(given)
        for name, value in settings.items():
            if name not in RANGES:
                hint = did_you_mean(name, RANGES) or f"; the settings are {', '.join(RANGES)}"
                raise KeyProblem(f"unknown setting{hint}", name)
            try:
                Settings({name: value})
            except ConfigError as error:
                cause = str(error).removeprefix(f"{name} ")
                raise KeyProblem(f"{cause}, not {quoted(value)}", name) from None
        return {name: int(value) for name, value in settings.items()}

    @model_validator(mode="after")
    def _originals_exist(self) -> Self:
        known = self.card_names() + [bus for buses in LINES.values() for bus in buses]
        for name in self.originals:
            if name not in known:
                cause = f"this site has no card or bus {quoted(name)}{did_you_mean(name, known)}"
                raise KeyProblem(cause, "originals")
        return self

    @model_validator(mode="after")
    def _receiver_ok_exists(self) -> Self:
        name, cards = self.alarm.receiver_ok, self.indications.cards
        found = re.fullmatch(r"field\.mux\.(0|[1-9][0-9]?)\.[ab][0-6]", name or "")
        if self.alarm.wiring == "simple":
            if name is None:
                return self
            cause = 'simple wiring has no Receiver OK bit; remove it, or write wiring = "practical"'
        elif found and int(found[1]) in cards:
            return self
        else:
            cause = f'practical wiring needs an input of this site, like "field.mux.{cards[-1]}.B6"'
        raise KeyProblem(cause, "alarm", "receiver_ok")


def bundled_sites() -> list[str]:
    return sorted(path.stem for path in paths.SITES.glob("*.toml"))


def load_site(site: str | Path) -> Site:
    """A bundled site by its name, or a site file."""
    bundled, path = bundled_sites(), Path(site)
    if isinstance(site, str) and site.lower() in bundled:
        path = paths.SITES / f"{site.lower()}.toml"
    elif not path.suffix and not os.path.exists(path):
        cause = f"there is no such file or bundled site; the bundled sites are {', '.join(bundled)}"
        raise InputError(cause, str(site))
    loaded = tomlfile.load(path, Site)
    return loaded if loaded.name else loaded.model_copy(update={"name": path.stem})
