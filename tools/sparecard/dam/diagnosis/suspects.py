"""Every single fault of a site: the unit to change for it, and what to check next.

Weights say only which of two faults with the same signs to try first. They follow the order that
the manual gives where it gives one, and are not measured failure rates.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase

from sparecard.dam.diagnosis.instruments import SWAPPED
from sparecard.dam.diagnosis.questions import Answers, supplies_at
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.rack.router import BREAKS
from sparecard.dam.site import BITS, LINES, LINKS, Site

ADDRESS_AND_DATA = ADDRESS_LINES + DATA_LINES


@dataclass(frozen=True)
class PartFault:
    part: str = ""
    how: str = ""


@dataclass(frozen=True)
class ReplaceableUnit:
    """Something that a technician can change or mend."""

    name: str
    kind: str


@dataclass(frozen=True)
class Suspect:
    fault: PartFault
    unit: ReplaceableUnit
    cause: str
    check: str
    weight: float
    planted_by: str  # the scenario steps that give it, as a pattern with * and ?, if any can

    def covers(self, step: str) -> bool:
        return fnmatchcase(step.lower(), self.planted_by.lower())

    def check_after(self, answers: Answers) -> str:
        """Without its first sentence, if that test has been made."""
        made = {_EARPIECE: ".heard", _BUS: f".control{SWAPPED}"}.get(self.check)
        is_made = made and self.unit.name + made in answers
        return self.check.partition(". ")[2] if is_made else self.check

    def cured_by(self, spare: str) -> float:
        """The chance that it is, by a spare in place of that card or modem."""
        if spare == self.unit.name:
            is_outside = self.check == _STRAPS
            return 0 if is_outside else 0.5 if self.fault.part == "field.LOCAL" else 1
        return 0.6 if spare == f"{self.unit.name}.control" and self.check == _BUS else 0


_SPARE = "Change the card for the spare."
_EARPIECE = (
    "Listen to the pair with an earpiece, at the sending end and then at the receiving end."
    " Check the fuses of any line protection unit, and then have the pair tested."
)
_WIRE_WRAP = "Examine the wire-wrap at the modem's edge connector before you change the modem."
_V24 = "Check the V24 wiring between the cards, at the 25-way socket."
_MODEM = "If the earpiece shows that the pairs are sound, change the modem."
_BUS = (
    "Change the control card, which drives the bus. If a spare control card does not cure it, take"
    " out the other cards one at a time, and last test the backplane."
)
_DEAF = f"{_SPARE} If the fault stays, change the control card, then check the slot's identity."
_STRAPS = "Compare the slot's identity wiring with the site drawings."
_STRAY = "Find the card whose bits appear on another, and change it."
_INPUT = (
    "The far end will act on this, so agree it with the signaller first. "
    "Short the bit's terminal to its common. If its LED does not follow, change the card, and then"
    " suspect its ribbon cable. If it does, the fault is outside the system."
)
_RELAY = (
    "Test for continuity between the bit's terminal and its word's common. If it does not follow,"
    " change the card, and then suspect its ribbon cable."
)
_SUPPLY = "Measure it. Prove that what it feeds is free of shorts before you change it."
_BENDER = (
    "Check the cable to the extension. Unplugging the Busbender clears a short in it. Set the"
    " spare's links for this kind of bus."
)
_WIRING = {
    "tx": "data does not reach the modem",
    "rx": "data does not leave the modem",
    "rts": "RTS is open",
    "dtr": "DTR is open",
}
_BITS = {
    "mux": {"dead": ("reads as open", _INPUT), "stuck": ("reads as closed", _INPUT)},
    "demux": {
        "dead": ("has a relay contact that stays open", _RELAY),
        "stuck": ("has a relay contact that stays closed", _RELAY),
        "driver": ("has a dead relay driver", _SPARE),
    },
}


def suspects(site: Site) -> list[Suspect]:
    found = [*_supplies(site), *_lines(site), *_modems(site)]
    for line, buses in LINES.items():
        for bus in buses:
            found += _control_card(bus)
            found += _word_cards(site, bus)
            found += _bus_lines(bus)
            if site.direction(line).extension is not None:
                found += _busbender(bus)
    if site.yoker:
        found += _routeing()
    circuit = ReplaceableUnit("office.SYSTEM_OK", "the alarm circuit")
    check = "Check the fuse that feeds the alarm relay, then the relay and its wiring."
    return [*found, _failed(circuit, "dead", "its fuse has blown", check, 4)]


def special_bits(site: Site, bus: str) -> dict[str, str]:
    """The bits of a bus that the system itself works, each with its use."""
    found = {}
    if site.yoker and bus.startswith("field."):
        for number, (card, bit) in enumerate(site.yoker.test_places(), 1):
            found[f"{card}.{BITS[bit]}"] = f"link {number}'s test bit"
    if (place := site.receiver_ok_place()) and bus in LINES["indications"]:
        found[f"{place[0]}.{BITS[place[1]]}"] = "Receiver OK"
    return found


def _failed(
    unit: ReplaceableUnit, how: str, cause: str, check: str, weight: float, part: str = ""
) -> Suspect:
    part = part or unit.name
    return Suspect(PartFault(part, how), unit, cause, check, weight, f"fail {part} {how}*")


def _pulled(unit: ReplaceableUnit, weight: float) -> Suspect:
    cause = "it is dead, or not pushed home"
    check = "Push the card home. Failing that, change it for the spare."
    return Suspect(PartFault(unit.name, "out"), unit, cause, check, weight, f"pull {unit.name}")


def _supplies(site: Site) -> Iterator[Suspect]:
    names = [f"{at}.{supply}" for at in ("office", "field") for supply in supplies_at(site, at)]
    for name in names + (["yoker.modem"] if site.yoker else []):
        unit = ReplaceableUnit(name, "a power supply")
        yield Suspect(PartFault(name, "off"), unit, "it is off", _SUPPLY, 5, f"power {name} off")


def _lines(site: Site) -> Iterator[Suspect]:
    for name in site.line_names() + (list(LINKS) if site.yoker else []):
        unit, check, share = ReplaceableUnit(name, "a pair"), _EARPIECE, 1.0
        if name in LINKS:
            unit, share = ReplaceableUnit(name, "a cable, with both its pairs"), 0.5
        elif site.yoker and name in LINES:
            unit, check, share = (
                ReplaceableUnit(name, "the wiring between field.lr and the field"),
                _V24,
                0.2,
            )
        for how, cause, weight, step in (
            ("cut", "it is broken, or its signal is too weak", 8, f"cut {name}"),
            ("noise", "it is noisy", 3, f"noise {name} *"),
            ("din", "it is noisy", 2, f"noise {name} *"),
            ("crosstalk", "another line is heard on it", 0.5, f"crosstalk * {name}"),
        ):
            yield Suspect(PartFault(name, how), unit, cause, check, weight * share, step)


def _modems(site: Site) -> Iterator[Suspect]:
    for modems in site.modem_pairs().values():
        for name in modems:
            unit = ReplaceableUnit(name, "a modem")
            yield _failed(unit, "dead", "it is dead", _MODEM, 4)
            yield _failed(unit, "mute", "it sends no tone", _MODEM, 2)
            yield _failed(unit, "deaf", "it does not receive", _MODEM, 1.5)
            wiring = ReplaceableUnit(f"{name}.wiring", "the modem's backplane wiring")
            for how, cause in _WIRING.items():
                if how in ("tx", "rx") or site.yoker:
                    yield Suspect(PartFault(wiring.name, how), wiring, cause, _WIRE_WRAP, 0.7, "")


def _control_card(bus: str) -> Iterator[Suspect]:
    unit = ReplaceableUnit(f"{bus}.control", "a control card")
    yield _pulled(unit, 4)
    yield _failed(unit, "dead", "its UART has failed", _SPARE, 1, f"{unit.name}.UART")
    yield _failed(unit, "dead", "its RELAY DRIVE has failed", _SPARE, 1, f"{unit.name}.RELAY_DRIVE")
    if bus.endswith(".mux"):
        cause = "only a faulty card shows Rx FAULT in mux mode"
        yield Suspect(PartFault(unit.name, "confused"), unit, cause, _SPARE, 0.5, "")


def _word_cards(site: Site, bus: str) -> Iterator[Suspect]:
    kind, special = bus.partition(".")[2], special_bits(site, bus)
    for card in site.cards_on(bus):
        unit = ReplaceableUnit(f"{bus}.{card}", f"a {kind} card")
        yield _pulled(unit, 3)
        yield _failed(unit, "deaf", "it does not answer to its address", _DEAF, 2)
        check = _STRAY if kind == "mux" else _SPARE
        yield _failed(unit, "answers", "it answers to another card's address too", check, 1)
        for how in ("identity", "identity of none"):
            fault, step = PartFault(unit.name, how), f"fail {unit.name} identity *"
            yield Suspect(fault, unit, "its slot has the wrong identity", _STRAPS, 0.3, step)
        for how, (cause, check) in _BITS[kind].items():
            step = f"fail {unit.name}.[ab]? {how}"
            yield Suspect(
                PartFault(unit.name, f"bit {how}"), unit, f"a bit {cause}", check, 2, step
            )
            for bit, use in special.items():
                if bit.startswith(f"{card}."):
                    yield _failed(unit, how, f"{use}, {bit}, {cause}", check, 0.5, f"{bus}.{bit}")


def _bus_lines(bus: str) -> Iterator[Suspect]:
    unit = ReplaceableUnit(bus, "the bus: its control card, another card, or the backplane")
    for line in (*ADDRESS_AND_DATA, "RD" if bus.endswith(".mux") else "WR", "AK", "COS", "SF"):
        for how in ("low", "high"):
            yield _failed(unit, how, f"{line} is stuck", _BUS, 0.2, f"{bus}.{line}")


def _busbender(bus: str) -> Iterator[Suspect]:
    unit = ReplaceableUnit(f"{bus}.busbender", "a Busbender")
    yield _pulled(unit, 1)
    yield _failed(unit, "cable", "the cable to its extension is dislodged", _BENDER, 2)
    yield _failed(unit, "dead", "its RD or WR buffer has failed", _BENDER, 1)
    for line in ADDRESS_AND_DATA:
        cause, step = f"it shorts {line}", f"fail {unit.name} short {line}"
        yield Suspect(PartFault(f"{bus}.{line}", "low"), unit, cause, _BENDER, 0.1, step)


def _routeing() -> Iterator[Suspect]:
    card = ReplaceableUnit("field.lr", "the Line Routeing card")
    yield _pulled(card, 4)
    check = (
        "Check the change-over relay's contact at its terminals: open is remote."
        " If the contact is right, change the card."
    )
    yield _failed(card, "dead", "it does not see local control", check, 2, "field.LOCAL")
    yield _failed(card, "stuck", "it is stuck in local control", check, 2, "field.LOCAL")
    for switch in BREAKS:
        fault, step = PartFault(f"field.lr.{switch}", "on"), f"set field.lr.{switch} on"
        yield Suspect(fault, card, f"its {switch} switch is on", "Turn the switch off.", 1, step)
    cause = "its LEDs or its routeing have gone wrong"
    yield Suspect(PartFault(card.name, "confused"), card, cause, _SPARE, 0.3, "")
    rrii = ReplaceableUnit("yoker.rrii", "the RRII")
    check = "Check its faceplate against Yoker's own documentation."
    for number in (1, 2):
        fault, cause = (
            PartFault(f"field.modem{number}.wiring", "rx"),
            f"it does not hear link {number}",
        )
        yield Suspect(fault, card, cause, _SPARE, 0.6, "")
        fault, cause = (
            PartFault(f"yoker.modem{number}.wiring", "tx"),
            f"link {number} is not sent on",
        )
        yield Suspect(fault, rrii, cause, check, 1, "")
    cable = ReplaceableUnit("yoker.cable", "the cable that brings both links in")
    yield Suspect(PartFault(cable.name, "cut"), cable, "it is broken", _EARPIECE, 3, "")
    inverter = ReplaceableUnit("field.inverter", "the test bits' board, on the field's backplane")
    check = "See whether each test bit's indication LED is the opposite of its control LED."
    yield _failed(inverter, "dead", "it is dead", check, 1)
