"""What `--help` shows. It is written here so that it does not change with Typer's releases."""

import inspect
from collections.abc import Iterator
from enum import EnumMeta
from typing import Annotated, Any, TypeAlias, get_args, get_origin

from typer.core import TyperCommand, TyperGroup

from sparecard import registry
from sparecard.commands.streams import explaining_lost_output

_SHARED_EXAMPLES = {
    "panel": ["panel --port auto"],
    "bench": ["bench", "bench --port emulator:mux"],
    "selftest": ["selftest", "selftest --port emulator"],
    "status": ["status", "status --port emulator"],
    "stop": ["stop --yes"],
    "runtime": ["runtime", "runtime --from RPI_PICO-20260406-v1.28.0.uf2"],
}


def _every_example() -> dict[str, list[str]]:
    """Gather each command's examples: the systems' first, and then the shared ones."""
    of_systems = [system.examples for system in registry.manifests().values()]
    gathered: dict[str, list[str]] = {}
    for declared in (*of_systems, _SHARED_EXAMPLES):
        for command, examples in declared.items():
            gathered.setdefault(command, []).extend(examples)
    return gathered


# Each works as it stands in cmd, in PowerShell and in a POSIX shell.
EXAMPLES = _every_example()

# Typer has had Click's classes, and then its own, so no one type names a context or a parameter.
Context: TypeAlias = Any
Formatter: TypeAlias = Any
Parameter: TypeAlias = Any
Runnable: TypeAlias = Any


def _examples(context: Context) -> list[str]:
    """A group of commands has the first of each."""
    names: list[str] = []
    while context.parent:
        names, context = [context.info_name, *names], context.parent
    name = " ".join(names)
    return EXAMPLES.get(name) or [own[0] for key, own in EXAMPLES.items() if key.startswith(name)]


def _name(argument: Parameter) -> str:
    return str(argument.metavar or argument.name).upper()


def _usage(argument: Parameter) -> str:
    name = _name(argument) + "..." * (argument.nargs != 1)
    return name if argument.required else f"[{name}]"


def _choices(command: Runnable, option: Parameter) -> str:
    parameters = inspect.signature(command.callback, eval_str=True).parameters
    declared = parameters[option.name].annotation
    if get_origin(declared) is Annotated:
        declared = get_args(declared)[0]
    enums = [kind for kind in (declared, *get_args(declared)) if isinstance(kind, EnumMeta)]
    return "|".join(name for kind in enums for name in map(str, kind.__members__.values()))


def _option(command: Runnable, option: Parameter) -> str:
    names = ", ".join([*option.opts, *option.secondary_opts])
    return names if option.is_flag else f"{names} {option.metavar or _choices(command, option)}"


def _meaning(parameter: Parameter) -> str:
    said = [parameter.help or ""]
    least, most = (getattr(parameter, end, None) for end in ("min", "max"))
    if least is not None and most is not None:
        said.append(f"From {least} to {most}.")
    if parameter.param_type_name == "option" and parameter.required:
        said.append("It must be given.")
    elif isinstance(parameter.default, str | int) and not isinstance(parameter.default, bool):
        said.append(f"The default is {parameter.default}.")
    return " ".join(said).strip()


def _sections(command: Runnable, context: Context) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    every = command.get_params(context)
    commands = getattr(command, "commands", {})
    yield "Commands", [(name, command.summary(name)) for name in commands]
    yield "Arguments", [(_name(p), _meaning(p)) for p in every if p.param_type_name == "argument"]
    yield (
        "Options",
        [(_option(command, p), _meaning(p)) for p in every if p.param_type_name == "option"],
    )


class _PlainHelp:
    def format_help(self, ctx: Context, formatter: Formatter) -> None:
        command: Any = self
        formatter.write_usage(ctx.command_path, " ".join(command.collect_usage_pieces(ctx)))
        formatter.write_paragraph()
        formatter.write_text(command.help)
        for title, rows in _sections(command, ctx):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
        examples = _examples(ctx)
        with formatter.section("Examples" if examples[1:] else "Example"):
            formatter.write("".join(f"  sparecard {example}\n" for example in examples))


class Command(_PlainHelp, TyperCommand):
    def collect_usage_pieces(self, ctx: Context) -> list[str]:
        return ["[OPTIONS]", *(_usage(p) for p in self.params if p.param_type_name == "argument")]


class Group(_PlainHelp, TyperGroup):
    def main(self, *arguments: Any, **options: Any) -> Any:  # noqa: ANN401
        with explaining_lost_output():
            return super().main(*arguments, **options)

    def list_commands(self, ctx: Context) -> list[str]:
        return list(self.commands)

    def summary(self, name: str) -> str:
        """Give the line that stands beside a command in this group's help."""
        return (self.commands[name].help or "").partition("\n")[0]
