"""A GENISYS site in virtual time.

A *slot* is a unit's place, with its supply, LEDs, local words and a *tap* for each port. A *card*
is what runs there: the firmware's core on this computer, or a *chip*, which is an emulated Pico.
"""

from collections.abc import Callable, Iterable
from typing import Protocol

from sparecard.genisys.rack.simulated import SimulatedUnit
from sparecard.genisys.site import CodeLine, GenisysSite, UnitPlan
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.line import Line
from sparecard.sim.party_line import party_line
from sparecard.sim.place import FittedCard
from sparecard.sim.silicon import DEFAULT_SILICON, Silicon
from sparecard.sim.world import World
from sparecard_core.genisys.settings import Settings


class GenisysChipMaker(Protocol):
    """A maker of emulated Picos. It is passed in, so that this module needs no emulator."""

    def unit(self, slot: KeyedSlot, plan: UnitPlan) -> FittedCard: ...


class GenisysNetwork(World):
    """A site's units, wired to its code lines. It starts at time 0, as the power comes on."""

    system = "genisys"
    violation = "logic"  # what a scenario calls a fault that a unit reports

    def __init__(
        self,
        site: GenisysSite,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
        rig: "Callable[[GenisysNetwork], GenisysChipMaker] | None" = None,
        boards: Iterable[str] = (),
    ) -> None:
        """Build the site and power it up.

        `chips` names the units that `rig` is to make as emulated Picos, and `boards` those that
        are to have their boards' circuits too. `seed` is for the random numbers.
        """
        super().__init__(site.name, seed, chips, list(site.units), silicon, boards)
        self.site = site
        self._rig = self._rig_from(rig)
        self.slots: dict[str, KeyedSlot] = {}  # by unit
        for name, plan in site.units.items():
            outputs, inputs = Settings(plan.settings).boards(plan.compiled.table)
            self.slots[name] = KeyedSlot(name, outputs, inputs)
        self.links: dict[str, list[Line]] = {}  # the pairs, by each name that a scenario may use
        for name, line in site.lines.items():
            self._wire_line(name, line)
        self.cards = {name: self._card(self.slots[name], plan) for name, plan in site.units.items()}

        for slot in self.slots.values():
            slot.power.set(True)
        self.clock.run_until(0)  # so that a scenario's first step finds them running

    def _wire_line(self, name: str, line: CodeLine) -> None:
        """Join a master's port to its slaves' ports, with a line at the master's baud rate."""
        port = self.site.units[line.master].build().master_port
        assert port
        master_tap = self.slots[line.master].taps["MASTER"]
        slave_taps = {slave: self.slots[slave].taps["SLAVE"] for slave in line.slaves}
        self.links |= party_line(self, name, port.baud, master_tap, slave_taps)

    def _card(self, slot: KeyedSlot, plan: UnitPlan) -> FittedCard:
        """Make the card for a slot: a chip if one was asked for, or else a simulated unit."""
        if self._rig and slot.name in self.chips:
            return self._rig.unit(slot, plan)
        return SimulatedUnit(self, slot, plan)
