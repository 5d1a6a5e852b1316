"""Builds the chips that an E2 site asks for.

- A *chip* is a card that runs its real firmware on an emulated Pico.
- A chip is on a plain *carrier*, or else on *boards*, whose circuits are simulated too.
- A *slot* has one card's wiring and LEDs in the simulated site.
- A *seat* is a chip together with its slot and its site.
"""

from collections.abc import Mapping
from functools import partial

from sparecard.chip.card import fit
from sparecard.chip.keyed import ChipKeyed
from sparecard.chip.keyed_boards import fit_boards
from sparecard.chip.standalone import Seat
from sparecard.e2.chips.example_site import site_for
from sparecard.e2.chips.wiring import BoardCentral, BoardRemote, ChipCentral, ChipRemote
from sparecard.e2.rack.network import DeviceInbox, E2Network
from sparecard.e2.site import E2Site
from sparecard.e2.usb import CENTRAL, REMOTE
from sparecard.images.image import card_files
from sparecard.sim.clock import SECOND
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.silicon import AS_SOLD
from sparecard_core import ConfigError, card_file
from sparecard_core.e2.profile import FILE_NAME
from sparecard_core.e2.settings import Settings

_EXAMPLE_STATUSES = 0b100001  # statuses 0 and 5 are on, so that a display has something to show


class E2Rig:
    """The maker of one simulated site's chips."""

    def __init__(self, network: E2Network, flash: bytes | None = None) -> None:
        self._network = network
        self._flash = flash  # if given, each chip on a plain carrier has this for its flash

    def central(self, slot: KeyedSlot, settings: dict[str, int]) -> ChipCentral | BoardCentral:
        """Fit an emulated central into a slot, on boards if the site asks for that."""
        network = self._network
        files = self._files(CENTRAL, settings)
        if slot.name in network.boards:
            return BoardCentral(fit_boards(network, slot, files), slot, network.clock)
        carrier = fit(network, slot, CENTRAL, files, self._flash)
        return ChipCentral(carrier, slot, network.clock)

    def remote(
        self, slot: KeyedSlot, settings: dict[str, int], inbox: DeviceInbox
    ) -> ChipRemote | BoardRemote:
        """Fit an emulated remote into a slot. The words that it gets by callup go to `inbox`."""
        network = self._network
        files = self._files(REMOTE, settings)
        if slot.name in network.boards:
            return BoardRemote(fit_boards(network, slot, files), slot, network.clock, inbox)
        carrier = fit(network, slot, REMOTE, files, self._flash)
        return ChipRemote(carrier, slot, network.clock, inbox)

    def _files(self, role: str, settings: dict[str, int]) -> dict[str, bytes]:
        """Return the files of a card with these settings and the site's profile, by name."""
        return card_files(role, settings, {FILE_NAME: self._network.site.profile.for_a_card()})


def example_seat(role: str, files: Mapping[str, bytes]) -> Seat | None:
    """Seat a chip in a site that suits the settings and the profile among a card's files.

    Return None if either file is missing or damaged.
    """
    try:
        _, settings = card_file.loads(files["card.json"])
        site, name = site_for(role, settings, files[FILE_NAME])
    except (KeyError, ConfigError):
        return None
    network = E2Network(site, chips=[name], silicon=AS_SOLD, rig=E2Rig)
    for slot in network.remotes.values():
        if slot.contacts.words:
            slot.contacts.set(0, _EXAMPLE_STATUSES)
    card = network.cards[name]
    assert isinstance(card, ChipKeyed)
    if role == CENTRAL:
        card.boards.fit(Settings(settings).panel_boards)
    return Seat(network, card, network.slots[name], SECOND)


def seat(site: E2Site, name: str, flash: bytes | None = None) -> Seat:
    """Build a site at power-up with the named card as a chip, and return that chip's seat.

    `flash` is the content of the chip's flash. With None it has what the site gives that card.
    """
    network = E2Network(site, chips=[name], silicon=AS_SOLD, rig=partial(E2Rig, flash=flash))
    card = network.cards[name]
    if flash and isinstance(card, ChipCentral):
        # The rig's own files drive the largest panel, but this flash was made for the site's.
        card.boards.fit(Settings(site.central).panel_boards)
    return Seat(network, card, network.slots[name], SECOND)
