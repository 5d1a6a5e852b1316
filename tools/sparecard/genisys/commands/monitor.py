"""How `monitor` and `panel --listen` watch a GENISYS code line."""

from functools import partial

from sparecard.capture.uart import CharacterFramer
from sparecard.commands.lines import MARK, PARITIES, LineOptions, Watching
from sparecard.genisys.commands.options import USUAL_BAUD, crc_seed, silence_in
from sparecard.genisys.line.display import CodeLineDisplay
from sparecard.genisys.line.traffic import traffic_named_by
from sparecard.genisys.live_view import GenisysLineView
from sparecard.genisys.manifest import RECORDED_LINE

# What to say of each shared option that means nothing on a GENISYS line.
REFUSALS = dict.fromkeys(
    ("line", "site", "book"), "--line, --site and --book are for DAM; --program names GENISYS bits"
)


def watching(options: LineOptions, has_tester: bool) -> Watching:
    """Prepare to watch a code line, which is done alike on a serial port and on a tester."""
    traffic = traffic_named_by(options.system_options.get("program"))
    watch = CodeLineDisplay(traffic, crc_seed(options.system_options.get("crc_seed")))
    if silence := options.system_options.get("silence"):
        watch.silence = silence_in(silence)
    baud = options.system_options.get("baud", USUAL_BAUD)
    odd = options.odd  # whether the parity is odd, or None if there is none
    description = f"a GENISYS line at {baud} baud, with {PARITIES[odd]} parity"
    framer = partial(CharacterFramer, MARK, odd, baud)
    # The controls pair and the indications pair are framed alike.
    return Watching(watch, GenisysLineView, description, [framer, framer], RECORDED_LINE, odd, baud)
