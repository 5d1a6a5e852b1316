"""What is to go on a GENISYS card."""

from dataclasses import dataclass

from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.genisys import cardfile, checks, settings_text
from sparecard.genisys.logic.compiler import Compiled, load_program, load_table
from sparecard.genisys.site import GenisysSite, UnitPlan, refuse_overridden
from sparecard.images.plan import CardPlan, CardRequest
from sparecard_core.genisys.settings import AUTOMATIC, Settings
from sparecard_core.genisys.table import FILE_NAME, Table

_STOCK = "the stock code system programs are stock, stock-0 to stock-16, and their EPROMs' labels"


@dataclass
class GenisysPlan(CardPlan):
    compiled: Compiled | None = None  # unless it was given as a table

    def settings(self, kept: dict[str, int] | None = None) -> dict[str, int]:
        """Leave out an automatic seed, which is what a card has when none is given."""
        settings = super().settings(kept)
        if settings.get("crc_seed") == AUTOMATIC:
            del settings["crc_seed"]
        return settings

    def check(self, settings: dict[str, int]) -> None:
        Settings(settings).boards(Table(self.files[FILE_NAME]))

    def describe(self, settings: dict[str, int]) -> str:
        table = Table(self.files[FILE_NAME])
        said = super().describe(settings)
        return f"the program {table.name} (check {table.check:08x}) and {said}"

    def in_words(self, settings: dict[str, int]) -> list[str]:
        return list(settings_text.in_words(Table(self.files[FILE_NAME]), settings))

    def warnings(self, settings: dict[str, int]) -> list[str]:
        withheld = checks.undelivered(UnitPlan(self.compiled, settings)) if self.compiled else ()
        return [*settings_text.warnings(Table(self.files[FILE_NAME]), settings), *withheld]


def plan_card(request: CardRequest[GenisysSite]) -> GenisysPlan:
    request.refuse_profile()
    cardfile.parse(request.assignments, None)  # a mistake in these is the first to report
    if request.program and not (request.site or request.unit):
        is_table = str(request.program).lower().endswith(".gtb")
        compiled, of_site = None if is_table else load_program(request.program), None
        content = compiled.content if compiled else load_table(request.program)
    elif not request.program and (site := request.load_site()):
        plan = _unit_of(site, request.unit, request.site)
        compiled, content, of_site = plan.compiled, plan.compiled.content, plan.settings
    else:
        raise InputError(f"give either --program, or --site and --unit; {_STOCK}")
    changes = cardfile.parse(request.assignments, Table(content))
    refuse_overridden(Table(content), changes)
    return GenisysPlan(request.role, changes, of_site, {FILE_NAME: content}, compiled=compiled)


def _unit_of(site: GenisysSite, unit: str | None, file: str | None) -> UnitPlan:
    units = site.units
    if unit is None and len(units) == 1:
        return next(iter(units.values()))
    if unit is None or unit.lower() not in units:
        hint = did_you_mean(unit or "", units) or f"; the units are {', '.join(units)}"
        cause = f"it has no unit {quoted(unit)}{hint}" if unit else f"give --unit{hint}"
        raise InputError(cause, file)
    return units[unit.lower()]
