"""A simulated rack to survey, and what a technician would do to it during a capture."""

from sparecard.dam.rack.bus import Bus
from sparecard.dam.rack.link import Link
from sparecard.dam.rack.probe import ProbedBus
from sparecard.dam.site import LINES, Site
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard_core.dam.blocks import MESSAGE_US
from sparecard_core.dam.settings import Settings

BUSES = [bus for buses in LINES.values() for bus in buses]


class ProbedLink(Link):
    """Both buses of one line have only original cards, and one of them is probed."""

    probed: ProbedBus

    def __init__(self, site: Site, bus: str, seed: int) -> None:
        if bus.lower() not in BUSES:
            hint = did_you_mean(bus, BUSES) or f"; the buses are {', '.join(BUSES)}"
            raise InputError(f"--probe: there is no bus {quoted(bus)}{hint}")
        self._probed_name = bus.lower()
        self.line = next(line for line, buses in LINES.items() if self._probed_name in buses)
        originals = [*site.originals, *LINES[self.line]]
        super().__init__(site.model_copy(update={"originals": originals}), seed)
        self.probed.follow(self.controls[self._probed_name].line)

    def _bus(self, name: str, settings: Settings) -> Bus:
        if name != self._probed_name:
            return super()._bus(name, settings)
        self.probed = ProbedBus(name, settings, self.clock, self.seed)
        return self.probed


def _free_words(link: ProbedLink) -> dict[int, str]:
    """Give each card a word whose contacts nothing else in the site works."""
    site, mux = link.site, LINES[link.line][0]
    if site.yoker and link.probed.name == "field.demux":
        mux = "yoker.controls"
    busy = [*(site.yoker.test_places() if site.yoker else ()), site.receiver_ok_place()]
    return {
        card: f"{mux}.{card}.{'AB'[word]}"
        for card in site.direction(link.line).cards
        for word in (1, 0)
        if not any((card, 7 * word + bit) in busy for bit in range(7))
    }


def worked_contacts(link: ProbedLink) -> list[str]:
    """Seven of them, one for each data line, that nothing else in the site works."""
    word, *_ = _free_words(link).values()
    return [f"{word}{bit}" for bit in range(7)]


def steps(link: ProbedLink) -> str:
    """It switches on, waits, closes seven contacts one after another, and opens them again."""
    scan = 2 * len(link.site.direction(link.line).cards) * MESSAGE_US // 1000
    # The waits are uneven, for no hand keeps step with a scan.
    waits = (f"wait {2 * scan + 170 + 7 * n}ms" for n in range(14))
    contacts = worked_contacts(link)
    # A card's data can be timed only if it has contacts both closed and open.
    _, *other_cards = _free_words(link).values()
    lines = [f"set {word}6 on" for word in other_cards]
    lines += [f"wait {3 * scan + 400}ms"]
    for contact in contacts:
        lines += [f"set {contact} on", next(waits)]
    for contact in contacts[:-1]:
        lines += [f"set {contact} off", "wait 103ms"]
    return "\n".join([*lines, next(waits), next(waits), f"set {contacts[-1]} off", next(waits)])
