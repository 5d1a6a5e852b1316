"""Lets a viper routine run as plain Python too.

MicroPython's compiler knows `@micropython.viper` and `.native`, `const` and the pointer casts by
their spelling, and makes machine code. On CPython they come from here, and do nothing.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, ParamSpec, TypeVar

    Arguments = ParamSpec("Arguments")
    Result = TypeVar("Result")


class micropython:
    """A stand-in for MicroPython's module of this name, whose decorators change nothing."""

    @staticmethod
    def viper(routine: "Callable[Arguments, Result]") -> "Callable[Arguments, Result]":
        return routine

    native = viper


def const(value: int) -> int:
    """Mark a constant that MicroPython's compiler writes into each place where it is used."""
    return value


def _as_it_is(buffer: object) -> object:
    return buffer


# Viper's casts of a buffer to a pointer to items of 8, 16 or 32 bits, which checks no bounds.
if TYPE_CHECKING:
    ptr8 = bytearray
    ptr16: Any
    ptr32: Any
else:
    ptr8 = ptr16 = ptr32 = _as_it_is
