"""The keyed carrier's three LEDs and its alarm relay, and what its roles tell `status`.

That command reads a card's *journal*, which keeps a copy of the role's data in a bytearray called
`words`. In this file a *word* is one byte of that copy. A change of a word may be recorded in the
journal as an *event*.
"""

from sparecard_core.native import micropython, ptr8
from sparecard_pico import pins
from sparecard_pico.chain import output_field
from sparecard_pico.service import Service
from sparecard_pico.soft_chain import SoftChain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.journal import Journal

SIGNALS = ("MASTER_PORT", "SLAVE_PORT", "FAULT")  # the bits that `show` returns, lowest first
_FAULT = 1 << 2

_NO_DIFFERENCE = -1
_MAX_CHANGES = 4  # that one call of `note_changes` records, so that it is brief
_LAPTOP_STEPS = 8  # USB bytes between two polls: the ports' FIFOs leave time for so many


@micropython.viper
def _first_difference(values: object, words: ptr8, first: int, count: int) -> int:
    """Find the first of `count` bytes in a buffer that differs from its copy at `words[first:]`.

    The result is `(its index << 8) | its value`, since a tuple would allocate, or _NO_DIFFERENCE.
    """
    current = ptr8(values)  # type: ignore[call-overload]
    for at in range(count):
        if current[at] != words[first + at]:
            return int((at << 8) | current[at])
    return _NO_DIFFERENCE


def note_changes(journal: "Journal", first: int, values: object, count: int) -> None:
    """Copy changes in a buffer's first `count` bytes to the journal's words, with an event each.

    The words begin at `first`. Only a few changes are copied, and the rest wait for the next call.
    """
    for _ in range(_MAX_CHANGES):
        change = _first_difference(values, journal.words, first, count)
        if change == _NO_DIFFERENCE:
            return
        journal.set_word(first + (change >> 8), change & 0xFF)


@micropython.viper
def copy_words(words: ptr8, first: int, values: object, count: int) -> None:
    """Copy a buffer's first `count` bytes to a journal's words from `first` on, with no events."""
    current = ptr8(values)  # type: ignore[call-overload]
    for at in range(count):
        words[first + at] = current[at]


class Faceplate:
    """The carrier's LEDs and alarm relay, with the service loop that checks their register."""

    def __init__(self, tick_us: int) -> None:
        """Check the carrier, or raise `Missing`. Make this before anything else drives a pin."""
        self._chain = SoftChain()
        self._leds = output_field("LEDS")  # one for each port
        self._healthy = pins.output("HEALTHY")  # off lights FAULT, and opens the alarm contact
        self.service = Service(self._chain, tick_us, by_timer=True)
        self.service.laptop_steps = _LAPTOP_STEPS
        pins.output("PANEL_ENABLE").on()  # the register powered up at random, and is now clear

    def show(self, master_port: bool, slave_port: bool, healthy: bool) -> int:
        """Set the LEDs and the alarm relay, and return what they show as the bits of SIGNALS.

        Each port's argument is True to light its LED. Unless `healthy` is True, FAULT is lit and
        the alarm contact is open. That is so in any case while the card is not `trusted`, which is
        for 12 s after a watchdog restart.
        """
        leds = master_port | (slave_port << 1)
        healthy = healthy and self.service.trusted
        self._chain.write(self._leds, leds)
        self._healthy.value(healthy)
        return leds if healthy else leds | _FAULT
