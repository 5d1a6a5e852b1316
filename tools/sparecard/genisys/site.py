"""A GENISYS site: its units, their programs, and the code lines between them."""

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

LONE_UNIT = "unit"


class _WithSettings(TomlTable):
    settings: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)

    @field_validator("settings", mode="before")
    @classmethod
    def _known_settings(cls, given: object) -> object:
        return cardfile.checked(given)


class _Unit(_WithSettings):
    program: str


class CodeLine(TomlTable):
    master: Annotated[str, AnyCase]
    slaves: list[Annotated[str, AnyCase]]


class _File(SiteFile, _WithSettings):
    system: Annotated[Literal["genisys"], AnyCase] = "genisys"
    units: dict[str, _Unit]
    lines: dict[str, CodeLine] = {}  # noqa: RUF012

    @field_validator("units", "lines", mode="before")
    @classmethod
    def _plain_names(cls, given: object) -> object:
        for name in given if isinstance(given, dict) else ():
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,31}", name.lower()):
                raise KeyProblem("a name is a letter, and then letters, digits or _", name)
            if name.lower() in ("controls", "indications"):
                raise KeyProblem("that is the name of a line's pair; use another", name)
        return tomlfile.lower_keys(given) if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _each_port_on_one_line(self) -> Self:
        if not self.units:
            raise KeyProblem("a site needs at least one unit", "units")
        taken = set()
        for name, line in self.lines.items():
            for key, unit in (("master", line.master), *(("slaves", one) for one in line.slaves)):
                if unit not in self.units:
                    cause = f"there is no unit {quoted(unit)}{did_you_mean(unit, self.units)}"
                    raise KeyProblem(cause, "lines", name, key, lacks=("units", unit))
                if (key, unit) in taken:
                    raise KeyProblem(
                        f"that port of {unit} is on a line already", "lines", name, key
                    )
                taken.add((key, unit))
        return self


@dataclass
class UnitPlan:
    compiled: Compiled
    settings: dict[str, int] = field(default_factory=dict)

    def build(self, now: int = 0) -> Unit:
        try:
            return Unit(self.compiled.table, Settings(self.settings), now)
        except ConfigError as error:
            raise InputError(str(error)) from None


@dataclass
class GenisysSite:
    system: ClassVar[str] = "genisys"
    name: str
    units: dict[str, UnitPlan]
    lines: dict[str, CodeLine] = field(default_factory=dict)
    is_lone: bool = False  # one program, whose relays go by their bare names

    def files(self) -> list[Path]:
        return [Path(plan.compiled.program.problems.file) for plan in self.units.values()]


def refuse_overridden(table: LogicTable, changes: dict[str, int]) -> None:
    """A setting that the program's own value would silently replace."""
    for name, value in cardfile.overridden(table).items():
        if value and changes.get(name, value) != value:
            raise InputError(f"{name} would have no effect: {table.name} makes it {value}")


def lone_site(compiled: Compiled, changes: dict[str, int] | None = None) -> GenisysSite:
    plan = UnitPlan(compiled, changes or {})
    return GenisysSite(compiled.program.name, {LONE_UNIT: plan}, is_lone=True)


def _resolved(path: Path, given: dict[str, Any], table: LogicTable, *key: str) -> dict[str, int]:
    try:
        return cardfile.resolve(given, table)
    except KeyProblem as problem:
        raise tomlfile.error_at(path, str(problem), *key, *problem.key) from None


def _unit_plan(path: Path, given: _File, name: str) -> UnitPlan:
    unit = given.units[name]
    compiled = load_program(unit.program if is_stock(unit.program) else path.parent / unit.program)
    shared = _resolved(path, given.settings, compiled.table, "settings")
    own = _resolved(path, unit.settings, compiled.table, "units", name, "settings")
    plan = UnitPlan(compiled, shared | own)
    try:
        refuse_overridden(compiled.table, own)
        plan.build()
    except InputError as error:
        raise tomlfile.error_at(path, error.cause, "units", name) from None
    return plan


def read_site(path: Path) -> GenisysSite:
    given = tomlfile.load(path, _File)
    plans, errors = {}, list[InputError]()
    for name in given.units:
        with noted_in(errors):
            plans[name] = _unit_plan(path, given, name)
    for name, line in given.lines.items():
        for key, unit in (("master", line.master), *(("slaves", slave) for slave in line.slaves)):
            table = plans[unit].compiled.table if unit in plans else None
            if table and not (table.remotes if key == "master" else table.own):
                cause = f"the program of {unit} has no {key.upper().rstrip('S')} section"
                errors.append(tomlfile.error_at(path, cause, "lines", name, key))
    raise_any(errors)
    return GenisysSite(given.name or path.stem, plans, given.lines)
