"""Protocols and card behaviour, with no pins, no clock and no I/O.

The same files run on CPython, in the simulator, and on MicroPython, on the card. Once an object
is built, none of its methods allocates.
"""


class ConfigError(Exception):
    """A card cannot start as it is set up. The message names the field or the strap."""


class Stopped(Exception):
    """Someone has taken the card out of service."""
