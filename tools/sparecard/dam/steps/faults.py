"""What `fail` can do to each part of a link, and how `mend` undoes it."""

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

_NOISE_RATES = ("0.0001", "0.001", "0.01", "0.1", "0.5")


@dataclass(frozen=True)
class FailablePart:
    # Each way to fail reads what further words it needs, and gives the action that plants it.
    failures: dict[str, Callable[[StepWords], Action]]
    mend: Action


def parts(link: Link) -> Directory[FailablePart]:
    found: dict[str, FailablePart] = {}
    for name, bus in link.buses.items():
        for slot in link.words[name]:
            for bit, wire, led in zip(BITS, slot.bits, slot.leds, strict=True):
                found[f"{slot.name}.{bit}"] = (
                    _forced(dead=(led, False), stuck=(led, True))
                    if bus.is_mux
                    else _forced(dead=(wire, False), stuck=(wire, True), driver=(led, False))
                )
            found[slot.name] = _decoder(slot)
        control = link.controls[name]
        found[f"{control.name}.RELAY_DRIVE"] = _forced(dead=(control.relay_drive, False))
        if control.name not in link.chips:  # a chip's UART is the firmware's own
            found[f"{control.name}.UART"] = _forced(dead=(control.uart_failed, True))
        found |= {f"{name}.{line}": part for line, part in _bus_lines(bus).items()}
    found["office.SYSTEM_OK"] = _forced(dead=(link.system_ok, False))
    for name, modem in link.modems.items():
        found[name] = _forced(
            dead=(modem.live, False), mute=(modem.sending, False), deaf=(modem.receiving, False)
        )
    found |= {bender.name: _busbender(bender) for bender in link.busbenders.values()}
    if routeing := link.routeing:
        local = routeing.slot.local
        found["field.LOCAL"] = _forced(dead=(local, False), stuck=(local, True))
        found["field.inverter"] = _forced(dead=(routeing.inverter, False))
    return Directory(link, "something that can fail here", found)


def every_fault(names: DamNames) -> Iterator[str]:
    """A step for each single fault that a scenario can plant on a link.

    Noise comes at five rates, and a card's wrong address is each that differs in one bit.
    """
    link, failing = names.link, parts(names.link)
    for name in failing:
        for how in failing[name].failures:
            if how in ("answers", "identity"):
                own = int(name.rpartition(".")[2])
                yield from (f"fail {name} {how} {own ^ 1 << strap}" for strap in range(5))
            elif how == "short":
                lines = _address_and_data(link.buses[name.rpartition(".")[0]])
                yield from (f"fail {name} short {line}" for line in lines)
            else:
                yield f"fail {name} {how}"
    yield from (f"pull {card}" for card in names.cards)
    yield from (f"power {supply} off" for supply in names.supplies)
    for line in names.links:
        yield f"cut {line}"
        yield from (f"noise {line} {rate}" for rate in _NOISE_RATES)
        for heard in names.links:
            if heard != line and len(names.links[heard]) == len(names.links[line]):
                yield f"crosstalk {heard} {line}"
    if link.routeing:
        yield from (f"set field.lr.{switch} on" for switch in link.routeing.slot.switches)


def _always(action: Action) -> Callable[[StepWords], Action]:
    return lambda _: action


def _forced(**failures: tuple[Wire, bool]) -> FailablePart:
    def mend() -> None:
        for wire, _ in failures.values():
            wire.force(None)

    return FailablePart(
        {how: _always(partial(w.force, on)) for how, (w, on) in failures.items()}, mend
    )


def _decoder(slot: WordSlot) -> FailablePart:
    failures: dict[str, Callable[[StepWords], Action]] = {
        "deaf": _always(partial(slot.misdecode, deaf=True)),
        "answers": lambda words: partial(slot.misdecode, also_answers=words.identity()),
        "identity": lambda words: partial(slot.misdecode, True, words.identity()),
    }
    return FailablePart(failures, slot.misdecode)


def _line(lines: StuckLines, bit: int) -> FailablePart:
    stick = partial(lines.stick, bit)
    failures = {"low": _always(partial(stick, False)), "high": _always(partial(stick, True))}
    return FailablePart(failures, partial(stick, None))


def _address_and_data(bus: Bus) -> dict[str, tuple[StuckLines, int]]:
    address = {name: (bus.stuck_address, bit) for bit, name in enumerate(ADDRESS_LINES)}
    return address | {name: (bus.stuck_data, bit) for bit, name in enumerate(DATA_LINES)}


def _busbender(bender: Busbender) -> FailablePart:
    lines = {name.lower(): line for name, line in _address_and_data(bender.bus).items()}
    broken = _forced(dead=(bender.buffer, False), cable=(bender.cable, False))

    def short(words: StepWords) -> Action:
        return partial(bender.short, lines[words.one_of(lines) if words else "address1"])

    def mend() -> None:
        broken.mend()
        bender.short(None)

    return FailablePart(broken.failures | {"short": short}, mend)


def _bus_lines(bus: Bus) -> dict[str, FailablePart]:
    lines = {name: _line(*line) for name, line in _address_and_data(bus).items()}
    lines["RD" if bus.is_mux else "WR"] = _line(bus.stuck_strobe, 0)
    for name, wire in (("AK", bus.ak), ("COS", bus.cos), ("SF", bus.sf)):
        lines[name] = _forced(low=(wire, True), high=(wire, False))
    return lines
