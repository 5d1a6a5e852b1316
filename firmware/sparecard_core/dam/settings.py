"""What the DAM manuals leave open. docs/dam.md says how to measure each value on a real rack."""

from sparecard_core import ConfigError as ConfigError
from sparecard_core import apply_settings

# The least and the greatest value of each setting. A yes or no is 1 or 0.
RANGES = {
    "word_a_bit": (0, 1),
    "closed_bit": (0, 1),
    "window_us": (1000, 8000),  # under a block, or a lost block would go unnoticed
    "mux_closed_level": (0, 1),
    "flag_level": (0, 1),
    "demux_on_level": (0, 1),
    "strobe_ns": (800, 10000),
    "mux_ak_us": (2, 200),
    "demux_ak_us": (2, 200),
    "ak_after_rd": (0, 1),
    "stray_lights_rx_fault": (0, 1),
    "rx_fault_messages": (1, 100),
    "fault_latches": (0, 1),
    "toff_stops_uart": (0, 1),
    "break_needs_proof": (0, 1),
    "quiet_link_ms": (0, 60_000),
    "confirm": (0, 1),
}


class Settings:
    """A card's settings: these defaults, with any changes from its card.json.

    A level is 1 for high and 0 for low. A bad change raises `ConfigError`.
    """

    word_a_bit = 0  # address bit 0 of word A
    closed_bit = 1  # a closed contact, on the line
    window_us = 4583  # from the end of an address to the start of its data
    mux_closed_level = 0  # a closed contact, on a mux bus
    flag_level = 0  # the eighth data line of a word that has changed
    demux_on_level = 1  # a picked relay, on a demux bus
    strobe_ns = 2000  # RD and WR; set-up and hold are each half of it
    mux_ak_us = 40  # how long a mux card holds AK, its answer to a read
    demux_ak_us = 10  # how long a demux card holds AK, its answer to a write
    ak_after_rd = 0  # an original mux card's AK starts only when RD ends
    stray_lights_rx_fault = 0  # an address with no data, or data with no address
    rx_fault_messages = 1  # valid messages in a row that put Rx FAULT out
    fault_latches = 0  # FAULT stays on after its cause has gone
    toff_stops_uart = 0  # TOFF puts SD OK out, as well as silencing the line
    break_needs_proof = 1  # a link to Yoker needs its five messages after a break too
    quiet_link_ms = 0  # such a link is faulty once it has been quiet so long; 0 is never
    confirm = 0  # a word changes only when heard twice alike, and a change is sent twice

    def __init__(self, changes: "dict[str, int] | None" = None) -> None:
        apply_settings(self, RANGES, changes)


def inversion(level: int) -> int:
    """Return the mask to exclusive-or a word with, to or from wires on which "on" is `level`."""
    return 0 if level else 0x7F
