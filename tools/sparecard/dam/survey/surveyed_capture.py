"""One capture under survey: its serial line, its strobe, and the pins that it proves.

- The *strobe* is RD on a mux bus and WR on a demux bus.
- A *plain* message is one of the scan's, in its turn and with nothing unusual near it.
- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- An *explanation* is all the claims that follow from taking one channel for the strobe.
- A *steady* line is an address or data line whose bit is the same in every plain message.
- A capture is *helped* when it is told on which of its channels other captures have found address
  and data lines. That can rule out rivals which its own evidence leaves.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from sparecard.capture.traces import Capture
from sparecard.dam.line.framing import Reading
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey import line
from sparecard.dam.survey.contradictions import cannot_be
from sparecard.dam.survey.findings import Findings, FoundPin
from sparecard.dam.survey.pulses import Channels
from sparecard.dam.survey.rivals import explain
from sparecard.dam.survey.rivals.explanation import SHORTEST_STROBE_SECONDS, Claim, Explanation
from sparecard.dam.survey.rivals.rd_and_wr import could_be_wr_and_psen
from sparecard.dam.survey.strobe import Cycles
from sparecard.dam.survey.timings import DATA0_TO_6
from sparecard.dam.survey.value_recorder import ValueRecorder

Worked = tuple[int, int, int]  # a contact that the user closed: its card, word (0 for A) and bit

_FEWEST_PLAIN_MESSAGES = 12
_FEWEST_SAMPLES = 2.9  # in one pulse of a strobe
_NAMES_FROM_THE_STROBE = ("RD", "WR", "strobe_ns")  # all are unknown until it is proven
_MOST_STROBES_LISTED = 3  # when none is proven

# With no serial line, a channel is suggested for a strobe if it has many brief pulses.
_MANY_PULSES = 20
_BRIEF_PULSE = 6e-6  # seconds


class Surveyed:
    """One capture, with its line and its possible strobes found. `add_to` draws the conclusions."""

    def __init__(self, name: str, capture: Capture, channel: str | None = None) -> None:
        """Study a capture. `channel`, in lower case, picks the line if several have one."""
        self.name = name  # of its file
        self.period = capture.period  # seconds from one sample to the next
        self.channels = list(capture.traces)  # their names
        self.moving = [name for name, trace in capture.traces.items() if len(trace.times)]
        self.remarks = list(capture.remarks)  # for the report
        # By the name of a signal or a setting, why this capture does not settle it.
        self.doubts: dict[str, str] = {}
        # By the name of a signal, what would settle it, where another such capture would not.
        self.next_steps: dict[str, str] = {}
        self.strobes: list[Cycles] = []  # each channel with a pulse per message, the briefest first
        self._bus: Explanation | None = None  # None until a strobe is proven
        self._help_tried: list[Mapping[str, str]] = []  # so that no explanation is sought twice

        clocks = [name for name in self.moving if line.is_a_clock(capture.traces[name])]
        serial_lines = line.readings(capture, clocks)
        not_of_the_bus = {*clocks, *(reading.channel for reading in serial_lines)}
        traces = {name: capture.traces[name] for name in self.moving if name not in not_of_the_bus}
        channels = Channels(traces, self.period)
        self.pulsing = _strobe_like(channels)  # the channels to suggest if there is no line
        self.reading = self._choose_line(serial_lines, channel)  # None if there is no one line
        if self.reading is not None:
            self.messages = line.Messages.on(capture, self.reading)  # set only if there is a line
            self._find_strobes(channels)

    def _choose_line(self, serial_lines: list[Reading], channel: str | None) -> Reading | None:
        """Return the bus's serial line, or remark on why there is not just one and return None."""
        chosen = [reading for reading in serial_lines if channel in (None, reading.channel.lower())]
        if len(chosen) != 1:
            names = [reading.channel for reading in serial_lines]
            self.remarks.append(self._why_no_line(names, channel))
            return None
        if chosen[0].mark:
            self.remarks.append(
                "the line's mark is high, and V24's would be low; unless you have inverted it, see"
                " with a meter that it is V24, for our cards take nothing else"
            )
        return chosen[0]

    def _why_no_line(self, serial_channels: list[str], chosen: str | None) -> str:
        """Return the remark for no serial line, or too many. `chosen` is the user's --channel."""
        listed = " and on ".join(serial_channels)
        if serial_channels and chosen:
            return f"--channel {chosen} is no DAM line in it; one is on {listed}"
        if serial_channels:
            return f"a DAM line is on {listed}; give this bus's with --channel"
        remark = "no channel has a DAM line on it"
        if self.pulsing:
            remark += f"; {', '.join(self.pulsing)} could be a strobe, the first most likely"
        return remark

    def _find_strobes(self, channels: Channels) -> None:
        """Fill in `strobes`, or remark on why there is none."""
        if self.messages.plain.sum() < _FEWEST_PLAIN_MESSAGES:
            self.remarks.append("it is too short; capture at least three whole scans")
            return
        tried = (Cycles(name, channels, self.messages) for name in channels.raw)
        possible = [cycles for cycles in tried if cycles.timings]
        self.strobes = sorted(possible, key=lambda cycles: cycles.width)
        if not self.strobes:
            remark = "no channel has a short pulse for every message, so it lacks RD and WR"
            self.remarks.append(remark + self._sample_rate_hint())

    def add_to(self, known: Findings, worked: Worked | None, helped: bool = False) -> None:
        """Add what the capture proves to `known`, and dispute whatever there it contradicts.

        If it is `helped`, a line that is known to be on one of its channels is not sought on
        another, nor is that channel taken for a strobe. Nothing else that is known has any say.
        """
        if self.reading is None:
            return
        values = ValueRecorder(known, self.name, self.period, self.doubts)
        serial_pin = FoundPin(self.reading.channel, active=None, origin=self.name)
        known.add_pin("LINE", serial_pin)
        if worked:
            remark = values.add_worked_contact(self.messages, *worked)
            self.doubts |= dict.fromkeys(("word_a_bit", "closed_bit"), f"in {self.name} {remark}")
            self._remark_once(remark)

        known_lines = self._known_lines(known) if helped else {}
        if known_lines not in self._help_tried:
            self._help_tried.append(known_lines)
            self._bus = self._explain(known_lines) or self._bus
        bus = self._bus
        if bus is None:
            if helped:
                self._remark_on_unconfirmed_strobes(known)
            return

        strobe_name, serial_name = ("RD", "TXD") if bus.cycles.is_mux else ("WR", "RXD")
        known.add_pin(strobe_name, FoundPin(bus.strobe.channel, bus.strobe.level, self.name))
        known.add_pin(serial_name, serial_pin)
        self._add_claimed_pins(known, values, bus)
        self._note_next_steps(bus)
        values.add_times(bus)
        values.add_demux_on_level(bus)
        self._dispute_pins(known, bus)

    def _known_lines(self, known: Findings) -> dict[str, str]:
        """Return the channel of each known address or data line that is in this capture."""
        return {
            signal: known.pins[signal].channel
            for signal in (*ADDRESS_LINES, *DATA_LINES)
            if known.channel(signal) in self.channels
        }

    def _explain(self, known_lines: Mapping[str, str]) -> Explanation | None:
        """Return the one explanation whose strobe has no rival, or note why not and return None.

        The strobe must also last _FEWEST_SAMPLES. Once one has been proven, no other is tried.
        """
        if self._bus:
            strobes = [self._bus.cycles]
        else:
            strobes = [cycles for cycles in self.strobes if cycles.name not in known_lines.values()]
        tried = [explain(cycles, known_lines) for cycles in strobes]
        # What seems to be WR could be the processor's PSEN, if a pulse like WR comes just before.
        for bus in tried:
            seems_to_be_wr = not bus.cycles.is_mux and not bus.strobe.rivals
            if seems_to_be_wr and any(could_be_wr_and_psen(other, bus) for other in tried):
                bus.strobe.rivals.append("PSEN")

        unrivalled = [bus for bus in tried if not bus.strobe.rivals]
        if len(unrivalled) == 1 and unrivalled[0].cycles.width >= _FEWEST_SAMPLES * self.period:
            for name in _NAMES_FROM_THE_STROBE:
                self.doubts.pop(name, None)
            return unrivalled[0]
        if tried and self._bus is None:
            claims = [bus.strobe for bus in unrivalled or tried]
            claims.sort(key=lambda claim: len(claim.rivals))
            doubt = self._describe_claims(claims[:_MOST_STROBES_LISTED]) + self._sample_rate_hint()
            self.doubts |= dict.fromkeys(_NAMES_FROM_THE_STROBE, doubt)
        return None

    def _remark_on_unconfirmed_strobes(self, known: Findings) -> None:
        """Tell why the capture adds nothing, if a known strobe pulses in it but is not proven."""
        possible = [cycles.name for cycles in self.strobes]
        for name in ("RD", "WR"):
            pin = known.channel(name)
            if pin in possible:
                self._remark_once(f"it does not show whether {pin} is {name}, and so adds no pins")

    def _add_claimed_pins(self, known: Findings, values: ValueRecorder, bus: Explanation) -> None:
        """Add the pin of each signal that is proven, and note the claims to each that is not."""
        for signal, claims in bus.claims.items():
            claim = bus.proven(signal)
            if claim is None:
                if claims:
                    self.doubts[signal] = self._describe_claims(claims)
                continue
            # Our cards can be set for either polarity of the data, so that is kept as a value.
            level = None if signal in DATA_LINES else claim.level
            known.add_pin(signal, FoundPin(claim.channel, level, self.name))
            if signal == "DATA7":
                values.add("flag_level", claim.level)
            elif signal in DATA0_TO_6:
                values.add("mux_inverts" if bus.cycles.is_mux else "demux_inverts", claim.level ^ 1)

    def _note_next_steps(self, bus: Explanation) -> None:
        """Note how to find the address lines that this mux bus could never single out.

        With no scan of the empty addresses, only the cards' identities move the address.
        """
        scans_empty_addresses = bus.cycles.absent is not None
        if not bus.cycles.is_mux or scans_empty_addresses:
            return
        steady = self.messages.steady_signals()
        identity_lines = ADDRESS_LINES[1:]  # the lowest line picks the word
        for bit, signal in enumerate(identity_lines):
            rivals = {rival for claim in bus.claims[signal] for rival in claim.rivals}
            if signal in steady or rivals.intersection(ADDRESS_LINES):
                self.next_steps[signal] = (
                    f"{self.name} shows no scan of the empty addresses, and its cards' identities"
                    f" do not single this line out, so capture a bus with two cards whose"
                    f" identities differ only in the bit that is worth {1 << bit}"
                )
        if any(claim.rivals == ["an address line"] for claim in bus.claims.get("SF", ())):
            self.next_steps["SF"] = "find every address line, and then survey this capture again"

    def _dispute_pins(self, known: Findings, bus: Explanation) -> None:
        """Dispute each known pin that does not move in this capture as its signal would."""
        for signal, pin in known.pins.items():
            if pin.channel in self.channels and cannot_be(bus, signal, pin.channel):
                conflict = (
                    f"{signal} is {pin.channel} by {pin.origin},"
                    f" but in {self.name} that pin does not move as {signal} would"
                )
                known.conflicts.setdefault(signal, conflict)

    def _describe_claims(self, claims: Sequence[Claim]) -> str:
        """Describe the channels that one unsettled signal could be, and each one's rivals."""
        choices = []
        for claim in claims:
            rivals = f" (which could also be {' or '.join(claim.rivals)})" if claim.rivals else ""
            choices.append(claim.channel + rivals)
        return f"in {self.name} it could be {' or '.join(choices)}"

    def _sample_rate_hint(self) -> str:
        """Return a clause that asks for faster sampling, or "" if any strobe would have shown."""
        if self.period * _FEWEST_SAMPLES < SHORTEST_STROBE_SECONDS:
            return ""
        return f"; {1e-6 / self.period:.3g} MHz may be too slow to show them, so use 8 MHz or more"

    def _remark_once(self, remark: str) -> None:
        if remark not in self.remarks:
            self.remarks.append(remark)


def _strobe_like(channels: Channels) -> list[str]:
    """Return the channels that have many brief pulses, as a strobe does, the busiest first."""
    counts = {}
    for name, pulses in channels.pulses.items():
        if len(pulses.starts) > _MANY_PULSES and np.median(pulses.widths) < _BRIEF_PULSE:
            counts[name] = len(pulses.starts)
    return sorted(counts, key=lambda name: -counts[name])
