"""What a serial port and a tester have in common, for whatever follows a live line."""

from typing import Protocol, TypeVar

from sparecard.capture.blocks import Block

Heard = TypeVar("Heard")  # a Block from a serial port, or a PairBlock from a tester
Batch = tuple[float, list[Block]]  # a time and the blocks read then, kept for programs that use it


class LinePort(Protocol[Heard]):
    """Whatever hears a live line: a serial port, or a tester."""

    checks_parity: bool

    @property
    def elapsed(self) -> float:
        """The seconds since the port began to listen, on the clock that times its blocks."""

    def read(self) -> list[Heard]:
        """Return the blocks that have come, after a short wait if there are none yet."""

    def describe_losses(self) -> str:
        """Say how much of the line the port knows that it has missed, or return "" if none."""
