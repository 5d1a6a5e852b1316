"""What runs any simulated card: its power, its ticks, and the call that it has asked for."""

from abc import ABC, abstractmethod

from sparecard.sim.clock import US, Clock, Timer
from sparecard.sim.place import Place
from sparecard.sim.wires import watch
from sparecard_core import ticks

# A card's ticks start just short of their wrap, so that nearly every run goes through it.
_FIRST_TICK = ticks.before(0, 2_500_000)


class CardRunner(ABC):
    def __init__(self, clock: Clock, slot: Place) -> None:
        self.clock = clock
        self.running = False
        self._live = slot.live
        self._powered_at = self._latest = 0
        self._timer = Timer(clock, self.update)
        watch(self._power_changed, slot.live)

    def ticks(self) -> int:
        self._latest = max(self._latest, self.clock.now)  # a bus of chips can run a little ahead
        return (_FIRST_TICK + (self._latest - self._powered_at) // US) & ticks.MASK

    def update(self) -> None:
        if self.running:
            pause = self.show()
            self._timer.set(self._latest + pause * US)

    def _power_changed(self) -> None:
        self.running = False
        self.stop()
        if self._live.on:
            self._timer.cancel()
            self.clock.after(0, self._boot)  # once the rest of the bus has its power too

    def _boot(self) -> None:
        if self._live.on and not self.running:
            self._powered_at = self._latest = self.clock.now
            self.start()
            self.running = True
            self.update()

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def show(self) -> int:
        """Set the slot's outputs. Returns how soon to do so again, in µs."""
