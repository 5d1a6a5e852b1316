"""The edges on an original DAM bus under an 8748, worked out from the manual alone.

It uses neither the simulator nor the survey. Times are in seconds, and each signal is first made
as our cards would need it, with a true address and the rest active low.
"""

import itertools
from dataclasses import dataclass

import numpy as np

NS, US = 1e-9, 1e-6
BIT = 1 / 1200
BLOCK = 11 * BIT
POWER_ON = 0.2
ADDRESS = [f"ADDRESS{bit}" for bit in range(6)]
DATA = [f"DATA{bit}" for bit in range(8)]
ORDERS = {
    "binary": (*range(64),),
    "downwards": (*range(63, -1, -1),),
    "odd word first": tuple(2 * card + word for card in range(32) for word in (1, 0)),
    "word by word": (*range(0, 64, 2), *range(1, 64, 2)),
    "word by word, downwards": (*range(62, -1, -2), *range(63, 0, -2)),
}


@dataclass
class Design:
    """Everything in which one rack may differ from the next."""

    cards: list
    settings: dict  # the levels, as a site file has them
    contacts: dict  # those that are closed from the start, by address
    worked_word: int  # its address
    odd: bool
    mark: int
    strobe: float
    set_up: float
    hold: float
    step: float  # from one cycle of a burst to the next
    data_valid: dict  # by card
    ak_delay: dict  # by card, from the edge of the strobe that starts it
    ak_width: dict  # by "RD" and "WR"
    write_lead: float  # from a write's data to its WR
    rises: list  # how long each data line takes to float up
    skews: list  # of each address or data line
    data_holds: bool
    address_floats: bool
    address_on_data: bool  # the data lines carry it at the start of a cycle
    ale: tuple | None  # its end after the address is put out, and its width
    psen: tuple | None  # its start after the strobe's end, and its width
    fetches: int  # machine cycles, each with an ALE and a PSEN, for each bus cycle
    tries_empty_slots: bool
    rereads: bool  # each word that answers is read twice
    rapid_scan: bool  # it seeks a flagged word from address 0
    lead: float  # from a read to the end of the message before
    cos_at_power_up: bool
    clears: bool  # a demux bus begins by writing "all off"
    low_until_power: bool
    ak_after_wr: bool = False
    order: tuple = ORDERS["binary"]  # of the scan
    flagged_at_power_up: tuple = ()  # the words whose latches come up with a change in them
    address_floats_off: float = 0  # when it leaves the data lines after RD starts, if it does
    lag_on_demux: float = 0  # of ADDRESS5, behind the other address lines
    seconds: float = 0  # the least length of a capture


def _changes(design):
    """Return the technician's changes as (time, bit), and the time at which the scan ends.

    Each of seven contacts is closed in turn, and then each is opened.
    """
    scan = 4 * len(design.cards) * BLOCK + 0.03
    settled = POWER_ON + 2 * BLOCK * len(design.flagged_at_power_up)
    times = settled + 3.5 * scan + 0.3 + np.arange(7) * (2 * scan + 0.1713)
    opened = times[-1] + 2 * scan + 0.2 + np.arange(7) * 0.1231
    changes = [(time, bit % 7) for bit, time in enumerate([*times, *opened])]
    return changes, max(opened[-1] + scan + 0.3, design.seconds)


def _scan(design):
    """Give the reads as (time, address, word, is flagged), the messages, and COS's pulses."""
    words = dict(design.contacts)
    changes, end = _changes(design)
    reads, messages, cos = [], [], []
    now = line_free = POWER_ON + 0.02
    turns, waiting = itertools.cycle(design.order), sorted(design.flagged_at_power_up)
    while now < end:
        flagged = bool(waiting) or (bool(changes) and changes[0][0] + 30 * US < now)
        if waiting:
            changed_at, target = None, waiting.pop(0)
        elif flagged:
            (changed_at, bit), target = changes.pop(0), design.worked_word
            words[target] ^= 1 << bit
        if flagged:
            tried = [*range(target if design.rapid_scan else 0)]
        else:
            tried = []
            while (target := next(turns)) not in words:
                tried.append(target)
        for one in tried:
            if design.tries_empty_slots or one in words:
                reads.append((now, one, words.get(one, -1), 0))
                now += design.step + (one in words) * design.ak_width["RD"]
        if flagged and not waiting:
            cos.append((changed_at or POWER_ON + 3e-3, now))
        for again in range(1 + design.rereads):
            reads.append((now, target, words[target], flagged and not again))
            now += design.step + design.ak_width["RD"]
        sent = max(line_free, now + 40 * US)
        messages.append((sent, target, words[target]))
        line_free = sent + 2 * BLOCK * 1.00007
        now = max(now + 2e-3, line_free - design.lead)
    return np.array(reads).T, np.array(messages).T, cos, line_free + 0.01


def _line(design, messages):
    sent, addresses, words = messages[0], *messages[1:].astype(int)
    data = words ^ (0 if design.settings["closed_bit"] else 0x7F)
    blocks = np.stack([0xC0 | addresses, data], 1).ravel()
    bits = blocks[:, None] >> np.arange(8) & 1
    parity = (bits.sum(1) + design.odd) % 2
    frames = np.column_stack([0 * parity, bits, parity, 0 * parity + 1]).ravel()
    times = (sent[:, None] + np.arange(22) * BIT).ravel()
    return [(times, frames ^ design.mark ^ 1)]


def _pulses(starts, ends, level=0):
    return [(starts, level), (ends, level ^ 1)]


def _masters_lines(design, starts, addresses, strobe):
    """Give the moves of every line that the control card drives in each cycle."""
    ends, put_out = starts + design.strobe, starts - design.set_up
    moves = {name: [] for name in (*DATA, "RD", "WR", "ALE", "PSEN", "COS")}
    moves[strobe] = _pulses(starts, ends)
    for bit, name in enumerate(ADDRESS):
        lag = design.lag_on_demux * (strobe == "WR" and name == "ADDRESS5")
        moves[name] = [(put_out - design.skews[bit] + lag, addresses >> bit & 1)]
        if design.address_floats:
            moves[name].append((ends + design.hold + design.skews[bit], 1))
    for bit, name in enumerate(DATA if design.address_on_data else ()):
        moves[name].append((put_out - design.skews[bit], addresses >> bit & 1))
    machine_cycle = design.step / 2 / design.fetches
    for later in np.arange(design.fetches) * machine_cycle:
        if design.ale:
            falls = put_out + design.ale[0] + later + (later > 0) * (design.set_up + design.strobe)
            moves["ALE"] += _pulses(falls - design.ale[1], falls, 1)
        if design.psen:
            falls = ends + design.psen[0] + later
            moves["PSEN"] += _pulses(falls, falls + design.psen[1])
    return moves


def _cards_lines(design, starts, addresses, strobe):
    """Give the moves of AK and SF, from the cycles that a card answers."""
    delays = np.array([design.ak_delay.get(card, 0) for card in range(32)])[addresses >> 1]
    after = design.settings["ak_after_rd"] if strobe == "RD" else design.ak_after_wr
    falls = starts + delays + after * design.strobe
    rises = falls + design.ak_width[strobe]
    retriggered = np.append(rises[:-1] > falls[1:], False)
    _, firsts = np.unique(addresses >> 1, return_index=True)
    scanned = (starts + delays)[firsts.max()]
    return {
        "AK": _pulses(falls, rises[~retriggered]),
        "SF": _pulses(
            np.array([POWER_ON + 3e-3 * (not design.low_until_power)]), np.array([scanned])
        ),
    }


def mux_bus(design):
    """Give each signal's moves, as pairs of times and levels, and when the capture ends."""
    reads, messages, cos, end = _scan(design)
    starts, (addresses, words, flags) = reads[0], reads[1:].astype(int)
    moves = _masters_lines(design, starts, addresses, "RD")
    there = words >= 0
    moves |= _cards_lines(design, starts[there], addresses[there], "RD")
    levels = words ^ (0 if design.settings["mux_closed_level"] else 0x7F)
    levels |= (flags ^ design.settings["flag_level"] ^ 1) << 7
    valid = np.array([design.data_valid.get(card, 0) for card in range(32)])[addresses >> 1]
    for bit, name in enumerate(DATA):
        driven_after = valid - design.skews[bit]
        moves[name].append(((starts + driven_after)[there], levels[there] >> bit & 1))
        if design.address_floats_off:
            floats = ~there | (driven_after > design.address_floats_off)
            moves[name].append((starts[floats] + design.address_floats_off, 1))
        if not design.data_holds:
            moves[name].append((starts + design.strobe + design.rises[bit], 1))
    falls, read_at = np.array(cos).T
    late = design.ak_delay[design.worked_word >> 1] + design.settings["ak_after_rd"] * design.strobe
    moves["COS"] = _pulses(falls, read_at + late)
    if design.cos_at_power_up and not design.flagged_at_power_up:
        moves["COS"] += _pulses(np.array([POWER_ON + 3e-3]), starts[there][:1] + late)
    return moves | {"TXD": _line(design, messages)}, end


def demux_bus(design):
    """Give each signal's moves on a demux bus, and when the capture ends, as `mux_bus` does.

    The bus is fed from a mux bus of the same design.
    """
    _, messages, _, end = _scan(design)
    starts, (addresses, words) = messages[0] + 21.5 * BIT + 137 * US, messages[1:].astype(int)
    if design.clears:
        starts = np.concatenate([POWER_ON + 6e-3 + np.arange(64) * design.step, starts])
        addresses = np.concatenate([np.arange(64), addresses])
        words = np.concatenate([np.zeros(64, int), words])
    moves = _masters_lines(design, starts, addresses, "WR")
    there = np.isin(addresses >> 1, design.cards)
    moves |= _cards_lines(design, starts[there], addresses[there], "WR")
    levels = words ^ (0 if design.settings["demux_on_level"] else 0x7F)
    levels |= design.settings["flag_level"] << 7
    for bit, name in enumerate(DATA):
        moves[name].append((starts - design.write_lead + design.skews[bit], levels >> bit & 1))
        if not design.data_holds:
            moves[name].append((starts + design.strobe + design.hold + design.rises[bit], 1))
    return moves | {"RXD": _line(design, messages)}, end


def edges_of(moves, rest, inverse, power_comes):
    """Give a pin's first level and its edges. It is low until `power_comes`, if that is given."""
    moves = [(np.array([power_comes or 0.0]), rest), *moves]
    times = np.concatenate([times for times, _ in moves])
    levels = np.concatenate([np.broadcast_to(levels, len(times)) for times, levels in moves])
    if power_comes:
        times = np.maximum(times, power_comes)
    order = np.argsort(times, kind="stable")
    times, levels = times[order], levels[order] ^ inverse
    last = np.append(np.diff(times) > 0, True)
    times, levels = times[last], levels[last]
    first = 0 if power_comes else int(levels[0])
    return first, times[np.diff(levels, prepend=first) != 0]
