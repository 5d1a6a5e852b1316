"""What `fail` can do to each part of a link, and how `mend` undoes it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sparecard.scenario.names import Directory
from sparecard.scenario.words import Words
from sparecard.sim.bus import Bus, StuckLines
from sparecard.sim.clock import Action
from sparecard.sim.link import Link
from sparecard.sim.slots import WordSlot
from sparecard.sim.wires import Wire
from sparecard.site import BITS


@dataclass(frozen=True)
class Part:
    # Each way to fail reads what further words it needs, and gives the action that plants it.
    failures: dict[str, Callable[[Words], Action]]
    mend: Action


def parts(link: Link) -> Directory[Part]:
    found: dict[str, Part] = {}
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
    return Directory(link, "something that can fail here", found)


def _always(action: Action) -> Callable[[Words], Action]:
    return lambda _: action


def _forced(**failures: tuple[Wire, bool]) -> Part:
    def mend() -> None:
        for wire, _ in failures.values():
            wire.force(None)

    return Part({how: _always(partial(w.force, on)) for how, (w, on) in failures.items()}, mend)


def _decoder(slot: WordSlot) -> Part:
    failures: dict[str, Callable[[Words], Action]] = {
        "deaf": _always(partial(slot.misdecode, deaf=True)),
        "answers": lambda words: partial(slot.misdecode, also_answers=words.identity()),
    }
    return Part(failures, slot.misdecode)


def _line(lines: StuckLines, bit: int) -> Part:
    stick = partial(lines.stick, bit)
    failures = {"low": _always(partial(stick, False)), "high": _always(partial(stick, True))}
    return Part(failures, partial(stick, None))


def _bus_lines(bus: Bus) -> dict[str, Part]:
    lines = {f"ADDRESS{bit}": _line(bus.stuck_address, bit) for bit in range(6)}
    lines |= {f"DATA{bit}": _line(bus.stuck_data, bit) for bit in range(8)}
    lines["RD" if bus.is_mux else "WR"] = _line(bus.stuck_strobe, 0)
    for name, wire in (("AK", bus.ak), ("COS", bus.cos), ("SF", bus.sf)):
        lines[name] = _forced(low=(wire, True), high=(wire, False))
    return lines
