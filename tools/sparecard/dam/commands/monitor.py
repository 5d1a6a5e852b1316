"""How `monitor` and `panel --listen` watch a DAM line."""

from collections.abc import Callable
from functools import partial

from sparecard.capture.blocks import PAIRS
from sparecard.capture.uart import CharacterFramer
from sparecard.commands.lines import MARK, PARITIES, LineOptions, Watching
from sparecard.dam.commands.bit_names import naming
from sparecard.dam.commands.options import LineName
from sparecard.dam.line.both_lines import BothLines
from sparecard.dam.line.display import Display
from sparecard.dam.line.words import Words
from sparecard.dam.live_view import BothLinesView, DamLineView
from sparecard.kit.tap import BlockFinder
from sparecard_core.dam.blocks import BAUD

REFUSALS: dict[str, str] = {}  # why each shared option is refused, but DAM takes them all


def watching(options: LineOptions, has_tester: bool) -> Watching:
    """Prepare to watch one line, or both if a tester is listening and --line is not given."""
    book, settings, site = naming(options.site, options.book)

    def has_odd_parity(line: str) -> bool:
        if options.odd is not None:
            return options.odd
        if site:
            return site.odd_parity(line)
        return line == "controls"

    def described(line: str) -> str:
        return f"the {line}, with {PARITIES[has_odd_parity(line)]} parity"

    # For each line, what makes a finder of blocks among the edges that a tester reports.
    framers: list[Callable[[], BlockFinder]] = [
        partial(CharacterFramer, MARK, has_odd_parity(line), BAUD) for line in PAIRS
    ]

    chosen = options.system_options.get("line")
    if has_tester:
        lines = [chosen] if chosen else PAIRS
        watch = BothLines({line: Display(Words(book, line, settings)) for line in lines})
        return Watching(watch, BothLinesView, ", and ".join(map(described, lines)), framers)
    line = chosen or LineName.controls
    display = Display(Words(book, line, settings))
    odd = has_odd_parity(line)
    return Watching(display, DamLineView, described(line), framers, name=line, odd=odd, baud=BAUD)
