"""A technician at a simulated link, who answers each question from what a person there could see.

That is the LEDs, the supplies' lamps, the alarm relay, the change-over switch, Yoker's report on
its links, and whether a bit's terminals agree with its LED. It never looks at a bus or in a card.
Each answer is filed under its question's *key*, like `office.SYSTEM_OK`.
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

# Time for a card to lose SCAN OK, and for two FAULT delays to run out one after the other.
SETTLE = 13 * SECOND
WATCH = 2100 * MS  # how long the lamps are watched: a whole scan, and the longest major cycle

_EDGES_OF_A_FLASH = 2


def observe(names: DamNames, settle: int = SETTLE) -> Answers:
    """Run the link for `settle` while its alarms act, watch it, and return all that was seen."""
    clock = names.link.clock
    clock.run_until(clock.now + settle)
    observer = _Observer(names)
    with observer.watching():
        clock.run_until(clock.now + WATCH)
    return observer.answers()


class _Observer:
    """Notes what the lamps do while the link runs inside `watching`, and then gives `answers`."""

    def __init__(self, names: DamNames) -> None:
        self._names = names
        self._link = names.link
        self._lamps = {
            question.key: question
            for question in questions(self._link.site)
            if isinstance(question, Lamp)
        }
        self._watchers: list[tuple[Wire, Action]] = []  # to take off their wires afterwards
        self._edges: dict[Wire, int] = {}  # how often each watched wire has changed
        # By key: each bit whose LED was seen to differ from the wire that it should follow, with
        # that wire.
        self._mismatches: dict[str, list[tuple[str, Wire]]] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Count the lamps' flashes and compare the bits, for as long as the context lasts."""
        for key, lamp in self._lamps.items():
            if lamp.flashes:
                self._count_edges(self._lamp_wire(key))
        for line, (mux, demux) in LINES.items():
            self._compare_bus(f"{mux}.inputs", mux, self._terminal)
            self._compare_bus(f"{demux}.relays", demux, self._terminal)
            self._compare_bus(f"{line}.bits", demux, self._at_sending_end)
        try:
            yield
        finally:
            for wire, watcher in self._watchers:
                wire.watchers.remove(watcher)

    def answers(self) -> Answers:
        """Return the answer to every question, in the manual's order."""
        link = self._link
        answers: Answers = {key: self._lamp_state(key) for key in self._lamps}
        for station in ("office", "field"):
            supplies = supplies_at(link.site, station)
            dark = (supply for supply in supplies if self._is_dark(station, supply))
            answers[f"{station}.supplies"] = frozenset(dark)
        for bus, slots in link.words.items():
            out = (str(slot.identity) for slot in slots if not slot.scan_ok.on)
            answers[f"{bus}.SCAN_OK"] = frozenset(out)
        for key, mismatches in self._mismatches.items():
            if key.endswith(".bits"):
                # A bit that is on the move often differs at the two ends, and that is no fault.
                mismatches = [(bit, wire) for bit, wire in mismatches if not self._edges[wire]]
            answers[key] = frozenset(bit for bit, _ in mismatches)
        return {question.key: answers[question.key] for question in questions(link.site)}

    def _lamp_wire(self, key: str) -> Wire:
        """Return the simulator's wire for the lamp that a question asks about."""
        owner, _, led = key.rpartition(".")
        if led == "RECEIVER_OK":  # it is the LED of one bit of the indications, at either end
            bus = "field.mux" if owner == "field" else "office.demux"
            bit = str(self._link.site.alarm.receiver_ok).removeprefix("field.mux.")
            return self._names.signals[f"{bus}.{bit}.LED"]
        if owner in self._link.modems:
            return self._link.modems[owner].leds[led]
        return self._names.signals[key]

    def _lamp_state(self, key: str) -> str:
        """Return what a technician would say of a lamp, having watched it."""
        wire = self._lamp_wire(key)
        edges = self._edges.get(wire, 0)
        if key.endswith("RX_FAULT") and edges <= _EDGES_OF_A_FLASH and not wire.on:
            return OFF  # the manual says that an occasional flash is no fault
        if edges:
            return FLASHING
        if not wire.on:
            return OFF
        return STEADY if isinstance(self._lamps[key], DataLamp) else ON

    def _is_dark(self, station: str, supply: str) -> bool:
        """Say whether a supply's lamp is out. A modem's supply may be fed from another."""
        name = f"{station}.{supply}"
        needed = self._link.site.modem_supplies(name) if supply == "modem" else [name]
        return not all(self._link.supplies[source].on for source in needed)

    def _terminal(self, name: str) -> Wire:
        """Return the contact at the terminal of a bit with a name like "office.mux.2.A3"."""
        return self._names.signals[name]

    def _at_sending_end(self, name: str) -> Wire:
        """Return the far end's wire that a demux bit, like "field.demux.2.A3", should follow."""
        routeing = self._link.routeing
        if name.startswith("office."):
            source = name.replace("office.demux", "field.mux") + ".LED"
        elif routeing and not routeing.local_switch.on:
            source = name.replace("field.demux", "yoker.controls")
        else:
            source = name.replace("field.demux", "office.mux") + ".LED"
        return self._names.signals[source]

    def _compare_bus(self, key: str, bus: str, reference_for: Callable[[str], Wire]) -> None:
        """Note under `key` each ordinary bit of a bus whose LED differs from its reference wire."""
        self._mismatches[key] = []
        special = special_bits(self._link.site, bus)
        for slot in self._link.words[bus]:
            for bit, led in zip(BITS, slot.leds, strict=True):
                place = f"{slot.identity}.{bit}"
                if place not in special:
                    self._compare_bit(key, place, led, reference_for(f"{bus}.{place}"))

    def _compare_bit(self, key: str, place: str, led: Wire, reference: Wire) -> None:
        """Note a mismatch if an LED differs from its reference, now or whenever the LED changes."""

        def compare() -> None:
            if led.on != reference.on:
                self._mismatches[key].append((place, reference))

        compare()
        self._watch(led, compare)
        self._count_edges(reference)

    def _count_edges(self, wire: Wire) -> None:
        """Begin to count a wire's changes in `_edges`, unless they are being counted already."""

        def count() -> None:
            self._edges[wire] += 1

        if wire not in self._edges:
            self._edges[wire] = 0
            self._watch(wire, count)

    def _watch(self, wire: Wire, watcher: Action) -> None:
        wire.watchers.append(watcher)
        self._watchers.append((wire, watcher))
