"""Builds the chips that a GENISYS site asks for."""

from collections.abc import Mapping, Sequence
from functools import partial

from sparecard.chip.card import fit
from sparecard.chip.keyed import ChipKeyed
from sparecard.chip.keyed_boards import BoardKeyed, fit_boards
from sparecard.chip.standalone import Seat
from sparecard.circuit.simulation import Corner
from sparecard.genisys.chips.example_site import site_for
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.site import LONE_UNIT, GenisysSite, UnitPlan
from sparecard.hardware.netlist import Netlist
from sparecard.images.image import card_files
from sparecard.sim.clock import MS
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.silicon import AS_SOLD
from sparecard_core import ConfigError, card_file
from sparecard_core.genisys.table import FILE_NAME


class GenisysRig:
    def __init__(
        self,
        network: GenisysNetwork,
        netlists: Sequence[Netlist] = (),
        corner: Corner = Corner.SLOW,
        flash: bytes | None = None,
    ) -> None:
        """Any `netlists` take the place of the boards' own, and a `flash` of a plain chip's own."""
        self._flash = flash
        self._network, self._netlists, self._corner = network, netlists, corner

    def unit(self, slot: KeyedSlot, plan: UnitPlan) -> ChipKeyed | BoardKeyed:
        files = card_files("genisys", plan.settings, {FILE_NAME: plan.compiled.content})
        if slot.name in self._network.boards:
            boards = fit_boards(self._network, slot, files, self._netlists, self._corner)
            return BoardKeyed(boards, slot, self._network.clock)
        carrier = fit(self._network, slot, "genisys", files, self._flash)
        return ChipKeyed(carrier, slot, self._network.clock)


def example_seat(files: Mapping[str, bytes]) -> Seat | None:
    """On a code line that suits the card's program."""
    try:
        site = site_for(files[FILE_NAME], card_file.loads(files["card.json"])[1])
    except (KeyError, ConfigError):
        return None
    return seat(site, LONE_UNIT)


def seat(site: GenisysSite, unit: str, flash: bytes | None = None) -> Seat:
    """The site at power-up, with that unit as a chip. It has this flash, or the site's own."""
    network = GenisysNetwork(
        site, chips=[unit], silicon=AS_SOLD, rig=partial(GenisysRig, flash=flash)
    )
    return Seat(network, network.cards[unit], network.slots[unit], 1500 * MS)
