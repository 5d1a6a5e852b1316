"""What the panel shows of a simulated GENISYS site: its units, and the messages on its lines.

A *bay* is one titled box on the page, and a *part* is anything in one. A *signal* is the name by
which a scenario knows a relay or an LED.
"""

from collections.abc import Iterable, Iterator
from functools import partial

from sparecard.capture.blocks import Block
from sparecard.genisys import loop_diagram
from sparecard.genisys.line.listener import CodeLineListener
from sparecard.genisys.line.lookahead import Lookahead
from sparecard.genisys.line.seeds import given_seed
from sparecard.genisys.line.traffic import CodeLineTraffic, describe_briefly
from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.serial_inputs import SerialInputs
from sparecard.genisys.steps.names import GenisysNames
from sparecard.panel import keyed
from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part
from sparecard.panel.timeline import CHANGE, MESSAGE, Timeline
from sparecard.sim.clock import SECOND
from sparecard.sim.uart import UartReceiver
from sparecard_core.genisys.settings import Settings


class GenisysView:
    """The panel's layout for one simulated site. It also feeds the site's timeline."""

    def __init__(self, network: GenisysNetwork, names: GenisysNames, timeline: Timeline) -> None:
        self._network = network
        self._names = names
        self.layout = Layout(network.name, "GENISYS")

        has_diagram = loop_diagram.is_the_loop(network.site, names)
        if has_diagram:
            self._add_diagram()
        for place, unit in enumerate(network.slots):
            self._add_unit(unit, timeline, is_folded=has_diagram)
            if place == 0 and network.lines:  # the lines go between the first unit and the rest
                width = "pairs" if has_diagram else "narrow"
                self.layout.bay("Lines", keyed.lines(self.layout, network), width)
        for line in network.site.lines:
            self._listen(line, timeline)

    def alarms(self) -> list[str]:
        """List the signals that a saved scenario ends by expecting: every LED and output."""
        signals: list[str] = []
        for unit, slot in self._network.slots.items():
            prefix = self._network.site.prefix(unit)
            outputs = [relay for relay in self._outputs(unit) if relay.kind is not Kind.SPARE]
            signals += [f"{prefix}card.{led}" for led in slot.leds]
            signals += [prefix + relay.name for relay in outputs]
        return signals

    def _outputs(self, unit: str) -> Iterator[Relay]:
        """Yield the relays of a unit's output boards, and of any port that is on no line."""
        slot = self._network.slots[unit]
        program = self._network.site.units[unit].compiled.program
        fitted_boards = len(slot.relays.words)
        for word in program.output_words[:fitted_boards]:
            yield from word
        for station in program.stations:
            if not slot.taps[program.port_of(station)].connected:
                yield from station.outputs

    def _add_diagram(self) -> None:
        """Add the bundled loop's track diagram, its points and signals, and its banner."""
        layout = self.layout
        office = SerialInputs(self._network, "office")
        diagram = loop_diagram.signallers_panel(layout, self._names, office)
        layout.bay("The signaller's panel", diagram, "whole")
        layout.ground = loop_diagram.Ground(self._names, self._network.clock)
        layout.banners.append(loop_diagram.code_line_banner(layout, self._names))

    def _add_unit(self, unit: str, timeline: Timeline, is_folded: bool) -> None:
        """Add a bay with a unit's faceplate and its relays, which may be folded out of sight."""
        faceplate = list(keyed.faceplate(self.layout, self._network.slots[unit]))
        relays = self._relay_lists(unit, timeline)
        if is_folded:
            self.layout.bay(unit, [*faceplate, parts.fold("Its relays", relays)], "small")
        else:
            self.layout.bay(unit, [*faceplate, *relays], "wide")

    def _relay_lists(self, unit: str, timeline: Timeline) -> Iterator[Part]:
        """Yield a list of lamps for each word, each station and the internal relays of a unit.

        The timeline is also told to follow the unit's FAULT, MASTER.ON and SLAVE.ON.n.
        """
        network = self._network
        names = self._names
        layout = self.layout
        program = network.site.units[unit].compiled.program
        prefix = network.site.prefix(unit)
        received = SerialInputs(network, unit)

        def lamp(name: str, colour: str) -> Part:
            signal = prefix + name
            if signal in names.inputs:  # which the user can work
                return layout.contact(name, names.signals[signal], signal, signal)
            if name in received:  # which may be stale
                return layout.lamp(name, partial(received.state, name), colour, signal)
            return layout.lamp(name, names.signals[signal], colour, signal)

        def listing(title: str, relays: Iterable[Relay], colour: str) -> Iterator[Part]:
            lamps = [lamp(relay.name, colour) for relay in relays if relay.kind is not Kind.SPARE]
            if lamps:
                yield parts.listing(title, lamps)

        timeline.alarm(unit, "FAULT", network.slots[unit].leds["FAULT"])
        for way, words in (("input", program.input_words), ("output", program.output_words)):
            for number, word in enumerate(words, 1):
                yield from listing(f"{way} word {number}", word, "red")
        for station in program.stations:
            far_end = "its master" if station is program.own else f"station {station.address}"
            yield from listing(f"from {far_end}", [station.status, *station.inputs], "green")
            yield from listing(f"to {far_end}", station.outputs, "green")
            timeline.alarm(unit, station.status.name, names.signals[prefix + station.status.name])
        internals = [relay for relay in program.relays if relay.kind is Kind.INTERNAL]
        yield from listing("relays", internals, "yellow")

    def _listen(self, line: str, timeline: Timeline) -> None:
        """Tap both pairs of a line, and put its messages, errors and changes on the timeline."""
        network = self._network
        master = network.site.units[network.site.lines[line].master]
        port = master.build().master_port
        assert port
        traffic = CodeLineTraffic(master.compiled.program)
        listener = CodeLineListener(given_seed(Settings(master.settings)))
        lookahead = Lookahead(traffic)

        def hear_frame(pair: object, frame: int, _: int) -> None:
            byte = (frame >> 1) & 0xFF  # the start bit is the lowest
            stop_bit = frame >> port.heard_bits
            block = Block(byte, error=None if stop_bit else "framing")
            for message in listener.hear(block, pair):
                if message.error:
                    timeline.error(line, message.error)
                else:
                    timeline.add(MESSAGE, line, describe_briefly(message))
                for released, is_checked_back in lookahead.take(message):
                    for change in traffic.changes(released, is_checked_back):
                        timeline.add(CHANGE, line, change)

        bit_time = SECOND // port.baud
        frame_bits = port.heard_bits + 1  # with the start bit
        for pair in network.links[line]:
            deliver = partial(hear_frame, pair)
            UartReceiver(network.clock, pair.heard, deliver, bit_time, frame_bits).start()
