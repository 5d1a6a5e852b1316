"""What is to go on one card: its role, its settings, and any file that the role needs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from sparecard import registry
from sparecard.errors import InputError
from sparecard_core import ConfigError

Site = TypeVar("Site", covariant=True)


@dataclass(frozen=True)
class CardRequest(Generic[Site]):
    """What the user has asked `image` or `flash` for."""

    role: str
    load_site: Callable[[], Site | None]  # None if no site was named
    site: str | None = None
    unit: str | None = None
    program: str | None = None
    assignments: Iterable[str] = ()
    profile: Path | None = None
    options: Mapping[str, object] = field(default_factory=dict)  # any others of its system's

    def refuse_profile(self) -> None:
        if self.profile:
            which = registry.labels(lambda system: system.has_profiles)
            raise InputError(f"--profile is only for the {which} roles")

    def refuse_program(self, and_unit: bool = True) -> None:
        if self.program or (self.unit and and_unit):
            raise InputError(f"--unit and --program mean nothing for a {self.role} card")


@dataclass
class CardPlan:
    role: str
    changes: dict[str, int]  # from --set
    of_site: dict[str, int] | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    profile: object = None  # of the line, in a system that has one

    def settings(self, kept: dict[str, int] | None = None) -> dict[str, int]:
        """`kept` are the card's own, which give way to a site's."""
        whole = ((kept or {}) if self.of_site is None else self.of_site) | self.changes
        try:
            self.check(whole)
        except ConfigError as error:
            raise InputError(f"{error}; change it with --set") from None
        return whole

    def check(self, settings: dict[str, int]) -> None:
        """Raises ConfigError if they do not suit the card's files."""

    def describe(self, settings: dict[str, int]) -> str:
        return describe_settings(settings)

    def in_words(self, settings: dict[str, int]) -> list[str]:
        """What they come to, where their names and numbers do not make that plain."""
        return []

    def warnings(self, settings: dict[str, int]) -> list[str]:
        return []

    def thrown_away(
        self, old_role: str, old: Mapping[str, int], settings: Mapping[str, int]
    ) -> list[str]:
        """Warn of each of a card's `old` settings that it will no longer have."""
        if old_role == self.role:
            cause = "the site does not give it"
        else:
            cause = f"it was set for the {old_role} role"
        lost = sorted(old.keys() - settings.keys() - self.changes.keys())
        return [f"the card's {name} = {old[name]} is thrown away, since {cause}" for name in lost]


def describe_settings(settings: Mapping[str, int]) -> str:
    changed = ", ".join(f"{name} = {value}" for name, value in sorted(settings.items()))
    return changed or "the default settings"
