"""What the LEDs of a unit on the keyed carrier can show, and what to check for each.

A *unit* is a card with its word boards, which have its inputs and relays. The *keyed carrier* is
the card whose serial ports key their modems. `sparecard diagnose` lists these symptoms.
"""

from collections.abc import Mapping
from typing import NamedTuple

from sparecard.scenario.directory import Catalogue


class Symptom(NamedTuple):
    """Something wrong that a technician can see, and what to do about it."""

    sign: str  # what is seen
    check: str  # what to do
    leds: Mapping[str, bool] | None = None  # the state of each signal that shows it, if LEDs can

    def shows(self, names: Catalogue) -> bool:
        """Say whether a simulated site's LEDs show this symptom now.

        A symptom that has no `leds` never shows.
        """
        if not self.leds:
            return False
        return all(names.signal(led).on == on for led, on in self.leds.items())


NO_SUPPLY = Symptom(
    "No LED is lit on a unit, not even READY on its word boards.",
    "Measure its SUPPLY terminals, which need 9.5 to 35 V, and then check its fuse.",
)


def showing(symptoms: list[Symptom], names: Catalogue) -> list[Symptom]:
    """Return a symptom for each dead supply at a simulated site, and the `symptoms` it shows."""
    dead = [name for name in names.supplies if not names.supplies[name].on]
    dark = [Symptom(f"At {name}, no LED is lit.", NO_SUPPLY.check) for name in dead]
    return dark + [symptom for symptom in symptoms if symptom.shows(names)]


def faulty(name: str, card: str) -> Symptom:
    """Return the symptom of FAULT being lit at the unit `name`, whose LEDs' names begin `card`."""
    return Symptom(
        f"At {name}, FAULT is lit.",
        "Run `sparecard status` there, which gives the cause. If the word boards do not answer, go"
        " along the chain to the first whose READY is out, and check its cable and its supply."
        " FAULT also stays lit for 12 s after a restart.",
        {f"{card}FAULT": True},
    )


def unheard(name: str, card: str, port: str, line: str, settings: str) -> Symptom:
    """Return the symptom of the LED `port` being out at the unit `name`, with no FAULT.

    `card` begins the names of the unit's LEDs. `line` says whom the port should hear, such as
    "its master", and `settings` says what the two ends must agree in.
    """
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
