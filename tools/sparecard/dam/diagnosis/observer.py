"""A technician at a simulated link. It answers each question from what a person there could see.

That is the LEDs, the supplies' lamps, the alarm relay, the change-over switch, Yoker's report on
its links, and whether a bit's terminals agree with its LED. It never looks at a bus or in a card.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sparecard.dam.diagnosis.questions import (
    FLASHING,
    OFF,
    ON,
    STEADY,
    Answers,
    DataLamp,
    Lamp,
    questions,
    supplies_at,
)
from sparecard.dam.diagnosis.suspects import special_bits
from sparecard.dam.site import BITS, LINES
from sparecard.dam.steps.names import DamNames
from sparecard.sim.clock import MS, SECOND, Action
from sparecard.sim.wires import Wire

# A card loses SCAN OK, and two FAULT delays run out one after the other.
SETTLE = 13 * SECOND
WATCH = 2100 * MS  # a whole scan, and the longest major cycle


def observe(names: DamNames, settle: int = SETTLE) -> Answers:
    """Run on while the alarms act, and then watch the racks for a while."""
    clock = names.link.clock
    clock.run_until(clock.now + settle)
    observer = _Observer(names)
    with observer.watching():
        clock.run_until(clock.now + WATCH)
    return observer.answers()


class _Observer:
    def __init__(self, names: DamNames) -> None:
        self._names = names
        self._link = link = names.link
        self._lamps = {q.key: q for q in questions(link.site) if isinstance(q, Lamp)}
        self._watchers: list[tuple[Wire, Action]] = []
        self._edges: dict[Wire, int] = {}
        self._seen_apart: dict[str, list[tuple[str, Wire]]] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        for key, lamp in self._lamps.items():
            if lamp.flashes:
                self._count_edges(self._wire(key))
        for line, (mux, demux) in LINES.items():
            self._compare(f"{mux}.inputs", mux, lambda name: self._names.signals[name])
            self._compare(f"{demux}.relays", demux, lambda name: self._names.signals[name])
            self._compare(f"{line}.bits", demux, self._at_sending_end)
        try:
            yield
        finally:
            for wire, watcher in self._watchers:
                wire.watchers.remove(watcher)

    def answers(self) -> Answers:
        link = self._link
        answers: Answers = {key: self._state(key) for key in self._lamps}
        for station in ("office", "field"):
            answers[f"{station}.supplies"] = frozenset(
                supply for supply in supplies_at(link.site, station) if self._dark(station, supply)
            )
        for bus, slots in link.words.items():
            out = (str(slot.identity) for slot in slots if not slot.scan_ok.on)
            answers[f"{bus}.SCAN_OK"] = frozenset(out)
        for key, bits in self._seen_apart.items():
            # A bit that is on the move is often different at the two ends, and that is no fault.
            moving = self._edges if key.endswith(".bits") else {}
            answers[key] = frozenset(bit for bit, other in bits if not moving.get(other))
        return {question.key: answers[question.key] for question in questions(link.site)}

    def _wire(self, key: str) -> Wire:
        owner, _, led = key.rpartition(".")
        if led == "RECEIVER_OK":
            bit = str(self._link.site.alarm.receiver_ok).removeprefix("field.mux")
            return self._names.signals[
                f"{'field.mux' if owner == 'field' else 'office.demux'}{bit}.LED"
            ]
        if owner in self._link.modems:
            return self._link.modems[owner].leds[led]
        return self._names.signals[key]

    def _state(self, key: str) -> str:
        wire = self._wire(key)
        edges = self._edges.get(wire, 0)
        if key.endswith("RX_FAULT") and edges <= 2 and not wire.on:
            return OFF  # the manual says that an occasional flash is no fault
        lit = STEADY if isinstance(self._lamps[key], DataLamp) else ON
        return FLASHING if edges else lit if wire.on else OFF

    def _dark(self, station: str, supply: str) -> bool:
        name = f"{station}.{supply}"
        needs = self._link.site.modem_supplies(name) if supply == "modem" else [name]
        return not all(self._link.supplies[need].on for need in needs)

    def _at_sending_end(self, name: str) -> Wire:
        routeing = self._link.routeing
        if name.startswith("office."):
            return self._names.signals[name.replace("office.demux", "field.mux") + ".LED"]
        if routeing and not routeing.local_switch.on:
            return self._names.signals[name.replace("field.demux", "yoker.controls")]
        return self._names.signals[name.replace("field.demux", "office.mux") + ".LED"]

    def _compare(self, key: str, bus: str, other_of: Callable[[str], Wire]) -> None:
        """Note each bit of a bus whose LED differs from some other wire, now or later."""
        apart = self._seen_apart[key] = []
        special = special_bits(self._link.site, bus)
        for slot in self._link.words[bus]:
            for bit, led in zip(BITS, slot.leds, strict=True):
                if (name := f"{slot.identity}.{bit}") not in special:
                    self._compare_bit(name, led, other_of(f"{bus}.{name}"), apart)

    def _compare_bit(
        self, name: str, led: Wire, other: Wire, apart: list[tuple[str, Wire]]
    ) -> None:
        def look() -> None:
            if led.on != other.on:
                apart.append((name, other))

        look()
        self._watch(led, look)
        self._count_edges(other)

    def _count_edges(self, wire: Wire) -> None:
        def count() -> None:
            self._edges[wire] += 1

        if wire not in self._edges:
            self._edges[wire] = 0
            self._watch(wire, count)

    def _watch(self, wire: Wire, watcher: Action) -> None:
        wire.watchers.append(watcher)
        self._watchers.append((wire, watcher))
