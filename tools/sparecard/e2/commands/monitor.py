"""How `monitor` and `panel --listen` watch an E2 network."""

from functools import partial

from sparecard.commands.lines import LineOptions, Watching
from sparecard.e2.line.display import NetworkDisplay
from sparecard.e2.line.framing import WordFramer
from sparecard.e2.live_view import E2LineView
from sparecard.e2.profiles import load_profile
from sparecard.errors import InputError

# The message for each shared option that means nothing on an E2 line, by the option's name.
REFUSALS = dict.fromkeys(
    ("line", "site", "book", "parity", "baud"),
    "--line, --site, --book, --parity and --baud mean nothing for E2;"
    " --profile gives its rate and its code",
)


def watching(options: LineOptions, has_tester: bool) -> Watching:
    """Prepare to watch a network, which takes a Pico as a tester and no serial adapter."""
    if not has_tester:
        raise InputError("E2's words are no UART characters, so its port must be a tester")
    profile = load_profile(options.system_options.get("profile"))
    description = f"an E2 network at {profile.bit_rate} bit/s, with the profile {profile.name}"
    framer = partial(WordFramer, profile.core)  # each of the two pairs of wires has its own
    return Watching(NetworkDisplay(profile.core), E2LineView, description, [framer] * 2)
