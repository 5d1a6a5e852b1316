"""Refuses the boards that are sold under the Pico's name, and that no image of ours will serve."""

import re

from sparecard.errors import InputError
from sparecard.files import paths
from sparecard.kit.card import ConnectedCard

WHAT_TO_BUY = "Buy a plain Raspberry Pi Pico, part SC0915, which has an RP2040 and no radio"

_WIRELESS = re.compile(r"Pico ?2? ?W\b")  # MicroPython writes Pico2, Pico 2 W and Pico W
_RADIOS_PINS = "whose radio has GP24 and GP25, which our firmware needs for USB power and the LED"
# The probe's module runs under names of its own. Not every build of MicroPython can run it.
_PROBE = """
try:
    probe = {{}}
    exec({source!r}, probe)
    sensed = probe["is_pico_w"](), probe["supply_sense_volts"]()
except (ImportError, ValueError):
    sensed = None
"""


def refuse_other_boards(card: ConnectedCard, machine: str = "") -> None:
    """Raise InputError for a Pico 2 or a Pico W. The card must be at its raw REPL.

    `machine` is MicroPython's name for the board, if that has been read already. It tells only
    which build is running, and a Pico and a Pico W each run the other's.
    """
    machine = machine or str(card.eval("__import__('os').uname().machine"))
    if "RP2350" in machine.upper():
        cause = f"this is {_rp2350_model(machine)} ({machine!a}), and an RP2350 ignores our images"
    elif "Pico" not in machine or "RP2040" not in machine:
        return
    elif (sensed := _probe(card)) is None:
        if not _WIRELESS.search(machine):
            return
        cause = f"this is a Pico W ({machine!a}), {_RADIOS_PINS}"
    else:
        is_pico_w, volts = sensed
        if not is_pico_w:
            return
        cause = (
            f"this is a Pico W, {_RADIOS_PINS}; or else a copy that is not wired as a Pico is. Its"
            f" GP29 reads {volts:.2f} V, where a Pico has a third of its supply"
        )
    raise InputError(f"{cause}. {WHAT_TO_BUY}", card.name)


def _rp2350_model(machine: str) -> str:
    if not re.search(r"Raspberry Pi Pico ?2", machine):
        return "a board with the chip of a Pico 2"
    return "a Pico 2 W" if _WIRELESS.search(machine) else "a Pico 2"


def _probe(card: ConnectedCard) -> tuple[bool, float] | None:
    """Whether it reads as a Pico W, and the voltage that shows it; or None if it cannot be read."""
    source = (paths.FIRMWARE / "sparecard_pico" / "pico_model.py").read_text(encoding="utf-8")
    card.exec(_PROBE.format(source=source))
    sensed: tuple[bool, float] | None = card.eval("sensed")
    return sensed
