"""Every command, and where it is. None is imported until it is run or asked for its own help.

So that `sparecard --help` need import none, each command's summary is repeated here. A *family* is
a group of commands that begin with the same word, such as `decode`.
"""

import importlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import typer

from sparecard import registry
from sparecard.commands.help import Command, Group, Runnable
from sparecard.manifest import CommandEntry, Family

Function = Callable[..., None]  # a command's function

_CHECKS = ", ".join(system.checks for system in registry.manifests().values())
_LINES = registry.labels(lambda system: "monitor" in system.extends, with_article=True)

# These commands' help names the systems, so it cannot be their docstrings.
_HELP = {
    "check": f"Check a site: {_CHECKS}.",
    "monitor": f"Watch {_LINES} line until Ctrl-C. It never transmits.",
}

_SHARED: dict[str, CommandEntry | Family] = {
    "sim": CommandEntry(
        "sim", "Run a site in virtual time: a scenario, or with none a short tour."
    ),
    "panel": CommandEntry(
        "panel",
        "See the racks in a browser: a simulated site to work and to break,"
        " or a real card or line.",
    ),
    "diagnose": CommandEntry(
        "diagnose",
        "Find a fault: it asks what was reported and what the racks show,"
        " and says what to suspect.",
    ),
    "check": CommandEntry("check", _HELP["check"]),
    "image": CommandEntry(
        "image",
        "Make one file to drop on a Pico in BOOTSEL mode: MicroPython, firmware and settings.",
    ),
    "flash": CommandEntry(
        "flash", "Install a role on a Pico that has MicroPython already, and verify it."
    ),
    "bench": CommandEntry(
        "bench",
        "Test a card that is out of its rack and has the bench plug fitted, and save a record.",
    ),
    "selftest": CommandEntry(
        "selftest", "Prove the firmware on a bare Pico that has the role tester, and save a record."
    ),
    "status": CommandEntry(
        "status", "Read a card in service, without disturbing it. Exits 1 if it shows a fault."
    ),
    "stop": CommandEntry("status", "Take a card out of service until it is reset or reseated."),
    "emulate": CommandEntry(
        "emulate",
        "Boot an image on an emulated Pico, and serve its USB port to mpremote or to our commands.",
    ),
    "monitor": CommandEntry("monitor", _HELP["monitor"]),
    "runtime": CommandEntry(
        "runtime", "Put the MicroPython image in your cache, after checking its SHA-256."
    ),
    "decode": Family("Turn a capture of a line into messages.", {}),
}


def _add(
    commands: dict[str, CommandEntry | Family],
    package: str,
    declared: Mapping[str, CommandEntry | Family],
) -> None:
    """Add to `commands` those that a package declares, with each module under its full name.

    Two families of one name are merged. Any other repeated name is a mistake in a manifest.
    """
    for name, entry in declared.items():
        existing = commands.get(name)
        are_both_families = isinstance(existing, Family) and isinstance(entry, Family)
        if existing and not are_both_families:
            raise ValueError(f"{package} declares the command {name}, which is there already")
        if isinstance(entry, CommandEntry):
            commands[name] = entry._replace(module=f"{package}.{entry.module}")
            continue
        modules = {member: f"{package}.{module}" for member, module in entry.modules.items()}
        if isinstance(existing, Family):
            commands[name] = existing._replace(modules={**existing.modules, **modules})
        else:
            commands[name] = entry._replace(modules=modules)


def _every_command() -> dict[str, CommandEntry | Family]:
    """Gather the shared commands and the systems' own, in the order of `--help`."""
    commands: dict[str, CommandEntry | Family] = {}
    _add(commands, "sparecard.commands", _SHARED)
    for system, manifest in registry.manifests().items():
        _add(commands, f"sparecard.{system}.commands", manifest.commands)
    order = []
    for shared in _SHARED:
        order.append(shared)
        order += [name for name, entry in commands.items() if entry.after == shared]
    order += sorted(commands.keys() - order)  # those that follow no shared command
    return {name: commands[name] for name in order}


COMMANDS = _every_command()


class LazyCommands(Mapping[str, Runnable]):
    """A group's commands by name. Each is imported when it is first looked up."""

    def __init__(self, names: Mapping[str, object], make: Callable[[str], Runnable]) -> None:
        self._make = make  # imports and builds the command that has a given name
        self._made: dict[str, Runnable] = dict.fromkeys(names)  # None until it is needed

    def __getitem__(self, name: str) -> Runnable:
        if self._made[name] is None:
            self._made[name] = self._make(name)
        return self._made[name]

    def __setitem__(self, name: str, command: Runnable) -> None:
        self._made[name] = command

    def __iter__(self) -> Iterator[str]:
        return iter(self._made)

    def __len__(self) -> int:
        return len(self._made)


def root_group(guard: Callable[[Function], Function]) -> type[Group]:
    """Make the class of the group that has every command, each of them wrapped by `guard`.

    It is a class because Typer makes the instance itself.
    """

    def command(name: str, module: str, own_help: str | None = None) -> Runnable:
        """Import a command's function, and have Typer build the command from its signature."""
        function = getattr(importlib.import_module(module), name)
        alone = typer.Typer(add_completion=False, rich_markup_mode=None)
        alone.command(cls=Command, help=own_help)(guard(function))
        return typer.main.get_command(alone)

    def command_or_family(name: str) -> Runnable:
        """Build what a first word stands for. A family's members are not imported yet."""
        entry = COMMANDS[name]
        if isinstance(entry, CommandEntry):
            return command(name, entry.module, _HELP.get(name))
        modules = entry.modules
        members: Any = LazyCommands(modules, lambda member: command(member, modules[member]))
        family = Group(name=name, help=entry.summary, no_args_is_help=True, rich_markup_mode=None)
        family.commands = members
        return family

    class Root(Group):
        """The group `sparecard`, which imports a command only when that is looked up."""

        def __init__(self, **settings: Any) -> None:  # noqa: ANN401 (they are Typer's)
            super().__init__(**settings)
            commands: Any = LazyCommands(COMMANDS, command_or_family)
            for name, added in self.commands.items():  # by a program, with `app.command`
                commands[name] = added
            self.commands = commands

        def summary(self, name: str) -> str:
            """Return a command's line in `--help` from the catalogue, to avoid importing it."""
            return COMMANDS[name].summary if name in COMMANDS else super().summary(name)

    return Root
