"""How `monitor` and `panel --listen` watch a line, on a serial port or a tester.

A system whose line can be watched has a module `commands/monitor.py`, which is a `Watcher`. It is
imported only if that system is the one to be watched.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Protocol

from sparecard import registry
from sparecard.capture.watch import Watch
from sparecard.commands.system_options import Given, refuse_others_options
from sparecard.errors import InputError
from sparecard.kit.tap import BlockFinder
from sparecard.panel.line_view import LineView

MARK = 1  # the level of an idle line at a tester's pins, behind its level shifter
PARITIES = {True: "odd", False: "even", None: "no"}  # the word for each value of `odd`

# The systems whose lines can be watched, which are the choices of --system and --listen.
_WATCHED = [name for name, system in registry.manifests().items() if "monitor" in system.extends]
System = StrEnum("System", _WATCHED)  # type: ignore[misc]
USUAL_SYSTEM = System(_WATCHED[0])


@dataclass(frozen=True)
class LineOptions:
    """The options with which the user has described a line."""

    system: str
    site: str | None = None  # for the line's settings and names
    book: Path | None = None  # in place of the site's own
    parity: str | None = None  # "odd" or "even", in place of the line's own
    system_options: Given = field(default_factory=dict)  # the options that systems declare

    @property
    def odd(self) -> bool | None:
        """True if --parity is odd, False if it is even, and None if it was not given."""
        return self.parity == "odd" if self.parity else None


@dataclass(frozen=True)
class Watching:
    """A system's arrangements for watching one line: how to listen, and how to show it."""

    watch: Watch  # decodes what is heard, and keeps the counts
    view: type[LineView]  # shows the watch on the panel
    description: str  # of the line, to follow "Listening to"
    # For a tester: for each pair of wires, a maker of the framer that finds blocks in its edges.
    framers: list[Callable[[], BlockFinder]]
    # The rest are for a serial adapter.
    name: str = ""  # what a recording calls the line
    odd: bool | None = None  # whether the parity is odd, or None if there is no parity bit
    baud: int = 0


class Watcher(Protocol):
    """A system's part in `monitor` and `panel --listen`."""

    @property
    def REFUSALS(self) -> Mapping[str, str]:
        """The message for each option that means nothing on this system's line, by option name."""

    def watching(self, options: LineOptions, has_tester: bool) -> Watching:
        """Prepare to watch the line, through a tester or else through a serial adapter."""


def watching(options: LineOptions, has_tester: bool) -> Watching:
    """Refuse the options that do not suit the line, and have its system prepare to watch it."""
    watcher: Watcher = registry.module_of(options.system, "commands.monitor")
    refuse_others_options(
        "monitor", options.system, options.system_options, but_for=watcher.REFUSALS
    )
    given = {
        "site": options.site,
        "book": options.book,
        "parity": options.parity,
        **options.system_options,
    }
    for name, refusal in watcher.REFUSALS.items():
        if given.get(name):
            raise InputError(refusal)
    return watcher.watching(options, has_tester)
