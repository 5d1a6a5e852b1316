"""What is to go on an E2 card."""

from sparecard.e2.checks import late_reply
from sparecard.e2.profiles import ProfileFile, load_profile
from sparecard.e2.site import E2Site, ranges_of
from sparecard.e2.usb import CENTRAL, REMOTE
from sparecard.errors import InputError
from sparecard.files import settings
from sparecard.hardware.word_cable import length_warnings
from sparecard.images.plan import CardPlan, CardRequest
from sparecard_core import ConfigError
from sparecard_core.e2.central import Central
from sparecard_core.e2.profile import FILE_NAME
from sparecard_core.e2.settings import Settings

# What no default can stand for: which stations a card speaks for, or to.
_NEEDED = {REMOTE: ("station", "1"), CENTRAL: ("network1", "stations 1 to 4")}


class E2Plan(CardPlan):
    profile: ProfileFile

    def check(self, settings: dict[str, int]) -> None:
        if self.role == CENTRAL:
            Central(self.profile.core, Settings(settings))
        elif cause := late_reply(self.profile, settings):
            raise ConfigError(cause)

    def describe(self, settings: dict[str, int]) -> str:
        return f"the profile {self.profile.flat()['name']} and {super().describe(settings)}"

    def warnings(self, settings: dict[str, int]) -> list[str]:
        own = Settings(settings)
        is_central = self.role == CENTRAL
        boards = own.panel_boards if is_central else own.input_boards + own.output_boards
        warnings = length_warnings(boards)
        needed, meaning = _NEEDED[self.role]
        if needed not in settings:
            warnings.append(f"{needed} is only assumed to be {meaning}; give it with --set")
        return warnings


def plan_card(request: CardRequest[E2Site]) -> E2Plan:
    request.refuse_program(and_unit=False)
    role, unit, site = request.role, request.unit, request.load_site()
    profile = site.profile if site and not request.profile else load_profile(request.profile)
    changes = settings.parse(request.assignments, ranges_of(role), Settings)
    plan = E2Plan(role, changes, None, {FILE_NAME: profile.for_a_card()}, profile)
    if site and role == REMOTE:
        remotes = {str(station): remote for station, remote in site.remotes.items()}
        if (remote := remotes.get((unit or "").lower().removeprefix("remote."))) is None:
            cause = f"give --unit and one of its stations: {', '.join(remotes)}"
            raise InputError(cause, request.site)
        plan.of_site = remote.settings
    elif unit:
        raise InputError("--unit is for a remote of a --site")
    elif site:
        plan.of_site = site.central
    return plan
