"""`--port emulator`: one emulated Pico, bare, on the bench or in a simulated rack."""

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

_ENUMERATED = 60 * MS
_CONVERTERS_START = 30 * MS


def _unpowered(
    files: Mapping[str, bytes], kind: type[Pico] = Pico, clock: Clock | None = None
) -> Lead:
    clock = clock or Clock()
    pico = kind(clock, image.flash_contents(runtime.load(), files), AS_SOLD)
    pico.usb_host = True
    clock.followers.append(pico)
    return Lead(clock, pico)


def _power_up(lead: Lead) -> Lead:
    lead.pico.power(True)
    lead.clock.run_until(_ENUMERATED)
    return lead


def with_no_carrier(files: Mapping[str, bytes]) -> Lead:
    return _power_up(_unpowered(files, BarePico))


def beside_the_lines(world: World, files: Mapping[str, bytes]) -> Lead:
    """With no carrier, and with a tester's two line inputs on a site that has just been built."""
    lead = _unpowered(files, BarePico, world.clock)
    hear_the_lines(lead.pico, world)
    return _power_up(lead)


def on_the_bench(role: str, files: Mapping[str, bytes]) -> tuple[Lead, PlugBench]:
    lead = _unpowered(files)
    bench = PlugBench(Carrier(load_board(role), lead.pico, random.Random(0)))
    return _power_up(lead), bench


def on_its_board(
    netlist: Netlist, files: Mapping[str, bytes], words: Sequence[Netlist] = ()
) -> tuple[Lead, BoardBench | UnitBench]:
    """On the bench too. The keyed carrier may have `words` on its cable."""
    clock = Clock()
    pico = SeatedPico(clock, image.flash_contents(runtime.load(), files), AS_SOLD)
    pico.usb_host = True
    is_a_unit = netlist.name not in linked_cards()
    bench = (
        UnitBench(clock, pico, [netlist, *words]) if is_a_unit else BoardBench(clock, pico, netlist)
    )
    clock.run_until(_ENUMERATED + is_a_unit * _CONVERTERS_START)
    return Lead(clock, pico), bench


class Seat(NamedTuple):
    """A chip's place in a simulated site that has just been built."""

    world: World
    card: FittedCard
    place: Place
    settled: int  # when the site will be in service


def seated(seat: Seat, files: Mapping[str, bytes]) -> Lead:
    """In a simulated rack, with these files in place of the chip's own."""
    world, card, place, settled = seat
    assert isinstance(card, Chip)
    place.fitted.set(False)
    card.pico.flash, card.pico.usb_host = image.flash_contents(runtime.load(), files), True
    place.fitted.set(True)
    world.clock.run_until(settled)
    return Lead(world.clock, card.pico)


class EmulatedTechnician:
    def __init__(self, bench: PlugBench | BoardBench | UnitBench) -> None:
        self._bench = bench

    def sees(self, lamp: str) -> bool:
        return self._bench.lit() == ([lamp] if lamp else [])

    def finds_closed(self, bit: int) -> bool:
        assert isinstance(self._bench, UnitBench)
        return self._bench.contacts_and_leds() == ([bit] * bool(bit),) * 2

    def closes(self, switch: str) -> None:
        self._bench.close([switch])


def role_of(files: Mapping[str, bytes]) -> str | None:
    with suppress(ConfigError):
        role = card_file.loads(files.get("card.json", b""))[0]
        return role if role in every_role() else None
    return None


def _state_file() -> Path:
    return platformdirs.user_state_path("sparecard") / "emulated-pico.lfs.z"


def keep_files(pico: Pico) -> None:
    """Keep its files for the next command."""
    with suppress(OSError):
        _state_file().parent.mkdir(parents=True, exist_ok=True)
    replace_file(_state_file(), zlib.compress(pico.read_flash()[image.FILE_SYSTEM_AT :]))


def kept_files() -> dict[str, bytes]:
    """Those that were last kept, if any were."""
    try:
        return image.files_in(
            bytes(image.FILE_SYSTEM_AT) + zlib.decompress(_state_file().read_bytes())
        )
    except FileNotFoundError:
        return {}
    except (OSError, zlib.error, LittleFSError):
        raise InputError(
            "the emulated Pico is damaged; delete this file", str(_state_file())
        ) from None
