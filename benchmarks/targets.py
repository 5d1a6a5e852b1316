"""Holds measured figures to their targets, so that a benchmark can exit 1 on a miss."""

import sys
from dataclasses import dataclass, field
from functools import cache

from sparecard.chip.emulator import Pico
from sparecard.images import image, runtime
from sparecard.sim.clock import MS, Clock
from sparecard.sim.silicon import AS_SOLD

# On a real Pico, from power-on to a pin set by boot.py. It is in MicroPython's issue 8420.
_PUBLISHED_START_MS = 178


@dataclass
class Results:
    """A benchmark's figures as lines to print, with a count of the targets that it missed."""

    lines: list[str] = field(default_factory=list)
    misses: int = 0

    def note(self, name: str, figure: str) -> None:
        self.lines.append(f"{name:44}{figure}")

    def hold(self, name: str, figure: str, met: bool, target: str) -> None:
        self.misses += not met
        self.note(name, f"{figure:36}{'met' if met else 'MISSED'}: {target}")


def finish(*results: Results) -> None:
    """Print all the results, and exit with status 1 if any target was missed."""
    for one in results:
        print("\n".join(one.lines), end="\n\n")
    misses = sum(one.misses for one in results)
    sys.exit(f"Targets missed: {misses}." if misses else 0)


def need_the_runtime() -> None:
    if not runtime.find():
        sys.exit(f"This needs the MicroPython image: {runtime.HOW_TO_GET}.")


@cache
def start_up_allowance_ms() -> float:
    """Return how many ms later a real Pico starts than an emulated one.

    The emulator skips the slow beginning of a real Pico's start.
    """
    files = {"boot.py": b"from machine import Pin\nPin(25, Pin.OUT).on()\n"}
    pico, times = Pico(Clock(), image.flash_contents(runtime.load(), files), AS_SOLD), []
    pico.watch(25, lambda level: times.append(pico.now) if level else None)
    pico.power(True)
    pico.run_to(_PUBLISHED_START_MS * MS)
    return _PUBLISHED_START_MS - times[0] / MS


def with_start_up(emulated_ms: float) -> str:
    return f"{emulated_ms:.0f} ms, or {emulated_ms + start_up_allowance_ms():.0f} ms from cold"
