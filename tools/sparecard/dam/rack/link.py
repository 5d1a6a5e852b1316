"""A whole DAM link, built from a site: four buses, the lines, the supplies and the alarm wiring."""

import re
from collections.abc import Callable, Iterable
from typing import Protocol

from sparecard.dam.rack import originals, simulated
from sparecard.dam.rack.bus import Bus
from sparecard.dam.rack.busbender import Busbender
from sparecard.dam.rack.modem import Modem
from sparecard.dam.rack.routeing import Routeing
from sparecard.dam.rack.router import RouterSlot, SimulatedRouter
from sparecard.dam.rack.slots import ControlSlot, DemuxSlot, MuxSlot, Slot, WordSlot
from sparecard.dam.site import LINES, Site
from sparecard.sim.line import Line
from sparecard.sim.place import FittedCard, Place
from sparecard.sim.silicon import DEFAULT_SILICON, Silicon
from sparecard.sim.wires import Wire
from sparecard.sim.world import World
from sparecard_core.dam.settings import Settings

STATIONS = ("office", "field")


class DamChipMaker(Protocol):
    def backplane(self, name: str, settings: Settings) -> Bus: ...
    def card(self, slot: Slot) -> FittedCard: ...
    def router(self, slot: RouterSlot) -> FittedCard: ...


class _SimulatedCards:
    """Makes our own cards, as models that run the core with no Pico."""

    def __init__(self, world: World) -> None:
        self._world = world

    def control(self, slot: ControlSlot) -> FittedCard:
        kind = simulated.SimulatedMuxControl if slot.bus.is_mux else simulated.SimulatedDemuxControl
        return kind(self._world.clock, slot)

    def mux(self, slot: MuxSlot) -> FittedCard:
        return simulated.SimulatedMuxCard(self._world.clock, slot)

    def demux(self, slot: DemuxSlot) -> FittedCard:
        return simulated.SimulatedDemuxCard(self._world.clock, slot)


class _OriginalCards(_SimulatedCards):
    """Makes models of the original cards. Our own mux card serves as the model of theirs."""

    def control(self, slot: ControlSlot) -> FittedCard:
        kind = originals.OriginalMuxControl if slot.bus.is_mux else originals.OriginalDemuxControl
        return kind(self._world.clock, slot)

    def demux(self, slot: DemuxSlot) -> FittedCard:
        return originals.OriginalDemuxCard(self._world.clock, slot, self._world.chance(slot.name))


class Link(World):
    """Starts at time 0, as the power comes on. `chips` names the cards that are emulated Picos."""

    system = "dam"
    violation = "bus timing"

    def __init__(
        self,
        site: Site,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
        rig: "Callable[[Link], DamChipMaker] | None" = None,
        boards: Iterable[str] = (),
    ) -> None:
        super().__init__(site.name, seed, chips, site.card_names(), silicon, boards)
        self.site = site
        self.lines = {name: Line(self.clock, self.chance(name)) for name in site.line_names()}
        self.supplies = {
            f"{station}.{supply}": Wire(True)
            for station in STATIONS
            for supply in ("isolation", "relays", "modem")
        }
        self.buses: dict[str, Bus] = {}
        self.controls: dict[str, ControlSlot] = {}  # by bus
        self.words: dict[str, list[WordSlot]] = {}  # by bus
        self.cards: dict[str, FittedCard] = {}
        self.busbenders: dict[str, Busbender] = {}  # by bus
        self.modems: dict[str, Modem] = {}
        self.system_ok = Wire()
        self.receiver_ok: Wire | None = None  # the field's input, under practical wiring

        self.rig = self._rig_from(rig)
        self.routeing = Routeing(self, site.yoker) if site.yoker else None
        self._build()
        self._wire_alarms()
        self.supplies |= {name: bus.power for name, bus in self.buses.items()}
        if self.routeing:
            self.routeing.wire_test_bits()
            self.supplies |= {"field.lr": self.routeing.power, "yoker.modem": Wire()}
        for supply in self.supplies.values():
            supply.set(True)
        self._wire_modems()

    def identities(self, bus: str) -> list[int]:
        return [slot.identity for slot in self.words.get(bus, ())]

    def hint_for(self, name: str) -> str:
        if re.search(r"\.[0-9]+\.[a-z][0-9]+$", name) and not re.search(r"\.[ab][0-6]$", name):
            return "; a card's bits are A0 to A6 and B0 to B6"
        return ""

    def slots(self) -> list[Slot]:
        return [slot for bus in self.buses for slot in (self.controls[bus], *self.words[bus])]

    def places(self) -> list[Place]:
        """Everywhere that a card can be pulled from."""
        router = [self.routeing.slot] if self.routeing else []
        return [*self.slots(), *self.busbenders.values(), *router]

    def word_slot(self, bus: str, identity: int) -> WordSlot:
        return next(slot for slot in self.words[bus] if slot.identity == identity)

    def _build(self) -> None:
        """Chips run in the order that they are made, which must be the way that signals flow."""
        if self.routeing is None:
            for line, buses in LINES.items():
                for bus in buses:
                    self._build_bus(bus, line)
            return
        for line, (mux, _) in LINES.items():
            self._build_bus(mux, line)
        slot = self.routeing.slot
        if self.rig and slot.name in self.chips:
            self.cards[slot.name] = self.rig.router(slot)
        else:
            self.cards[slot.name] = SimulatedRouter(self.clock, slot, Settings(self.site.settings))
        for line, (_, demux) in LINES.items():
            self._build_bus(demux, line)

    def _bus(self, name: str, settings: Settings) -> Bus:
        if self.rig and any(chip.startswith(f"{name}.") for chip in self.chips):
            return self.rig.backplane(name, settings)
        return Bus(name, settings)

    def _build_bus(self, name: str, line: str) -> None:
        settings, station = Settings(self.site.settings), name.partition(".")[0]
        bus = self._bus(name, settings)
        pair = self.lines[f"local.{line}" if self.routeing and station == "office" else line]
        control = ControlSlot(
            bus, pair.sent if bus.is_mux else pair.heard, self.site.odd_parity(line)
        )
        identities = self.site.direction(line).cards
        words: list[WordSlot]
        if bus.is_mux:
            words = [MuxSlot(bus, n, self.supplies[f"{station}.isolation"]) for n in identities]
        else:
            held = [control.relay_supply] if self.site.station(station).hold_relay_supply else []
            supply = Wire()
            supply.join(self.supplies[f"{station}.relays"], *held)
            words = [DemuxSlot(bus, n, supply) for n in identities]
        self.buses[name], self.controls[name], self.words[name] = bus, control, words
        if (first := self.site.direction(line).extension) is not None:
            self.busbenders[name] = Busbender(bus, words[identities.index(first) :])
        for slot in (control, *words):
            self.cards[slot.name] = self._card_for(slot)

    def _card_for(self, slot: Slot) -> FittedCard:
        if self.rig and slot.name in self.chips:
            return self.rig.card(slot)
        maker = _OriginalCards if self.site.is_original(slot.name) else _SimulatedCards
        return slot.card_from(maker(self))

    def _wire_alarms(self) -> None:
        office_mux, office_demux = self.controls["office.mux"], self.controls["office.demux"]
        field_mux, field_demux = self.controls["field.mux"], self.controls["field.demux"]
        office_demux.rok.join(office_mux.rok_toff)
        field_mux.toff.join(field_mux.rok_toff)
        if (place := self.site.receiver_ok_place()) is None:
            field_mux.rok.join(field_demux.rok_toff)
            self.system_ok.join(office_demux.relay_drive)
            return
        self.receiver_ok, relay = (
            self.word_slot(bus, place[0]).bits[place[1]] for bus in LINES["indications"]
        )
        self.receiver_ok.join(field_demux.relay_drive)
        self.system_ok.join(office_demux.relay_drive, relay)

    def _wire_modems(self) -> None:
        for prefix, (near, far) in self.site.modem_pairs().items():
            out, back = (self.lines[prefix + line] for line in LINES)
            office = self.modems[near] = self._modem(near, out, back)
            field = self.modems[far] = self._modem(far, back, out)
            out.modems.join(office.sending, field.receiving)
            back.modems.join(field.sending, office.receiving)

    def _modem(self, name: str, out: Line, back: Line) -> Modem:
        modem = Modem(out, back, *(self.supplies[s] for s in self.site.modem_supplies(name)))
        if self.routeing:
            modem.fit_leds()
        return modem
