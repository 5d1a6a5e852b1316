"""Everything in a DAM link that a scenario can name."""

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

_PERSISTENCE = 100 * MS


class DamNames:
    def __init__(self, link: Link, book: Book | None = None) -> None:
        self.link, self.book = link, book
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
        for control in link.controls.values():
            signals |= {
                f"{control.name}.SD_OK": self._as_seen(control.sd_ok),
                f"{control.name}.RX_FAULT": control.rx_fault,
                f"{control.name}.FAULT": control.fault,
                f"{control.name}.RELAY_DRIVE": control.relay_drive,
                f"{control.name}.RELAY_SUPPLY": control.relay_supply,
                f"{control.name}.ROK": control.rok,
                f"{control.name}.TOFF": control.toff,
                f"{control.name}.ROK_TOFF": control.rok_toff,
            }
        signals["office.SYSTEM_OK"] = link.system_ok
        for name, line in link.lines.items():
            signals |= {f"{name}.MARK": line.heard, f"{name}.CARRIER": line.carrier}
        for name, modem in link.modems.items():
            for label, wire in modem.leds.items():
                flickers = label in ("TXD", "RXD")
                signals[f"{name}.{label}"] = self._as_seen(wire) if flickers else wire
        links = {name: [line] for name, line in link.lines.items()}
        if link.routeing:
            worked, shown = _of_routeing(link.routeing)
            inputs |= worked
            signals |= worked | shown
            links |= {name: [link.lines[f"{name}.{line}"] for line in LINES] for name in LINKS}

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
        self._refuse_two_way(name)
        return self.signals[name]

    def _refuse_two_way(self, name: str) -> None:
        if name.lower() in self._two_way and name not in self.signals:
            cure = "put office. or field. before it"
            raise InputError(f"{quoted(name)} is a control and an indication; {cure}")

    def input(self, name: str) -> Wire:
        """A contact that a scenario may work."""
        self._refuse_two_way(name)
        if name in self.signals and name not in self._inputs:
            raise InputError(f"{name} is an output; only inputs and switches can be worked")
        if self._inputs[name] is self.link.receiver_ok:
            raise InputError(f"{name} is Receiver OK, which RELAY DRIVE works; use another input")
        if self.link.routeing and self._inputs[name] in self.link.routeing.test_bits:
            raise InputError(f"{name} is a test bit, which the RRII works; use another input")
        return self._inputs[name]

    def _as_seen(self, lamp: Wire) -> Wire:
        return as_seen(lamp, self.link.clock, _PERSISTENCE)


def _add_book(book: Book, inputs: dict[str, Wire], signals: dict[str, Wire]) -> set[str]:
    """Add a book's names. Returns those that it has in both directions, which need their end."""
    counts = Counter(entry.name.lower() for entry in book.entries)
    contacts: dict[str, Wire] = {}
    relays: dict[str, Wire] = {}
    for entry in book.entries:
        mux, demux = LINES[entry.line]
        # Yoker comes last, so that where there is one, the bare name is left with it.
        for bus in (mux, demux, f"yoker.{entry.line}"):
            if (bit := f"{bus}.{entry.card}.{entry.bit}") in signals:
                names = [f"{bus.partition('.')[0]}.{entry.name}"]
                names += [entry.name] * (counts[entry.name.lower()] == 1)
                (contacts if bit in inputs else relays).update(dict.fromkeys(names, signals[bit]))
    taken = {name.lower() for name in signals}
    inputs |= {name: wire for name, wire in contacts.items() if name.lower() not in taken}
    for named in (contacts, relays):
        signals |= {name: wire for name, wire in named.items() if name.lower() not in taken}
    return {name for name, count in counts.items() if count > 1}


def _of_routeing(routeing: Routeing) -> tuple[dict[str, Wire], dict[str, Wire]]:
    """The inputs and the outputs that a site with a Line Routeing card adds."""

    def bits(name: str, cards: dict[int, list[Wire]]) -> dict[str, Wire]:
        return {
            f"{name}.{card}.{bit}": wire
            for card, wires in cards.items()
            for bit, wire in zip(BITS, wires, strict=True)
        }

    rrii, slot = routeing.rrii, routeing.slot
    inputs = bits("yoker.controls", rrii.controls) | {"field.LOCAL": routeing.local_switch}
    inputs |= {f"field.lr.{name}": switch for name, switch in slot.switches.items()}
    outputs = bits("yoker.indications", rrii.indications) | {"yoker.LOCAL": rrii.local}
    outputs |= {f"field.lr.{name}": led for name, led in slot.leds.items()}
    for number, link in enumerate(rrii.links, 1):
        outputs |= {f"yoker.LINK{number}_OK": link.ok, f"yoker.LINK{number}_IN_USE": link.in_use}
    return inputs, outputs
