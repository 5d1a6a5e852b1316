"""A card's settings as a user gives them: in a site file's table, or with --set."""

import re
from collections.abc import Callable, Iterable, Mapping

from sparecard.errors import InputError, quoted
from sparecard.files import tomlfile
from sparecard.files.tomlfile import KeyProblem, UnknownKey
from sparecard_core import ConfigError

Ranges = Mapping[str, tuple[int, int]]
Maker = Callable[[dict[str, int]], object]  # a system's `Settings`


def checked(given: object, ranges: Ranges, make: Maker) -> object:
    """For a validator: the same table, with its names in lower case and whole numbers."""
    if not isinstance(given, dict):
        return given
    settings = tomlfile.lower_keys(given)
    for name, value in settings.items():
        if name not in ranges:
            raise UnknownKey(name, ranges, "setting", "the settings")
        try:
            make({name: value})
        except ConfigError as error:
            cause = str(error).removeprefix(f"{name} ")
            cause += " with no quotes" * isinstance(value, str)
            raise KeyProblem(f"{cause}, not {quoted(value)}", name) from None
    return {name: int(value) for name, value in settings.items()}


def whole_number(text: str) -> int | None:
    """In decimal, or in hex after 0x."""
    found = re.fullmatch("[0-9]{1,9}|0x([0-9a-f]{1,8})", text.lower())
    return found and int(text, 16 if found[1] else 10)


def parse(assignments: Iterable[str], ranges: Ranges, make: Maker) -> dict[str, int]:
    """Each is NAME=VALUE."""
    settings: dict[str, int] = {}
    for text in assignments:
        name, _, value = (part.strip() for part in text.lower().partition("="))
        if (number := whole_number({"true": "1", "false": "0"}.get(value, value))) is None:
            raise InputError(f"--set {quoted(text)}: write a name, =, and a whole number")
        settings[name] = number
    try:
        checked(settings, ranges, make)
    except KeyProblem as problem:
        raise InputError(f"--set {quoted(problem.key[0])[1:-1]}: {problem}") from None
    return settings
