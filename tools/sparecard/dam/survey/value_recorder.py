"""Enters the levels, times and settings that one capture shows in what is known of the rack.

- The *strobe* is RD on a mux bus and WR on a demux bus. Each of its pulses is one *cycle*.
- A *burst* is a run of cycles that come close together.
- A *plain* message is one of the scan's, in its turn and with nothing unusual near it.
- A *setting* is one of our cards', and docs/dam.md explains each.
- To *dispute* a value is to note that two sources disagree about it.
"""

import numpy as np

from sparecard.dam.rack_file import BY_HAND
from sparecard.dam.survey import budget, times
from sparecard.dam.survey.arrays import bit_of, varies
from sparecard.dam.survey.findings import Findings, Value, are_alike
from sparecard.dam.survey.line import Messages, card_of
from sparecard.dam.survey.rivals.explanation import Explanation
from sparecard.dam.survey.strobe import Cycles
from sparecard.dam.survey.timings import DATA0_TO_6
from sparecard_core.dam.settings import RANGES

_FEWEST_CLEARING_WRITES = 32  # a first burst that is so long is taken to clear the bus


class ValueRecorder:
    """Adds values to the findings, in the name of one capture."""

    def __init__(self, known: Findings, origin: str, period: float, doubts: dict[str, str]) -> None:
        """Take the capture's name as `origin`, and the seconds between its samples as `period`."""
        self._known = known
        self._origin = origin
        self._resolution_ns = 2 * period * 1e9  # two times that are so near do not disagree
        self._doubts = doubts  # the capture's own, by name: why it does not settle that value

    def add(self, name: str, number: float) -> None:
        """Add one value, or dispute the known one if that disagrees."""
        resolution = self._resolution_ns if name.endswith("_ns") else 0
        self._known.add_value(name, Value(int(number), self._origin), resolution)

    def add_times(self, bus: Explanation) -> None:
        """Add every time that can be measured on a bus, and the settings that follow from them."""
        cycles = bus.cycles
        measured = {time.name: time for time in times.measured(bus)}
        for name, seconds, within, cards, lines in measured.values():
            value = Value(_to_ns(seconds), self._origin, round(within * 1e9), cards, lines)
            self._known.add_time(name, value)
        self._add_strobe_length(cycles)
        self._add_ak_length(bus)
        ak_delay = measured.get("ak_delay_ns")
        if ak_delay and ak_delay.cards >= measured["rd_ns"].cards:  # every card has been timed
            self._add_ak_after_rd(ak_delay, _to_ns(cycles.width))

    def _add_strobe_length(self, cycles: Cycles) -> None:
        """Give our control card, which has one length of strobe, the longer of RD and WR."""
        length = _nearest_setting("strobe_ns", _to_ns(cycles.width))
        old = self._known.values.get("strobe_ns")
        other_strobe = self._known.number("wr_ns" if cycles.is_mux else "rd_ns")
        if old is None or other_strobe is None or old.origin == BY_HAND:
            self.add("strobe_ns", length)
            return
        if are_alike(old.number, length, self._resolution_ns):
            return
        other_length = _nearest_setting("strobe_ns", other_strobe)
        came_from_the_other_strobe = are_alike(old.number, other_length, self._resolution_ns)
        if not came_from_the_other_strobe:
            self.add("strobe_ns", length)  # which disputes the old one
        elif length > old.number:
            self._known.values["strobe_ns"] = Value(length, self._origin)

    def _add_ak_length(self, bus: Explanation) -> None:
        """Give our cards the usual length of the originals' AK, if AK is proven."""
        ak = bus.proven("AK")
        if ak is None:
            return
        if widths := times.ak_widths(bus, ak.channel):
            usual_us = float(np.median(list(widths.values()))) * 1e6
            name = "mux_ak_us" if bus.cycles.is_mux else "demux_ak_us"
            self.add(name, _nearest_setting(name, usual_us))

    def _add_ak_after_rd(self, delay: times.Time, their_rd_ns: int) -> None:
        """Decide whether our control card must wait until after RD to look for AK."""
        shortest_strobe, _ = RANGES["strobe_ns"]
        our_rd_ns = max(their_rd_ns, shortest_strobe)
        limit = budget.latest_ak(our_rd_ns, ak_after_rd=False)
        soonest = _to_ns(delay.seconds) - (delay.within * 1e9)
        latest = round(_to_ns(delay.seconds) + (delay.within * 1e9))
        if soonest > limit:
            self.add("ak_after_rd", 1)
        elif budget.ak_under_our_rd(latest, their_rd_ns, our_rd_ns) < limit:
            self.add("ak_after_rd", 0)
        else:
            self._doubts["ak_after_rd"] = (
                f"in {self._origin} AK comes too near the limit to tell,"
                " so sample faster or set it to 1 by hand"
            )

    def add_demux_on_level(self, bus: Explanation) -> None:
        """Add the level that turns a relay on, if the capture shows a demux bus being cleared.

        A demux bus begins by writing "all off" to every address, in one long burst.
        """
        cycles = bus.cycles
        first_burst = np.arange(cycles.burst_starts[0], cycles.burst_ends[0] + 1)  # its pulses
        if cycles.is_mux or len(first_burst) < _FEWEST_CLEARING_WRITES:
            return
        read_at = cycles.read_at(first_burst)
        traces = [
            cycles.channels.raw[channel] for channel in bus.proven_channels(DATA0_TO_6).values()
        ]
        levels = np.array([trace.at(read_at) for trace in traces])  # by data line, and by write
        if not varies(levels):
            off_level = levels[0, 0]
            self.add("demux_on_level", off_level ^ 1)

    def add_worked_contact(self, messages: Messages, card: int, word: int, bit: int) -> str:
        """Learn which word is A and which bit is "closed", from a contact that the user closed.

        `word` is 0 for A and 1 for B. Return a remark on what the contact was seen to do.
        """
        contact = f"{card}.{'AB'[word]}{bit}"
        is_of_the_card = card_of(messages.addresses) == card
        changes_the_bit = bit_of(messages.changed, bit) == 1
        moves = np.flatnonzero(is_of_the_card & changes_the_bit)  # indexes of messages
        addresses = set(messages.addresses[moves].tolist())
        if not addresses:
            return f"{contact}, which --worked names, was not seen to move"
        if len(addresses) > 1:
            return f"bit {bit} moves in both words of card {card}, so either could be {contact}"
        address = addresses.pop()
        first_move = moves[0]
        remark = f"{contact} was first seen to move at {messages.starts[first_move]:.2f} s"
        is_plain_for_the_word = messages.plain & (messages.addresses == address)
        if not is_plain_for_the_word[:first_move].any():
            return f"{remark}, which is too soon to show that it had been open"
        self.add("word_a_bit", (address & 1) ^ word)  # the lowest bit of word A's address
        self.add("closed_bit", (messages.data[first_move] >> bit) & 1)
        return f"{remark}, which is taken for its closing"


def _nearest_setting(setting: str, value: float) -> int:
    """Return the nearest value that our cards can be set to. The verdict says if it is too far."""
    least, most = RANGES[setting]
    return min(max(round(value), least), most)


def _to_ns(seconds: float) -> int:
    """Convert seconds to the nearest 10 ns."""
    return int(round(seconds * 1e9, -1))
