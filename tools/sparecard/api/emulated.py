"""An emulated card of any role, for `--port emulator`. It needs the `chip` extra.

`files` are the contents of the card's file system, by name. A `Lead` is the emulated Pico's USB
lead, which stands in for a serial port. A tester is the one role that belongs to no system.
"""

from collections.abc import Mapping

from sparecard.api.roles import plan_card, system_of
from sparecard.api.simulation import script_for
from sparecard.api.sites import load_any_site
from sparecard.chip import standalone
from sparecard.chip.usb_lead import Lead
from sparecard.hardware.boards import TESTER
from sparecard.images.image import card_files
from sparecard.protocols import CardEmulator


def _emulator_of(role: str) -> CardEmulator:
    """Return the role's system, narrowed to the protocol that this module needs."""
    return system_of(role)


def example_files(role: str) -> dict[str, bytes]:
    """Return the files that an emulated card of this role has until it is flashed."""
    plan = plan_card(role) if role == TESTER else _emulator_of(role).example_plan(role)
    return card_files(role, plan.settings(), plan.files)


def in_a_rack(role: str, files: Mapping[str, bytes]) -> Lead:
    """Start an emulated card in a simulated rack that suits it, and return its USB lead.

    The card goes on the bench if its files are too damaged to tell which rack would suit it.
    A tester belongs in no rack, and is started with no carrier.
    """
    if role == TESTER:
        return bare(files)
    seat = _emulator_of(role).example_seat(role, files)
    if seat:
        return standalone.seated(seat, files)
    lead, _ = standalone.on_the_bench(role, files)
    return lead


def bare(files: Mapping[str, bytes], site: str | None = None) -> Lead:
    """Start an emulated Pico with no carrier, and return its USB lead.

    If a site is named, the Pico hears that site's simulated lines as a tester would.
    """
    if site is None:
        return standalone.with_no_carrier(files)
    return standalone.beside_the_lines(script_for(load_any_site(site)).link, files)
