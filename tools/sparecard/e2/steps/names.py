"""Everything on an E2 site that a scenario can name."""

import re
from collections import Counter

from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import DISPLAY_SIZE
from sparecard.errors import InputError, quoted
from sparecard.scenario.directory import Directory
from sparecard.sim.keyed_slot import places_and_supplies
from sparecard.sim.wires import Wire
from sparecard_core.e2.panel import INDICATORS, STATUS_AT, place_of

_NUMBERED = re.compile(r"remote\.([0-9]{1,9})\.(?:display\.([0-9]{1,9})|switch)\.([0-9]{1,9})")


class E2Names:
    """A remote's 4,096 statuses are not listed, and are made as they are asked for."""

    def __init__(self, system: E2Network) -> None:
        self._system, panel = system, system.central.relays
        signals = {"central.ERROR": system.error, "central.BUSY": system.busy}
        for status in range(DISPLAY_SIZE):
            signals[f"central.status.{status}"] = panel.wire(STATUS_AT + status // 16, status % 16)
        for name, slot in system.slots.items():
            signals |= {f"{name}.card.{led}": wire for led, wire in slot.leds.items()}
        indexed: dict[tuple[int, str], Wire] = {}
        self._statuses: set[Wire] = set()
        for station, plan in system.site.remotes.items():
            word, lowest = place_of(station)
            for bit, name in enumerate(INDICATORS, lowest):
                signals[f"central.{station}.{name}"] = panel.wire(word, bit)
            indexed |= {
                (station, name): self.status(station, n) for n, name in plan.statuses.items()
            }
            indexed |= {
                (station, name): self.switch(station, n) for n, name in plan.switches.items()
            }
        counts, taken = Counter(name.lower() for _, name in indexed), {n.lower() for n in signals}
        for (station, name), wire in indexed.items():
            names = [f"remote.{station}.{name}", *[name] * (counts[name.lower()] == 1)]
            signals |= {name: wire for name in names if name.lower() not in taken}
        self._shared = {name for name, count in counts.items() if count > 1}
        self.signals = Directory(system, "a signal of this site", signals)
        self.links = Directory(system, "a line", system.links)
        places, supplies = places_and_supplies(system.slots.values())
        self.cards = Directory(system, "a card of this site", places)
        self.supplies = Directory(system, "a card of this site", supplies)

    def status(self, station: int, number: int) -> Wire:
        wire = self._system.remotes[station].contacts.wire(*divmod(number, 16))
        self._statuses.add(wire)
        return wire

    def switch(self, station: int, number: int) -> Wire:
        return self._system.remotes[station].relays.wire(*divmod(number, 16))

    def station(self, number: int) -> int:
        if number not in self._system.remotes:
            stations = ", ".join(map(str, self._system.remotes))
            raise InputError(f"this site has no remote {number}; its remotes are {stations}")
        return number

    def signal(self, name: str) -> Wire:
        if not (found := _NUMBERED.fullmatch(name.lower())):
            if name.lower() in self._shared and name not in self.signals:
                raise InputError(f"several remotes have {quoted(name)}; put remote.N. before it")
            return self.signals[name]
        station, last = self.station(int(found[1])), int(found[3])
        slot = self._system.remotes[station]
        if found[2] is None:
            if last >= (count := 16 * len(slot.relays.words)):
                raise InputError(f"remote {station} has {count} switches, counted from 0")
            return self.switch(station, last)
        number, count = DISPLAY_SIZE * int(found[2]) + last, 16 * len(slot.contacts.words)
        if last >= DISPLAY_SIZE or number >= count:
            raise InputError(
                f"remote {station} has {count} statuses, 64 to a display, counted from 0"
            )
        return self.status(station, number)

    def input(self, name: str) -> Wire:
        if (wire := self.signal(name)) not in self._statuses:
            raise InputError(f"{quoted(name)} is an output; only a remote's statuses can be worked")
        return wire
