"""What runs any simulated card: its power, its ticks, and the call that it has asked for.

*Ticks* are the card's own time, in µs, which wraps as `ticks_us` does on a Pico.
"""

from abc import ABC, abstractmethod

from sparecard.sim.clock import US, Clock, Timer
from sparecard.sim.place import Place
from sparecard.sim.wires import watch
from sparecard_core import ticks

# A card's ticks start just short of their wrap, so that nearly every run goes through it.
_FIRST_TICK = ticks.before(0, 2_500_000)


class CardRunner(ABC):
    """A simulated card, which is started and stopped by its slot's power."""

    def __init__(self, clock: Clock, slot: Place) -> None:
        self.clock = clock
        self.running = False  # True from the end of `start` until the power next changes
        self._live = slot.live  # on while the card has power
        self._powered_at = 0  # ns: when it last started
        self._latest = 0  # ns: the latest time that it has seen, so that its ticks never go back
        self._timer = Timer(clock, self.update)
        watch(self._power_changed, slot.live)

    def ticks(self) -> int:
        """Return what `ticks_us` would give on the card now."""
        self._latest = max(self._latest, self.clock.now)  # a bus of chips can run a little ahead
        running_us = (self._latest - self._powered_at) // US
        return (_FIRST_TICK + running_us) & ticks.MASK

    def update(self) -> None:
        """Have a running card set its outputs now, and again when it says that it must."""
        if self.running:
            pause_us = self.show()
            self._timer.set(self._latest + pause_us * US)

    def _power_changed(self) -> None:
        """Stop the card, and if it has power start it afresh."""
        self.running = False
        self.stop()
        if self._live.on:
            self._timer.cancel()
            self.clock.after(0, self._boot)  # once the rest of the bus has its power too

    def _boot(self) -> None:
        """Start the card. Its power may have gone again, or come twice, since this was queued."""
        if self._live.on and not self.running:
            self._powered_at = self.clock.now
            self._latest = self.clock.now
            self.start()
            self.running = True
            self.update()

    @abstractmethod
    def start(self) -> None:
        """Build the card's state as it is at power-up."""

    @abstractmethod
    def stop(self) -> None:
        """Let go of the slot's outputs. It is called at each change of power, running or not."""

    @abstractmethod
    def show(self) -> int:
        """Set the slot's outputs, and return how soon to do so again, in µs."""
