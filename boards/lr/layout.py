"""The layout of the DAM Line Routeing card.

No manual gives this card's size. Its neighbours are single Eurocards, so it is taken as one.
"""

from boards.blocks.eurocard import LED_PITCH, SINGLE_PLUG, led
from cad.pcb.layout import SINGLE, Layout, Place

# From the top: RX1, RX2, RX3, L1 and L2, and then LED2 above LED1.
_LEDS = ("DS1", "DS2", "DS3", "DS4", "DS5", "DS7", "DS6")
_PLACES = {
    "J5": Place(130, 10),
    "TP9": Place(129, 48),
    "J6": Place(129, 80),
    "U7": Place(104, 92, 180),
    "U1": Place(90, 16),
    "U2": Place(90, 44),
    "U3_1": Place(68, 24),
    "U3_2": Place(68, 42),
    "U4": Place(36, 74),
    "U5": Place(72, 62),
    "U6": Place(32, 52),
    "U8": Place(60, 10),
    "U9": Place(52, 62),
    "SW1": Place(80, 74),
}
_PLACES |= {ref: led(44 + LED_PITCH * row) for row, ref in enumerate(_LEDS)}

LAYOUT = Layout(SINGLE, SINGLE_PLUG | _PLACES, [(102, 63, 134, 96)], (12, 85.5))
