"""The layout of the DAM control card.

The bus drivers are beside the link field. RELAY DRIVE and K2 each have an area of their own.
"""

from boards.blocks.eurocard import LED_PITCH, MIDDLE, TWO_PLUGS, led
from cad.pcb.layout import DOUBLE, Layout, Place

_PLACES = {
    "DS2": led(MIDDLE - 2 * LED_PITCH),
    "DS3": led(MIDDLE),
    "DS4": led(MIDDLE + 2 * LED_PITCH),
    "DS1": led(165),  # CLEARED, well away from the three that the manual has
    "J5": Place(129, 12),
    "U1": Place(66, 22),
    "U2": Place(66, 48),
    "U14": Place(86, 22),
    "U15": Place(86, 48),
    "U3": Place(86, 72),
    "U4": Place(86, 96),
    "U5": Place(86, 122),
    "U6": Place(30, 98),
    "U7": Place(44, 50),
    "U8": Place(20, 46),
    "U9": Place(28, 72),
    "U10": Place(62, 116),
    "U11": Place(62, 136),
    "U12": Place(62, 97),
    "U13": Place(62, 77),
    "K1": Place(94.5, 160),
    "K3": Place(94.5, 170),
    "J6": Place(128, 164),
    "K2": Place(46, 190, 180),
    "J7": Place(8, 187, 270),
}

LAYOUT = Layout(DOUBLE, TWO_PLUGS | _PLACES, [(100, 152, 134, 182), (4, 178, 40, 202)], (50, 212))
