"""A simulated rack to survey, and what a technician would do to it during a capture.

- A *line* is one direction of a link, from a mux bus at one end to a demux bus at the other.
- A *probed* bus is one whose pins are recorded, as a logic analyser would record them.
- A *word* is half of a card, A or B, and has seven contacts.
- A *scan* sends every word of a line once.
"""

import itertools

from sparecard.dam.rack.bus import Bus
from sparecard.dam.rack.link import Link
from sparecard.dam.rack.probe import ProbedBus
from sparecard.dam.site import LINES, Site
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard_core.dam.blocks import MESSAGE_US
from sparecard_core.dam.settings import Settings

BUSES = [bus for buses in LINES.values() for bus in buses]  # the names that --probe takes

_CONTACTS_IN_A_WORD = 7


class ProbedLink(Link):
    """A simulated link with one bus probed. Both buses of that line have only original cards."""

    probed: ProbedBus  # set as `Link` builds its buses

    def __init__(self, site: Site, bus: str, seed: int) -> None:
        if bus.lower() not in BUSES:
            hint = did_you_mean(bus, BUSES) or f"; the buses are {', '.join(BUSES)}"
            raise InputError(f"--probe: there is no bus {quoted(bus)}{hint}")
        self._probed_name = bus.lower()
        # The name of the line that the probed bus is on.
        self.line = next(line for line, buses in LINES.items() if self._probed_name in buses)
        originals = [*site.originals, *LINES[self.line]]
        super().__init__(site.model_copy(update={"originals": originals}), seed)
        self.probed.follow(self.controls[self._probed_name].line)

    def _bus(self, name: str, settings: Settings) -> Bus:
        """Build one of the link's buses, with a probe on it if it is the chosen one."""
        if name != self._probed_name:
            return super()._bus(name, settings)
        self.probed = ProbedBus(name, settings, self.clock, self.seed)
        return self.probed


def _free_words(link: ProbedLink) -> list[str]:
    """Return the scenario name of one word of each card, whose contacts nothing else works.

    That is word A if it is free. A card with no free word is left out.
    """
    site = link.site
    mux_bus = LINES[link.line][0]
    if site.yoker and link.probed.name == "field.demux":  # Yoker has control, and not the office
        mux_bus = "yoker.controls"
    in_use = [site.receiver_ok_place()]  # each is a card, and a contact from 0 to 13
    if site.yoker:
        in_use += site.yoker.test_places()
    names = []
    for card in site.direction(link.line).cards:
        for word, letter in enumerate("AB"):
            contacts = range(_CONTACTS_IN_A_WORD * word, _CONTACTS_IN_A_WORD * (word + 1))
            if not any((card, contact) in in_use for contact in contacts):
                names.append(f"{mux_bus}.{card}.{letter}")
                break
    return names


def worked_contacts(link: ProbedLink) -> list[str]:
    """Return the names of the seven contacts that the rehearsal works, one for each data line."""
    word, *_ = _free_words(link)
    return [f"{word}{bit}" for bit in range(_CONTACTS_IN_A_WORD)]


def steps(link: ProbedLink) -> str:
    """Return a scenario that waits, closes seven contacts one after another, and opens them."""
    words_in_a_scan = 2 * len(link.site.direction(link.line).cards)
    scan_ms = words_in_a_scan * MESSAGE_US // 1000
    # Each wait is over two scans. They are uneven, for no hand keeps step with a scan.
    waits = (f"wait {2 * scan_ms + 170 + 7 * count}ms" for count in itertools.count())
    contacts = worked_contacts(link)
    # A card's data can be timed only if it has contacts both closed and open.
    _, *words_of_other_cards = _free_words(link)
    lines = [f"set {word}6 on" for word in words_of_other_cards]
    lines.append(f"wait {3 * scan_ms + 400}ms")
    for contact in contacts:
        lines += [f"set {contact} on", next(waits)]
    for contact in contacts[:-1]:
        lines += [f"set {contact} off", "wait 103ms"]
    # The last contact stays closed by itself for some scans, as the first one was.
    lines += [next(waits), next(waits), f"set {contacts[-1]} off", next(waits)]
    return "\n".join(lines)
