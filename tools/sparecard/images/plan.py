"""What is to go on one card: its role, its settings, and any file that the role needs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from sparecard import registry
from sparecard.errors import InputError
from sparecard_core import ConfigError

Site = TypeVar("Site", covariant=True)  # a site file, as one system reads it


@dataclass(frozen=True)
class CardRequest(Generic[Site]):
    """What the user has asked `image` or `flash` for."""

    role: str  # the job that the card is to do
    load_site: Callable[[], Site | None]  # this reads the site, or gives None if none was named
    site: str | None = None  # from --site, as it was written
    unit: str | None = None  # from --unit: which of the site's units the card is for
    program: str | None = None  # from --program: the logic that the card is to run
    assignments: Iterable[str] = ()  # each NAME=VALUE from --set
    profile: Path | None = None  # from --profile: a file that gives the layout of a line's words
    options: Mapping[str, object] = field(default_factory=dict)  # any others of its system's

    def refuse_profile(self) -> None:
        """Raise InputError if --profile was given. A role that has no use for it calls this."""
        if self.profile:
            systems = registry.labels(lambda system: system.has_profiles)
            raise InputError(f"--profile is only for the {systems} roles")

    def refuse_program(self, and_unit: bool = True) -> None:
        """Raise InputError if --program was given. With `and_unit`, --unit is refused too."""
        if self.program or (self.unit and and_unit):
            raise InputError(f"--unit and --program mean nothing for a {self.role} card")


@dataclass
class CardPlan:
    """The settings and files for one card. A system's subclass adds its own checks and warnings."""

    role: str  # the job that the card is to do
    changes: dict[str, int]  # the settings from --set, which override any others
    of_site: dict[str, int] | None = None  # the site's settings for the card; None with no site
    files: dict[str, bytes] = field(default_factory=dict)  # any that the role needs, by name
    profile: object = None  # the layout of the line's words, in a system that has one

    def settings(self, kept: dict[str, int] | None = None) -> dict[str, int]:
        """Return the card's checked settings: the site's, with those from --set on top.

        `kept` are the settings that the card has already, which are used if there is no site.
        """
        base = self.of_site
        if base is None:
            base = kept or {}
        settings = base | self.changes
        try:
            self.check(settings)
        except ConfigError as error:
            raise InputError(f"{error}; change it with --set") from None
        return settings

    def check(self, settings: dict[str, int]) -> None:
        """Raise ConfigError if the settings do not suit the card's files. By default, any do."""

    def describe(self, settings: dict[str, int]) -> str:
        """Return a phrase that tells the user what the card is being given."""
        return describe_settings(settings)

    def in_words(self, settings: dict[str, int]) -> list[str]:
        """Return lines that explain any settings whose names and numbers are not plain."""
        return []

    def warnings(self, settings: dict[str, int]) -> list[str]:
        """Return a warning for each thing about the settings that is allowed, but may be wrong."""
        return []

    def thrown_away(
        self, old_role: str, old: Mapping[str, int], settings: Mapping[str, int]
    ) -> list[str]:
        """Return a warning for each of a card's `old` settings that is not among its new ones.

        One that --set names gets no warning.
        """
        if old_role == self.role:
            cause = "the site does not give it"
        else:
            cause = f"it was set for the {old_role} role"
        lost = sorted(old.keys() - settings.keys() - self.changes.keys())
        return [f"the card's {name} = {old[name]} is thrown away, since {cause}" for name in lost]


def describe_settings(settings: Mapping[str, int]) -> str:
    """Write settings like "a = 1, b = 2", or as "the default settings" if there are none."""
    changed = ", ".join(f"{name} = {value}" for name, value in sorted(settings.items()))
    return changed or "the default settings"
