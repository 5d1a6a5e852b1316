"""Everything in a DAM link that a scenario can name.

signal   any wire that `expect` can look at, like `field.demux.0.A3` or `office.SYSTEM_OK`
input    a signal that `set` can work too: a contact or a switch
book     the site's own names for its bits, like `Route 12A`
Yoker    a second, distant office. Its equipment, the RRII, has two links to the field.
"""

from collections import Counter

from sparecard.dam.book import Book
from sparecard.dam.rack.link import Link
from sparecard.dam.rack.routeing import Routeing
from sparecard.dam.site import BITS, LINES, LINKS
from sparecard.errors import InputError, quoted
from sparecard.scenario.directory import Directory as Directory
from sparecard.sim.clock import MS
from sparecard.sim.line import Line
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, as_seen

_PERSISTENCE = 100 * MS  # how long a flickering LED seems to stay lit


class DamNames:
    """A link's signals, lines, supplies and cards, each in a directory that ignores case."""

    def __init__(self, link: Link, book: Book | None = None) -> None:
        self.link = link
        self.book = book
        inputs, signals = _of_word_cards(link)
        signals |= _of_control_cards(link)
        signals["office.SYSTEM_OK"] = link.system_ok
        signals |= _of_lines_and_modems(link)
        links = {name: [line] for name, line in link.lines.items()}
        if link.routeing:
            more_inputs, outputs = _of_routeing(link.routeing)
            inputs |= more_inputs
            signals |= more_inputs | outputs
            links |= {name: [link.lines[f"{name}.{line}"] for line in LINES] for name in LINKS}

        # The book's names, in lower case, that are of both a control and an indication.
        self._two_way = _add_book(book, inputs, signals) if book else set()

        self.signals = Directory(link, "a signal of this site", signals)
        self.lines: Directory[Line] = Directory(link, "a line", link.lines)
        self.links = Directory(link, "a line", links)  # a link's bare name means both its pairs
        self.supplies = Directory(link, "a bus or a supply", link.supplies)
        self.cards: Directory[Place] = Directory(
            link, "a card of this site", {slot.name: slot for slot in link.places()}
        )
        self._inputs = Directory(link, "an input of this site", inputs)

    def signal(self, name: str) -> Wire:
        """Return the wire that a scenario looks at by a name, or raise an `InputError`."""
        self._refuse_two_way(name)
        return self.signals[name]

    def _refuse_two_way(self, name: str) -> None:
        """Refuse a book's name that could mean either a control or an indication."""
        is_built_in = name in self.signals  # since a two-way name is never added bare
        if name.lower() in self._two_way and not is_built_in:
            cure = "put office. or field. before it"
            raise InputError(f"{quoted(name)} is a control and an indication; {cure}")

    def input(self, name: str) -> Wire:
        """Return a contact that a scenario may work, or raise an `InputError` that says why not."""
        self._refuse_two_way(name)
        if name in self.signals and name not in self._inputs:
            raise InputError(f"{name} is an output; only inputs and switches can be worked")
        wire = self._inputs[name]
        if wire is self.link.receiver_ok:
            raise InputError(f"{name} is Receiver OK, which RELAY DRIVE works; use another input")
        if self.link.routeing and wire in self.link.routeing.test_bits:
            raise InputError(f"{name} is a test bit, which the RRII works; use another input")
        return wire


def _of_word_cards(link: Link) -> tuple[dict[str, Wire], dict[str, Wire]]:
    """Return the inputs of the mux cards, and all the signals of the mux and demux cards."""
    inputs: dict[str, Wire] = {}
    signals: dict[str, Wire] = {}
    for bus, slots in link.words.items():
        for slot in slots:
            for bit, wire, led in zip(BITS, slot.bits, slot.lamps, strict=True):
                signals[f"{slot.name}.{bit}"] = wire
                signals[f"{slot.name}.{bit}.LED"] = led
                if link.buses[bus].is_mux:
                    inputs[f"{slot.name}.{bit}"] = wire
            signals[f"{slot.name}.SCAN_OK"] = slot.scan_ok
    return inputs, signals


def _of_control_cards(link: Link) -> dict[str, Wire]:
    """Return the control cards' signals. SD OK flickers, so it is given as the eye sees it."""
    signals: dict[str, Wire] = {}
    for control in link.controls.values():
        signals |= {
            f"{control.name}.SD_OK": as_seen(control.sd_ok, link.clock, _PERSISTENCE),
            f"{control.name}.RX_FAULT": control.rx_fault,
            f"{control.name}.FAULT": control.fault,
            f"{control.name}.RELAY_DRIVE": control.relay_drive,
            f"{control.name}.RELAY_SUPPLY": control.relay_supply,
            f"{control.name}.ROK": control.rok,
            f"{control.name}.TOFF": control.toff,
            f"{control.name}.ROK_TOFF": control.rok_toff,
        }
    return signals


def _of_lines_and_modems(link: Link) -> dict[str, Wire]:
    """Return the signals of each line at its receiving end, and the LEDs of each modem."""
    signals = {}
    for name, line in link.lines.items():
        signals[f"{name}.MARK"] = line.heard
        signals[f"{name}.CARRIER"] = line.carrier
    for name, modem in link.modems.items():
        for label, led in modem.leds.items():
            flickers = label in ("TXD", "RXD")
            signals[f"{name}.{label}"] = as_seen(led, link.clock, _PERSISTENCE) if flickers else led
    return signals


def _of_routeing(routeing: Routeing) -> tuple[dict[str, Wire], dict[str, Wire]]:
    """Return the inputs and the outputs that the RRII and the Line Routeing card add to a site."""

    def bits(prefix: str, cards: dict[int, list[Wire]]) -> dict[str, Wire]:
        return {
            f"{prefix}.{card}.{bit}": wire
            for card, wires in cards.items()
            for bit, wire in zip(BITS, wires, strict=True)
        }

    rrii = routeing.rrii
    slot = routeing.slot
    inputs = bits("yoker.controls", rrii.controls) | {"field.LOCAL": routeing.local_switch}
    inputs |= {f"field.lr.{name}": switch for name, switch in slot.switches.items()}
    outputs = bits("yoker.indications", rrii.indications) | {"yoker.LOCAL": rrii.local}
    outputs |= {f"field.lr.{name}": led for name, led in slot.leds.items()}
    for number, link in enumerate(rrii.links, 1):
        outputs |= {f"yoker.LINK{number}_OK": link.ok, f"yoker.LINK{number}_IN_USE": link.in_use}
    return inputs, outputs


def _add_book(book: Book, inputs: dict[str, Wire], signals: dict[str, Wire]) -> set[str]:
    """Add a book's names to `inputs` and `signals`, but never in place of a built-in name.

    Each is added for each end, like `office.Route 12A`. The bare name is the contact as an input,
    and the far relay as a signal. A name that is used in both directions is not added bare, and
    those names are returned, in lower case.
    """
    uses = Counter(entry.name.lower() for entry in book.entries)
    contacts: dict[str, Wire] = {}
    relays: dict[str, Wire] = {}
    for entry in book.entries:
        mux, demux = LINES[entry.line]
        # Yoker comes last, so that where there is one, the bare name is left with it.
        for bus in (mux, demux, f"yoker.{entry.line}"):
            bit = f"{bus}.{entry.card}.{entry.bit}"
            if bit not in signals:  # the site has no Yoker, or no such card
                continue
            station = bus.partition(".")[0]
            contacts_or_relays = contacts if bit in inputs else relays
            contacts_or_relays[f"{station}.{entry.name}"] = signals[bit]
            if uses[entry.name.lower()] == 1:
                contacts_or_relays[entry.name] = signals[bit]
    built_in = {name.lower() for name in signals}
    contacts = {name: wire for name, wire in contacts.items() if name.lower() not in built_in}
    relays = {name: wire for name, wire in relays.items() if name.lower() not in built_in}
    inputs.update(contacts)
    signals.update(contacts)
    signals.update(relays)  # last, so that a bare name is left with its relay
    return {name for name, count in uses.items() if count > 1}
