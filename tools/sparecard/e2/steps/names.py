"""Everything on an E2 site that a scenario can name. docs/e2.md lists the names.

- A *signal* is anything that is on or off, and the simulator has a `Wire` for each.
- A *status* is one of a remote's inputs. Its number is 64 times its display, plus its place there.
- A *switch* is one of a remote's output contacts.
- The site's *index* gives names of the user's own to statuses and switches.
"""

import re
from collections import Counter

from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import BOARD_SIZE, DISPLAY_SIZE, status_number
from sparecard.errors import InputError, quoted
from sparecard.scenario.directory import Directory
from sparecard.sim.keyed_slot import places_and_supplies
from sparecard.sim.wires import Wire
from sparecard_core.e2.panel import INDICATORS, STATUS_AT, place_of

# A status or a switch by its numbers, such as remote.2.display.1.5 or remote.2.switch.0.
_NUMBERED = re.compile(
    r"remote\.(?P<station>[0-9]{1,9})"
    r"\.(?:display\.(?P<display>[0-9]{1,9})|switch)"
    r"\.(?P<place>[0-9]{1,9})"
)


class E2Names:
    """The signals, lines and cards of a simulated E2 site, by name.

    A remote can have 4,096 statuses, so their wires are made only as they are asked for.
    """

    def __init__(self, system: E2Network) -> None:
        self._system = system
        self._statuses: set[Wire] = set()  # those whose wires have been made; only they can be set
        signals = self._lamps()
        indexed = self._indexed_wires()
        uses = Counter(name.lower() for _, name in indexed)
        # The index's names that several remotes have, in lower case.
        self._ambiguous = {name for name, count in uses.items() if count > 1}
        built_in = {name.lower() for name in signals}  # the index may not hide one of these
        for (station, name), wire in indexed.items():
            aliases = [f"remote.{station}.{name}"]
            if name.lower() not in self._ambiguous:
                aliases.append(name)
            signals |= {alias: wire for alias in aliases if alias.lower() not in built_in}
        self.signals = Directory(system, "a signal of this site", signals)  # but for numbered ones
        self.links = Directory(system, "a line", system.links)
        places, supplies = places_and_supplies(system.slots.values())
        self.cards = Directory(system, "a card of this site", places)  # to pull, insert or reset
        self.supplies = Directory(system, "a card of this site", supplies)  # each card's power

    def _lamps(self) -> dict[str, Wire]:
        """Return the central's indicators and every card's LEDs, by name."""
        system = self._system
        panel = system.central.relays
        lamps = {"central.ERROR": system.error, "central.BUSY": system.busy}
        for status in range(DISPLAY_SIZE):
            word, bit = divmod(status, BOARD_SIZE)
            lamps[f"central.status.{status}"] = panel.wire(STATUS_AT + word, bit)
        for card, slot in system.slots.items():
            lamps |= {f"{card}.card.{led}": wire for led, wire in slot.leds.items()}
        for station in system.site.remotes:
            word, lowest_bit = place_of(station)
            for bit, indicator in enumerate(INDICATORS, lowest_bit):
                lamps[f"central.{station}.{indicator}"] = panel.wire(word, bit)
        return lamps

    def _indexed_wires(self) -> dict[tuple[int, str], Wire]:
        """Return each status and switch that the index names, by its station and that name."""
        wires = {}
        for station, plan in self._system.site.remotes.items():
            for number, name in plan.statuses.items():
                wires[station, name] = self.status(station, number)
            for number, name in plan.switches.items():
                wires[station, name] = self.switch(station, number)
        return wires

    def status(self, station: int, number: int) -> Wire:
        """Return the wire of one of a remote's statuses, and note that it is an input."""
        wire = self._system.remotes[station].contacts.wire(*divmod(number, BOARD_SIZE))
        self._statuses.add(wire)
        return wire

    def switch(self, station: int, number: int) -> Wire:
        """Return the wire of one of a remote's switches."""
        return self._system.remotes[station].relays.wire(*divmod(number, BOARD_SIZE))

    def station(self, number: int) -> int:
        """Return a station's number as it is, or raise InputError if the site lacks that remote."""
        if number not in self._system.remotes:
            stations = ", ".join(map(str, self._system.remotes))
            raise InputError(f"this site has no remote {number}; its remotes are {stations}")
        return number

    def signal(self, name: str) -> Wire:
        """Return the wire of any signal, or raise InputError if the name picks out none."""
        numbered = _NUMBERED.fullmatch(name.lower())
        if not numbered:
            if name.lower() in self._ambiguous and name not in self.signals:
                raise InputError(f"several remotes have {quoted(name)}; put remote.N. before it")
            return self.signals[name]
        station = self.station(int(numbered["station"]))
        place = int(numbered["place"])
        if numbered["display"] is None:
            return self._checked_switch(station, place)
        return self._checked_status(station, int(numbered["display"]), place)

    def _checked_switch(self, station: int, number: int) -> Wire:
        """Return a switch's wire, or raise InputError if the remote has no board for it."""
        count = BOARD_SIZE * len(self._system.remotes[station].relays.words)
        if number >= count:
            raise InputError(f"remote {station} has {count} switches, counted from 0")
        return self.switch(station, number)

    def _checked_status(self, station: int, display: int, place: int) -> Wire:
        """Return a status's wire, or raise InputError if the remote has no such status."""
        count = BOARD_SIZE * len(self._system.remotes[station].contacts.words)
        number = status_number(display, place)
        if place >= DISPLAY_SIZE or number >= count:
            raise InputError(
                f"remote {station} has {count} statuses, 64 to a display, counted from 0"
            )
        return self.status(station, number)

    def input(self, name: str) -> Wire:
        """Return the wire of a signal that a scenario may set, which only a status is."""
        wire = self.signal(name)
        if wire not in self._statuses:
            raise InputError(f"{quoted(name)} is an output; only a remote's statuses can be worked")
        return wire
