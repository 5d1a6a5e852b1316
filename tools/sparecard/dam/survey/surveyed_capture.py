"""What one capture shows, on its own evidence."""

from collections.abc import Mapping, Sequence

import numpy as np

from sparecard.capture.traces import Capture, Trace
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.rack_file import BY_HAND
from sparecard.dam.survey import budget, line, times
from sparecard.dam.survey.findings import Findings, FoundPin, Value, are_alike
from sparecard.dam.survey.rivals import explain
from sparecard.dam.survey.rivals.explanation import SHORTEST_STROBE, Claim, Explanation
from sparecard.dam.survey.rivals.rd_and_wr import could_be_wr_and_psen
from sparecard.dam.survey.strobe import BITS, FEWEST_MESSAGES, Channels, Cycles, Pulses
from sparecard_core.dam.settings import RANGES

Worked = tuple[int, int, int]  # a contact's card, its word (0 for A), and its bit

_FEWEST_SAMPLES = 2.9  # in a strobe
_CLEARING_WRITES = 32
_MISSES = 0.05  # the share of cycles in which noise might spoil a line


class Surveyed:
    def __init__(self, name: str, capture: Capture, channel: str | None = None) -> None:
        """`channel` is the line's, where more than one has a line on it."""
        self.name, self.period, self.channels = name, capture.period, list(capture.traces)
        self.remarks = list(capture.remarks)
        self.moving = [name for name, trace in capture.traces.items() if len(trace.times)]
        self.strobes: list[Cycles] = []  # each channel that has a pulse for every message
        self.doubts: dict[str, str] = {}  # why a signal was not named
        self.cures: dict[str, str] = {}  # what would name it, where a like capture would not
        self._bus: Explanation | None = None  # once its strobe is proven
        self._explained: list[Mapping[str, str]] = []  # the help with which it has been tried
        clocks = [name for name in self.moving if line.is_a_clock(capture.traces[name])]
        lines = line.readings(capture, clocks)
        traces = {
            name: capture.traces[name]
            for name in self.moving
            if name not in (*clocks, *(reading.channel for reading in lines))
        }
        self._channels = Channels(traces, self.period)
        brief = {name: _brief_pulses(pulses) for name, pulses in self._channels.pulses.items()}
        self.pulsing = sorted(filter(brief.get, brief), key=lambda name: -brief[name])
        readings = [r for r in lines if channel in (None, r.channel.lower())]
        self.reading = readings[0] if len(readings) == 1 else None
        if self.reading is None:
            self.remarks.append(self._without_a_line([r.channel for r in lines], channel))
            return
        if self.reading.mark:
            self.remarks.append(
                "the line's mark is high, and V24's would be low; unless you have inverted it, see"
                " with a meter that it is V24, for our cards take nothing else"
            )
        self.messages = line.Messages.on(capture, self.reading)
        if self.messages.plain.sum() < FEWEST_MESSAGES:
            self.remarks.append("it is too short; capture at least three whole scans")
            return
        tried = (Cycles(name, self._channels, self.messages) for name in traces)
        self.strobes = sorted((c for c in tried if c.timings), key=lambda cycles: cycles.width)
        if not self.strobes:
            said = "no channel has a short pulse for every message, so it lacks RD and WR"
            self.remarks.append(said + self._if_too_slow())

    def add_to(self, known: Findings, worked: Worked | None, helped: bool = False) -> None:
        """Add what it proves, and dispute what it contradicts.

        If it is `helped`, a line that is known to be on one of its channels is not sought on
        another, nor is that channel taken for a strobe. Nothing else that is known has any say.
        """
        if self.reading is None:
            return
        known.add_pin("LINE", FoundPin(self.reading.channel, None, self.name))
        if worked:
            self._add_worked(known, *worked)
        lines = {signal: known.channel(signal) or "" for signal in (*ADDRESS_LINES, *DATA_LINES)}
        elsewhere = {name: pin for name, pin in lines.items() if helped and pin in self.channels}
        if elsewhere not in self._explained:
            self._explained.append(elsewhere)
            self._bus = self._explain(elsewhere) or self._bus
        if (bus := self._bus) is None:
            for name in ("RD", "WR") if helped else ():
                if (pin := known.channel(name)) in [cycles.name for cycles in self.strobes]:
                    self._remark(f"it does not show whether {pin} is {name}, and so adds no pins")
            return
        strobe, serial = ("RD", "TXD") if bus.cycles.is_mux else ("WR", "RXD")
        known.add_pin(strobe, FoundPin(bus.strobe.channel, bus.strobe.level, self.name))
        known.add_pin(serial, FoundPin(self.reading.channel, None, self.name))
        self._add_pins(known, bus)
        self._add_cures(bus)
        self._add_times(known, bus)
        self._add_clearing(known, bus)
        for signal, (channel, _, origin) in known.pins.items():
            if channel in self.channels and self._cannot_be(bus, signal, channel):
                said = f"{signal} is {channel} by {origin}, but in {self.name} that pin does not"
                known.conflicts.setdefault(signal, f"{said} move as {signal} would")

    def _remark(self, said: str) -> None:
        if said not in self.remarks:
            self.remarks.append(said)

    def _without_a_line(self, lines: list[str], chosen: str | None) -> str:
        if lines and chosen:
            return f"--channel {chosen} is no DAM line in it; one is on {' and on '.join(lines)}"
        if lines:
            return f"a DAM line is on {' and on '.join(lines)}; give this bus's with --channel"
        said = "no channel has a DAM line on it"
        strobes = f"; {', '.join(self.pulsing)} could be a strobe, the first most likely"
        return said + strobes * bool(self.pulsing)

    def _if_too_slow(self) -> str:
        if self.period * _FEWEST_SAMPLES < SHORTEST_STROBE:
            return ""
        return f"; {1e-6 / self.period:.3g} MHz may be too slow to show them, so use 8 MHz or more"

    def _explain(self, elsewhere: Mapping[str, str]) -> Explanation | None:
        """Give the one explanation whose strobe has no rival, or note why there is none."""
        strobes = [cycles for cycles in self.strobes if cycles.name not in elsewhere.values()]
        strobes = [self._bus.cycles] if self._bus else strobes
        tried = [explain(cycles, elsewhere) for cycles in strobes]
        for bus in (bus for bus in tried if not (bus.cycles.is_mux or bus.strobe.rivals)):
            if any(could_be_wr_and_psen(other, bus) for other in tried):
                bus.strobe.rivals.append("PSEN")
        proven = [bus for bus in tried if not bus.strobe.rivals]
        if len(proven) == 1 and proven[0].cycles.width >= _FEWEST_SAMPLES * self.period:
            for name in ("RD", "WR", "strobe_ns"):
                self.doubts.pop(name, None)
            return proven[0]
        if tried and self._bus is None:
            likeliest = sorted(proven or tried, key=lambda bus: len(bus.strobe.rivals))[:3]
            said = self._doubt([bus.strobe for bus in likeliest]) + self._if_too_slow()
            self.doubts |= dict.fromkeys(("RD", "WR", "strobe_ns"), said)
        return None

    def _doubt(self, claims: Sequence[Claim]) -> str:
        said = [
            f"{claim.channel} (which could also be {' or '.join(claim.rivals)})"
            if claim.rivals
            else claim.channel
            for claim in claims
        ]
        return f"in {self.name} it could be {' or '.join(said)}"

    def _add_pins(self, known: Findings, bus: Explanation) -> None:
        for signal, claims in bus.claims.items():
            if (claim := bus.proven(signal)) is None:
                self.doubts |= {signal: self._doubt(claims)} if claims else {}
                continue
            level = None if signal in DATA_LINES else claim.level
            known.add_pin(signal, FoundPin(claim.channel, level, self.name))
            if signal == "DATA7":
                self._add(known, "flag_level", claim.level)
            elif signal in BITS:
                name = "mux_inverts" if bus.cycles.is_mux else "demux_inverts"
                self._add(known, name, claim.level ^ 1)

    def _add_cures(self, bus: Explanation) -> None:
        """With no scan of the empty addresses, only the cards' identities move the address."""
        if not bus.cycles.is_mux or bus.cycles.absent is not None:
            return
        steady = self.messages.steady_signals()
        for bit, signal in enumerate(ADDRESS_LINES[1:]):
            rivals = {rival for claim in bus.claims[signal] for rival in claim.rivals}
            if signal in steady or rivals.intersection(ADDRESS_LINES):
                self.cures[signal] = (
                    f"{self.name} shows no scan of the empty addresses, and its cards' identities"
                    f" do not single this line out, so capture a bus with two cards whose"
                    f" identities differ only in the bit that is worth {1 << bit}"
                )
        if any(claim.rivals == ["an address line"] for claim in bus.claims.get("SF", ())):
            self.cures["SF"] = "find every address line, and then survey this capture again"

    def _cannot_be(self, bus: Explanation, signal: str, channel: str) -> bool:
        """Say whether a channel is seen to do what a signal does not, or to stand still for it."""
        cycles, trace = bus.cycles, self._channels.raw.get(channel, Trace(0, np.zeros(0)))
        steadied = self._channels.clean.get(channel, trace)
        if any(claim.channel == channel for claim in bus.claims.get(signal, ())):
            return False
        if signal in ADDRESS_LINES:
            bits = cycles.words >> ADDRESS_LINES.index(signal) & 1
            levels = steadied.at((cycles.starts + cycles.ends)[cycles.plain] / 2)
            if _MISSES < np.mean(levels == bits) < 1 - _MISSES:
                return True
        if signal in ("COS", "SF") and len(steadied.times) > len(cycles.plain):
            return True
        must_move = [*cycles.timings[0].matches, *(["AK"] if cycles.is_mux else [])]
        if cycles.is_mux and np.count_nonzero(self.messages.changed) > 1:
            must_move += ["COS", "DATA7"]
        return signal in must_move and not (trace.times > cycles.starts[cycles.plain[0]]).any()

    def _add_times(self, known: Findings, bus: Explanation) -> None:
        cycles = bus.cycles
        found = {time.name: time for time in times.measured(bus)}
        for name, seconds, within, cards, lines in found.values():
            value = Value(_ns(seconds), self.name, round(within * 1e9), cards, lines)
            known.add_time(name, value)
        self._add_strobe(known, cycles)
        if (ak := bus.proven("AK")) and (widths := times.ak_widths(bus, ak.channel)):
            usual = float(np.median(list(widths.values())))
            self._add_setting(known, "mux_ak_us" if cycles.is_mux else "demux_ak_us", usual * 1e6)
        if (delay := found.get("ak_delay_ns")) and delay.cards >= found["rd_ns"].cards:
            rd = _ns(cycles.width)
            ours = max(rd, RANGES["strobe_ns"][0])
            limit, within = budget.latest_ak(ours, False), delay.within * 1e9
            if _ns(delay.seconds) - within > limit:
                self._add(known, "ak_after_rd", 1)
            elif budget.ak_under_our_rd(round(_ns(delay.seconds) + within), rd, ours) < limit:
                self._add(known, "ak_after_rd", 0)
            else:
                said = f"in {self.name} AK comes too near the limit to tell"
                self.doubts["ak_after_rd"] = f"{said}, so sample faster or set it to 1 by hand"

    def _add_strobe(self, known: Findings, cycles: Cycles) -> None:
        """Give our control card, which has one length of strobe, the longer of RD and WR."""
        ours = _within_range("strobe_ns", _ns(cycles.width))
        old = known.values.get("strobe_ns")
        other = known.number("wr_ns" if cycles.is_mux else "rd_ns")
        if old is None or other is None or old.origin == BY_HAND:
            self._add(known, "strobe_ns", ours)
        elif are_alike(old.number, ours, self._resolution_ns):
            return
        elif not are_alike(old.number, _within_range("strobe_ns", other), self._resolution_ns):
            self._add(known, "strobe_ns", ours)  # which disputes the old one
        elif ours > old.number:
            known.values["strobe_ns"] = Value(ours, self.name)

    def _add_clearing(self, known: Findings, bus: Explanation) -> None:
        """A demux bus begins by writing "all off" to every address."""
        cycles = bus.cycles
        first, last = cycles.burst_starts[0], cycles.burst_ends[0]
        if not cycles.is_mux and last - first + 1 >= _CLEARING_WRITES:
            read_at = cycles.read_at(np.arange(first, last + 1))
            traces = [self._channels.raw[channel] for channel in bus.lines(BITS).values()]
            levels = np.array([trace.at(read_at) for trace in traces])
            if not np.ptp(levels):
                self._add(known, "demux_on_level", levels[0, 0] ^ 1)

    def _add_worked(self, known: Findings, card: int, word: int, bit: int) -> None:
        """That contact was open, and was then closed."""
        messages, contact = self.messages, f"{card}.{'AB'[word]}{bit}"
        moves = np.flatnonzero(
            (messages.addresses >> 1 == card) & (messages.changed >> bit & 1 == 1)
        )
        addresses = set(messages.addresses[moves].tolist())
        said = f"{contact}, which --worked names, was not seen to move"
        if len(addresses) > 1:
            said = f"bit {bit} moves in both words of card {card}, so either could be {contact}"
        elif addresses:
            address, first = addresses.pop(), moves[0]
            said = f"{contact} was first seen to move at {messages.starts[first]:.2f} s"
            if (messages.plain & (messages.addresses == address))[:first].any():
                said += ", which is taken for its closing"
                self._add(known, "word_a_bit", address & 1 ^ word)
                self._add(known, "closed_bit", messages.data[first] >> bit & 1)
            else:
                said += ", which is too soon to show that it had been open"
        self.doubts |= dict.fromkeys(("word_a_bit", "closed_bit"), f"in {self.name} {said}")
        self._remark(said)

    def _add_setting(self, known: Findings, name: str, value: float) -> None:
        self._add(known, name, _within_range(name, value))

    @property
    def _resolution_ns(self) -> float:
        return 2 * self.period * 1e9

    def _add(self, known: Findings, name: str, number: float) -> None:
        resolution = self._resolution_ns if name.endswith("_ns") else 0
        known.add_value(name, Value(int(number), self.name), resolution)


def _within_range(setting: str, value: float) -> int:
    """Give the nearest that our cards can be set to. The verdict says if that is too far off."""
    least, most = RANGES[setting]
    return min(max(round(value), least), most)


def _ns(seconds: float) -> int:
    return int(round(seconds * 1e9, -1))


def _brief_pulses(pulses: Pulses) -> int:
    """Count a channel's pulses, if they are like a strobe's."""
    is_brief = len(pulses.starts) > 20 and np.median(pulses.ends - pulses.starts) < 6e-6
    return len(pulses.starts) if is_brief else 0
