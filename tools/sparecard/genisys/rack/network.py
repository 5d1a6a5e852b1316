"""A GENISYS site in virtual time."""

from collections.abc import Callable, Iterable
from typing import Protocol

from sparecard.genisys.rack.simulated import SimulatedUnit
from sparecard.genisys.site import GenisysSite, UnitPlan
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.line import Line
from sparecard.sim.party_line import party_line
from sparecard.sim.place import FittedCard
from sparecard.sim.silicon import DEFAULT_SILICON, Silicon
from sparecard.sim.world import World
from sparecard_core.genisys.settings import Settings


class GenisysChipMaker(Protocol):
    def unit(self, slot: KeyedSlot, plan: UnitPlan) -> FittedCard: ...


class GenisysNetwork(World):
    """Starts at time 0, as the power comes on. `chips` names the units that are emulated Picos."""

    system = "genisys"
    violation = "logic"

    def __init__(
        self,
        site: GenisysSite,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
        rig: "Callable[[GenisysNetwork], GenisysChipMaker] | None" = None,
        boards: Iterable[str] = (),
    ) -> None:
        super().__init__(site.name, seed, chips, list(site.units), silicon, boards)
        self.site = site
        self._rig = self._rig_from(rig)
        self.slots = {
            name: KeyedSlot(name, *Settings(plan.settings).boards(plan.compiled.table))
            for name, plan in site.units.items()
        }
        self.links: dict[str, list[Line]] = {}
        for name, line in site.lines.items():
            port = site.units[line.master].build().master_port
            assert port
            stations = {slave: self.slots[slave].taps["SLAVE"] for slave in line.slaves}
            head = self.slots[line.master].taps["MASTER"]
            self.links |= party_line(self, name, port.baud, head, stations)
        self.cards = {name: self._card(self.slots[name], plan) for name, plan in site.units.items()}
        for slot in self.slots.values():
            slot.power.set(True)
        self.clock.run_until(0)  # so that a scenario's first step finds them running

    def _card(self, slot: KeyedSlot, plan: UnitPlan) -> FittedCard:
        if self._rig and slot.name in self.chips:
            return self._rig.unit(slot, plan)
        return SimulatedUnit(self, slot, plan)
