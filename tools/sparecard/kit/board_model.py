"""Refuses the boards that are sold under the Pico's name, and that no image of ours will serve.

A Pico 2 is known by the name of its chip, the RP2350. A Pico W has a plain Pico's chip, so it is
known by the *probe*: firmware that measures GP29, where only a plain Pico has a steady voltage.
"""

import re

from sparecard.errors import InputError
from sparecard.files import paths
from sparecard.kit.card import ConnectedCard

WHAT_TO_BUY = "Buy a plain Raspberry Pi Pico, part SC0915, which has an RP2040 and no radio"

_WIRELESS = re.compile(r"Pico ?2? ?W\b")  # MicroPython writes Pico2, Pico 2 W and Pico W
_WHY_NOT_A_W = "whose radio has GP24 and GP25, which our firmware needs for USB power and the LED"
# This runs the probe's source on the card, in a namespace of its own. Not every build of
# MicroPython can run it.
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
    if cause := _why_unsuitable(card, machine):
        raise InputError(f"{cause}. {WHAT_TO_BUY}", card.name)


def _why_unsuitable(card: ConnectedCard, machine: str) -> str | None:
    """Return why a Pico 2 or a Pico W will not serve. For any other board, return None."""
    if "RP2350" in machine.upper():
        return f"this is {_rp2350_model(machine)} ({machine!a}), and an RP2350 ignores our images"
    if "Pico" not in machine or "RP2040" not in machine:
        return None  # the probe moves two pins, and it is not known what they do on this board
    sensed = _probe(card)
    if sensed is None:  # the probe cannot run, so there is only the name to go by
        if _WIRELESS.search(machine):
            return f"this is a Pico W ({machine!a}), {_WHY_NOT_A_W}"
        return None
    is_pico_w, volts = sensed
    if not is_pico_w:
        return None
    return (
        f"this is a Pico W, {_WHY_NOT_A_W}; or else a copy that is not wired as a Pico is. Its"
        f" GP29 reads {volts:.2f} V, where a Pico has a third of its supply"
    )


def _rp2350_model(machine: str) -> str:
    """Return what a message should call an RP2350 board, given MicroPython's name for it."""
    if not re.search(r"Raspberry Pi Pico ?2", machine):
        return "a board with the chip of a Pico 2"
    return "a Pico 2 W" if _WIRELESS.search(machine) else "a Pico 2"


def _probe(card: ConnectedCard) -> tuple[bool, float] | None:
    """Return whether a board reads as a Pico W, and the voltage on its GP29.

    None means that its MicroPython cannot run the probe.
    """
    source = (paths.FIRMWARE / "sparecard_pico" / "pico_model.py").read_text(encoding="utf-8")
    card.exec(_PROBE.format(source=source))
    sensed: tuple[bool, float] | None = card.eval("sensed")
    return sensed
