"""An emulated Pico on its carrier, in a place of a simulated site."""

from collections.abc import Mapping

from sparecard.chip.carrier import Carrier
from sparecard.chip.emulator import Pico
from sparecard.hardware.boards import load_board
from sparecard.images import image, runtime
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch
from sparecard.sim.world import World


class Chip:
    """A card that is an emulated Pico, and is powered by its slot. A subclass wires up the rest.

    Signals go by their names in the carrier's description.
    """

    def __init__(self, carrier: Carrier, slot: Place) -> None:
        self.carrier = carrier
        self.pico = carrier.pico
        self._live = slot.live  # on while the card has power
        slot.plug_usb = self.plug_usb
        watch(lambda: carrier.power(slot.live.on), slot.live)

    def plug_usb(self, plugged: bool) -> None:
        self.pico.plug(plugged)

    def on(self, name: str) -> bool:
        """Say whether the card has power and that output of the Pico is active."""
        return self._live.on and bool(self.carrier.get(name))

    def feed(self, name: str, wire: Wire) -> None:
        """Join a wire to an input of the Pico, or of the shift registers."""
        put = self.carrier.set if name in self.carrier.board.pins else self.carrier.load
        watch(lambda: put(name, wire.on), wire)
        put(name, wire.on)


def fit(
    world: World, slot: Place, role: str, files: Mapping[str, bytes], flash: bytes | None = None
) -> Carrier:
    """Return the carrier for a role, with a new Pico on it that runs by the world's clock.

    The Pico has `flash` if that is given, or else MicroPython and `files`.
    """
    if not flash:
        flash = image.flash_contents(runtime.load(), files)
    pico = Pico(world.clock, flash, world.silicon)
    world.clock.followers.append(pico)
    return Carrier(load_board(role), pico, world.rng_for(slot.name))
