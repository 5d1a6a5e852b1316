"""Decides the role and the settings that `image` and `flash` put on a DAM card."""

from sparecard.dam import role_settings
from sparecard.dam.site import NO_CONFIRM, Site
from sparecard.errors import InputError
from sparecard.files import settings
from sparecard.hardware.boards import TESTER
from sparecard.images.plan import CardPlan, CardRequest
from sparecard_core.dam.settings import RANGES, Settings


class DamPlan(CardPlan):
    """A DAM card's role and settings."""

    def warnings(self, settings: dict[str, int]) -> list[str]:
        """Warn of what the card needs and `settings` lacks, and of any --set that it ignores.

        A site's settings are for all of its cards, so it is no mistake if this one ignores some.
        """
        in_a_rack = [] if self.role == TESTER else [self.role]  # a tester has no rack to match
        assumed = role_settings.assumed(in_a_rack, settings)
        return [*assumed, *role_settings.ignored([self.role], self.changes)]


def plan_card(request: CardRequest[Site]) -> CardPlan:
    """Plan a card from its site and any --set, and refuse the options of other systems."""
    request.refuse_profile()
    request.refuse_program()
    changes = settings.parse(request.assignments, RANGES, Settings)
    site = request.load_site()
    if site and site.yoker and changes.get("confirm"):
        raise InputError(f"this site cannot have confirm: {NO_CONFIRM}", request.site)
    return DamPlan(request.role, changes, site.settings if site else None)
