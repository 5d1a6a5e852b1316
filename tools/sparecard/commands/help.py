"""What `--help` shows. It is written here so that it does not change with Typer's releases.

Typer calls `format_help` on a command or on a group of commands. A *parameter* is an argument or
an option, and a *context* links the command that is being run to the groups above it.
"""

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


# The examples, by command. Each works as it stands in cmd, in PowerShell and in a POSIX shell.
EXAMPLES = _every_example()

# Typer has had Click's classes, and then its own, so no one type names a context or a parameter.
Context: TypeAlias = Any
Formatter: TypeAlias = Any
Parameter: TypeAlias = Any
Runnable: TypeAlias = Any  # a command, or a group of them


def _examples(context: Context) -> list[str]:
    """Return a command's examples. A group with none has the first of each of its commands."""
    words: list[str] = []
    while context.parent:
        words.insert(0, context.info_name)
        context = context.parent
    name = " ".join(words)
    if EXAMPLES.get(name):
        return EXAMPLES[name]
    return [examples[0] for command, examples in EXAMPLES.items() if command.startswith(name)]


def _arguments_in(parameters: list[Parameter]) -> list[Parameter]:
    return [parameter for parameter in parameters if parameter.param_type_name == "argument"]


def _options_in(parameters: list[Parameter]) -> list[Parameter]:
    return [parameter for parameter in parameters if parameter.param_type_name == "option"]


def _argument_name(argument: Parameter) -> str:
    return str(argument.metavar or argument.name).upper()


def _usage(argument: Parameter) -> str:
    """Return an argument as the usage line has it: NAME, [NAME] or NAME... if it can repeat."""
    name = _argument_name(argument)
    if argument.nargs != 1:
        name += "..."
    return name if argument.required else f"[{name}]"


def _choices(command: Runnable, option: Parameter) -> str:
    """Return an option's choices, as in odd|even, from the enum in its function's signature."""
    parameters = inspect.signature(command.callback, eval_str=True).parameters
    declared = parameters[option.name].annotation
    if get_origin(declared) is Annotated:
        declared = get_args(declared)[0]
    # The enum is the type itself, or one side of a union such as `Parity | None`.
    enums = [kind for kind in (declared, *get_args(declared)) if isinstance(kind, EnumMeta)]
    return "|".join(name for kind in enums for name in map(str, kind.__members__.values()))


def _option_name(command: Runnable, option: Parameter) -> str:
    """Return an option's spellings and what follows them, as in `--output, -o FILE`."""
    names = ", ".join([*option.opts, *option.secondary_opts])
    if option.is_flag:
        return names
    return f"{names} {option.metavar or _choices(command, option)}"


def _meaning(parameter: Parameter) -> str:
    """Return a parameter's help, with a sentence for any range, and one for its need or default."""
    sentences = [parameter.help or ""]
    least = getattr(parameter, "min", None)
    most = getattr(parameter, "max", None)
    if least is not None and most is not None:
        sentences.append(f"From {least} to {most}.")
    if parameter.param_type_name == "option" and parameter.required:
        sentences.append("It must be given.")
    elif isinstance(parameter.default, str | int) and not isinstance(parameter.default, bool):
        sentences.append(f"The default is {parameter.default}.")
    return " ".join(sentences).strip()


def _sections(command: Runnable, context: Context) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Yield the title of each list in a command's help, and its rows of a name and a meaning."""
    parameters = command.get_params(context)
    arguments = _arguments_in(parameters)
    options = _options_in(parameters)
    members = getattr(command, "commands", {})  # only a group has any
    yield "Commands", [(name, command.summary(name)) for name in members]
    yield "Arguments", [(_argument_name(argument), _meaning(argument)) for argument in arguments]
    yield "Options", [(_option_name(command, option), _meaning(option)) for option in options]


class _PlainHelp:
    """A mixin that gives a Typer command or group our layout of `--help`."""

    def format_help(self, ctx: Context, formatter: Formatter) -> None:
        """Write the usage line, the description, the lists and the examples."""
        command: Any = self
        formatter.write_usage(ctx.command_path, " ".join(command.collect_usage_pieces(ctx)))
        formatter.write_paragraph()
        formatter.write_text(command.help)
        for title, rows in _sections(command, ctx):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
        examples = _examples(ctx)
        with formatter.section("Examples" if len(examples) > 1 else "Example"):
            formatter.write("".join(f"  sparecard {example}\n" for example in examples))


class Command(_PlainHelp, TyperCommand):
    """A single command, with our layout of `--help`."""

    def collect_usage_pieces(self, ctx: Context) -> list[str]:
        """Return the words that follow the command's name in its usage line."""
        return ["[OPTIONS]", *(_usage(argument) for argument in _arguments_in(self.params))]


class Group(_PlainHelp, TyperGroup):
    """A group of commands, such as `sparecard` or `sparecard decode`, with our `--help`."""

    def main(self, *arguments: Any, **options: Any) -> Any:  # noqa: ANN401
        """Run the command line, and explain any loss of standard output."""
        with explaining_lost_output():
            return super().main(*arguments, **options)

    def list_commands(self, ctx: Context) -> list[str]:
        """Return the commands' names in the order of their declaration, without importing them."""
        return list(self.commands)

    def summary(self, name: str) -> str:
        """Return the line that stands beside a command in this group's help."""
        return (self.commands[name].help or "").partition("\n")[0]
