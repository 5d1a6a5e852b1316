"""A GENISYS site: its units, their programs, and the code lines between them.

A *code line* joins the master port of one unit to the slave ports of others. A program is also a
site by itself, with one unit and no line. A *table* is a compiled program. Its `remotes` are the
stations that its master port polls, and its `own` is its slave port's station, if it has one.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from sparecard.errors import InputError, did_you_mean, noted_in, quoted, raise_any
from sparecard.files import tomlfile
from sparecard.files.tomlfile import AnyCase, KeyProblem, SiteFile, TomlTable
from sparecard.genisys import cardfile
from sparecard.genisys.logic.compiler import Compiled, load_program
from sparecard.genisys.logic.stock import is_stock
from sparecard_core import ConfigError
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import Table as LogicTable
from sparecard_core.genisys.unit import Unit

LONE_UNIT = "unit"  # the name of the unit, in a site that is only a program


class _WithSettings(TomlTable):
    """A table of a site file that may have settings: the whole file, or one unit."""

    settings: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)

    @field_validator("settings", mode="before")
    @classmethod
    def _known_settings(cls, given: object) -> object:
        return cardfile.checked(given)


class _Unit(_WithSettings):
    """One table under [units] in a site file."""

    program: str  # a file beside the site's, or a stock program


class CodeLine(TomlTable):
    """A code line, with the names of the units that are on it."""

    master: Annotated[str, AnyCase]
    slaves: list[Annotated[str, AnyCase]]


def _ports_on(line: CodeLine) -> list[tuple[str, str]]:
    """List each unit on a line, after the key that names it there: "master" or "slaves"."""
    return [("master", line.master), *(("slaves", slave) for slave in line.slaves)]


class _File(SiteFile, _WithSettings):
    """A whole site file as it is written. Its own settings are for every unit."""

    system: Annotated[Literal["genisys"], AnyCase] = "genisys"
    units: dict[str, _Unit]
    lines: dict[str, CodeLine] = {}  # noqa: RUF012

    @field_validator("units", "lines", mode="before")
    @classmethod
    def _plain_names(cls, given: object) -> object:
        """Put the units' or lines' names in lower case. Refuse any that a scenario cannot use."""
        if not isinstance(given, dict):
            return given  # for pydantic to refuse
        for name in given:
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,31}", name.lower()):
                raise KeyProblem("a name is a letter, and then letters, digits or _", name)
            if name.lower() in ("controls", "indications"):
                raise KeyProblem("that is the name of a line's pair; use another", name)
        return tomlfile.lower_keys(given)

    @model_validator(mode="after")
    def _each_port_on_one_line(self) -> Self:
        """Refuse a site with no unit, a line to an unknown unit, and a port that is used twice."""
        if not self.units:
            raise KeyProblem("a site needs at least one unit", "units")
        ports_in_use = set()
        for name, line in self.lines.items():
            for key, unit in _ports_on(line):
                if unit not in self.units:
                    cause = f"there is no unit {quoted(unit)}{did_you_mean(unit, self.units)}"
                    raise KeyProblem(cause, "lines", name, key, lacks=("units", unit))
                if (key, unit) in ports_in_use:
                    cause = f"that port of {unit} is on a line already"
                    raise KeyProblem(cause, "lines", name, key)
                ports_in_use.add((key, unit))
        return self


@dataclass
class UnitPlan:
    """All that is needed to make one unit: its program and its settings."""

    compiled: Compiled
    settings: dict[str, int] = field(default_factory=dict)  # only those that were given

    def build(self, now: int = 0) -> Unit:
        """Return the firmware's unit, just reset at the tick `now`, or refuse its settings."""
        try:
            return Unit(self.compiled.table, Settings(self.settings), now)
        except ConfigError as error:
            raise InputError(str(error)) from None


@dataclass
class GenisysSite:
    """A site that has been read and checked, with its units and lines by name."""

    system: ClassVar[str] = "genisys"
    name: str
    units: dict[str, UnitPlan]
    lines: dict[str, CodeLine] = field(default_factory=dict)
    is_lone: bool = False  # one program, whose relays go by their bare names

    def prefix(self, unit: str) -> str:
        """Return what a scenario puts before the names of a unit's relays, such as "west."."""
        return "" if self.is_lone else f"{unit}."

    def files(self) -> list[Path]:
        """List the file of each unit's program. A stock program has only its name there."""
        return [Path(plan.compiled.program.problems.file) for plan in self.units.values()]


def refuse_overridden(table: LogicTable, changes: dict[str, int]) -> None:
    """Refuse a setting that the program's own value would silently replace."""
    for name, in_program in cardfile.overridden(table).items():
        if in_program and name in changes and changes[name] != in_program:
            raise InputError(f"{name} would have no effect: {table.name} makes it {in_program}")


def lone_site(compiled: Compiled, changes: dict[str, int] | None = None) -> GenisysSite:
    """Make a site of one unit, with this program and any changes to the default settings."""
    plan = UnitPlan(compiled, changes or {})
    return GenisysSite(compiled.program.name, {LONE_UNIT: plan}, is_lone=True)


def _resolved(path: Path, given: dict[str, Any], table: LogicTable, *key: str) -> dict[str, int]:
    """Turn the settings at `key` in a site file into a card's numbers, or report the bad line."""
    try:
        return cardfile.resolve(given, table)
    except KeyProblem as problem:
        raise tomlfile.error_at(path, str(problem), *key, *problem.key) from None


def _unit_plan(path: Path, site_file: _File, name: str) -> UnitPlan:
    """Compile one unit's program, and give it the site's settings overlaid by its own."""
    unit = site_file.units[name]
    compiled = load_program(unit.program if is_stock(unit.program) else path.parent / unit.program)
    site_settings = _resolved(path, site_file.settings, compiled.table, "settings")
    unit_settings = _resolved(path, unit.settings, compiled.table, "units", name, "settings")
    plan = UnitPlan(compiled, site_settings | unit_settings)
    try:
        refuse_overridden(compiled.table, unit_settings)  # the site's may be meant for other units
        plan.build()  # only to check the settings together
    except InputError as error:
        raise tomlfile.error_at(path, error.cause, "units", name) from None
    return plan


def read_site(path: Path) -> GenisysSite:
    """Read a site file and compile its programs. The errors of all its units are raised as one."""
    site_file = tomlfile.load(path, _File)
    plans: dict[str, UnitPlan] = {}
    errors: list[InputError] = []
    for name in site_file.units:
        with noted_in(errors):
            plans[name] = _unit_plan(path, site_file, name)
    for name, line in site_file.lines.items():
        for key, unit in _ports_on(line):
            if unit not in plans:
                continue  # its error has been noted
            table = plans[unit].compiled.table
            has_port = table.remotes if key == "master" else table.own
            if not has_port:
                section = "MASTER" if key == "master" else "SLAVE"
                cause = f"the program of {unit} has no {section} section"
                errors.append(tomlfile.error_at(path, cause, "lines", name, key))
    raise_any(errors)
    return GenisysSite(site_file.name or path.stem, plans, site_file.lines)
