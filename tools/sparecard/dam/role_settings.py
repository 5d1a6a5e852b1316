"""Lists the settings that each DAM role reads, and warns of any that are missing or unread."""

from collections.abc import Collection, Iterator

from sparecard_core.dam.settings import Settings

# The settings that must agree with the rack's own cards, and what each does if it is wrong.
# `sparecard survey` measures them. The others are choices, or change only when a lamp lights.
_IF_WRONG = {
    "demux_on_level": '"all off" becomes "all on"',
    "closed_bit": "every bit on the line is inverted",
    "mux_closed_level": "every contact is read inverted",
    "word_a_bit": "words A and B change places",
    "flag_level": "changes wait for the scan",
    "ak_after_rd": "a card's answer can be taken for the next card's",
    "strobe_ns": "an original card may miss a strobe",
    "mux_ak_us": "an original control card may miss the answer",
    "demux_ak_us": "an original control card may miss the answer",
}
# The settings of whatever sends or receives on a line, and of whatever runs a bus.
_OF_A_LINK = {
    *("word_a_bit", "closed_bit", "window_us", "confirm"),
    *("stray_lights_rx_fault", "rx_fault_messages", "fault_latches", "toff_stops_uart"),
}
_OF_A_BUS_MASTER = {"mux_closed_level", "flag_level", "demux_on_level", "strobe_ns", "ak_after_rd"}
READ_BY = {  # by role
    "control": _OF_A_LINK | _OF_A_BUS_MASTER,
    "mux": {"word_a_bit", "mux_closed_level", "flag_level", "mux_ak_us"},
    "demux": {"word_a_bit", "demux_on_level", "demux_ak_us"},
    "lr": {"window_us", "break_needs_proof", "quiet_link_ms"},
    "tester": _OF_A_LINK,
}


def assumed(roles: Collection[str], given: Collection[str]) -> Iterator[str]:
    """Warn of each setting that one of `roles` needs from its rack, and that is not `given`."""
    for name, harm in _IF_WRONG.items():
        if name not in given and any(name in READ_BY[role] for role in roles):
            value = getattr(Settings, name)
            yield f"{name} is only assumed to be {value}, so survey it. If that is wrong, {harm}"


def ignored(roles: Collection[str], given: Collection[str]) -> Iterator[str]:
    """Warn of each setting that is `given`, and that none of `roles` reads."""
    for name in given:
        readers = [role for role, names in READ_BY.items() if name in names]
        if not any(role in roles for role in readers):
            yield f"{name} is ignored here; the roles that read it are: {', '.join(readers)}"
