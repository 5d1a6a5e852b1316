"""What is to go on one card: its role, its settings, and any file that the role needs."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sparecard import settings
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.genisys.site import GenisysSite, UnitPlan
from sparecard.logic.compiler import load_table
from sparecard.site import load_site
from sparecard.systems import load_any_site
from sparecard_core import ConfigError
from sparecard_core.dam import settings as dam
from sparecard_core.genisys import settings as genisys
from sparecard_core.genisys.table import FILE_NAME, Table

_STOCK = "the stock code system programs are stock, and stock-0 to stock-16"


@dataclass
class CardPlan:
    role: str
    changes: dict[str, int]  # from --set
    of_site: dict[str, int] | None = None
    files: dict[str, bytes] = field(default_factory=dict)

    def settings(self, kept: dict[str, int] | None = None) -> dict[str, int]:
        """`kept` are the card's own, which give way to a site's."""
        whole = ((kept or {}) if self.of_site is None else self.of_site) | self.changes
        if self.role == "genisys":
            try:
                genisys.Settings(whole).boards(Table(self.files[FILE_NAME]))
            except ConfigError as error:
                raise InputError(f"{error}; change it with --set") from None
        return whole

    def describe(self, settings: dict[str, int]) -> str:
        said = describe_settings(settings)
        if FILE_NAME in self.files:
            table = Table(self.files[FILE_NAME])
            return f"the program {table.name} (check {table.check:08x}) and {said}"
        return said


def describe_settings(settings: "dict[str, int]") -> str:
    changed = ", ".join(f"{name} = {value}" for name, value in sorted(settings.items()))
    return changed or "the default settings"


def plan_card(
    role: str,
    site: str | None = None,
    unit: str | None = None,
    program: str | None = None,
    assignments: Iterable[str] = (),
) -> CardPlan:
    if role == "genisys":
        return _genisys(site, unit, program, assignments)
    if unit or program:
        raise InputError(f"--unit and --program mean nothing for a {role} card")
    changes = settings.parse(assignments, dam.RANGES, dam.Settings)
    return CardPlan(role, changes, load_site(site).settings if site else None)


def _genisys(
    site: str | None, unit: str | None, program: str | None, assignments: Iterable[str]
) -> CardPlan:
    changes = settings.parse(assignments, genisys.RANGES, genisys.Settings)
    if program and not (site or unit):
        return CardPlan("genisys", changes, None, {FILE_NAME: load_table(program)})
    if program or not site:
        raise InputError(f"give either --program, or --site and --unit; {_STOCK}")
    plan = _unit_of(site, unit)
    return CardPlan("genisys", changes, plan.settings, {FILE_NAME: plan.compiled.content})


def _unit_of(name: str, unit: str | None) -> UnitPlan:
    site = load_any_site(name)
    if not isinstance(site, GenisysSite):
        raise InputError("this is not a GENISYS site", name)
    units = site.units
    if unit is None and len(units) == 1:
        return next(iter(units.values()))
    if unit is None or unit.lower() not in units:
        hint = did_you_mean(unit or "", units) or f"; the units are {', '.join(units)}"
        raise InputError(
            f"it has no unit {quoted(unit)}{hint}" if unit else f"give --unit{hint}", name
        )
    return units[unit.lower()]
