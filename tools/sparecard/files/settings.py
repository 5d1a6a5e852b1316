"""A card's settings as a user gives them: in a site file's table, or with --set.

A setting is a name with a whole number. Each system has its own, and a `Settings` class that raises
`ConfigError` for a value that is out of range.
"""

import re
from collections.abc import Callable, Iterable, Mapping

from sparecard.errors import InputError, quoted, quoted_bare
from sparecard.files import tomlfile
from sparecard.files.tomlfile import KeyProblem, UnknownKey
from sparecard_core import ConfigError

Ranges = Mapping[str, tuple[int, int]]  # each setting's least and greatest value, by its name
Maker = Callable[[dict[str, int]], object]  # a system's `Settings`, called only to check values


def checked(given: object, ranges: Ranges, make: Maker) -> object:
    """Check a table of settings, and return it with lower-case names and whole numbers.

    This is for a pydantic validator, so it raises `KeyProblem`. Anything but a table is returned as
    it is, for pydantic to refuse.
    """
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
            if isinstance(value, str):
                cause += " with no quotes"
            raise KeyProblem(f"{cause}, not {quoted(value)}", name) from None
    return {name: int(value) for name, value in settings.items()}


def whole_number(text: str) -> int | None:
    """Read a number in decimal, or in hex after 0x. Return None if the text is neither."""
    if re.fullmatch("[0-9]{1,9}", text):
        return int(text)
    if re.fullmatch("0x[0-9a-f]{1,8}", text.lower()):
        return int(text, 16)
    return None


def parse(assignments: Iterable[str], ranges: Ranges, make: Maker) -> dict[str, int]:
    """Read and check the NAME=VALUE of each --set, and return the values by name."""
    settings: dict[str, int] = {}
    for text in assignments:
        name, _, value = (part.strip() for part in text.lower().partition("="))
        digits = {"true": "1", "false": "0"}.get(value, value)
        number = whole_number(digits)
        if number is None:
            raise InputError(f"--set {quoted(text)}: write a name, =, and a whole number")
        settings[name] = number
    try:
        checked(settings, ranges, make)
    except KeyProblem as problem:
        raise InputError(f"--set {quoted_bare(problem.key[0])}: {problem}") from None
    return settings
