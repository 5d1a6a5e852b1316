"""The places that the Eurocard's standard and the manuals fix."""

from boards.blocks.edge import BITS
from cad.pcb.layout import DOUBLE, Place

PLUG_PITCH = 133.35
FIRST_PIN = 10.63  # which puts the middle of the upper plug 50 mm from the top
_ROW_A = 154.7

# The Pico's USB socket overhangs the front edge.
SINGLE_PLUG = {
    "J1": Place(_ROW_A, FIRST_PIN, 270),
    "J3": Place(139.46, FIRST_PIN),
    "A1": Place(1.665, 32),
}
TWO_PLUGS = SINGLE_PLUG | {
    "J2": Place(_ROW_A, FIRST_PIN + PLUG_PITCH, 270),
    "J4": Place(139.46, FIRST_PIN + PLUG_PITCH),
}
MIDDLE = DOUBLE / 2
LED_PITCH = 6.35


def led(y: float) -> Place:
    """Return the place of an LED on the front edge, with its middle `y` mm from the top."""
    return Place(5.5, y - 1.27, 270)


def word_leds() -> dict[str, Place]:
    """Return the places of a mux or demux card's LEDs, by their references.

    SCAN OK is central. Under it come word A and then word B, each from bit 0.
    """
    places = {f"DS_{bit}": led(131 + LED_PITCH * n + 3.81 * (n // 7)) for n, bit in enumerate(BITS)}
    return places | {"DS1": led(MIDDLE)}
