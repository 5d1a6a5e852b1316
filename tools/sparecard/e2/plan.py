"""What `image` and `flash` are to put on an E2 card: its settings and its word profile.

A card's *role* is to be the central or a remote.
"""

from sparecard.e2.checks import late_reply
from sparecard.e2.profiles import ProfileFile, load_profile
from sparecard.e2.site import E2Site, RemotePlan, ranges_of
from sparecard.e2.usb import CENTRAL, REMOTE
from sparecard.errors import InputError
from sparecard.files import settings
from sparecard.hardware.word_cable import length_warnings
from sparecard.images.plan import CardPlan, CardRequest
from sparecard_core import ConfigError
from sparecard_core.e2.central import Central
from sparecard_core.e2.profile import FILE_NAME
from sparecard_core.e2.settings import Settings

# By role, the setting that no default can stand for, and what its default means. It says which
# stations a card speaks for, or to.
_NEEDED = {REMOTE: ("station", "1"), CENTRAL: ("network1", "stations 1 to 4")}


class E2Plan(CardPlan):
    """The settings and the profile for one E2 card."""

    profile: ProfileFile

    def check(self, settings: dict[str, int]) -> None:
        """Raise ConfigError if a card could not work with these settings and this profile."""
        if self.role == CENTRAL:
            Central(self.profile.core, Settings(settings))  # built only for its own checks
        elif cause := late_reply(self.profile, settings):
            raise ConfigError(cause)

    def describe(self, settings: dict[str, int]) -> str:
        """Return a phrase that names the profile and the settings."""
        return f"the profile {self.profile.flat()['name']} and {super().describe(settings)}"

    def warnings(self, settings: dict[str, int]) -> list[str]:
        """Warn of a long cable of word boards, and of stations that are only the default ones."""
        fitted = Settings(settings)
        if self.role == CENTRAL:
            boards = fitted.panel_boards
        else:
            boards = fitted.input_boards + fitted.output_boards
        warnings = length_warnings(boards)
        needed, meaning = _NEEDED[self.role]
        if needed not in settings:
            warnings.append(f"{needed} is only assumed to be {meaning}; give it with --set")
        return warnings


def plan_card(request: CardRequest[E2Site]) -> E2Plan:
    """Work out a card's plan from the command line, and from the site if one is given."""
    request.refuse_program(and_unit=False)
    site = request.load_site()
    profile = site.profile if site and not request.profile else load_profile(request.profile)
    changes = settings.parse(request.assignments, ranges_of(request.role), Settings)
    plan = E2Plan(request.role, changes, files={FILE_NAME: profile.for_a_card()}, profile=profile)
    if site and request.role == REMOTE:
        plan.of_site = _chosen_remote(site, request).settings
    elif request.unit:
        raise InputError("--unit is for a remote of a --site")
    elif site:
        plan.of_site = site.central
    return plan


def _chosen_remote(site: E2Site, request: CardRequest[E2Site]) -> RemotePlan:
    """Return the remote that --unit names, as "7" or as "remote.7"."""
    remotes = {str(station): remote for station, remote in site.remotes.items()}
    station = (request.unit or "").lower().removeprefix("remote.")
    if station not in remotes:
        raise InputError(f"give --unit and one of its stations: {', '.join(remotes)}", request.site)
    return remotes[station]
