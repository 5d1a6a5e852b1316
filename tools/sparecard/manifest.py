"""What a system declares about itself, so that shared code can speak of it without loading it.

Every command reads every system's manifest, so a manifest is plain data and imports only this.
"""

from collections.abc import Mapping
from typing import NamedTuple


class CommandEntry(NamedTuple):
    """Where to find one command, and how `--help` lists it. Its function has the command's name."""

    module: str  # in the `commands` package of whoever declares it
    summary: str  # the first line of that function's docstring
    after: str | None = None  # the shared command that it follows in `--help`, or None to be last


class Family(NamedTuple):
    """Commands that begin with the same word, such as `decode`.

    A system can declare a new family, or add commands to one that is declared already.
    """

    summary: str  # its line in `--help`; empty if this only adds to a family
    modules: Mapping[str, str]  # each command's module, by the command's second word
    after: str | None = None  # the shared command that it follows in `--help`, or None to be last


class Manifest(NamedTuple):
    """A system's names, its commands, and its share of the help and the messages."""

    label: str  # its name in a sentence
    article: str  # "a" or "an", to go before the label
    checks: str  # what `check` looks at, to follow "Check a site:"
    commands: Mapping[str, CommandEntry | Family] = {}  # its own, by their first word
    examples: Mapping[str, list[str]] = {}  # for `--help`, by command, whether its own or shared
    # The shared commands, of `monitor` and `diagnose`, for which it has a module of the same name.
    extends: tuple[str, ...] = ()
    lone_file: str | None = None  # for `--help`: any other kind of file that it takes as a SITE
    example_site: str | None = None  # whose lines an emulated tester hears, if no site is named
    example_books: Mapping[str, str] = {}  # the bundled book that `panel` gives a bundled site
    recorded_lines: tuple[str, ...] = ()  # what the first line of a recording may call its lines
    has_books: bool = False  # whether it takes --book
    has_profiles: bool = False  # whether its cards take --profile
    has_fault_finder: bool = False  # whether the panel can guide a search for a fault
