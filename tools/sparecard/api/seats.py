"""Builds the seat of the Pico that `sparecard emulate` serves. It needs the `chip` extra.

A *seat* is what the emulated Pico is plugged into. There are three kinds:

- `bare`: no carrier board at all.
- `bench`: its carrier, with the bench plug, which loops the outputs back to the inputs.
- a card's name: that card's place in a simulated site.

`flash` is the whole content of the Pico's flash. The *kept* files are those that the last
`flash --port emulator` left on its Pico.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from littlefs import LittleFSError

from sparecard.api.emulated import example_files
from sparecard.api.seat_steps import BareSteps, BenchSteps
from sparecard.api.simulation import script_for, simulator_of
from sparecard.api.sites import every_bundled_site, load_any_site, system_named
from sparecard.chip import standalone
from sparecard.chip.bare import BarePico, hear_the_lines
from sparecard.chip.bench import PlugBench
from sparecard.chip.card import Chip
from sparecard.chip.carrier import Carrier
from sparecard.chip.emulator import Pico
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.hardware.boards import carrier_of, load_board, roles
from sparecard.images import image, runtime, uf2
from sparecard.protocols import AnySite, CardEmulator
from sparecard.scenario.steps import Language
from sparecard.sim.clock import MS
from sparecard.sim.place import Place
from sparecard.sim.silicon import AS_SOLD
from sparecard.sim.wires import Wire, watch
from sparecard.sim.world import World

BARE = "bare"
BENCH = "bench"

_DEFAULT_ROLE = "control"  # on the bench, where the Pico's files have no card's role
_BOOT_TIME = 400 * MS  # allowed from power-up, for a Pico that is on no site


@dataclass(frozen=True)
class Emulation:
    """A Pico in its seat at power-up, with a laptop plugged in."""

    script: Language  # the steps that the seat obeys; its `link` has the clock
    pico: Pico
    place: Place  # says whether the Pico is fitted and has power
    settled: int  # the time in ns by which the Pico, and any site, will have started
    description: str  # of the seat, in whole sentences for the user


def build(seat: str, image_file: Path | None, site: str | None) -> Emulation:
    """Put a Pico in a seat, which is bare, bench, or the name of a card on the site.

    With no image file, a card has what its site gives it, and the other seats have the kept files.
    """
    flash = uf2.read_flash(image_file, image.FLASH_SIZE) if image_file else None
    seat = seat.lower()
    if seat == BARE:
        return _bare(flash or _flash_with(standalone.kept_files()), site)
    if seat == BENCH:
        if site:
            raise InputError("--site means nothing on the bench; give it to `sparecard image`")
        return _on_the_bench(flash or _flash_with(_kept_card_files()))
    return _in_a_rack(flash, seat, site)


def _bare(flash: bytes, site: str | None) -> Emulation:
    """Build a Pico with no carrier.

    With a site, the Pico hears its lines as a tester would, and the steps are the site's.
    """
    script = _script_of(load_any_site(site)) if site else None
    world = script.link if script else World(BARE, seed=0, chips=(), cards=())
    pico = BarePico(world.clock, flash, AS_SOLD)
    world.clock.followers.append(pico)
    hear_the_lines(pico, world)
    supply = Wire()
    place = Place("pico", supply)
    place.plug_usb = supply.set  # its lead is its only supply
    watch(lambda: pico.power(place.live.on), place.live)
    pico.usb_host = True
    supply.set(True)
    script = script or BareSteps(world, place, supply, pico)
    return Emulation(script, pico, place, _BOOT_TIME, "The Pico is on no carrier.")


def _on_the_bench(flash: bytes) -> Emulation:
    """Build a Pico on the carrier that its role needs, with the bench plug fitted."""
    flashed_role = _role_in(flash)
    role = flashed_role if flashed_role in roles() else _DEFAULT_ROLE
    world = World(BENCH, seed=0, chips=(), cards=())
    pico = Pico(world.clock, flash, AS_SOLD)
    world.clock.followers.append(pico)
    supply = Wire()
    place = Place("card", supply)
    carrier = Carrier(load_board(role), pico, world.rng_for(BENCH))
    Chip(carrier, place)  # which attaches itself to the place, and so to the supply
    script = BenchSteps(world, place, supply, PlugBench(carrier))
    pico.usb_host = True
    supply.set(True)
    description = f"The Pico is on the {carrier_of(role)} carrier, with the bench plug fitted."
    if role != flashed_role:
        description += " Its image has no card's role to choose a carrier by."
    return Emulation(script, pico, place, _BOOT_TIME, description)


def _in_a_rack(flash: bytes | None, card: str, site_name: str | None) -> Emulation:
    """Build a site with the Pico as the named card.

    With no `flash`, the Pico has the role and the settings that the site gives that card.
    """
    site = _site_with(card, site_name)
    emulator = _emulator_of(site)
    script, (_, chip, place, settled) = emulator.seat(site, card, flash)
    assert isinstance(chip, Chip)
    place.plug_usb(True)
    description = f"The Pico is {card} at {script.link.name}."
    role = emulator.card_roles(site)[card]
    flashed_role = _role_in(flash) if flash else role
    if flashed_role != role:
        chip.carrier.show_pulls()
        has = f"the role {flashed_role}" if flashed_role else "no card's role"
        description += f" That place needs the role {role}, and this image has {has}."
    return Emulation(script, chip.pico, place, settled, description)


def _emulator_of(site: AnySite) -> CardEmulator:
    """Return the site's system, narrowed to the protocol that this module needs."""
    return system_named(site.system)


def _site_with(card: str, site_name: str | None) -> AnySite:
    """Load the named site, or else the first bundled one that has this card.

    If there is no such card, the error suggests a seat that the user may have meant.
    """
    cards: list[str] = []
    site_names = [site_name] if site_name else every_bundled_site()
    for name in site_names:
        site = load_any_site(name)
        cards += _emulator_of(site).card_roles(site)
        if card in cards:
            return site
    hint = did_you_mean(card, [BARE, BENCH, *cards])
    hint = hint or f"; write {BARE}, {BENCH}, or a card such as {cards[0]}"
    where = f"{site_name} has no" if site_name else "no bundled site has a"
    raise InputError(f"--seat: {where} card {quoted(card)}{hint}")


def _script_of(site: AnySite) -> Language:
    """Build a site at power-up, with the names that its own book gives."""
    return script_for(site, book=simulator_of(site).read_book(site, None))


def _kept_card_files() -> Mapping[str, bytes]:
    """Return the kept files, or those of an example card if they have no card's role."""
    files = standalone.kept_files()
    return files if standalone.role_of(files) in roles() else example_files(_DEFAULT_ROLE)


def _flash_with(files: Mapping[str, bytes]) -> bytes:
    """Return the content of a flash that holds MicroPython and these files."""
    return image.flash_contents(runtime.load(), files)


def _role_in(flash: bytes) -> str | None:
    """Return the role that is installed in a flash, or None if none can be read there."""
    with suppress(LittleFSError, UnicodeError):
        return standalone.role_of(image.files_in(flash))
    return None
