"""The options that systems add to the shared commands.

A system lists them by command, as OPTIONS in its `commands/options.py`. A shared command that is
decorated with `with_system_options` has them all, and gets their values as `system_options`.
"""

import functools
import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from sparecard import registry
from sparecard.errors import InputError

# The value of each system's option that is not at its default, by the option's name.
Given: TypeAlias = Mapping[str, Any]


class Option(NamedTuple):
    """An option that a system adds to a shared command.

    Systems that declare the same name share one option, which is as the first of them declares it.
    """

    name: str  # its key in `system_options`, such as each_lamp for --each-lamp
    annotation: object  # as Typer takes it: Annotated[its type, typer.Option(...)]
    default: object = None
    after: str | None = None  # the shared parameter that it follows, or None to be last
    refusal: str | None = None  # what to say if it is given for another system
    is_for_any_system: bool = False  # the command passes it on, and does not refuse it
    names_a_file: bool = False  # an input, which no output of the command may replace
    argument: str | None = None  # what the command's function calls it, if not by its name


def _declared(command: str) -> Iterator[tuple[str, Option]]:
    """Yield each option that a system adds to a command, after that system's name."""
    for system in registry.NAMES:
        for option in registry.module_of(system, "commands.options").OPTIONS.get(command, ()):
            yield system, option


def _options(command: str) -> list[Option]:
    """List the options that systems add to a command, each once. Those with no `after` are last."""
    by_name: dict[str, Option] = {}
    for _, option in _declared(command):
        by_name.setdefault(option.name, option)
    return sorted(by_name.values(), key=lambda option: option.after is None)


def owners(command: str, name: str) -> list[str]:
    """Name the systems that declare an option of a command."""
    return [system for system, option in _declared(command) if option.name == name]


def _parameter(option: Option) -> inspect.Parameter:
    """Make the function parameter from which Typer will build an option."""
    return inspect.Parameter(
        option.argument or option.name,
        inspect.Parameter.POSITIONAL_OR_KEYWORD,
        default=option.default,
        annotation=option.annotation,
    )


def _signature(function: Callable[..., None], options: list[Option]) -> inspect.Signature:
    """Return a function's signature with the options in place of `system_options`.

    Any --force stays last.
    """
    shared = dict(inspect.signature(function).parameters)
    del shared["system_options"]
    force = shared.pop("force", None)
    # The options that follow each shared parameter, by its name. Those under None follow them all.
    followers: dict[str | None, list[inspect.Parameter]] = {name: [] for name in (*shared, None)}
    for option in options:
        followers[option.after].append(_parameter(option))
    parameters = []
    for name, parameter in shared.items():
        parameters += [parameter, *followers[name]]
    parameters += followers[None]
    if force:
        parameters.append(force)
    return inspect.Signature(parameters)


def with_system_options(function: Callable[..., None]) -> Callable[..., None]:
    """Give a shared command the systems' options, in place of its parameter `system_options`."""
    options = _options(function.__name__)
    signature = _signature(function, options)

    @functools.wraps(function)
    def command(*positional: object, **named: object) -> None:
        arguments = signature.bind(*positional, **named).arguments
        system_options = {}
        for option in options:
            value = arguments.pop(option.argument or option.name, option.default)
            if value != option.default:
                system_options[option.name] = value
        function(**arguments, system_options=system_options)

    # Typer builds the command line from these two.
    command.__signature__ = signature  # type: ignore[attr-defined]
    command.__annotations__ = {
        name: parameter.annotation for name, parameter in signature.parameters.items()
    }
    return command


def refuse_others_options(
    command: str,
    system: str | None,
    given: Given,
    file: str | None = None,
    but_for: Collection[str] = (),
) -> None:
    """Refuse any option that has been given, and that `system` does not declare.

    `file` is named in the message. `but_for` names options that the caller will refuse itself.
    """
    for option in _options(command):
        is_given = given.get(option.name, "") != ""  # empty text does not count, but 0 does
        if not is_given or option.is_for_any_system or option.name in but_for:
            continue
        its_owners = owners(command, option.name)
        if system not in its_owners:
            manifests = registry.manifests()
            labels = registry.alternatives([manifests[owner].label for owner in its_owners])
            flag = option.name.replace("_", "-")
            raise InputError(option.refusal or f"--{flag} is only for {labels}", file)


def files_in(command: str, given: Given) -> list[Path]:
    """List the input files that the systems' options name."""
    names = [option.name for option in _options(command) if option.names_a_file]
    return [Path(given[name]) for name in names if given.get(name)]
