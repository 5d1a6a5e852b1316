"""The building of emulated Picos for a simulated GENISYS site.

A *chip* is an emulated Pico that runs the real firmware. A *seat* is its place in a site.
"""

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

_IN_SERVICE_BY = 1500 * MS  # from power-up


class GenisysRig:
    """The maker of one site's chips, each either bare or on the simulated circuit of its boards."""

    def __init__(
        self,
        network: GenisysNetwork,
        netlists: Sequence[Netlist] = (),
        corner: Corner = Corner.SLOW,
        flash: bytes | None = None,
    ) -> None:
        self._network = network
        self._netlists = netlists  # any that are to replace the boards' own
        self._corner = corner  # where in their tolerances the boards' input thresholds lie
        self._flash = flash  # for a bare chip; None gives it the files of its plan

    def unit(self, slot: KeyedSlot, plan: UnitPlan) -> ChipKeyed | BoardKeyed:
        """Fit a chip into a slot, with the plan's program and settings."""
        files = card_files("genisys", plan.settings, {FILE_NAME: plan.compiled.content})
        if slot.name in self._network.boards:
            boards = fit_boards(self._network, slot, files, self._netlists, self._corner)
            return BoardKeyed(boards, slot, self._network.clock)
        carrier = fit(self._network, slot, "genisys", files, self._flash)
        return ChipKeyed(carrier, slot, self._network.clock)


def example_seat(files: Mapping[str, bytes]) -> Seat | None:
    """Seat a card on code lines that suit its program. None means a missing or damaged file."""
    try:
        _, settings = card_file.loads(files["card.json"])
        site = site_for(files[FILE_NAME], settings)
    except (KeyError, ConfigError):
        return None
    return seat(site, LONE_UNIT)


def seat(site: GenisysSite, unit: str, flash: bytes | None = None) -> Seat:
    """Build a site at power-up with one unit as a chip, which has `flash` if that is given."""
    rig = partial(GenisysRig, flash=flash)
    network = GenisysNetwork(site, chips=[unit], silicon=AS_SOLD, rig=rig)
    return Seat(network, network.cards[unit], network.slots[unit], _IN_SERVICE_BY)
