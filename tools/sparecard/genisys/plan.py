"""What `image` and `flash` are to put on a GENISYS card: a program's table, and settings.

A *table* is a compiled program, which is also kept as a .GTB file.
"""

from dataclasses import dataclass

from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.genisys import cardfile, checks, settings_text
from sparecard.genisys.logic.compiler import Compiled, load_program, load_table
from sparecard.genisys.site import GenisysSite, UnitPlan, refuse_overridden
from sparecard.images.plan import CardPlan, CardRequest
from sparecard_core.genisys.settings import AUTOMATIC, Settings
from sparecard_core.genisys.table import FILE_NAME, Table

_STOCK_HINT = (
    "the stock code system programs are stock, stock-0 to stock-16, and their EPROMs' labels"
)


@dataclass
class GenisysPlan(CardPlan):
    """The table and the settings for one GENISYS card."""

    compiled: Compiled | None = None  # None if the program was given as a .GTB file

    def settings(self, kept: dict[str, int] | None = None) -> dict[str, int]:
        """Return the settings for the card, less an automatic CRC seed, which is the default."""
        settings = super().settings(kept)
        if settings.get("crc_seed") == AUTOMATIC:
            del settings["crc_seed"]
        return settings

    def check(self, settings: dict[str, int]) -> None:
        """Raise ConfigError if a setting is not allowed, or is for a word that the table lacks."""
        Settings(settings).boards(self._table())

    def describe(self, settings: dict[str, int]) -> str:
        """Name the program and list the settings, as part of a sentence."""
        table = self._table()
        listed = super().describe(settings)
        return f"the program {table.name} (check {table.check:08x}) and {listed}"

    def in_words(self, settings: dict[str, int]) -> list[str]:
        """Say what the settings make of the unit's boards and ports."""
        return list(settings_text.in_words(self._table(), settings))

    def warnings(self, settings: dict[str, int]) -> list[str]:
        """Warn of doubtful settings, and of outputs that need an input board that is not fitted."""
        warnings = list(settings_text.warnings(self._table(), settings))
        if self.compiled:
            warnings += checks.undelivered(UnitPlan(self.compiled, settings))
        return warnings

    def _table(self) -> Table:
        return Table(self.files[FILE_NAME])


def plan_card(request: CardRequest[GenisysSite]) -> GenisysPlan:
    """Plan a card from `--program`, or else from `--site` and `--unit`, with any `--set`."""
    request.refuse_profile()
    cardfile.parse(request.assignments, table=None)  # a mistake in these is the first to report
    site = None if request.program else request.load_site()
    has_site_option = request.site or request.unit
    compiled = None
    site_settings = None
    if site:
        unit = _unit_of(site, request.unit, request.site)
        compiled = unit.compiled
        content = compiled.content
        site_settings = unit.settings
    elif not request.program or has_site_option:  # neither way is given, or both are
        raise InputError(f"give either --program, or --site and --unit; {_STOCK_HINT}")
    elif str(request.program).lower().endswith(".gtb"):
        content = load_table(request.program)
    else:
        compiled = load_program(request.program)
        content = compiled.content
    table = Table(content)
    changes = cardfile.parse(request.assignments, table)
    refuse_overridden(table, changes)
    files = {FILE_NAME: content}
    return GenisysPlan(request.role, changes, site_settings, files, compiled=compiled)


def _unit_of(site: GenisysSite, unit: str | None, file: str | None) -> UnitPlan:
    """Return the unit that `--unit` names, or the site's only one if none is named."""
    units = site.units
    if unit is None and len(units) == 1:
        return next(iter(units.values()))
    if unit is None or unit.lower() not in units:
        hint = did_you_mean(unit or "", units) or f"; the units are {', '.join(units)}"
        cause = f"it has no unit {quoted(unit)}{hint}" if unit else f"give --unit{hint}"
        raise InputError(cause, file)
    return units[unit.lower()]
