"""A whole DAM link, built from a site: four buses, the lines, the supplies and the alarm wiring.

station    `office` or `field`. Each has a mux bus, for contacts, and a demux bus, for relays.
line       `controls` or `indications`. Each runs from a mux bus to the far demux bus.
slot       the wiring and the LEDs for one card, whatever kind of card is put there
chip       a card that is an emulated Pico. A *board* is a chip on its real circuit.
rig        what makes the chips, so that this module does not need the emulator
routeing   the Line Routeing card and the distant office, Yoker, at a site that has two offices
"""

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
    """A rig, which makes emulated cards, and buses that are timed finely enough to carry them."""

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
        return originals.OriginalDemuxCard(self._world.clock, slot, self._world.rng_for(slot.name))


class Link(World):
    """A simulated DAM site, which starts at time 0 as the power comes on.

    `chips` names the cards that are emulated Picos, and `boards` more that have their circuits too.
    """

    system = "dam"
    violation = "bus timing"  # what a report calls a chip's breach of the rules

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
        self.lines = {name: Line(self.clock, self.rng_for(name)) for name in site.line_names()}
        # By name. "isolation" feeds the contacts' opto-isolators. Each bus's supply is added below.
        self.supplies = {
            f"{station}.{supply}": Wire(True)
            for station in STATIONS
            for supply in ("isolation", "relays", "modem")
        }
        self.buses: dict[str, Bus] = {}  # by name, like office.mux
        self.controls: dict[str, ControlSlot] = {}  # by bus: the slot of its control card
        self.words: dict[str, list[WordSlot]] = {}  # by bus: the slots of its mux or demux cards
        self.cards: dict[str, FittedCard] = {}  # by the name of its slot
        self.busbenders: dict[str, Busbender] = {}  # by bus
        self.modems: dict[str, Modem] = {}  # by name, like office.modem
        self.system_ok = Wire()  # the office's relay, which raises the alarm by dropping
        self.receiver_ok: Wire | None = None  # the field's input, under practical wiring

        self.rig = self._rig_from(rig)  # None if there are no chips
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
        """List the identities of a bus's cards. A name that is no bus has none."""
        return [slot.identity for slot in self.words.get(bus, ())]

    def hint_for(self, name: str) -> str:
        """Return advice to end the error about an unknown name, if it is a bit out of range."""
        is_like_a_bit = re.search(r"\.[0-9]+\.[a-z][0-9]+$", name)
        is_in_range = re.search(r"\.[ab][0-6]$", name)
        if is_like_a_bit and not is_in_range:
            return "; a card's bits are A0 to A6 and B0 to B6"
        return ""

    def slots(self) -> list[Slot]:
        """List the control, mux and demux slots of every bus."""
        return [slot for bus in self.buses for slot in (self.controls[bus], *self.words[bus])]

    def places(self) -> list[Place]:
        """List every place that a card can be pulled from."""
        router = [self.routeing.slot] if self.routeing else []
        return [*self.slots(), *self.busbenders.values(), *router]

    def word_slot(self, bus: str, identity: int) -> WordSlot:
        return next(slot for slot in self.words[bus] if slot.identity == identity)

    def _build(self) -> None:
        """Build every bus and card, with each sender before whatever it sends to.

        Chips run in the order that they are made, which must be the way that signals flow.
        """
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
        """Make an empty bus. It is modelled edge by edge only if a chip will be on it."""
        if self.rig and any(chip.startswith(f"{name}.") for chip in self.chips):
            return self.rig.backplane(name, settings)
        return Bus(name, settings)

    def _build_bus(self, name: str, line: str) -> None:
        """Build the bus at one end of a line, with its slots, and put a card in each."""
        station = name.partition(".")[0]
        bus = self._bus(name, Settings(self.site.settings))
        is_local_office = self.routeing and station == "office"
        pair = self.lines[f"local.{line}" if is_local_office else line]
        end_of_pair = pair.sent if bus.is_mux else pair.heard
        control = ControlSlot(bus, end_of_pair, self.site.odd_parity(line))
        direction = self.site.direction(line)
        words: list[WordSlot]
        if bus.is_mux:
            supply = self.supplies[f"{station}.isolation"]
            words = [MuxSlot(bus, identity, supply) for identity in direction.cards]
        else:
            supply = self._relay_supply(station, control)
            words = [DemuxSlot(bus, identity, supply) for identity in direction.cards]
        self.buses[name] = bus
        self.controls[name] = control
        self.words[name] = words
        if direction.extension is not None:
            first_beyond = direction.cards.index(direction.extension)
            self.busbenders[name] = Busbender(bus, words[first_beyond:])
        for slot in (control, *words):
            self.cards[slot.name] = self._card_for(slot)

    def _relay_supply(self, station: str, control: ControlSlot) -> Wire:
        """Return the feed to a station's relays, which a site may take through its control card."""
        in_series = [self.supplies[f"{station}.relays"]]
        if self.site.station(station).hold_relay_supply:
            in_series.append(control.relay_supply)
        supply = Wire()
        supply.join(*in_series)
        return supply

    def _card_for(self, slot: Slot) -> FittedCard:
        """Make a slot's card: a chip, or else a model of an original card or of ours."""
        if self.rig and slot.name in self.chips:
            return self.rig.card(slot)
        maker = _OriginalCards if self.site.is_original(slot.name) else _SimulatedCards
        return slot.card_from(maker(self))

    def _wire_alarms(self) -> None:
        """Wire the control cards together, so that FAULT on any of them drops SYSTEM OK.

        A card with FAULT pulls its ROK/TOFF and drops its RELAY DRIVE. Pulling a card's ROK gives
        it FAULT too, and pulling its TOFF stops it sending. See docs/dam.md.
        """
        office_mux = self.controls["office.mux"]
        office_demux = self.controls["office.demux"]
        field_mux = self.controls["field.mux"]
        field_demux = self.controls["field.demux"]
        office_demux.rok.join(office_mux.rok_toff)
        field_mux.toff.join(field_mux.rok_toff)
        place = self.site.receiver_ok_place()
        if place is None:
            # Simple wiring: a fault in the controls stops the indications.
            field_mux.rok.join(field_demux.rok_toff)
            self.system_ok.join(office_demux.relay_drive)
            return
        # Practical wiring: it drops one indication, Receiver OK, which is in series with SYSTEM OK.
        card, bit = place
        self.receiver_ok = self.word_slot("field.mux", card).bits[bit]
        relay = self.word_slot("office.demux", card).bits[bit]
        self.receiver_ok.join(field_demux.relay_drive)
        self.system_ok.join(office_demux.relay_drive, relay)

    def _wire_modems(self) -> None:
        """Put a modem at each end of each link, and make its two lines depend on them."""
        for prefix, (office_name, field_name) in self.site.modem_pairs().items():
            controls = self.lines[f"{prefix}controls"]
            indications = self.lines[f"{prefix}indications"]
            office = self._add_modem(office_name, controls, indications)
            field = self._add_modem(field_name, indications, controls)
            controls.modems.join(office.sending, field.receiving)
            indications.modems.join(field.sending, office.receiving)

    def _add_modem(self, name: str, out: Line, back: Line) -> Modem:
        """Add and return a modem that sends on `out`. It has LEDs only at a site with routeing."""
        supplies = [self.supplies[supply] for supply in self.site.modem_supplies(name)]
        modem = Modem(out, back, *supplies)
        if self.routeing:
            modem.fit_leds()
        self.modems[name] = modem
        return modem
