"""An emulated card of any role, for `--port emulator`. It needs the `chip` extra."""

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
    return system_of(role)


def example_files(role: str) -> dict[str, bytes]:
    """What a card of this role has, until it is flashed."""
    plan = plan_card(role) if role == TESTER else _emulator_of(role).example_plan(role)
    return card_files(role, plan.settings(), plan.files)


def in_a_rack(role: str, files: Mapping[str, bytes]) -> Lead:
    """Or on the bench, if its files are too damaged to tell what rack would suit it.

    A tester belongs in no rack, and is left bare.
    """
    if role == TESTER:
        return bare(files)
    seat = _emulator_of(role).example_seat(role, files)
    return standalone.seated(seat, files) if seat else standalone.on_the_bench(role, files)[0]


def bare(files: Mapping[str, bytes], site: str | None = None) -> Lead:
    """Start a Pico with no carrier. Given a site, it hears that site's line as a tester would."""
    if site is None:
        return standalone.with_no_carrier(files)
    return standalone.beside_the_lines(script_for(load_any_site(site)).link, files)
