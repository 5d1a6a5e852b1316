"""The arguments, options and small helpers that several commands share.

Nearly every command loads this, so a function imports for itself whatever is slow to load.
"""

import math
import re
import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparecard import registry
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.files.bundled import every_bundled_site
from sparecard.files.output import refuse_to_overwrite as refuse_to_overwrite  # for programs
from sparecard.scenario.words import StepWords
from sparecard.sim.clock import SECOND

_SI_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}  # in lower case, so m is mega
_RATE = r"(?P<number>[0-9]*\.?[0-9]+(?:e[0-9])?) ?(?P<prefix>[kmg]?)(hz|sa?/s|sps)?"

# What a SITE can be, for its help.
_LONE_FILES = [system.lone_file for system in registry.manifests().values() if system.lone_file]
_SITES = [*every_bundled_site(), "a TOML site file", *_LONE_FILES]

AnySiteArgument = Annotated[
    str, typer.Argument(metavar="SITE", help=f"{registry.alternatives(_SITES, ', or ')}.")
]
BookOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A bit allocation book, in place of the site's own."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change one of the card's settings. Repeatable."
    ),
]
UnitOption = Annotated[
    str | None,
    typer.Option("--unit", metavar="NAME", help="Which of the site's units or remotes it is."),
]


def sample_rate(text: str) -> float:
    """Read a rate like 10000, 10k, 10 kHz or 1.5MS/s, in hertz."""
    if match := re.fullmatch(_RATE, text.lower()):
        rate = float(match["number"]) * _SI_PREFIXES[match["prefix"]]
        if 1 <= rate <= 1e12:
            return rate
    raise typer.BadParameter("write the samples in a second, like 10000, 10kHz or 1.5MHz")


ThresholdOption = Annotated[
    float | None,
    typer.Option(metavar="VOLTS", help="For a scope's CSV, in place of the one that is found."),
]
RateOption = Annotated[
    float | None,
    typer.Option(
        metavar="HZ", parser=sample_rate, help="For a CSV with no times, like 10kHz or 24MHz."
    ),
]
DurationOption = Annotated[
    str | None, typer.Option("--for", metavar="TIME", help="Stop after this long, like 10min.")
]
SiteOption = Annotated[
    str | None, typer.Option("--site", metavar="SITE", help="The site, for its settings and book.")
]


class Parity(StrEnum):
    """The choices of --parity."""

    odd = "odd"
    even = "even"


Level = StrEnum("Level", "low high")  # the choices of an option that gives a logic level


def known_role(role: str) -> str:
    """Return a role's name in lower case, or refuse it with a hint if there is no such role."""
    from sparecard.hardware.boards import every_role

    if role.lower() not in every_role():
        hint = did_you_mean(role, every_role()) or f"; the roles are {', '.join(every_role())}"
        raise InputError(f"{quoted(role)} is not a role{hint}")
    return role.lower()


def echo_settings(in_words: Iterable[str], warnings: Iterable[str]) -> None:
    """Print the lines that explain a card's settings, and any warnings on standard error."""
    for line in in_words:
        typer.echo(f"  {line}")
    for warning in warnings:
        typer.echo(f"warning: {warning}", err=True)


def seconds_in(duration: str | None) -> float:
    """Return the seconds in a --for such as 10min, or infinity if it was not given."""
    if not duration:
        return math.inf
    return StepWords([duration], "--for TIME").duration() / SECOND


@contextmanager
def stopping_on_sigterm() -> Iterator[None]:
    """Make SIGTERM raise `KeyboardInterrupt` in the block, so that it stops as for Ctrl-C."""
    usual_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual_handler)
