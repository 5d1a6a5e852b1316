"""A GENISYS site's units, and the messages on its lines."""

from collections.abc import Iterable, Iterator
from functools import partial

from sparecard.capture.blocks import Block
from sparecard.genisys import loop_diagram
from sparecard.genisys.line.listener import CodeLineListener
from sparecard.genisys.line.lookahead import Lookahead
from sparecard.genisys.line.seeds import given_seed
from sparecard.genisys.line.traffic import CodeLineTraffic, describe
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
    def __init__(self, network: GenisysNetwork, names: GenisysNames, timeline: Timeline) -> None:
        self._network, self._names = network, names
        self.layout = layout = Layout(network.name, "GENISYS")
        if has_a_diagram := loop_diagram.is_the_loop(network.site, names):
            diagram = loop_diagram.signallers_panel(layout, names, SerialInputs(network, "office"))
            layout.bay("The signaller's panel", diagram, "whole")
            layout.ground = loop_diagram.Ground(names, network.clock)
            layout.banners.append(loop_diagram.code_line_banner(layout, names))
        for place, unit in enumerate(network.slots):
            face, relays = keyed.faceplate(layout, network.slots[unit]), self._unit(unit, timeline)
            layout.bay(
                unit,
                [*face, *([parts.fold("Its relays", relays)] if has_a_diagram else relays)],
                "small" if has_a_diagram else "wide",
            )
            if not place and network.lines:
                layout.bay(
                    "Lines", keyed.lines(layout, network), "pairs" if has_a_diagram else "narrow"
                )
        for line in network.site.lines:
            self._listen(line, timeline)

    def alarms(self) -> list[str]:
        """A saved scenario ends by expecting every unit's LEDs and outputs."""
        signals: list[str] = []
        for unit, slot in self._network.slots.items():
            prefix = self._prefix(unit)
            signals += (f"{prefix}card.{led}" for led in slot.leds)
            signals += (prefix + r.name for r in self._outputs(unit) if r.kind is not Kind.SPARE)
        return signals

    def _prefix(self, unit: str) -> str:
        return "" if self._network.site.is_lone else f"{unit}."

    def _outputs(self, unit: str) -> Iterator[Relay]:
        """Give the relays of a unit's output boards, and of any port that is on no line."""
        slot = self._network.slots[unit]
        program = self._network.site.units[unit].compiled.program
        for word in program.output_words[: len(slot.relays.words)]:
            yield from word
        for station in program.stations:
            port = "SLAVE" if station is program.own else "MASTER"
            if not slot.taps[port].connected:
                yield from station.outputs

    def _unit(self, unit: str, timeline: Timeline) -> Iterator[Part]:
        network, names, layout = self._network, self._names, self.layout
        program = network.site.units[unit].compiled.program
        prefix = self._prefix(unit)
        received = SerialInputs(network, unit)

        def lamp(name: str, colour: str) -> Part:
            signal = prefix + name
            if signal in names.inputs:
                return layout.contact(name, names.signals[signal], signal, signal)
            if name in received:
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
            whom = "its master" if station is program.own else f"station {station.address}"
            yield from listing(f"from {whom}", [station.status, *station.inputs], "green")
            yield from listing(f"to {whom}", station.outputs, "green")
            timeline.alarm(unit, station.status.name, names.signals[prefix + station.status.name])
        yield from listing(
            "relays", (r for r in program.relays if r.kind is Kind.INTERNAL), "yellow"
        )

    def _listen(self, line: str, timeline: Timeline) -> None:
        network = self._network
        plan = network.site.units[network.site.lines[line].master]
        port, traffic = plan.build().master_port, CodeLineTraffic(plan.compiled.program)
        listener = CodeLineListener(given_seed(Settings(plan.settings)))
        lookahead = Lookahead(traffic)
        assert port

        def heard(pair: object, frame: int, _: int) -> None:
            block = Block(frame >> 1 & 0xFF, error=None if frame >> port.heard_bits else "framing")
            for message in listener.hear(block, pair):
                if message.error:
                    timeline.error(line, message.error)
                else:
                    timeline.add(MESSAGE, line, " ".join(describe(message).split()))
                for judged in lookahead.take(message):
                    for change in traffic.changes(*judged):
                        timeline.add(CHANGE, line, change)

        for pair in network.links[line]:
            UartReceiver(
                network.clock,
                pair.heard,
                partial(heard, pair),
                SECOND // port.baud,
                port.heard_bits + 1,
            ).start()
