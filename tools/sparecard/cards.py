"""What is to go on one card: its role, its settings, and any file that the role needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from sparecard import settings
from sparecard.e2.checks import late_reply
from sparecard.e2.profiles import ProfileFile, load_profile
from sparecard.e2.site import ranges_of
from sparecard.e2.usb import CENTRAL, REMOTE
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.genisys.site import GenisysSite, UnitPlan, refuse_overridden
from sparecard.logic.compiler import load_table
from sparecard.site import NO_CONFIRM, load_site
from sparecard.systems import load_any_site, load_e2_site
from sparecard_core import ConfigError
from sparecard_core.dam import settings as dam
from sparecard_core.e2 import settings as e2
from sparecard_core.e2.central import Central
from sparecard_core.e2.profile import FILE_NAME as PROFILE_FILE
from sparecard_core.genisys import settings as genisys
from sparecard_core.genisys.table import FILE_NAME, Table

_STOCK = "the stock code system programs are stock, and stock-0 to stock-16"


@dataclass
class CardPlan:
    role: str
    changes: dict[str, int]  # from --set
    of_site: dict[str, int] | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    profile: ProfileFile | None = None

    def settings(self, kept: dict[str, int] | None = None) -> dict[str, int]:
        """`kept` are the card's own, which give way to a site's."""
        whole = ((kept or {}) if self.of_site is None else self.of_site) | self.changes
        try:
            if self.role == "genisys":
                genisys.Settings(whole).boards(Table(self.files[FILE_NAME]))
            elif self.role == CENTRAL and self.profile:
                Central(self.profile.core, e2.Settings(whole))
            elif self.profile and (cause := late_reply(self.profile, whole)):
                raise ConfigError(cause)
        except ConfigError as error:
            raise InputError(f"{error}; change it with --set") from None
        return whole

    def describe(self, settings: dict[str, int]) -> str:
        said = describe_settings(settings)
        if FILE_NAME in self.files:
            table = Table(self.files[FILE_NAME])
            return f"the program {table.name} (check {table.check:08x}) and {said}"
        return f"the profile {self.profile.flat()['name']} and {said}" if self.profile else said


def describe_settings(settings: Mapping[str, int]) -> str:
    changed = ", ".join(f"{name} = {value}" for name, value in sorted(settings.items()))
    return changed or "the default settings"


def plan_card(
    role: str,
    site: str | None = None,
    unit: str | None = None,
    program: str | None = None,
    assignments: Iterable[str] = (),
    profile: Path | None = None,
) -> CardPlan:
    if role in (CENTRAL, REMOTE) and not program:
        return _e2(role, site, unit, assignments, profile)
    if profile:
        raise InputError("--profile is only for the E2 roles")
    if role == "genisys":
        return _genisys(site, unit, program, assignments)
    if unit or program:
        raise InputError(f"--unit and --program mean nothing for a {role} card")
    changes = settings.parse(assignments, dam.RANGES, dam.Settings)
    where = load_site(site) if site else None
    if where and where.yoker and changes.get("confirm"):
        raise InputError(f"this site cannot have confirm: {NO_CONFIRM}", site)
    return CardPlan(role, changes, where.settings if where else None)


def _genisys(
    site: str | None, unit: str | None, program: str | None, assignments: Iterable[str]
) -> CardPlan:
    changes = settings.parse(assignments, genisys.RANGES, genisys.Settings)
    if program and not (site or unit):
        content, of_site = load_table(program), None
    elif site and not program:
        plan = _unit_of(site, unit)
        content, of_site = plan.compiled.content, plan.settings
    else:
        raise InputError(f"give either --program, or --site and --unit; {_STOCK}")
    refuse_overridden(Table(content), changes)
    return CardPlan("genisys", changes, of_site, {FILE_NAME: content})


def _e2(
    role: str, site: str | None, unit: str | None, assignments: Iterable[str], path: Path | None
) -> CardPlan:
    where = load_e2_site(site) if site else None
    profile = where.profile if where and not path else load_profile(path)
    changes = settings.parse(assignments, ranges_of(role), e2.Settings)
    plan = CardPlan(role, changes, None, {PROFILE_FILE: profile.for_a_card()}, profile)
    if where and role == REMOTE:
        remotes = {str(station): remote for station, remote in where.remotes.items()}
        if (remote := remotes.get((unit or "").lower().removeprefix("remote."))) is None:
            raise InputError(f"give --unit and one of its stations: {', '.join(remotes)}", site)
        plan.of_site = remote.settings
    elif unit:
        raise InputError("--unit is for a remote of a --site")
    elif where:
        plan.of_site = where.central
    return plan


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
