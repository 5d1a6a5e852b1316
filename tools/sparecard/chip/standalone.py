"""`--port emulator`: one emulated Pico, bare, on the bench or in a simulated rack.

Each way of setting one up takes the `files` for its flash, boots it, and returns the `Lead` by
which the host reaches its USB port. Between commands, its files are kept in the state folder.
"""

import random
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs
from littlefs import LittleFSError

from sparecard.chip.bare import BarePico, hear_the_lines
from sparecard.chip.bench import PlugBench
from sparecard.chip.board import SeatedPico
from sparecard.chip.board_bench import BoardBench, UnitBench
from sparecard.chip.card import Chip
from sparecard.chip.carrier import Carrier
from sparecard.chip.emulator import Pico
from sparecard.chip.usb_lead import Lead
from sparecard.errors import InputError
from sparecard.files.textfile import replace_file
from sparecard.hardware.boards import every_role, load_board
from sparecard.hardware.netlist import Netlist, linked_cards
from sparecard.images import image, runtime
from sparecard.sim.clock import MS, Clock
from sparecard.sim.place import FittedCard, Place
from sparecard.sim.silicon import AS_SOLD
from sparecard.sim.world import World
from sparecard_core import ConfigError, card_file

_ENUMERATED_AT = 60 * MS  # by this time from power-up, a Pico's USB port can be used
_CONVERTER_START_TIME = 30 * MS  # the keyed carrier's DC-DC converters add this


def _unpowered(
    files: Mapping[str, bytes], kind: type[Pico] = Pico, clock: Clock | None = None
) -> Lead:
    """Return the lead of a new Pico of that class, which has yet to be switched on."""
    clock = clock or Clock()
    pico = kind(clock, image.flash_contents(runtime.load(), files), AS_SOLD)
    pico.usb_host = True
    clock.followers.append(pico)
    return Lead(clock, pico)


def _power_up(lead: Lead) -> Lead:
    """Switch a lead's Pico on, wait until its USB port can be used, and return the lead."""
    lead.pico.power(True)
    lead.clock.run_until(_ENUMERATED_AT)
    return lead


def with_no_carrier(files: Mapping[str, bytes]) -> Lead:
    """Boot a Pico that has nothing on its pins, and return its lead."""
    return _power_up(_unpowered(files, BarePico))


def beside_the_lines(world: World, files: Mapping[str, bytes]) -> Lead:
    """Boot a bare Pico with a tester's two line inputs on a site's lines, and return its lead.

    The site must have only just been built.
    """
    lead = _unpowered(files, BarePico, world.clock)
    hear_the_lines(lead.pico, world)
    return _power_up(lead)


def on_the_bench(role: str, files: Mapping[str, bytes]) -> tuple[Lead, PlugBench]:
    """Boot a Pico on a role's plain carrier, with the plug fitted. Return its lead and bench."""
    lead = _unpowered(files)
    bench = PlugBench(Carrier(load_board(role), lead.pico, random.Random(0)))
    return _power_up(lead), bench


def on_its_board(
    netlist: Netlist, files: Mapping[str, bytes], words: Sequence[Netlist] = ()
) -> tuple[Lead, BoardBench | UnitBench]:
    """Boot a Pico in a board's circuit, with the plug fitted. Return its lead and bench.

    The keyed carrier may have the word boards in `words` on its cable.
    """
    clock = Clock()
    pico = SeatedPico(clock, image.flash_contents(runtime.load(), files), AS_SOLD)
    pico.usb_host = True
    bench: BoardBench | UnitBench
    if netlist.name in linked_cards():  # which are those that plug into a rack
        bench = BoardBench(clock, pico, netlist)
        clock.run_until(_ENUMERATED_AT)
    else:
        bench = UnitBench(clock, pico, [netlist, *words])
        clock.run_until(_ENUMERATED_AT + _CONVERTER_START_TIME)
    return Lead(clock, pico), bench


class Seat(NamedTuple):
    """A chip's place in a simulated site that has just been built."""

    world: World
    card: FittedCard
    place: Place
    settled: int  # the time, in ns, by which the site will be in service


def seated(seat: Seat, files: Mapping[str, bytes]) -> Lead:
    """Give a seat's chip these files, run its site until it is in service, and return the lead."""
    world, card, place, settled = seat
    assert isinstance(card, Chip)
    place.fitted.set(False)  # it boots from its new flash when it is put back
    card.pico.flash = image.flash_contents(runtime.load(), files)
    card.pico.usb_host = True
    place.fitted.set(True)
    world.clock.run_until(settled)
    return Lead(world.clock, card.pico)


class EmulatedTechnician:
    """A stand-in for the person who answers the bench test's questions."""

    def __init__(self, bench: PlugBench | BoardBench | UnitBench) -> None:
        self._bench = bench

    def sees(self, lamp: str) -> bool:
        """Say whether `lamp` is the only LED that is lit. With "", all must be out."""
        expected = [lamp] if lamp else []
        return self._bench.lit() == expected

    def finds_closed(self, bit: int) -> bool:
        """Say whether `bit` is the only one of an output board's that is on.

        Its contact and its LED must agree. Bits count from 1, and with 0 all must be off.
        """
        assert isinstance(self._bench, UnitBench)
        expected = [bit] if bit else []
        closed, lit = self._bench.contacts_and_leds()
        return closed == expected and lit == expected

    def closes(self, switch: str) -> None:
        """Close `switch`, and open the rest. With "", all are opened."""
        self._bench.close([switch])


def role_of(files: Mapping[str, bytes]) -> str | None:
    """Return the role that a Pico's card.json names, or None if it has no sound file or role."""
    try:
        role = card_file.loads(files.get("card.json", b""))[0]
    except ConfigError:
        return None
    return role if role in every_role() else None


def _state_file() -> Path:
    return platformdirs.user_state_path("sparecard") / "emulated-pico.lfs.z"


def keep_files(pico: Pico) -> None:
    """Save a Pico's file system, for the next command to start from."""
    with suppress(OSError):
        _state_file().parent.mkdir(parents=True, exist_ok=True)
    file_system = pico.read_flash()[image.FILE_SYSTEM_AT :]
    replace_file(_state_file(), zlib.compress(file_system))


def kept_files() -> dict[str, bytes]:
    """Return the files that `keep_files` last saved, by name, or none if it never has."""
    try:
        file_system = zlib.decompress(_state_file().read_bytes())
        return image.files_in(bytes(image.FILE_SYSTEM_AT) + file_system)
    except FileNotFoundError:
        return {}
    except (OSError, zlib.error, LittleFSError):
        raise InputError(
            "the emulated Pico is damaged; delete this file", str(_state_file())
        ) from None
