"""An E2 site: its networks, its remotes, and its index of alarms."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from sparecard.e2.profiles import ProfileFile, load_profile
from sparecard.e2.usb import CENTRAL
from sparecard.errors import quoted, raise_any
from sparecard.files import settings, tomlfile
from sparecard.files.textfile import printable
from sparecard.files.tomlfile import AnyCase, KeyProblem, SiteFile, TomlTable
from sparecard_core.e2.settings import MOST_REMOTES, RANGES, Settings

DISPLAY_SIZE = 64
_OF_THE_SITE = ("station", "network1", "network2")
_OF_A_CENTRAL = ("key_on_bits", "key_off_bits", "constant_carrier", "panel_boards")


def ranges_of(role: str) -> settings.Ranges:
    central = {*_OF_A_CENTRAL, "network1", "network2"}
    names = central if role == CENTRAL else RANGES.keys() - central | set(_OF_A_CENTRAL[:2])
    return {name: limits for name, limits in RANGES.items() if name in names}


class _WithSettings(TomlTable):
    settings: dict[str, int] = {}  # noqa: RUF012 (pydantic copies it)

    @field_validator("settings", mode="before")
    @classmethod
    def _known_settings(cls, given: object) -> object:
        ranges = {name: limits for name, limits in RANGES.items() if name not in _OF_THE_SITE}
        return settings.checked(given, ranges, Settings)


class _Remote(_WithSettings):
    name: str = ""
    statuses: dict[str, str] = {}  # noqa: RUF012
    switches: dict[str, str] = {}  # noqa: RUF012

    @field_validator("statuses", mode="before")
    @classmethod
    def _with_or_without_quotes(cls, given: object) -> object:
        """To TOML, a bare 1.5 is a table 1 with a key 5."""
        if not isinstance(given, dict):
            return given
        tables = ((key, v if isinstance(v, dict) else {"": v}) for key, v in given.items())
        return {
            f"{key}.{sub}".rstrip("."): name for key, table in tables for sub, name in table.items()
        }


class _File(SiteFile, _WithSettings):
    system: Annotated[Literal["e2"], AnyCase] = "e2"
    profile: str | None = None
    network1: list[int] = []  # noqa: RUF012
    network2: list[int] = []  # noqa: RUF012
    remotes: dict[str, _Remote] = {}  # noqa: RUF012

    def networks(self) -> dict[str, list[int]]:
        """Give the stations on each network, by its key in the file."""
        return {"network1": self.network1, "network2": self.network2}

    @model_validator(mode="after")
    def _each_station_once(self) -> Self:
        stations = self.network1 + self.network2
        if not stations:
            raise KeyProblem("must list its stations, like [1, 2, 3]", "network1")
        for key, network in reversed(self.networks().items()):
            for station in network:
                if not 1 <= station <= MOST_REMOTES:
                    raise KeyProblem(f"a station is from 1 to {MOST_REMOTES}, not {station}", key)
                if stations.count(station) > 1:
                    raise KeyProblem(f"station {station} is given twice", key)
        for key in self.remotes.keys() - map(str, stations):
            raise KeyProblem("this station is on no network", "remotes", key)
        return self


@dataclass
class RemotePlan:
    settings: dict[str, int]
    name: str = ""
    statuses: dict[int, str] = field(default_factory=dict)  # by 64 * display + status
    switches: dict[int, str] = field(default_factory=dict)


@dataclass
class E2Site:
    system: ClassVar[str] = "e2"
    name: str
    profile: ProfileFile
    central: dict[str, int]  # its settings
    remotes: dict[int, RemotePlan]
    profile_path: Path | None = None

    def networks(self) -> list[list[int]]:
        return Settings(self.central).networks()

    def card_names(self) -> list[str]:
        return ["central", *(f"remote.{station}" for station in self.remotes)]


def read_site(path: Path) -> E2Site:
    given = tomlfile.load(path, _File)
    profile_path = path.parent / given.profile if given.profile else None
    profile = load_profile(profile_path)
    central = {name: value for name, value in given.settings.items() if name in _OF_A_CENTRAL}
    for key, network in given.networks().items():
        central[key] = sum(1 << (station - 1) for station in network)
    shared = {n: value for n, value in given.settings.items() if n not in _OF_A_CENTRAL[2:]}
    remotes, errors = {}, []
    for station in sorted(given.network1 + given.network2):
        own = given.remotes.get(str(station), _Remote())
        plan = RemotePlan(shared | own.settings | {"station": station}, _text(own.name))
        try:
            _index(plan, own, profile)
        except KeyProblem as problem:
            at = "remotes", str(station), *problem.key
            errors.append(tomlfile.error_at(path, str(problem), *at))
        remotes[station] = plan
    raise_any(errors)
    return E2Site(given.name or path.stem, profile, central, remotes, profile_path)


def _text(name: str) -> str:
    return " ".join(printable(name, " ").split())


def _index(plan: RemotePlan, own: _Remote, profile: ProfileFile) -> None:
    fitted = Settings(plan.settings)
    switches = min(16 * fitted.output_boards, profile.core.which_switch.most("k") + 1)
    for key, name in own.statuses.items():
        found = re.fullmatch(r"([0-9]{1,2})\.([0-9]{1,2})", key)
        if not found or int(found[2]) >= DISPLAY_SIZE:
            cause = f'{quoted(key)} is not a display and a status; write "0.0" to "63.63"'
            raise KeyProblem(cause, "statuses")
        if (number := DISPLAY_SIZE * int(found[1]) + int(found[2])) >= 16 * fitted.input_boards:
            raise KeyProblem(f"{key} is beyond its {fitted.input_boards} input_boards", "statuses")
        plan.statuses[number] = _text(name)
    for key, name in own.switches.items():
        if not re.fullmatch("[0-9]{1,3}", key) or int(key) >= switches:
            raise KeyProblem(
                f"it has {switches} switches from 0, and not {quoted(key)}", "switches"
            )
        plan.switches[int(key)] = _text(name)
    seen = set()
    for table, names in (("statuses", plan.statuses), ("switches", plan.switches)):
        for name in names.values():
            if not name or name.lower() in seen:
                raise KeyProblem(f"each needs a name of its own, and {quoted(name)} is not", table)
            seen.add(name.lower())
