"""The browser panel's view of a simulated E2 site: its central, its remotes and its networks.

- A *part* is one thing on the page, such as a lamp or a grid, and a *bay* is a box of parts.
- A *console* is a part with dials and keys. A key runs a scenario step, with the dials' values in
  place of the names in braces.
- The *alarm display* has each station's six alarms and its station fail.
- The *status display* has the 64 statuses that the central last read from a remote.
- An *order* is one number that asks an operation of the central.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from sparecard.e2 import alarm_display
from sparecard.e2.line.framing import Conversation
from sparecard.e2.operation_log import OperationLog, numbers_on
from sparecard.e2.rack.network import E2Network
from sparecard.e2.rack.simulated import SimulatedCentral
from sparecard.e2.site import BOARD_SIZE, DISPLAY_SIZE, LAST_DISPLAY, RemotePlan, status_number
from sparecard.e2.status import listed, status_name
from sparecard.e2.steps.names import E2Names
from sparecard.e2.usb import station_byte
from sparecard.panel import keyed
from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part, Reading
from sparecard.panel.timeline import CHANGE, MESSAGE, Timeline
from sparecard.sim.clock import SECOND
from sparecard.sim.uart import UartReceiver
from sparecard_core.e2 import orders
from sparecard_core.e2.panel import INDICATORS, LAMPS_AT
from sparecard_core.e2.profile import BAD, INFORMATION_BITS, PARITY_BITS

# The labels of a central's LEDs, where they are not called by their signals' names.
CENTRAL_LEGENDS = {"MASTER_PORT": "NETWORK 1", "SLAVE_PORT": "NETWORK 2"}

_STATIONS_ACROSS = 16  # the most in one grid of the alarm display
_STATUSES_ACROSS = 8
_CALLUP_WORDS_SHOWN = 4


def indicators(
    layout: Layout,
    networks: list[list[int]],
    read: Callable[[str], Reading],
    remotes: Mapping[int, RemotePlan] | None = None,
) -> Iterator[Part]:
    """Yield a central's alarm display, its status display, and last its ERROR and BUSY lamps.

    `read` is given an indicator's name, such as "3.FAIL" or "status.5", and returns what the lamp
    is to show. With the `remotes`, each row of alarms also says which displays it stands for.
    """

    def lamp(label: str, name: str, colour: str = "yellow") -> Part:
        return layout.lamp(label, read(name), colour, f"central.{name}")

    for number, network in enumerate(networks, 1):
        for first in range(0, len(network), _STATIONS_ACROSS):
            stations = network[first : first + _STATIONS_ACROSS]
            plans = [(remotes or {}).get(station) for station in stations]
            rows = []
            for indicator in INDICATORS:
                lamps = [lamp(indicator, f"{station}.{indicator}") for station in stations]
                rows.append((alarm_display.row_label(indicator, plans), lamps))
            yield parts.grid(f"alarm display, network {number}", stations, rows)

    statuses = [lamp(str(status), f"status.{status}") for status in range(DISPLAY_SIZE)]
    headings = [f"+{column}" for column in range(_STATUSES_ACROSS)]
    status_rows = [
        (first, statuses[first : first + _STATUSES_ACROSS])
        for first in range(0, DISPLAY_SIZE, _STATUSES_ACROSS)
    ]
    yield parts.grid("status display", headings, status_rows)
    yield parts.row("lamps", lamp("ERROR", "ERROR", "red"), lamp("BUSY", "BUSY", "white"))


def explain_display(order: int, on: list[int], remotes: Mapping[int, RemotePlan]) -> str:
    """Say which display an order read, and name the statuses in `on`, which are those it lit.

    Return "" if the order was not for a display.
    """
    if orders.kind_of(order) != orders.DISPLAY:
        return ""
    station = orders.station_of(order)
    display = orders.number_of(order)
    names = remotes[station].statuses if station in remotes else {}
    lit = [f"{status} {names.get(status_number(display, status), '')}".rstrip() for status in on]
    return f"Station {station}, display {display}: {', '.join(lit) or 'nothing on'}"


class E2View:
    """The panel's layout of a simulated site. It also puts what happens there on the timeline."""

    def __init__(self, system: E2Network, names: E2Names, timeline: Timeline) -> None:
        self._system = system
        self._names = names
        self._displayed = 0  # the order whose reply is on the status display, or 0 if it is empty
        self._displayed_at = 0  # when that reply came, in ns
        system.central.relays.on_change = lambda _: self._note_display()

        self.layout = Layout(system.name, f"E2, at {system.site.profile.bit_rate} bit/s")
        self.layout.bay("Central", self._central_parts(), "whole")
        for station, plan in system.site.remotes.items():
            title = f"Remote {station} {plan.name}".rstrip()
            self.layout.bay(title, self._remote_parts(station, plan), "small")
        self.layout.bay("Lines", keyed.lines(self.layout, system), "whole")

        self._log_alarms(timeline)
        OperationLog(system, timeline)  # which lives on in the callbacks that it sets
        for name in system.links:
            is_a_whole_network = "." not in name  # and not one drop or one pair
            if is_a_whole_network:
                self._log_words(name, timeline)

    def alarms(self) -> list[str]:
        """Return the names of the alarms, whose states a saved scenario ends by expecting."""
        names = ["central.ERROR"]
        for station in self._system.remotes:
            names += [f"central.{station}.{indicator}" for indicator in INDICATORS]
        return names

    def _central_parts(self) -> Iterator[Part]:
        """Yield the central's lamps, its faceplate, its displays, its consoles and its notes."""
        layout = self.layout
        site = self._system.site
        *grids, lamps = indicators(layout, site.networks(), self._indicator, site.remotes)
        yield lamps
        yield from keyed.faceplate(layout, self._system.central, CENTRAL_LEGENDS)
        yield from grids
        yield from self._consoles()
        yield layout.note(lambda: alarm_display.explain(site.remotes, self._station_byte))
        yield layout.note(self._explain_display)

    def _consoles(self) -> Iterator[Part]:
        """Yield the console for the central's manual operations, and the one for a callup."""
        site = self._system.site
        stations = [
            (station, f"{station} {plan.name}".rstrip()) for station, plan in site.remotes.items()
        ]
        last_device = site.profile.last_device
        yield parts.console(
            "control switches",
            {"station": stations, "display": LAST_DISPLAY, "switch": site.profile.last_switch},
            {
                "Display": "display {station} {display}",
                "Operate switch": "switch {station} {switch}",
                "Turnaround": "turnaround {station}",
            },
        )
        yield parts.console(
            "remote callup, from one remote to another",
            # The stations of "to" are reversed, so that the two dials do not start on the same one.
            {"from": stations, "to": stations[::-1], "device": last_device, "word": 0xFFFF},
            {"Call up": "callup {from} {to} device {device} {word}"},
        )

    def _indicator(self, name: str) -> Reading:
        """Return what one of the central's lamps is to show. A station's may be "not known"."""
        station, _, indicator = name.partition(".")
        if indicator in INDICATORS:
            return lambda: alarm_display.state(indicator, self._station_byte(int(station)))
        return self._names.signals[f"central.{name}"]

    def _station_byte(self, station: int) -> int:
        """Return a station's six alarms, its station fail, and whether it has answered."""
        return station_byte(self._system.central.relays.words, station)

    def _note_display(self) -> None:
        """Keep track of whose reply is on the status display, whenever an indicator moves."""
        card = self._system.cards["central"]
        assert isinstance(card, SimulatedCentral)
        order = card.central.last_order if card.running else 0
        if order and orders.kind_of(order) != orders.DISPLAY:
            return  # any other operation leaves the status display as it is
        is_busy_or_failed = bool(card.central.panel.words[LAMPS_AT])
        displayed = 0 if is_busy_or_failed else order
        if displayed != self._displayed:
            self._displayed = displayed
            self._displayed_at = self._system.clock.now

    def _explain_display(self) -> str:
        """Say whose statuses are on the status display, and how old they are."""
        if not self._displayed:
            return "The status display is empty."
        signals = self._names.signals
        on = [status for status in range(DISPLAY_SIZE) if signals[f"central.status.{status}"].on]
        shown = explain_display(self._displayed, on, self._system.site.remotes)
        age = (self._system.clock.now - self._displayed_at) // SECOND
        return f"{shown}. That was read {age} s ago, and does not follow the remote."

    def _remote_parts(self, station: int, plan: RemotePlan) -> Iterator[Part]:
        """Yield a remote's faceplate, its named statuses and switches, a console and its notes."""
        slot = self._system.remotes[station]
        yield from keyed.faceplate(self.layout, slot, {"MASTER_PORT": ""})  # that port is unused
        if plan.statuses:
            yield parts.listing("statuses", self._named_statuses(station, plan))
        if plan.switches:
            yield parts.listing("remote switches", self._named_switches(station, plan))
        status_count = BOARD_SIZE * len(slot.contacts.words)
        if status_count:
            step = f"set {slot.name}.display.{{display}}.{{status}}"
            yield parts.console(
                "any status",
                {"display": (status_count - 1) // DISPLAY_SIZE, "status": DISPLAY_SIZE - 1},
                {"On": f"{step} on", "Off": f"{step} off"},
            )
        yield from self._remote_notes(station)

    def _named_statuses(self, station: int, plan: RemotePlan) -> Iterator[Part]:
        """Yield a contact that the user can work, for each status that the site names."""
        for number, name in plan.statuses.items():
            label = f"{status_name(number)} {name}"
            signal = f"remote.{station}.display.{status_name(number)}"
            wire = self._names.status(station, number)
            yield self.layout.contact(label, wire, signal, f"{signal} {name}")

    def _named_switches(self, station: int, plan: RemotePlan) -> Iterator[Part]:
        """Yield a lamp for each switch that the site names, which is lit while it is closed."""
        for number, name in plan.switches.items():
            label = f"{number} {name}"
            wire = self._names.switch(station, number)
            yield self.layout.lamp(label, wire, "red", f"remote.{station}.switch.{label}")

    def _remote_notes(self, station: int) -> Iterator[Part]:
        """Yield the notes that list a remote's statuses, its switches and its latest callup."""
        slot = self._system.remotes[station]
        inbox = self._system.inboxes[station]

        def statuses_on() -> str:
            names = [status_name(number) for number in numbers_on(slot.contacts)]
            return f"Statuses on: {listed(names)}"

        def switches_closed() -> str:
            numbers = [str(number) for number in numbers_on(slot.relays)]
            return f"Switches closed: {listed(numbers)}"

        def last_words() -> str:
            words = [str(word) for word in inbox.words[-_CALLUP_WORDS_SHOWN:]]
            return f"Last words by callup: {listed(words)}"

        yield self.layout.note(statuses_on)
        yield self.layout.note(switches_closed)
        yield self.layout.note(last_words)

    def _log_alarms(self, timeline: Timeline) -> None:
        """Have the timeline log each move of ERROR and of every station's indicators."""
        timeline.alarm("central", "ERROR", self._system.error)
        for station, plan in self._system.site.remotes.items():
            for indicator in INDICATORS:
                wire = self._names.signals[f"central.{station}.{indicator}"]
                meaning = alarm_display.displays_of(indicator, plan)
                timeline.alarm("central", f"{station}.{indicator}", wire, meaning)

    def _log_words(self, network: str, timeline: Timeline) -> None:
        """Listen to both pairs of a network, and put each word on the timeline."""
        profile = self._system.site.profile.core
        conversation = Conversation(profile)

        def log_word(channel: str, frame: int, _: int) -> None:
            word = profile.decode(frame >> 1)  # the lowest bit is the first space
            meaning = conversation.read(word, channel)
            if word == BAD:
                timeline.error(network, "bad parity")
            else:
                is_routine = meaning.kind in ("poll", "alarms")
                timeline.add(MESSAGE if is_routine else CHANGE, network, meaning.in_brief())

        bit_time = SECOND // profile.bit_rate
        frame_bits = 1 + profile.lead_bits + INFORMATION_BITS + PARITY_BITS
        for place, pair in enumerate(self._system.links[network]):
            on_frame = partial(log_word, str(place))
            UartReceiver(self._system.clock, pair.heard, on_frame, bit_time, frame_bits).start()
