"""Every single fault of a site, with the unit to change for it and what to check next.

- A *part* is the smallest thing that can fail, such as one bit or one line of a bus.
- A *unit* is what a technician changes or mends, such as a card or a pair.
- A *suspect* is one fault of one part, with the unit that is to blame.
- A suspect's *weight* is its prior probability, on a scale where "nothing is wrong" has 1. Weights
  run from 8, for a broken pair, down to 0.1, for one short in a Busbender.

Weights serve to say which of two faults that look alike to try first. They follow the order that
the manual gives where it gives one, and are not measured failure rates.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase

from sparecard.dam.diagnosis.book_names import bit_place
from sparecard.dam.diagnosis.instruments import SWAPPED
from sparecard.dam.diagnosis.questions import Answers, supplies_at
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.rack.router import BREAKS
from sparecard.dam.site import LINES, LINKS, Site

ADDRESS_AND_DATA = ADDRESS_LINES + DATA_LINES

# The probability that a spare card cures a fault which may lie outside that card.
_CURES_LOCAL_INPUT = 0.5  # the fault may be in the change-over relay's contact
_CURES_STUCK_LINE = 0.6  # the fault may be in any other card of the bus, or in the backplane


@dataclass(frozen=True)
class PartFault:
    """A part and how it has failed. With neither, it stands for a site with nothing wrong.

    | part                            | how                                                       |
    |---------------------------------|-----------------------------------------------------------|
    | a supply                        | off                                                       |
    | any card                        | out: it is dead, or not pushed home                       |
    | a control or Line Routeing card | confused: its LEDs and its output cannot be trusted       |
    | a mux or demux card             | deaf: it ignores its address                              |
    |                                 | answers: it answers to another address too                |
    |                                 | identity: its slot is wired as another card's             |
    |                                 | identity of none: its slot is wired as no card's          |
    |                                 | bit dead, bit stuck, bit driver: some one bit has failed  |
    | a bit, or `field.LOCAL`         | dead (open), stuck (closed), driver (a relay's is dead)   |
    | a line of a bus                 | low, high                                                 |
    | a Busbender                     | cable, or dead: its RD or WR buffer has failed            |
    | a pair or a cable               | cut, noise (light), din (heavy noise), crosstalk          |
    | a modem                         | dead, mute, deaf                                          |
    | a modem's wiring                | tx, rx, rts, dtr: that wire is open                       |
    | a switch that forces a break    | on                                                        |
    | anything else                   | dead                                                      |
    """

    part: str = ""  # like "office.mux.3", "office.mux.AK" or "link1.controls"
    how: str = ""


@dataclass(frozen=True)
class ReplaceableUnit:
    """Something that a technician can change or mend."""

    name: str  # like "office.mux.3"
    kind: str  # as the verdict gives it, like "a mux card"


@dataclass(frozen=True)
class Suspect:
    """One fault that a site could have, with what to tell the technician about it."""

    fault: PartFault
    unit: ReplaceableUnit
    cause: str  # a clause for the verdict, like "it is noisy"
    check: str  # what to do next, in whole sentences
    weight: float  # its prior probability, where "nothing is wrong" has 1
    planted_by: str  # the scenario steps that give it, as a pattern with * and ?, or "" if none can

    def covers(self, step: str) -> bool:
        """Say whether a scenario's step plants this fault."""
        return fnmatchcase(step.lower(), self.planted_by.lower())

    def check_after(self, answers: Answers) -> str:
        """Return what to check next, without asking for a test that has been made.

        The checks for a pair and for a bus each begin with a sentence that gives such a test.
        """
        if self.check == _CHECK_PAIR:
            first_test = f"{self.unit.name}.heard"
        elif self.check == _CHECK_BUS:
            first_test = f"{self.unit.name}.control{SWAPPED}"
        else:
            return self.check
        _, _, later_sentences = self.check.partition(". ")
        return later_sentences if first_test in answers else self.check

    def cured_by(self, spare: str) -> float:
        """Return the probability that changing the named card or modem cures this fault."""
        if spare == self.unit.name:
            if self.check == _CHECK_STRAPS:
                return 0  # the identity is wired in the slot, and so the spare gets it too
            return _CURES_LOCAL_INPUT if self.fault.part == "field.LOCAL" else 1
        if spare == f"{self.unit.name}.control" and self.check == _CHECK_BUS:
            return _CURES_STUCK_LINE
        return 0


_CHANGE_CARD = "Change the card for the spare."
_CHECK_PAIR = (
    "Listen to the pair with an earpiece, at the sending end and then at the receiving end."
    " Check the fuses of any line protection unit, and then have the pair tested."
)
_CHECK_WIRE_WRAP = (
    "Examine the wire-wrap at the modem's edge connector before you change the modem."
)
_CHECK_V24 = "Check the V24 wiring between the cards, at the 25-way socket."
_CHECK_MODEM = "If the earpiece shows that the pairs are sound, change the modem."
_CHECK_BUS = (
    "Change the control card, which drives the bus. If a spare control card does not cure it, take"
    " out the other cards one at a time, and last test the backplane."
)
_CHECK_DEAF_CARD = (
    f"{_CHANGE_CARD} If the fault stays, change the control card, then check the slot's identity."
)
_CHECK_STRAPS = "Compare the slot's identity wiring with the site drawings."
_CHECK_STRAY_BITS = "Find the card whose bits appear on another, and change it."
_CHECK_INPUT = (
    "The far end will act on this, so agree it with the signaller first. "
    "Short the bit's terminal to its common. If its LED does not follow, change the card, and then"
    " suspect its ribbon cable. If it does, the fault is outside the system."
)
_CHECK_RELAY = (
    "Test for continuity between the bit's terminal and its word's common. If it does not follow,"
    " change the card, and then suspect its ribbon cable."
)
_CHECK_SUPPLY = "Measure it. Prove that what it feeds is free of shorts before you change it."
_CHECK_BUSBENDER = (
    "Check the cable to the extension. Unplugging the Busbender clears a short in it. Set the"
    " spare's links for this kind of bus."
)
# The cause, for each of a modem's wires that can be open.
_WIRING_FAULTS = {
    "tx": "data does not reach the modem",
    "rx": "data does not leave the modem",
    "rts": "RTS is open",
    "dtr": "DTR is open",
}
# The cause and the check, for each way in which a bit of each kind of card can fail.
_BIT_FAULTS = {
    "mux": {"dead": ("reads as open", _CHECK_INPUT), "stuck": ("reads as closed", _CHECK_INPUT)},
    "demux": {
        "dead": ("has a relay contact that stays open", _CHECK_RELAY),
        "stuck": ("has a relay contact that stays closed", _CHECK_RELAY),
        "driver": ("has a dead relay driver", _CHANGE_CARD),
    },
}


def suspects(site: Site) -> list[Suspect]:
    """List every single fault that a site could have."""
    listed = [*_supply_faults(site), *_line_faults(site), *_modem_faults(site)]
    for line, buses in LINES.items():
        for bus in buses:
            listed += _control_card_faults(bus)
            listed += _word_card_faults(site, bus)
            listed += _bus_line_faults(bus)
            if site.direction(line).extension is not None:
                listed += _busbender_faults(bus)
    if site.yoker:
        listed += _router_faults()
        listed += _yoker_link_faults()
    circuit = ReplaceableUnit("office.SYSTEM_OK", "the alarm circuit")
    check = "Check the fuse that feeds the alarm relay, then the relay and its wiring."
    listed.append(_failed(circuit, "dead", "its fuse has blown", check, weight=4))
    return listed


def special_bits(site: Site, bus: str) -> dict[str, str]:
    """Return the use of each bit of a bus that the system itself works, by a name like "0.A1"."""
    uses = {}
    if site.yoker and bus.startswith("field."):
        for number, place in enumerate(site.yoker.test_places(), 1):
            uses[bit_place(*place)] = f"link {number}'s test bit"
    receiver_ok = site.receiver_ok_place()
    if receiver_ok and bus in LINES["indications"]:
        uses[bit_place(*receiver_ok)] = "Receiver OK"
    return uses


def _failed(
    unit: ReplaceableUnit, how: str, cause: str, check: str, *, weight: float, part: str = ""
) -> Suspect:
    """Return a suspect that a `fail` step plants. With no `part`, the whole unit has failed."""
    part = part or unit.name
    return Suspect(PartFault(part, how), unit, cause, check, weight, f"fail {part} {how}*")


def _unplantable(
    unit: ReplaceableUnit, how: str, cause: str, check: str, *, weight: float, part: str = ""
) -> Suspect:
    """Return a suspect that no scenario can plant. With no `part`, the whole unit has failed."""
    return Suspect(PartFault(part or unit.name, how), unit, cause, check, weight, planted_by="")


def _pulled(unit: ReplaceableUnit, *, weight: float) -> Suspect:
    """Return the suspect for a card that acts as if it had been pulled out."""
    cause = "it is dead, or not pushed home"
    check = "Push the card home. Failing that, change it for the spare."
    return Suspect(PartFault(unit.name, "out"), unit, cause, check, weight, f"pull {unit.name}")


def _supply_faults(site: Site) -> Iterator[Suspect]:
    names = [f"{at}.{supply}" for at in ("office", "field") for supply in supplies_at(site, at)]
    if site.yoker:
        names.append("yoker.modem")
    for name in names:
        unit = ReplaceableUnit(name, "a power supply")
        fault = PartFault(name, "off")
        step = f"power {name} off"
        yield Suspect(fault, unit, "it is off", _CHECK_SUPPLY, weight=5, planted_by=step)


def _line_faults(site: Site) -> Iterator[Suspect]:
    """Yield the faults of each pair, and of each cable and wire that can fail as a pair does."""
    for name in site.line_names():
        if site.yoker and name in LINES:
            unit = ReplaceableUnit(name, "the wiring between field.lr and the field")
            yield from _faults_of_a_line(unit, _CHECK_V24, scale=0.2)
        else:
            yield from _faults_of_a_line(ReplaceableUnit(name, "a pair"), _CHECK_PAIR, scale=1.0)
    if site.yoker:
        for name in LINKS:
            unit = ReplaceableUnit(name, "a cable, with both its pairs")
            yield from _faults_of_a_line(unit, _CHECK_PAIR, scale=0.5)


def _faults_of_a_line(unit: ReplaceableUnit, check: str, scale: float) -> Iterator[Suspect]:
    """Yield the four faults of one line, which is `scale` times as likely to fail as a pair is."""
    name = unit.name
    for how, cause, weight, step in (
        ("cut", "it is broken, or its signal is too weak", 8, f"cut {name}"),
        ("noise", "it is noisy", 3, f"noise {name} *"),
        ("din", "it is noisy", 2, f"noise {name} *"),
        ("crosstalk", "another line is heard on it", 0.5, f"crosstalk * {name}"),
    ):
        yield Suspect(PartFault(name, how), unit, cause, check, weight * scale, step)


def _modem_faults(site: Site) -> Iterator[Suspect]:
    for modems in site.modem_pairs().values():
        for name in modems:
            unit = ReplaceableUnit(name, "a modem")
            yield _failed(unit, "dead", "it is dead", _CHECK_MODEM, weight=4)
            yield _failed(unit, "mute", "it sends no tone", _CHECK_MODEM, weight=2)
            yield _failed(unit, "deaf", "it does not receive", _CHECK_MODEM, weight=1.5)
            wiring = ReplaceableUnit(f"{name}.wiring", "the modem's backplane wiring")
            for how, cause in _WIRING_FAULTS.items():
                # RTS and DTR are listed only where the modems have LEDs to show them.
                if how in ("tx", "rx") or site.yoker:
                    yield _unplantable(wiring, how, cause, _CHECK_WIRE_WRAP, weight=0.7)


def _control_card_faults(bus: str) -> Iterator[Suspect]:
    unit = ReplaceableUnit(f"{bus}.control", "a control card")
    yield _pulled(unit, weight=4)
    for part, cause in (
        (f"{unit.name}.UART", "its UART has failed"),
        (f"{unit.name}.RELAY_DRIVE", "its RELAY DRIVE has failed"),
    ):
        yield _failed(unit, "dead", cause, _CHANGE_CARD, weight=1, part=part)
    if bus.endswith(".mux"):
        cause = "only a faulty card shows Rx FAULT in mux mode"
        yield _unplantable(unit, "confused", cause, _CHANGE_CARD, weight=0.5)


def _word_card_faults(site: Site, bus: str) -> Iterator[Suspect]:
    """Yield the faults of each mux or demux card of a bus.

    A card's ordinary bits share one suspect for each way of failing. A bit that the system itself
    works has suspects of its own, because its failure also shows in the alarms.
    """
    kind = bus.partition(".")[2]
    special = special_bits(site, bus)
    for card in site.cards_on(bus):
        unit = ReplaceableUnit(f"{bus}.{card}", f"a {kind} card")
        yield _pulled(unit, weight=3)
        yield from _addressing_faults(unit, kind)
        for how, (cause, check) in _BIT_FAULTS[kind].items():
            fault = PartFault(unit.name, f"bit {how}")
            step = f"fail {unit.name}.[ab]? {how}"
            yield Suspect(fault, unit, f"a bit {cause}", check, weight=2, planted_by=step)
            for bit, use in special.items():
                if bit.startswith(f"{card}."):
                    part = f"{bus}.{bit}"
                    yield _failed(unit, how, f"{use}, {bit}, {cause}", check, weight=0.5, part=part)


def _addressing_faults(unit: ReplaceableUnit, kind: str) -> Iterator[Suspect]:
    """Yield the faults that make a card of this `kind`, mux or demux, answer wrong addresses."""
    yield _failed(unit, "deaf", "it does not answer to its address", _CHECK_DEAF_CARD, weight=2)
    check = _CHECK_STRAY_BITS if kind == "mux" else _CHANGE_CARD
    yield _failed(unit, "answers", "it answers to another card's address too", check, weight=1)
    cause = "its slot has the wrong identity"
    step = f"fail {unit.name} identity *"
    for how in ("identity", "identity of none"):
        fault = PartFault(unit.name, how)
        yield Suspect(fault, unit, cause, _CHECK_STRAPS, weight=0.3, planted_by=step)


def _bus_line_faults(bus: str) -> Iterator[Suspect]:
    unit = ReplaceableUnit(bus, "the bus: its control card, another card, or the backplane")
    strobe = "RD" if bus.endswith(".mux") else "WR"
    for line in (*ADDRESS_AND_DATA, strobe, "AK", "COS", "SF"):
        for how in ("low", "high"):
            part = f"{bus}.{line}"
            yield _failed(unit, how, f"{line} is stuck", _CHECK_BUS, weight=0.2, part=part)


def _busbender_faults(bus: str) -> Iterator[Suspect]:
    unit = ReplaceableUnit(f"{bus}.busbender", "a Busbender")
    check = _CHECK_BUSBENDER
    yield _pulled(unit, weight=1)
    yield _failed(unit, "cable", "the cable to its extension is dislodged", check, weight=2)
    yield _failed(unit, "dead", "its RD or WR buffer has failed", check, weight=1)
    for line in ADDRESS_AND_DATA:
        fault = PartFault(f"{bus}.{line}", "low")  # a short in it acts as a short on the bus
        step = f"fail {unit.name} short {line}"
        yield Suspect(fault, unit, f"it shorts {line}", check, weight=0.1, planted_by=step)


_ROUTER = ReplaceableUnit("field.lr", "the Line Routeing card")


def _router_faults() -> Iterator[Suspect]:
    """Yield the faults of the Line Routeing card that do not belong to one link's input."""
    yield _pulled(_ROUTER, weight=4)
    check = (
        "Check the change-over relay's contact at its terminals: open is remote."
        " If the contact is right, change the card."
    )
    for how, cause in (
        ("dead", "it does not see local control"),
        ("stuck", "it is stuck in local control"),
    ):
        yield _failed(_ROUTER, how, cause, check, weight=2, part="field.LOCAL")
    for switch in BREAKS:
        fault = PartFault(f"field.lr.{switch}", "on")
        cause = f"its {switch} switch is on"
        step = f"set field.lr.{switch} on"
        yield Suspect(fault, _ROUTER, cause, "Turn the switch off.", weight=1, planted_by=step)
    cause = "its LEDs or its routeing have gone wrong"
    yield _unplantable(_ROUTER, "confused", cause, _CHANGE_CARD, weight=0.3)


def _yoker_link_faults() -> Iterator[Suspect]:
    """Yield the faults at the ends of Yoker's links, in their shared cable, and in their test."""
    rrii = ReplaceableUnit("yoker.rrii", "the RRII")
    check = "Check its faceplate against Yoker's own documentation."
    for number in (1, 2):
        # Each of these looks just like an open wire at the modem beside it.
        cause = f"it does not hear link {number}"
        part = f"field.modem{number}.wiring"
        yield _unplantable(_ROUTER, "rx", cause, _CHANGE_CARD, weight=0.6, part=part)
        cause = f"link {number} is not sent on"
        part = f"yoker.modem{number}.wiring"
        yield _unplantable(rrii, "tx", cause, check, weight=1, part=part)
    cable = ReplaceableUnit("yoker.cable", "the cable that brings both links in")
    yield _unplantable(cable, "cut", "it is broken", _CHECK_PAIR, weight=3)
    inverter = ReplaceableUnit("field.inverter", "the test bits' board, on the field's backplane")
    check = "See whether each test bit's indication LED is the opposite of its control LED."
    yield _failed(inverter, "dead", "it is dead", check, weight=1)
