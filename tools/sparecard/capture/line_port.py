"""What a serial port and a tester have in common, for whatever follows a live line."""

from typing import Protocol, TypeVar

from sparecard.capture.blocks import Block

Heard = TypeVar("Heard")
Batch = tuple[float, list[Block]]


class LinePort(Protocol[Heard]):
    """Whatever hears a live line: a serial port, or a tester."""

    checks_parity: bool

    @property
    def elapsed(self) -> float:
        """Give the seconds since it began to listen, on the clock that times its blocks."""

    def read(self) -> list[Heard]:
        """Give whatever has come, after a short wait for it."""

    def describe_losses(self) -> str:
        """Say how much of the line it knows that it has missed, or nothing if that is none."""
