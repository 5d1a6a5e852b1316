"""Protocols and card behaviour, with no pins, no clock and no I/O.

The same files run on CPython, in the simulator, and on MicroPython, on the card. Once an object
is built, none of the methods that a card calls in service allocates, except to raise an error that
restarts the card.

A function never runs in an interrupt unless its docstring says that it can. An argument called
`now` is a time in microseconds, which wraps as `ticks` describes.
"""


class ConfigError(Exception):
    """A card cannot start as it is set up. The message names the field or the strap."""


class Missing(ConfigError):
    """A card cannot start for want of something outside it, so it is worth trying again later."""


class Stopped(Exception):
    """Someone has taken the card out of service."""


def apply_settings(
    settings: object, ranges: "dict[str, tuple[int, int]]", changes: "dict[str, int] | None"
) -> None:
    """Set an attribute of `settings` for each of `changes`, or raise `ConfigError` at a bad one.

    `ranges` has the least and the greatest value of each setting. A yes or no is stored as 1 or 0.
    """
    for name, value in (changes or {}).items():
        if name not in ranges:
            raise ConfigError(f"there is no setting {name}")
        least, greatest = ranges[name]
        if not (isinstance(value, (int, bool)) and least <= value <= greatest):
            raise ConfigError(f"{name} must be a whole number from {least} to {greatest}")
        setattr(settings, name, int(value))
