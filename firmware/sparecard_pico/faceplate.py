"""The keyed carrier's three LEDs and its alarm relay, and what its roles tell `status`."""

from sparecard_core.native import micropython, ptr8
from sparecard_pico import pins
from sparecard_pico.chain import output_field
from sparecard_pico.service import Service
from sparecard_pico.soft_chain import SoftChain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.journal import Journal

SIGNALS = ("MASTER_PORT", "SLAVE_PORT", "FAULT")

_MOST_NOTES = 4
_LAPTOP_STEPS = 8  # the ports' FIFOs leave time for so many


@micropython.viper
def _first_difference(values: object, those: ptr8, offset: int, count: int) -> int:
    these = ptr8(values)  # type: ignore[call-overload]
    for at in range(count):
        if these[at] != those[offset + at]:
            return int(at << 8 | these[at])
    return -1


def note_changes(journal: "Journal", first: int, values: object, count: int) -> None:
    """Bring so many of the journal's words up to date with the bytes of a buffer, a few a call."""
    for _ in range(_MOST_NOTES):
        found = _first_difference(values, journal.words, first, count)
        if found < 0:
            return
        journal.set_word(first + (found >> 8), found & 0xFF)


@micropython.viper
def copy_words(words: ptr8, first: int, values: object, count: int) -> None:
    """The same all at once, for those whose changes are no events."""
    these = ptr8(values)  # type: ignore[call-overload]
    for at in range(count):
        words[first + at] = these[at]


class Faceplate:
    def __init__(self, tick_us: int) -> None:
        """Make it first: it refuses any other carrier."""
        self._chain = SoftChain()
        self._leds = output_field("LEDS")
        self._healthy = pins.output("HEALTHY")
        self.service = Service(self._chain, tick_us, by_timer=True)
        self.service.laptop_steps = _LAPTOP_STEPS
        pins.output("PANEL_ENABLE").on()  # the register powered up at random, and is now clear

    def show(self, master_port: bool, slave_port: bool, healthy: bool) -> int:
        """Returns SIGNALS, a bit for each."""
        leds, healthy = master_port | slave_port << 1, healthy and self.service.trusted
        self._chain.write(self._leds, leds)
        self._healthy.value(healthy)
        return leds | (not healthy) << 2
