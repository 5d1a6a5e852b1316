"""An E2 site: its networks, its remotes, and its index of alarms.

- The *central* polls up to 32 *remotes* on one or two networks. A *station* is a remote's number.
- A *status* is one of a remote's inputs, and a *display* is 64 statuses that are read together.
- A *switch* is one of a remote's output contacts, which the central can close for a moment.
- The *index* gives names to statuses and switches.
- The *profile* says how words are spelt on the line.
"""

import re
from collections.abc import Iterable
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

DISPLAY_SIZE = 64  # the statuses in one display
LAST_DISPLAY = 63  # displays count from 0
BOARD_SIZE = 16  # the statuses or switches on one word board, and so in one word

# Which cards have each setting. Any that is not named here is a remote's.
_OF_EVERY_CARD = ("key_on_bits", "key_off_bits")
_OF_THE_CENTRAL_ONLY = ("constant_carrier", "panel_boards", "network1", "network2")
_OF_THE_CENTRAL = (*_OF_EVERY_CARD, *_OF_THE_CENTRAL_ONLY)
# A site's lists of stations give these, so they may not be in its tables of settings.
_FROM_THE_NETWORKS = ("station", "network1", "network2")


def status_number(display: int, place: int) -> int:
    """Return a status's number among all of a remote's, from its display and its place there."""
    return DISPLAY_SIZE * display + place


def network_setting(stations: Iterable[int]) -> int:
    """Return a central's setting for a network: a bit for each station, with station 1 lowest."""
    return sum(1 << (station - 1) for station in stations)


def ranges_of(role: str) -> settings.Ranges:
    """Return the least and the most of each setting that a card of this role has."""
    if role == CENTRAL:
        return {name: limits for name, limits in RANGES.items() if name in _OF_THE_CENTRAL}
    return {name: limits for name, limits in RANGES.items() if name not in _OF_THE_CENTRAL_ONLY}


class _WithSettings(TomlTable):
    """A table of a site file that may have a table of card settings in it."""

    settings: dict[str, int] = {}  # noqa: RUF012 (pydantic copies it)

    @field_validator("settings", mode="before")
    @classmethod
    def _known_settings(cls, given: object) -> object:
        """Refuse a setting that is unknown or out of range, or that the networks give."""
        ranges = {name: limits for name, limits in RANGES.items() if name not in _FROM_THE_NETWORKS}
        return settings.checked(given, ranges, Settings)


class _Remote(_WithSettings):
    """One remote's table in a site file, such as [remotes.2]."""

    name: str = ""
    statuses: dict[str, str] = {}  # noqa: RUF012 (names, by "display.status")
    switches: dict[str, str] = {}  # noqa: RUF012 (names, by number)

    @field_validator("statuses", mode="before")
    @classmethod
    def _with_or_without_quotes(cls, given: object) -> object:
        """Take a bare key 1.5 for "1.5", though to TOML it is a table 1 with a key 5."""
        if not isinstance(given, dict):
            return given
        names = {}
        for key, value in given.items():
            table = value if isinstance(value, dict) else {"": value}  # a quoted key stays whole
            for inner_key, name in table.items():
                names[f"{key}.{inner_key}".rstrip(".")] = name
        return names


class _File(SiteFile, _WithSettings):
    """A whole site file, as it is written. docs/e2.md has an example."""

    system: Annotated[Literal["e2"], AnyCase] = "e2"
    profile: str | None = None  # a path from the site file's folder; None for the assumed one
    network1: list[int] = []  # noqa: RUF012
    network2: list[int] = []  # noqa: RUF012
    remotes: dict[str, _Remote] = {}  # noqa: RUF012 (by station)

    def networks(self) -> dict[str, list[int]]:
        """Return the stations on each network, by its key in the file."""
        return {"network1": self.network1, "network2": self.network2}

    @model_validator(mode="after")
    def _each_station_once(self) -> Self:
        """Refuse a station that is out of range, is listed twice, or has a table but no network."""
        stations = self.network1 + self.network2
        if not stations:
            raise KeyProblem("must list its stations, like [1, 2, 3]", "network1")
        # The last network comes first, so that a station that is on both is blamed on that one.
        for key, network in reversed(self.networks().items()):
            for station in network:
                if not 1 <= station <= MOST_REMOTES:
                    raise KeyProblem(f"a station is from 1 to {MOST_REMOTES}, not {station}", key)
                if stations.count(station) > 1:
                    raise KeyProblem(f"station {station} is given twice", key)
        listed = {str(station) for station in stations}
        for key in self.remotes:
            if key not in listed:
                raise KeyProblem("this station is on no network", "remotes", key)
        return self


@dataclass
class RemotePlan:
    """What a site says of one remote: its settings, its name and its part of the index."""

    settings: dict[str, int]  # those that the site gives; the rest have their defaults
    name: str = ""
    statuses: dict[int, str] = field(default_factory=dict)  # names, by `status_number`
    switches: dict[int, str] = field(default_factory=dict)  # names, by number

    def alarmed_statuses(self) -> range:
        """Return the numbers of the statuses that are in some alarm group."""
        _, end_of_last_group = Settings(self.settings).groups()[-1]  # in displays
        return range(DISPLAY_SIZE * end_of_last_group)


@dataclass
class E2Site:
    """One central and its remotes, as a site file describes them."""

    system: ClassVar[str] = "e2"
    name: str
    profile: ProfileFile
    central: dict[str, int]  # its settings
    remotes: dict[int, RemotePlan]  # by station
    profile_path: Path | None = None  # None if the site has the assumed profile

    def networks(self) -> list[list[int]]:
        """Return the stations on each of the two networks."""
        return Settings(self.central).networks()

    def card_names(self) -> list[str]:
        """Return the name by which a scenario knows each card."""
        return ["central", *(f"remote.{station}" for station in self.remotes)]


def read_site(path: Path) -> E2Site:
    """Read a site file and its profile. The first mistake in each remote's index is reported."""
    file = tomlfile.load(path, _File)
    profile_path = path.parent / file.profile if file.profile else None
    profile = load_profile(profile_path)
    central = {name: value for name, value in file.settings.items() if name in _OF_THE_CENTRAL}
    for key, network in file.networks().items():
        central[key] = network_setting(network)
    of_every_remote = {
        name: value for name, value in file.settings.items() if name not in _OF_THE_CENTRAL_ONLY
    }
    remotes = {}
    errors = []
    for station in sorted(file.network1 + file.network2):
        table = file.remotes.get(str(station), _Remote())
        remote_settings = of_every_remote | table.settings | {"station": station}
        plan = RemotePlan(remote_settings, _on_one_line(table.name))
        try:
            _read_index(plan, table, profile)
        except KeyProblem as problem:
            key_path = "remotes", str(station), *problem.key
            errors.append(tomlfile.error_at(path, str(problem), *key_path))
        remotes[station] = plan
    raise_any(errors)
    return E2Site(file.name or path.stem, profile, central, remotes, profile_path)


def _on_one_line(name: str) -> str:
    """Return a name with one space for each run of spaces or unprintable characters."""
    return " ".join(printable(name, " ").split())


def _read_index(plan: RemotePlan, table: _Remote, profile: ProfileFile) -> None:
    """Fill in a plan's names of statuses and switches, or raise KeyProblem at the first mistake."""
    fitted = Settings(plan.settings)
    for key, name in table.statuses.items():
        plan.statuses[_read_status_key(key, fitted.input_boards)] = _on_one_line(name)
    switch_count = min(BOARD_SIZE * fitted.output_boards, profile.last_switch + 1)
    for key, name in table.switches.items():
        if not re.fullmatch("[0-9]{1,3}", key) or int(key) >= switch_count:
            cause = f"it has {switch_count} switches from 0, and not {quoted(key)}"
            raise KeyProblem(cause, "switches")
        plan.switches[int(key)] = _on_one_line(name)
    _check_names_differ(plan)


def _read_status_key(key: str, input_boards: int) -> int:
    """Return the number of the status that a key such as "1.5" names, if the remote has it."""
    match = re.fullmatch(r"(?P<display>[0-9]{1,2})\.(?P<status>[0-9]{1,2})", key)
    if not match or int(match["status"]) >= DISPLAY_SIZE:
        cause = f'{quoted(key)} is not a display and a status; write "0.0" to "63.63"'
        raise KeyProblem(cause, "statuses")
    number = status_number(int(match["display"]), int(match["status"]))
    if number >= BOARD_SIZE * input_boards:
        raise KeyProblem(f"{key} is beyond its {input_boards} input_boards", "statuses")
    return number


def _check_names_differ(plan: RemotePlan) -> None:
    """Refuse a name that is blank, or that one remote has twice in any letter case."""
    seen = set()
    for table, names in (("statuses", plan.statuses), ("switches", plan.switches)):
        for name in names.values():
            if not name or name.lower() in seen:
                raise KeyProblem(f"each needs a name of its own, and {quoted(name)} is not", table)
            seen.add(name.lower())
