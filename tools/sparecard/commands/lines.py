"""How `monitor` and `panel --listen` watch each system's line, on a serial port or a tester.

Each system is imported only if it is the one to be watched.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path

from sparecard.capture.blocks import PAIRS
from sparecard.capture.recording import GENISYS
from sparecard.capture.uart import CharacterFramer
from sparecard.capture.watch import Watch
from sparecard.commands.common import LineName, crc_seed, naming, silence_in
from sparecard.errors import InputError
from sparecard.kit.tap import Framer
from sparecard.panel.line_view import LineView
from sparecard_core.dam.blocks import BAUD

_MARK = 1  # at a tester's pins, behind its level shifter
_PARITIES = {True: "odd", False: "even", None: "no"}


class System(StrEnum):
    dam = "dam"
    genisys = "genisys"
    e2 = "e2"


@dataclass(frozen=True)
class LineOptions:
    """What the user has said of the line."""

    system: str
    line: str | None = None
    site: str | None = None
    book: Path | None = None
    parity: str | None = None
    baud: int = BAUD
    program: str | None = None
    seed: str | None = None
    profile: Path | None = None
    silence: str | None = None

    @property
    def odd(self) -> bool | None:
        return self.parity == "odd" if self.parity else None


@dataclass(frozen=True)
class Watching:
    """All that it takes to watch a line."""

    watch: Watch
    view: type[LineView]  # for the panel
    description: str  # of the line, to follow "Listening to"
    framers: list[Callable[[], Framer]]  # for a tester: what makes one, for each pair
    name: str = ""  # for a serial port: what its recording calls the line
    odd: bool | None = None  # and its parity, if it has any


def watching(options: LineOptions, has_tester: bool) -> Watching:
    if options.system != System.genisys and (options.program or options.seed):
        raise InputError("--baud, --program and --crc-seed need --system genisys")
    if options.system != System.e2 and options.profile:
        raise InputError("--profile is only for an E2 line")
    if options.system != System.genisys and options.silence:
        raise InputError("--silence is only for a GENISYS line")
    makers = {"dam": _dam, "genisys": _genisys, "e2": _e2}
    return makers[options.system](options, has_tester)


def _dam(options: LineOptions, has_tester: bool) -> Watching:
    from sparecard.dam.line.both_lines import BothLines
    from sparecard.dam.line.display import Display
    from sparecard.dam.line.words import Words
    from sparecard.dam.live_view import BothLinesView, DamLineView

    if options.baud != BAUD:
        raise InputError("--baud, --program and --crc-seed need --system genisys")
    book, settings, site = naming(options.site, options.book)
    odds = {line: site.odd_parity(line) if site else line == "controls" for line in PAIRS}
    if options.odd is not None:
        odds = dict.fromkeys(PAIRS, options.odd)
    framers: list[Callable[[], Framer]] = [
        partial(CharacterFramer, _MARK, odds[line], BAUD) for line in PAIRS
    ]

    def described(line: str) -> str:
        return f"the {line}, with {_PARITIES[odds[line]]} parity"

    if has_tester:
        lines = [options.line] if options.line else PAIRS
        watch = BothLines({line: Display(Words(book, line, settings)) for line in lines})
        return Watching(watch, BothLinesView, ", and ".join(map(described, lines)), framers)
    line = options.line or LineName.controls
    display = Display(Words(book, line, settings))
    return Watching(display, DamLineView, described(line), framers, line, odds[line])


def _genisys(options: LineOptions, has_tester: bool) -> Watching:
    from sparecard.genisys.line.display import CodeLineDisplay
    from sparecard.genisys.line.traffic import traffic_named_by
    from sparecard.genisys.live_view import GenisysLineView

    if options.line or options.site or options.book:
        raise InputError("--line, --site and --book are for DAM; --program names GENISYS bits")
    traffic = traffic_named_by(options.program)
    watch = CodeLineDisplay(traffic, crc_seed(options.seed))
    if options.silence:
        watch.silence = silence_in(options.silence)
    description = f"a GENISYS line at {options.baud} baud, with {_PARITIES[options.odd]} parity"
    framer = partial(CharacterFramer, _MARK, options.odd, options.baud)
    return Watching(watch, GenisysLineView, description, [framer] * 2, GENISYS, options.odd)


def _e2(options: LineOptions, has_tester: bool) -> Watching:
    from sparecard.e2.line.display import NetworkDisplay
    from sparecard.e2.line.framing import WordFramer
    from sparecard.e2.live_view import E2LineView
    from sparecard.e2.profiles import load_profile

    if options.line or options.site or options.book or options.parity or options.baud != BAUD:
        others = "--line, --site, --book, --parity and --baud"
        raise InputError(f"{others} mean nothing for E2; --profile gives its rate and its code")
    if not has_tester:
        raise InputError("E2's words are no UART characters, so its port must be a tester")
    profile = load_profile(options.profile)
    description = f"an E2 network at {profile.bit_rate} bit/s, with the profile {profile.name}"
    framer = partial(WordFramer, profile.core)
    return Watching(NetworkDisplay(profile.core), E2LineView, description, [framer] * 2)
