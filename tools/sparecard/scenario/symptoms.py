"""What the LEDs of a unit on the keyed carrier can show, and what to check for each."""

from collections.abc import Mapping
from typing import NamedTuple

from sparecard.scenario.directory import Catalogue


class Symptom(NamedTuple):
    sign: str
    check: str
    leds: Mapping[str, bool] | None = None  # the signals that show it, if LEDs can

    def shows(self, names: Catalogue) -> bool:
        return bool(self.leds and all(names.signal(s).on == on for s, on in self.leds.items()))


NO_SUPPLY = Symptom(
    "No LED is lit on a unit, not even READY on its word boards.",
    "Measure its SUPPLY terminals, which need 9.5 to 35 V, and then check its fuse.",
)


def showing(symptoms: list[Symptom], names: Catalogue) -> list[Symptom]:
    dead = [name for name in names.supplies if not names.supplies[name].on]
    dark = [Symptom(f"At {name}, no LED is lit.", NO_SUPPLY.check) for name in dead]
    return dark + [symptom for symptom in symptoms if symptom.shows(names)]


def faulty(name: str, card: str) -> Symptom:
    """`card` begins the names of its LEDs."""
    return Symptom(
        f"At {name}, FAULT is lit.",
        "Run `sparecard status` there, which gives the cause. If the word boards do not answer, go"
        " along the chain to the first whose READY is out, and check its cable and its supply."
        " FAULT also stays lit for 12 s after a restart.",
        {f"{card}FAULT": True},
    )


def unheard(name: str, card: str, port: str, line: str, settings: str) -> Symptom:
    return Symptom(
        f"At {name}, {port.replace('_', ' ')} is out, so it does not hear {line}.",
        "See that it has its supply, and run `sparecard status` there. If its errors are rising,"
        f" the line is noisy, or the two ends differ in {settings}. If they are not, see that its"
        " modem hears a tone, and listen to the pair with an earpiece, working towards the sending"
        " end.",
        {f"{card}{port}": False, f"{card}FAULT": False},
    )


ONE_BIT = Symptom(
    "The LEDs are normal, but one input or one contact is wrong.",
    "Look at that bit's LED on its input board. If it is dark, measure its terminals, which need 5"
    " to 32 V. Then follow the bit with `sparecard status` at each unit. If its LED on the output"
    " board is right, try its contact with a meter, and suspect that contact's fuse.",
)
