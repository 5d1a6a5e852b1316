"""What a scenario's step `fail PART HOW` can do to each part of a link, and how `mend` undoes it.

To *plant* a fault is to put it into the simulated link. Most faults *force* a wire on or off,
whatever drives it. docs/scenarios.md lists them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES, Bus, StuckLines
from sparecard.dam.rack.busbender import Busbender
from sparecard.dam.rack.link import Link
from sparecard.dam.rack.slots import WordSlot
from sparecard.dam.site import BITS
from sparecard.dam.steps.names import DamNames, Directory
from sparecard.scenario.words import StepWords
from sparecard.sim.clock import Action
from sparecard.sim.wires import Wire

_NOISE_RATES = ("0.0001", "0.001", "0.01", "0.1", "0.5")  # those that `every_fault` tries
_IDENTITY_STRAPS = 5  # one for each bit of a card's identity


@dataclass(frozen=True)
class FailablePart:
    """The ways in which one part of a link can fail."""

    # By HOW, a function that reads the step's further words, and returns what plants the fault.
    failures: dict[str, Callable[[StepWords], Action]]
    mend: Action  # clears them all


def parts(link: Link) -> Directory[FailablePart]:
    """Return every part of a link that can fail, by its name in a scenario."""
    by_name: dict[str, FailablePart] = {}
    for name, bus in link.buses.items():
        for slot in link.words[name]:
            by_name |= _word_card_parts(slot)
        control = link.controls[name]
        by_name[f"{control.name}.RELAY_DRIVE"] = _forced(dead=(control.relay_drive, False))
        if control.name not in link.chips:  # a chip's UART is the firmware's own
            by_name[f"{control.name}.UART"] = _forced(dead=(control.uart_failed, True))
        by_name |= {f"{name}.{line}": part for line, part in _bus_lines(bus).items()}
    by_name["office.SYSTEM_OK"] = _forced(dead=(link.system_ok, False))
    for name, modem in link.modems.items():
        by_name[name] = _forced(
            dead=(modem.live, False), mute=(modem.sending, False), deaf=(modem.receiving, False)
        )
    by_name |= {bender.name: _busbender(bender) for bender in link.busbenders.values()}
    if routeing := link.routeing:
        local = routeing.slot.local
        by_name["field.LOCAL"] = _forced(dead=(local, False), stuck=(local, True))
        by_name["field.inverter"] = _forced(dead=(routeing.inverter, False))
    return Directory(link, "something that can fail here", by_name)


def every_fault(names: DamNames) -> Iterator[str]:
    """Yield a step for each single fault that a scenario can plant on a link.

    Noise comes at five rates, and a card's wrong address is each that differs in one bit.
    """
    link = names.link
    yield from _fail_steps(link)
    yield from (f"pull {card}" for card in names.cards)
    yield from (f"power {supply} off" for supply in names.supplies)
    for line in names.links:
        yield f"cut {line}"
        yield from (f"noise {line} {rate}" for rate in _NOISE_RATES)
        for heard in names.links:
            # A name is of one pair or of a link's two, and crosstalk is between like and like.
            if heard != line and len(names.links[heard]) == len(names.links[line]):
                yield f"crosstalk {heard} {line}"
    if link.routeing:
        yield from (f"set field.lr.{switch} on" for switch in link.routeing.slot.switches)


def _fail_steps(link: Link) -> Iterator[str]:
    """Yield a `fail` step for each way in which each part can fail."""
    failable = parts(link)
    for name in failable:
        bus, _, identity = name.rpartition(".")  # only a card's name ends in an identity
        for how in failable[name].failures:
            if how in ("answers", "identity"):
                for strap in range(_IDENTITY_STRAPS):
                    wrong_identity = int(identity) ^ (1 << strap)
                    yield f"fail {name} {how} {wrong_identity}"
            elif how == "short":
                for line in _address_and_data(link.buses[bus]):
                    yield f"fail {name} short {line}"
            else:
                yield f"fail {name} {how}"


def _without_words(action: Action) -> Callable[[StepWords], Action]:
    """Wrap an action as a failure whose step has no further words to read."""
    return lambda _: action


def _forced(**failures: tuple[Wire, bool]) -> FailablePart:
    """Return a part that fails by forcing wires. Each keyword is a HOW, with a wire and a state."""

    def mend() -> None:
        for wire, _ in failures.values():
            wire.force(None)

    ways = {how: _without_words(partial(wire.force, on)) for how, (wire, on) in failures.items()}
    return FailablePart(ways, mend)


def _word_card_parts(slot: WordSlot) -> dict[str, FailablePart]:
    """Return a mux or demux card's 14 bits, and the card itself, by name.

    An input fails at its opto-isolator, and its LED shows that. An output fails at its relay, which
    its LED does not show, or else at the relay's driver.
    """
    by_name = {}
    for bit, terminal, led in zip(BITS, slot.bits, slot.leds, strict=True):
        if slot.bus.is_mux:
            part = _forced(dead=(led, False), stuck=(led, True))
        else:
            part = _forced(dead=(terminal, False), stuck=(terminal, True), driver=(led, False))
        by_name[f"{slot.name}.{bit}"] = part
    by_name[slot.name] = _decoder(slot)
    return by_name


def _decoder(slot: WordSlot) -> FailablePart:
    """Return a card's address decoder, which can miss its identity, answer another, or do both."""
    failures: dict[str, Callable[[StepWords], Action]] = {
        "deaf": _without_words(partial(slot.misdecode, deaf=True)),
        "answers": lambda words: partial(slot.misdecode, also_answers=words.identity()),
        "identity": lambda words: partial(slot.misdecode, deaf=True, also_answers=words.identity()),
    }
    return FailablePart(failures, mend=slot.misdecode)


def _stickable_line(group: StuckLines, bit: int) -> FailablePart:
    """Return one line of a bus, which can stick low or high."""
    failures = {
        "low": _without_words(partial(group.stick, bit, high=False)),
        "high": _without_words(partial(group.stick, bit, high=True)),
    }
    return FailablePart(failures, mend=partial(group.stick, bit, high=None))


def _address_and_data(bus: Bus) -> dict[str, tuple[StuckLines, int]]:
    """Return each address and data line by name, as its group and its bit in that group."""
    address = {name: (bus.stuck_address, bit) for bit, name in enumerate(ADDRESS_LINES)}
    return address | {name: (bus.stuck_data, bit) for bit, name in enumerate(DATA_LINES)}


def _busbender(bender: Busbender) -> FailablePart:
    """Return the card that extends a bus. Its buffer or cable can fail, or it can short a line."""
    lines = {name.lower(): line for name, line in _address_and_data(bender.bus).items()}
    broken = _forced(dead=(bender.buffer, False), cable=(bender.cable, False))

    def short(words: StepWords) -> Action:
        name = words.one_of(lines) if words else "address1"  # the step need not say which
        return partial(bender.short, lines[name])

    def mend() -> None:
        broken.mend()
        bender.short(None)

    return FailablePart(broken.failures | {"short": short}, mend)


def _bus_lines(bus: Bus) -> dict[str, FailablePart]:
    """Return every line of a bus by name. Each can stick low or high."""
    lines = {name: _stickable_line(*line) for name, line in _address_and_data(bus).items()}
    lines["RD" if bus.is_mux else "WR"] = _stickable_line(bus.stuck_strobe, bit=0)
    for name, wire in (("AK", bus.ak), ("COS", bus.cos), ("SF", bus.sf)):
        lines[name] = _forced(low=(wire, True), high=(wire, False))  # these are on when low
    return lines
