"""Builds the chips and the edge-by-edge buses that a link asks for."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import partial

from sparecard.chip.board import SeatedPico
from sparecard.chip.card import fit
from sparecard.chip.carrier import Carrier
from sparecard.chip.standalone import Seat
from sparecard.circuit.simulation import Corner
from sparecard.dam.chips.backplane import Backplane
from sparecard.dam.chips.boards import (
    BoardControl,
    BoardDemux,
    BoardMux,
    BoardRouter,
    Fitting,
)
from sparecard.dam.chips.router import ChipRouter
from sparecard.dam.chips.wiring import ChipControl, ChipDemux, ChipMux
from sparecard.dam.rack.link import Link
from sparecard.dam.rack.router import RouterSlot
from sparecard.dam.rack.slots import ControlSlot, DemuxSlot, MuxSlot, Slot
from sparecard.dam.site import Site, read_site
from sparecard.files import paths
from sparecard.hardware.links import Links
from sparecard.hardware.netlist import Netlist, load_netlist
from sparecard.images import image, runtime
from sparecard.sim.clock import MS
from sparecard.sim.place import FittedCard, Place
from sparecard.sim.silicon import AS_SOLD
from sparecard_core.dam.settings import Settings

_SETTLED = 500 * MS
_EXAMPLES = {
    "control": ("cathcart", "field.demux.control"),
    "mux": ("cathcart", "office.mux.0"),
    "demux": ("cathcart", "field.demux.0"),
    "lr": ("craigendoran", "field.lr"),
}


@dataclass
class _ChipCards:
    """Makes emulated Picos on plain carriers, for one bus."""

    bus: Backplane
    carrier: Callable[[str, Place], Carrier]  # makes the carrier for a role and a slot

    def control(self, slot: ControlSlot) -> ChipControl:
        return ChipControl(self.carrier("control", slot), slot, self.bus)

    def mux(self, slot: MuxSlot) -> ChipMux:
        return ChipMux(self.carrier("mux", slot), slot, self.bus)

    def demux(self, slot: DemuxSlot) -> ChipDemux:
        return ChipDemux(self.carrier("demux", slot), slot, self.bus)


@dataclass
class _BoardCards:
    """Makes emulated Picos on their boards' circuits, for one bus."""

    bus: Backplane
    fitting: Callable[[str, Place], Fitting]  # gathers the parts for a role and a slot
    settings: Settings

    def control(self, slot: ControlSlot) -> BoardControl:
        fitting = self.fitting("control", slot)
        pins = fitting.links.pins
        mode_strap = pins["LC13"], pins["LC12" if self.bus.is_mux else "LC14"]
        fitting.links.wires.append(mode_strap)
        return BoardControl(fitting, slot, self.bus, self.settings)

    def mux(self, slot: MuxSlot) -> BoardMux:
        return BoardMux(self.fitting("mux", slot), slot, self.bus)

    def demux(self, slot: DemuxSlot) -> BoardDemux:
        return BoardDemux(self.fitting("demux", slot), slot, self.bus)


class DamRig:
    def __init__(
        self,
        link: Link,
        netlists: Iterable[Netlist] = (),
        corner: Corner = Corner.SLOW,
        linked: Mapping[str, Links] | None = None,
        settings: Mapping[str, int] | None = None,
        flash: bytes | None = None,
    ) -> None:
        """By default a board has its own netlist, made-up links and the site's settings.

        A `flash` goes into each chip that is not on a board, in place of its role's own.
        """
        self._link, self._flash = link, flash
        self._netlists = {netlist.name: netlist for netlist in netlists}
        self._corner, self._linked = corner, linked or {}
        self._settings = dict(link.site.settings if settings is None else settings)
        if not flash:
            runtime.load()  # if it is missing, say so before anything is built

    def backplane(self, name: str, settings: Settings) -> Backplane:
        return Backplane(name, settings, self._link.clock, self._link.report)

    def card(self, slot: Slot) -> FittedCard:
        """Ask for cards in the order that signals flow, for that is the order they will run in."""
        assert isinstance(slot.bus, Backplane)
        if slot.name in self._link.boards:
            return slot.card_from(_BoardCards(slot.bus, self._fitting, Settings(self._settings)))
        return slot.card_from(_ChipCards(slot.bus, self._carrier))

    def router(self, slot: RouterSlot) -> ChipRouter | BoardRouter:
        if slot.name in self._link.boards:
            return BoardRouter(self._fitting("lr", slot), slot)
        return ChipRouter(self._carrier("lr", slot), slot)

    def _fitting(self, role: str, slot: Place) -> Fitting:
        link, sound = self._link, load_netlist(role)
        flash = image.flash_contents(runtime.load(), image.card_files(role, self._settings))
        pico, netlist = SeatedPico(link.clock, flash, link.silicon), self._netlists.get(role, sound)
        return Fitting(
            link.clock,
            netlist,
            deepcopy(self._linked.get(role) or Links(sound)),
            pico,
            link.chance(slot.name),
            self._corner,
        )

    def _carrier(self, role: str, slot: Place) -> Carrier:
        files = image.card_files(role, self._settings)
        return fit(self._link, slot, role, files, self._flash)


def example_seat(role: str) -> Seat:
    """On one of the bundled sites."""
    site, name = _EXAMPLES[role]
    return seat(read_site(paths.SITES / f"{site}.toml"), name)


def seat(site: Site, card: str, flash: bytes | None = None) -> Seat:
    """The site at power-up, with that card as a chip. It has this flash, or the site's own."""
    link = Link(site, chips=[card], silicon=AS_SOLD, rig=partial(DamRig, flash=flash))
    place = next(place for place in link.places() if place.name == card)
    return Seat(link, link.cards[card], place, _SETTLED)
