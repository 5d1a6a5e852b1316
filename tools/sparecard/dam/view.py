"""A DAM link's racks, and the messages on its lines."""

from collections.abc import Iterator

from sparecard.capture.blocks import BREAK, FRAMING, PARITY, Block
from sparecard.dam.book import Book
from sparecard.dam.line.messages import Listener
from sparecard.dam.line.words import Words
from sparecard.dam.rack.slots import WordSlot
from sparecard.dam.site import BITS, LINES
from sparecard.dam.steps.names import DamNames
from sparecard.errors import InputError
from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part
from sparecard.panel.timeline import CHANGE, MESSAGE, Timeline
from sparecard.sim.clock import MS, SECOND
from sparecard.sim.uart import UartReceiver
from sparecard.sim.wires import as_seen
from sparecard_core.dam import blocks
from sparecard_core.dam.router import LEDS
from sparecard_core.dam.settings import Settings

CONTROL_LEDS = {
    "SD_OK": ("SD OK", "green"),
    "RX_FAULT": ("Rx FAULT", "yellow"),
    "FAULT": ("FAULT", "red"),
}
LR_COLOURS = dict(zip(LEDS, ["green"] * 3 + ["red"] * 2 + ["yellow"] * 2, strict=True))

_LR_FROM_THE_TOP = *LEDS[:5], "LED2", "LED1"
_BREAKS = {"BREAK1": "to Yoker link 1", "BREAK2": "to Yoker link 2", "BREAK_RXRR": "to the field"}
_LINKS = {
    "link1": "Yoker link 1",
    "link2": "Yoker link 2",
    "local": "Local link",
    "": "LR to field",
}
_SDS = {
    "Link 1 good": "LINK1_OK",
    "Link 1 in use": "LINK1_IN_USE",
    "Link 2 good": "LINK2_OK",
    "Link 2 in use": "LINK2_IN_USE",
    "Under local control": "LOCAL",
}
_SUPPLIES = {
    "mux": "Mux logic",
    "demux": "Demux logic",
    "lr": "LR logic",
    "isolation": "Isolation",
    "relays": "Relay",
    "modem": "Transmission",
}
_PERSISTENCE = 120 * MS
_ERRORS = {blocks.PARITY_ERROR: PARITY, blocks.FRAMING_ERROR: FRAMING, blocks.BREAK: BREAK}


def by_word(bits: list[Part]) -> list[tuple[str, list[Part]]]:
    return [("A", bits[:7]), ("B", bits[7:])]


class DamView:
    def __init__(self, names: DamNames, book: Book, timeline: Timeline) -> None:
        self._names, self._link = names, names.link
        self._labels = {(e.line, e.card, e.bit): e.label for e in book.entries}
        link, site = self._link, names.link.site
        self.layout = layout = Layout(site.name, f"DAM, with {site.alarm.wiring} alarm wiring")
        layout.banners.append(
            layout.lamp("SYSTEM OK", link.system_ok, "green") | {"otherwise": "ALARM"}
        )
        if site.yoker:
            layout.bay("Lines", self._lines(), "spine")
            layout.bay("Yoker", self._yoker(), "tier")
            layout.bay("Field", self._station("field"), "tier")
            layout.bay("Local office", self._station("office"), "tier")
        else:
            layout.bay("Office", self._station("office"))
            layout.bay("Lines", self._lines(), "narrow")
            layout.bay("Field", self._station("field"))
        layout.names = [*self._named(book)]
        from sparecard.dam.diagnosis.page import PageFinder, probes  # its numpy is slow to load

        layout.probes, layout.finder = [*probes(names)], PageFinder(site, book)

        timeline.alarm("office", "SYSTEM OK", link.system_ok)
        for control in link.controls.values():
            timeline.alarm(control.name, "FAULT", control.fault)
        for label, led in _SDS.items() if site.yoker else ():
            timeline.alarm("yoker", label, names.signals[f"yoker.{led}"])
        for line in LINES:
            self._listen(line, Words(book, line, Settings(site.settings)), timeline)

    def alarms(self) -> list[str]:
        """Signals that a saved scenario should find as they are now."""
        return [
            "office.SYSTEM_OK",
            *(f"{slot.name}.FAULT" for slot in self._link.controls.values()),
        ]

    def _lamp(self, label: str, signal: str, colour: str) -> Part:
        wire = self._names.signals[signal]
        if signal.endswith("RX_FAULT"):  # a flash can be shorter than the page looks
            wire = as_seen(wire, self._link.clock, _PERSISTENCE)
        return self.layout.lamp(label, wire, colour, signal)

    def _station(self, station: str) -> Iterator[Part]:
        link, layout = self._link, self.layout
        for kind, label in _SUPPLIES.items():
            if (supply := f"{station}.{kind}") in link.supplies:
                yield layout.power(supply, link.supplies[supply], label)
        if link.routeing:
            yield from self._routeing(station)
        for line, buses in LINES.items():
            bus = next(bus for bus in buses if bus.startswith(station))
            name = f"{bus}.control"
            leds = (
                self._lamp(label, f"{name}.{led}", colour)
                for led, (label, colour) in CONTROL_LEDS.items()
            )
            cards = [parts.card(name, "CONTROL", leds, pull=layout.pull(name))]
            for slot in link.words[bus]:
                if slot.identity == link.site.direction(line).extension:
                    name = link.busbenders[bus].name
                    cards.append(parts.card(name, "BB", (), pull=layout.pull(name)))
                cards.append(self._word_card(line, slot))
            yield parts.shelf(f"The {bus} bus: {line}", cards)

    def _named(self, book: Book) -> Iterator[Part]:
        """Each has a switch for its contact, and a lamp for its relay at the far end."""
        layout, signals = self.layout, self._names.signals
        for line, (mux, demux) in LINES.items():
            if self._link.routeing:
                mux, demux = (
                    (f"yoker.{line}", demux) if line == "controls" else (mux, f"yoker.{line}")
                )
            rows = []
            for entry in (entry for entry in book.entries if entry.line == line):
                near, far = (f"{bus}.{entry.card}.{entry.bit}" for bus in (mux, demux))
                wire, worked = signals[near], self._if_worked(near)
                contact = layout.bit(entry.name, f"{near} {entry.label}", wire, wire, worked)
                relay = layout.lamp(
                    f"{entry.card}.{entry.bit}", signals[far], name=f"{far} {entry.label}"
                )
                rows.append([contact | {"colour": "white"}, relay])
            yield from [{"kind": "names", "title": line.title(), "rows": rows}] * bool(rows)

    def _word_card(self, line: str, slot: WordSlot) -> Part:
        bits = [
            self.layout.bit(
                bit,
                self._full_name(slot.name, line, slot.identity, bit),
                led,
                wire,
                self._if_worked(f"{slot.name}.{bit}"),
            )
            for bit, led, wire in zip(BITS, slot.leds, slot.bits, strict=True)
        ]
        led = self._lamp("SCAN OK", f"{slot.name}.SCAN_OK", "green")
        return parts.card(
            slot.name, str(slot.identity), [led], by_word(bits), self.layout.pull(slot.name)
        )

    def _full_name(self, card: str, line: str, identity: int, bit: str) -> str:
        return f"{card}.{bit} {self._labels.get((line, identity, bit), '')}".rstrip()

    def _if_worked(self, signal: str) -> str:
        try:
            self._names.input(signal)
        except InputError:
            return ""
        return signal

    def _modems(self, station: str) -> Iterator[Part]:
        for name, modem in self._link.modems.items():
            if name.startswith(station):
                leds = (
                    self._lamp(led.replace("XD", "xD"), f"{name}.{led}", "green")
                    for led in modem.leds
                )
                yield parts.card(name, f"MODEM {name[-1] * name[-1].isdigit()}".strip(), leds)

    def _routeing(self, station: str) -> Iterator[Part]:
        layout, cards = self.layout, list(self._modems(station))
        if station == "office":
            yield parts.shelf("Modem", cards)
            return
        leds = (
            self._lamp(led.replace("LED", "LED "), f"field.lr.{led}", LR_COLOURS[led])
            for led in _LR_FROM_THE_TOP
        )
        card = parts.card("field.lr", "LR", leds, pull=layout.pull("field.lr"))
        yield parts.shelf("Change-over rack", [card, *cards])

    def _lines(self) -> Iterator[Part]:
        link, layout = self._link, self.layout
        for name in sorted(link.lines, key=lambda name: name in LINES):
            whose, _, line = name.rpartition(".")
            label = f"{_LINKS[whose]} {line}" if link.routeing else line.title()
            arrow = "right" if line == "controls" else "left"
            yield layout.line(name, label, link.lines[name].carrier, arrow)
        if link.routeing:
            signals = {f"Break {to}": f"field.lr.{name}" for name, to in _BREAKS.items()}
            breaks = (layout.contact(x, self._names.signals[n], n, n) for x, n in signals.items())
            yield parts.listing("The LR card's test switches", breaks)
            local = "field.LOCAL"
            switch = layout.contact("Local control", self._names.signals[local], local, local)
            yield parts.listing("The change-over switch", [switch])

    def _yoker(self) -> Iterator[Part]:
        layout, signals = self.layout, self._names.signals
        yield layout.power("yoker.modem", self._link.supplies["yoker.modem"], _SUPPLIES["modem"])
        shown = (self._lamp(label, f"yoker.{led}", "green") for label, led in _SDS.items())
        yield parts.row("The SDS shows", *shown)
        yield parts.shelf("Modems", self._modems("yoker"))
        for line in LINES:
            cards = []
            for identity in self._link.site.direction(line).cards:
                name = f"yoker.{line}.{identity}"
                wires = [(bit, signals[f"{name}.{bit}"]) for bit in BITS]
                bits = [
                    layout.bit(
                        bit,
                        self._full_name(name, line, identity, bit),
                        wire,
                        wire,
                        self._if_worked(f"{name}.{bit}"),
                    )
                    for bit, wire in wires
                ]
                cards.append(parts.card(name, str(identity), (), by_word(bits)))
            yield parts.shelf(f"The RRII's {line}", cards)

    def _listen(self, line: str, words: Words, timeline: Timeline) -> None:
        link, listener = self._link, Listener()
        odd, places = (
            link.site.odd_parity(line),
            link.site.yoker.test_places() if link.site.yoker else [],
        )
        # The RRII's test bits never rest, and are no news.
        addresses = (
            (2 * card + (bit // 7 ^ Settings(link.site.settings).word_a_bit), bit % 7)
            for card, bit in places
        )
        tests = tuple(f"{words.name(*address)} o" for address in addresses)

        def heard(frame: int, idle_us: int) -> None:
            error = _ERRORS.get(blocks.decode(frame, odd))
            block = Block(frame >> 1 & 0xFF, link.clock.now / SECOND, error, idle_us / 1e6)
            if not (message := listener.hear(block)):
                return
            if message.error or message.address is None or message.data is None:
                timeline.error(line, str(message.error))
                return
            timeline.add(MESSAGE, line, f"{words.label(message.address)} {message.data:02X}")
            for change in words.changes(message.address, message.data):
                timeline.add(MESSAGE if change.startswith(tests) else CHANGE, line, change)

        UartReceiver(link.clock, link.lines[line].heard, heard).start()
