"""Builds the chips that an E2 site asks for."""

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


class E2Rig:
    def __init__(self, network: E2Network, flash: bytes | None = None) -> None:
        """A `flash` goes into each chip that is not on boards, in place of its role's own."""
        self._network, self._flash = network, flash

    def central(self, slot: KeyedSlot, settings: dict[str, int]) -> ChipCentral | BoardCentral:
        network, files = self._network, self._files(CENTRAL, settings)
        if slot.name in network.boards:
            return BoardCentral(fit_boards(network, slot, files), slot, network.clock)
        return ChipCentral(fit(network, slot, CENTRAL, files, self._flash), slot, network.clock)

    def remote(
        self, slot: KeyedSlot, settings: dict[str, int], inbox: DeviceInbox
    ) -> ChipRemote | BoardRemote:
        network, files = self._network, self._files(REMOTE, settings)
        if slot.name in network.boards:
            return BoardRemote(fit_boards(network, slot, files), slot, network.clock, inbox)
        carrier = fit(network, slot, REMOTE, files, self._flash)
        return ChipRemote(carrier, slot, network.clock, inbox)

    def _files(self, role: str, settings: dict[str, int]) -> dict[str, bytes]:
        return card_files(role, settings, {FILE_NAME: self._network.site.profile.for_a_card()})


def example_seat(role: str, files: Mapping[str, bytes]) -> Seat | None:
    """On a network that suits the card's settings and profile."""
    try:
        settings = card_file.loads(files["card.json"])[1]
        site, name = site_for(role, settings, files[FILE_NAME])
    except (KeyError, ConfigError):
        return None
    network = E2Network(site, chips=[name], silicon=AS_SOLD, rig=E2Rig)
    for slot in network.remotes.values():  # something for a display to show
        if slot.contacts.words:
            slot.contacts.set(0, 0b100001)
    card = network.cards[name]
    assert isinstance(card, ChipKeyed)
    if role == CENTRAL:
        card.boards.fit(Settings(settings).panel_boards)
    return Seat(network, card, network.slots[name], SECOND)


def seat(site: E2Site, name: str, flash: bytes | None = None) -> Seat:
    """The site at power-up, with that card as a chip. It has this flash, or the site's own."""
    network = E2Network(site, chips=[name], silicon=AS_SOLD, rig=partial(E2Rig, flash=flash))
    card = network.cards[name]
    if flash and isinstance(card, ChipCentral):  # the rig's own files drive the largest panel
        card.boards.fit(Settings(site.central).panel_boards)
    return Seat(network, card, network.slots[name], SECOND)
