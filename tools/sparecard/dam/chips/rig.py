"""Builds the emulated cards, and the edge-by-edge buses, that a simulated link asks for.

chip    an emulated Pico on a plain *carrier*, which joins its pins straight to the slot
board   an emulated Pico on a simulation of its card's real circuit
links   the wires that a technician adds to a board, from its signals to the pins of its plugs
seat    a site in which one card is a chip, for a user to talk to as if it were on USB
"""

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

_SETTLED = 500 * MS  # from power-up until a site is in service
# By role, a bundled site and a card of that role in it.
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
        """Make a control board, with Lc13 strapped to Lc12 for mux mode or to Lc14 for demux."""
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
    """Makes the chips and the boards of one link.

    By default a board has its role's own netlist, made-up links and the site's settings. A test can
    give other `netlists`, other links by role in `linked`, other `settings`, or another `corner` of
    the parts' tolerances. A `flash` goes into each chip that is not on a board, in place of its
    role's own.
    """

    def __init__(
        self,
        link: Link,
        netlists: Iterable[Netlist] = (),
        corner: Corner = Corner.SLOW,
        linked: Mapping[str, Links] | None = None,
        settings: Mapping[str, int] | None = None,
        flash: bytes | None = None,
    ) -> None:
        self._link = link
        self._flash = flash
        self._netlists = {netlist.name: netlist for netlist in netlists}  # by role
        self._corner = corner
        self._linked = linked or {}
        self._settings = dict(link.site.settings if settings is None else settings)
        if not flash:
            runtime.load()  # if it is missing, say so before anything is built

    def backplane(self, name: str, settings: Settings) -> Backplane:
        return Backplane(name, settings, self._link.clock, self._link.report)

    def card(self, slot: Slot) -> FittedCard:
        """Make the chip or the board for a slot on a bus.

        Ask for cards in the order that signals flow, for that is the order they will run in.
        """
        assert isinstance(slot.bus, Backplane)
        if slot.name in self._link.boards:
            return slot.card_from(_BoardCards(slot.bus, self._fitting, Settings(self._settings)))
        return slot.card_from(_ChipCards(slot.bus, self._carrier))

    def router(self, slot: RouterSlot) -> ChipRouter | BoardRouter:
        """Make the chip or the board for the Line Routeing card's slot."""
        if slot.name in self._link.boards:
            return BoardRouter(self._fitting("lr", slot), slot)
        return ChipRouter(self._carrier("lr", slot), slot)

    def _fitting(self, role: str, slot: Place) -> Fitting:
        """Gather what one board is made of, with a Pico that has its role's firmware."""
        link = self._link
        as_designed = load_netlist(role)
        flash = image.flash_contents(runtime.load(), image.card_files(role, self._settings))
        pico = SeatedPico(link.clock, flash, link.silicon)
        netlist = self._netlists.get(role, as_designed)
        links = deepcopy(self._linked.get(role) or Links(as_designed))  # a card may add a strap
        return Fitting(link.clock, netlist, links, pico, link.rng_for(slot.name), self._corner)

    def _carrier(self, role: str, slot: Place) -> Carrier:
        """Make a plain carrier, with a Pico that has the rig's flash or its role's firmware."""
        files = image.card_files(role, self._settings)
        return fit(self._link, slot, role, files, self._flash)


def example_seat(role: str) -> Seat:
    """Seat a chip of the given role in one of the bundled sites."""
    site, name = _EXAMPLES[role]
    return seat(read_site(paths.SITES / f"{site}.toml"), name)


def seat(site: Site, card: str, flash: bytes | None = None) -> Seat:
    """Build a site at power-up, with one card as a chip, which has `flash` if that is given."""
    link = Link(site, chips=[card], silicon=AS_SOLD, rig=partial(DamRig, flash=flash))
    place = next(place for place in link.places() if place.name == card)
    return Seat(link, link.cards[card], place, _SETTLED)
