"""A modem: what it needs to work, how it can fail, and its LEDs."""

from sparecard.sim.line import Line
from sparecard.sim.wires import Wire


class Modem:
    """A modem that sends on the line `out` and receives on `back`, while all `supplies` are on."""

    def __init__(self, out: Line, back: Line, *supplies: Wire) -> None:
        # A scenario plants a fault by forcing one of these three off.
        self.live = Wire()  # it has power
        self.sending = Wire()  # its transmitter works
        self.receiving = Wire()  # its receiver works
        self.live.join(*supplies)
        self.sending.join(self.live)
        self.receiving.join(self.live)
        self.leds: dict[str, Wire] = {}  # by label; there are none until `fit_leds`
        self._out = out
        self._back = back

    def fit_leds(self) -> None:
        """Give the modem the LEDs of the ScR single card modem.

        CD shows the far end's carrier. TXD and RXD light for a space, which is a line that is off.
        """
        live = self.live
        sent = self._out.sent
        heard = self._back.heard
        self.leds = {name: Wire() for name in ("RTS", "DTR", "TXD", "CD", "RXD")}
        self.leds["RTS"].join(live)
        self.leds["DTR"].join(live)
        self.leds["CD"].join(live, self._back.carrier)
        self.leds["TXD"].follow(lambda: live.on and not sent.on, live, sent)
        self.leds["RXD"].follow(lambda: live.on and not heard.on, live, heard)
