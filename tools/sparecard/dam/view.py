"""Lays out a simulated DAM link for the panel, and feeds the panel's timeline from its lines.

part      a piece of the page, such as a lamp, a card or a shelf of cards. A *bay* holds parts.
signal    a wire's name in a scenario, like `office.mux.0.A3`. The page works a contact by it.
station   `office` or `field`. Each has a mux bus, for contacts, and a demux bus, for relays.
line      `controls` or `indications`
Yoker     a second, distant office. Its equipment is the RRII, and its display is the SDS.
LR        the Line Routeing card at the field, which chooses between Yoker and the local office
"""

from collections.abc import Iterator

from sparecard.capture.blocks import BREAK, FRAMING, PARITY, Block
from sparecard.dam.addresses import WORD_BITS, locate_bit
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
from sparecard.sim.wires import Wire, as_seen
from sparecard_core.dam import blocks
from sparecard_core.dam.router import LEDS
from sparecard_core.dam.settings import Settings

# The label and the colour of each LED on a control card, by its signal.
CONTROL_LEDS = {
    "SD_OK": ("SD OK", "green"),
    "RX_FAULT": ("Rx FAULT", "yellow"),
    "FAULT": ("FAULT", "red"),
}
LR_COLOURS = dict(zip(LEDS, ["green"] * 3 + ["red"] * 2 + ["yellow"] * 2, strict=True))

_LR_FROM_THE_TOP = *LEDS[:5], "LED2", "LED1"  # LED1 is the lower yellow
# The LR card's test switches, and the line that each breaks.
_BREAKS = {"BREAK1": "to Yoker link 1", "BREAK2": "to Yoker link 2", "BREAK_RXRR": "to the field"}
# By the prefix of a line's name, at a site with an LR card.
_LINK_LABELS = {
    "link1": "Yoker link 1",
    "link2": "Yoker link 2",
    "local": "Local link",
    "": "LR to field",
}
# The label and the signal of each lamp on the SDS.
_SDS = {
    "Link 1 good": "LINK1_OK",
    "Link 1 in use": "LINK1_IN_USE",
    "Link 2 good": "LINK2_OK",
    "Link 2 in use": "LINK2_IN_USE",
    "Under local control": "LOCAL",
}
_SUPPLY_LABELS = {
    "mux": "Mux logic",
    "demux": "Demux logic",
    "lr": "LR logic",
    "isolation": "Isolation",
    "relays": "Relay",
    "modem": "Transmission",
}
_PERSISTENCE = 120 * MS  # how long a flash of Rx FAULT is held, so that the page cannot miss it
# The name of each error that the core finds in a frame, as a `Listener` knows it.
_ERRORS = {blocks.PARITY_ERROR: PARITY, blocks.FRAMING_ERROR: FRAMING, blocks.BREAK: BREAK}


def by_word(bits: list[Part]) -> list[tuple[str, list[Part]]]:
    """Split a card's 14 lamps into its words A and B."""
    return [("A", bits[:WORD_BITS]), ("B", bits[WORD_BITS:])]


class DamView:
    """The panel's page for a simulated link, which is built once, as `layout`."""

    def __init__(self, names: DamNames, book: Book, timeline: Timeline) -> None:
        self._names = names
        self._link = names.link
        # The book's name for each bit that has one, by its line, its card and the bit.
        self._labels = {(entry.line, entry.card, entry.bit): entry.label for entry in book.entries}
        site = self._link.site
        self.layout = Layout(site.name, f"DAM, with {site.alarm.wiring} alarm wiring")
        system_ok = self.layout.lamp("SYSTEM OK", self._link.system_ok, "green")
        self.layout.banners.append(system_ok | {"otherwise": "ALARM"})
        self._add_bays()
        self.layout.names = list(self._named_bits(book))
        self._add_fault_finder(book)
        self._log_alarms(timeline)
        for line in LINES:
            self._log_messages(line, Words(book, line, Settings(site.settings)), timeline)

    def alarms(self) -> list[str]:
        """List the signals that a scenario saved from the page should expect as they are now."""
        return [
            "office.SYSTEM_OK",
            *(f"{slot.name}.FAULT" for slot in self._link.controls.values()),
        ]

    # The page.

    def _add_bays(self) -> None:
        """Lay out two stations side by side, or three in tiers, with the lines that join them."""
        layout = self.layout
        if self._link.site.yoker:
            layout.bay("Lines", self._lines(), "spine")
            layout.bay("Yoker", self._yoker(), "tier")
            layout.bay("Field", self._station("field"), "tier")
            layout.bay("Local office", self._station("office"), "tier")
        else:
            layout.bay("Office", self._station("office"))
            layout.bay("Lines", self._lines(), "narrow")
            layout.bay("Field", self._station("field"))

    def _add_fault_finder(self, book: Book) -> None:
        from sparecard.dam.diagnosis.page import PageFinder, probes  # its numpy is slow to load

        self.layout.probes = list(probes(self._names))
        self.layout.finder = PageFinder(self._link.site, book)

    def _lamp(self, label: str, signal: str, colour: str) -> Part:
        """Return a lamp that follows a signal."""
        wire = self._names.signals[signal]
        if signal.endswith("RX_FAULT"):  # it can flash and go out between two updates of the page
            wire = as_seen(wire, self._link.clock, _PERSISTENCE)
        return self.layout.lamp(label, wire, colour, signal)

    def _station(self, station: str) -> Iterator[Part]:
        """Yield a station's supplies, any rack of modems, and a shelf for each of its two buses."""
        link = self._link
        for kind, label in _SUPPLY_LABELS.items():
            supply = f"{station}.{kind}"
            if supply in link.supplies:
                yield self.layout.power(supply, link.supplies[supply], label)
        if link.routeing:
            yield self._modem_shelf(station)
        for line, buses in LINES.items():
            bus = next(bus for bus in buses if bus.startswith(station))
            yield parts.shelf(f"The {bus} bus: {line}", self._bus_cards(bus, line))

    def _bus_cards(self, bus: str, line: str) -> Iterator[Part]:
        """Yield a bus's cards in rack order, with the Busbender (BB) if one extends the bus."""
        link = self._link
        control = f"{bus}.control"
        leds = (
            self._lamp(label, f"{control}.{led}", colour)
            for led, (label, colour) in CONTROL_LEDS.items()
        )
        yield parts.card(control, "CONTROL", leds, pull=self.layout.pull(control))
        for slot in link.words[bus]:
            if slot.identity == link.site.direction(line).extension:
                busbender = link.busbenders[bus].name
                yield parts.card(busbender, "BB", (), pull=self.layout.pull(busbender))
            yield self._word_card(line, slot)

    def _named_bits(self, book: Book) -> Iterator[Part]:
        """Yield a table of each line's named bits: a switch for a contact, a lamp for its relay."""
        layout = self.layout
        signals = self._names.signals
        for line in LINES:
            sender, receiver = self._ends_of(line)
            rows = []
            for entry in book.entries:
                if entry.line != line:
                    continue
                bit = f"{entry.card}.{entry.bit}"
                near = f"{sender}.{bit}"
                far = f"{receiver}.{bit}"
                contact = layout.contact(
                    entry.name, signals[near], self._if_workable(near), name=f"{near} {entry.label}"
                )
                relay = layout.lamp(bit, signals[far], name=f"{far} {entry.label}")
                rows.append([contact, relay])
            if rows:
                yield {"kind": "names", "title": line.title(), "rows": rows}

    def _ends_of(self, line: str) -> tuple[str, str]:
        """Return the buses that send and receive a line. Any Yoker takes the office's place."""
        mux, demux = LINES[line]
        if not self._link.routeing:
            return mux, demux
        if line == "controls":
            return "yoker.controls", demux
        return mux, "yoker.indications"

    def _word_card(self, line: str, slot: WordSlot) -> Part:
        """Return a mux or demux card, with its 14 bits, its SCAN OK and a switch to pull it."""
        bits = [
            self._bit(slot.name, line, slot.identity, bit, led, terminal)
            for bit, led, terminal in zip(BITS, slot.leds, slot.bits, strict=True)
        ]
        scan_ok = self._lamp("SCAN OK", f"{slot.name}.SCAN_OK", "green")
        pull = self.layout.pull(slot.name)
        return parts.card(slot.name, str(slot.identity), [scan_ok], by_word(bits), pull)

    def _bit(
        self, card: str, line: str, identity: int, bit: str, led: Wire, terminal: Wire
    ) -> Part:
        """Return one bit of a card: its LED, and the contact or relay at its `terminal`."""
        signal = f"{card}.{bit}"
        name = f"{signal} {self._labels.get((line, identity, bit), '')}".rstrip()
        return self.layout.bit(bit, name, led, terminal, self._if_workable(signal))

    def _if_workable(self, signal: str) -> str:
        """Return a signal's name if the user may work it, or else "", which gives it no switch."""
        try:
            self._names.input(signal)
        except InputError:
            return ""
        return signal

    def _modems(self, station: str) -> Iterator[Part]:
        """Yield a card for each of a station's modems, numbered if its name is."""
        for name, modem in self._link.modems.items():
            if not name.startswith(station):
                continue
            leds = (  # the signals TXD and RXD are labelled TxD and RxD
                self._lamp(led.replace("XD", "xD"), f"{name}.{led}", "green") for led in modem.leds
            )
            label = f"MODEM {name[-1]}" if name[-1].isdigit() else "MODEM"
            yield parts.card(name, label, leds)

    def _modem_shelf(self, station: str) -> Part:
        """Return the shelf of a station's modems, which at the field has the LR card too."""
        modems = list(self._modems(station))
        if station == "office":
            return parts.shelf("Modem", modems)
        leds = (
            self._lamp(led.replace("LED", "LED "), f"field.lr.{led}", LR_COLOURS[led])
            for led in _LR_FROM_THE_TOP
        )
        card = parts.card("field.lr", "LR", leds, pull=self.layout.pull("field.lr"))
        return parts.shelf("Change-over rack", [card, *modems])

    def _lines(self) -> Iterator[Part]:
        """Yield every line, and then the switches of any LR card."""
        link = self._link
        # The links to the offices, like link1.controls, come before the two plain lines.
        for name in sorted(link.lines, key=lambda name: name in LINES):
            prefix, _, line = name.rpartition(".")
            label = f"{_LINK_LABELS[prefix]} {line}" if link.routeing else line.title()
            arrow = "right" if line == "controls" else "left"
            yield self.layout.line(name, label, link.lines[name].carrier, arrow)
        if link.routeing:
            breaks = [
                self._switch(f"Break {destination}", f"field.lr.{name}")
                for name, destination in _BREAKS.items()
            ]
            yield parts.listing("The LR card's test switches", breaks)
            change_over = self._switch("Local control", "field.LOCAL")
            yield parts.listing("The change-over switch", [change_over])

    def _switch(self, label: str, signal: str) -> Part:
        return self.layout.contact(label, self._names.signals[signal], signal, name=signal)

    def _yoker(self) -> Iterator[Part]:
        """Yield Yoker's supply, display and modems, and the RRII's bits as if on cards."""
        supply = self._link.supplies["yoker.modem"]
        yield self.layout.power("yoker.modem", supply, _SUPPLY_LABELS["modem"])
        lamps = (self._lamp(label, f"yoker.{led}", "green") for label, led in _SDS.items())
        yield parts.row("The SDS shows", *lamps)
        yield parts.shelf("Modems", self._modems("yoker"))
        for line in LINES:
            identities = self._link.site.direction(line).cards
            cards = [self._rrii_card(line, identity) for identity in identities]
            yield parts.shelf(f"The RRII's {line}", cards)

    def _rrii_card(self, line: str, identity: int) -> Part:
        """Return the RRII's bits for one card of the field. It has no LEDs, so each is its wire."""
        name = f"yoker.{line}.{identity}"
        bits = []
        for bit in BITS:
            wire = self._names.signals[f"{name}.{bit}"]
            bits.append(self._bit(name, line, identity, bit, led=wire, terminal=wire))
        return parts.card(name, str(identity), (), by_word(bits))

    # The timeline.

    def _log_alarms(self, timeline: Timeline) -> None:
        """Have the timeline record each change of SYSTEM OK, of a FAULT, or of a lamp at Yoker."""
        timeline.alarm("office", "SYSTEM OK", self._link.system_ok)
        for control in self._link.controls.values():
            timeline.alarm(control.name, "FAULT", control.fault)
        if self._link.site.yoker:
            for label, led in _SDS.items():
                timeline.alarm("yoker", label, self._names.signals[f"yoker.{led}"])

    def _test_bit_prefixes(self, words: Words) -> tuple[str, ...]:
        """Return how `words` begins to describe a change of each of the RRII's test bits."""
        site = self._link.site
        if not site.yoker:
            return ()
        word_a_bit = Settings(site.settings).word_a_bit
        prefixes = []
        for card, index in site.yoker.test_places():
            address, bit = locate_bit(card, index, word_a_bit)
            prefixes.append(f"{words.name(address, bit)} o")  # which fits both "on" and "off"
        return tuple(prefixes)

    def _log_messages(self, line: str, words: Words, timeline: Timeline) -> None:
        """Put a receiver on a line, which adds each message, change and error to the timeline."""
        link = self._link
        listener = Listener()
        odd = link.site.odd_parity(line)
        test_bits = self._test_bit_prefixes(words)

        def hear(frame: int, idle_us: int) -> None:
            byte = (frame >> 1) & 0xFF  # bit 0 of a frame is its start bit
            error = _ERRORS.get(blocks.decode(frame, odd))
            message = listener.hear(Block(byte, link.clock.now / SECOND, error, idle_us / 1e6))
            if not message:
                return
            if message.error or message.address is None or message.data is None:
                timeline.error(line, str(message.error))
                return
            timeline.add(MESSAGE, line, f"{words.label(message.address)} {message.data:02X}")
            for change in words.changes(message.address, message.data):
                # The RRII's test bits change all the time, so they count as routine traffic.
                kind = MESSAGE if change.startswith(test_bits) else CHANGE
                timeline.add(kind, line, change)

        UartReceiver(link.clock, link.lines[line].heard, hear).start()
