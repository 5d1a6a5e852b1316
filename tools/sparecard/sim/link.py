"""A whole DAM link, built from a site: four buses, two lines, the supplies and the alarm wiring."""

import random
from collections.abc import Iterable
from typing import TYPE_CHECKING

from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.sim import cards, originals
from sparecard.sim.bus import Bus
from sparecard.sim.clock import Clock
from sparecard.sim.line import Line
from sparecard.sim.slots import ControlSlot, DemuxSlot, MuxSlot, Slot, WordSlot
from sparecard.sim.wires import Wire
from sparecard.site import BITS, LINES, Site
from sparecard_core.dam.settings import Settings

if TYPE_CHECKING:
    from sparecard.chip.rig import Rig

STATIONS = ("office", "field")


class Link:
    """Starts at time 0, as the power comes on. `chips` names the cards that are emulated Picos."""

    def __init__(self, site: Site, seed: int = 0, chips: Iterable[str] = ()) -> None:
        self.site = site
        self.seed = seed
        self.clock = Clock()
        self.lines = {name: Line(self.clock, self.chance(name)) for name in LINES}
        self.supplies = {
            f"{station}.{supply}": Wire(True)
            for station in STATIONS
            for supply in ("isolation", "relays", "modem")
        }
        self.buses: dict[str, Bus] = {}
        self.controls: dict[str, ControlSlot] = {}  # by bus
        self.words: dict[str, list[WordSlot]] = {}  # by bus
        self.cards: dict[str, object] = {}
        self.system_ok = Wire()
        self.receiver_ok: Wire | None = None  # the field's input, under practical wiring
        self.violations: list[str] = []  # of the bus timing, by a chip

        self.chips = self._known_cards(chips)
        self.rig = self._rig() if self.chips else None
        for line, buses in LINES.items():
            for bus in buses:
                self._build_bus(bus, line)
        self._wire_alarms()
        for name, built in self.buses.items():
            self.supplies[name] = built.power
            built.power.set(True)
        self._wire_modems()

    def chance(self, name: str) -> random.Random:
        """Each source of chance has its own stream, so that adding one does not disturb another."""
        return random.Random(f"{self.seed} {name}")

    def slots(self) -> list[Slot]:
        return [slot for bus in self.buses for slot in (self.controls[bus], *self.words[bus])]

    def _known_cards(self, names: Iterable[str]) -> set[str]:
        known, chips = self.site.card_names(), {name.lower() for name in names}
        for name in sorted(chips.difference(known)):
            hint = did_you_mean(name, known) or f"; write one like {known[0]} or {known[1]}"
            raise InputError(f"--chip: {self.site.name} has no card {quoted(name)}{hint}")
        return chips

    def _rig(self) -> "Rig":
        try:
            from sparecard.chip.rig import Rig
        except ModuleNotFoundError as error:
            cure = "install sparecard with its chip extra, as in `pip install '.[chip]'`"
            raise InputError(f"--chip needs {error.name}; {cure}") from None
        return Rig(self)

    def _build_bus(self, name: str, line: str) -> None:
        settings, station = Settings(self.site.settings), name.partition(".")[0]
        if self.rig and any(chip.startswith(f"{name}.") for chip in self.chips):
            bus: Bus = self.rig.backplane(name, settings)
        else:
            bus = Bus(name, settings)
        pair = self.lines[line]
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
        for slot in (control, *words):
            self.cards[slot.name] = self._card_for(slot)

    def _card_for(self, slot: Slot) -> object:
        if self.rig and slot.name in self.chips:
            return self.rig.card(slot)
        original = self.site.is_original(slot.name)
        if isinstance(slot, MuxSlot):
            return cards.MuxCard(self.clock, slot)
        if isinstance(slot, DemuxSlot):
            if original:
                return originals.DemuxCard(self.clock, slot, self.chance(slot.name))
            return cards.DemuxCard(self.clock, slot)
        assert isinstance(slot, ControlSlot)
        if slot.bus.is_mux:
            return (originals.MuxControl if original else cards.MuxControl)(self.clock, slot)
        return (originals.DemuxControl if original else cards.DemuxControl)(self.clock, slot)

    def _wire_alarms(self) -> None:
        office_mux, office_demux = self.controls["office.mux"], self.controls["office.demux"]
        field_mux, field_demux = self.controls["field.mux"], self.controls["field.demux"]
        office_demux.rok.join(office_mux.rok_toff)
        field_mux.toff.join(field_mux.rok_toff)
        if self.site.alarm.receiver_ok is None:
            field_mux.rok.join(field_demux.rok_toff)
            self.system_ok.join(office_demux.relay_drive)
            return
        *_, identity, bit = self.site.alarm.receiver_ok.split(".")
        place = self.site.indications.cards.index(int(identity))
        self.receiver_ok, relay = (
            self.words[bus][place].bits[BITS.index(bit.upper())] for bus in LINES["indications"]
        )
        self.receiver_ok.join(field_demux.relay_drive)
        self.system_ok.join(office_demux.relay_drive, relay)

    def _wire_modems(self) -> None:
        needs = [self.supplies[f"{station}.modem"] for station in STATIONS]
        for station in STATIONS:
            if (bus := self.site.station(station).modem_supply) != "own":
                needs.append(self.buses[f"{station}.{bus}"].power)
        for line in self.lines.values():
            line.modems.join(*needs)
