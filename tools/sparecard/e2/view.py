"""An E2 central's console, its remotes, and the words on its networks."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from sparecard.e2 import alarm_display
from sparecard.e2.line.framing import Conversation
from sparecard.e2.operation_log import OperationLog, bits_on
from sparecard.e2.rack.network import E2Network
from sparecard.e2.rack.simulated import SimulatedCentral
from sparecard.e2.site import DISPLAY_SIZE, RemotePlan
from sparecard.e2.status import listed, status_name
from sparecard.e2.steps.names import E2Names
from sparecard.panel import keyed
from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part, Reading
from sparecard.panel.timeline import CHANGE, MESSAGE, Timeline
from sparecard.sim.clock import SECOND
from sparecard.sim.uart import UartReceiver
from sparecard_core.e2 import orders
from sparecard_core.e2.panel import INDICATORS, place_of
from sparecard_core.e2.profile import BAD, INFORMATION_BITS, PARITY_BITS

CENTRAL_LEGENDS = {"MASTER_PORT": "NETWORK 1", "SLAVE_PORT": "NETWORK 2"}

_ACROSS = 16


def indicators(
    layout: Layout,
    networks: list[list[int]],
    read: Callable[[str], Reading],
    remotes: Mapping[int, RemotePlan] | None = None,
) -> Iterator[Part]:
    """Give the alarm display, the station fail row and the status display. `read` takes `3.FAIL`.

    With the `remotes`, each row of alarms also says which displays it stands for.
    """

    def lamp(station: int, name: str) -> Part:
        return layout.lamp(name, read(f"{station}.{name}"), "yellow", f"central.{station}.{name}")

    for number, network in enumerate(networks, 1):
        for first in range(0, len(network), _ACROSS):
            stations = network[first : first + _ACROSS]
            plans = [(remotes or {}).get(station) for station in stations]
            rows = (
                (alarm_display.row_label(name, plans), [lamp(s, name) for s in stations])
                for name in INDICATORS
            )
            yield parts.grid(f"alarm display, network {number}", stations, rows)
    statuses = [
        layout.lamp(str(n), read(f"status.{n}"), "yellow", f"central.status.{n}")
        for n in range(DISPLAY_SIZE)
    ]
    yield parts.grid(
        "status display",
        [f"+{n}" for n in range(8)],
        ((n, statuses[n : n + 8]) for n in range(0, DISPLAY_SIZE, 8)),
    )
    lamps = (
        layout.lamp(n, read(n), colour, f"central.{n}")
        for n, colour in (("ERROR", "red"), ("BUSY", "white"))
    )
    yield parts.row("lamps", *lamps)


def explain_display(order: int, on: list[int], remotes: Mapping[int, RemotePlan]) -> str:
    if orders.kind_of(order) != orders.DISPLAY:
        return ""
    station, display = orders.station_of(order), orders.number_of(order)
    names = remotes.get(station, RemotePlan({})).statuses
    said = (f"{status} {names.get(DISPLAY_SIZE * display + status, '')}".rstrip() for status in on)
    return f"Station {station}, display {display}: {', '.join(said) or 'nothing on'}"


class E2View:
    def __init__(self, system: E2Network, names: E2Names, timeline: Timeline) -> None:
        self._system, self._names = system, names
        self._displayed = 0  # the order whose reply is on the status display
        self._displayed_at = 0  # when that reply came
        system.central.relays.on_change = lambda _: self._note_display()
        profile = system.site.profile
        self.layout = layout = Layout(system.name, f"E2, at {profile.bit_rate} bit/s")
        layout.bay("Central", self._central(), "whole")
        for station, plan in system.site.remotes.items():
            layout.bay(
                f"Remote {station} {plan.name}".rstrip(), self._remote(station, plan), "small"
            )
        layout.bay("Lines", keyed.lines(layout, system), "whole")
        timeline.alarm("central", "ERROR", system.error)
        for station, plan in system.site.remotes.items():
            for name in INDICATORS:
                wire = names.signals[f"central.{station}.{name}"]
                meaning = alarm_display.displays_of(name, plan)
                timeline.alarm("central", f"{station}.{name}", wire, meaning)
        OperationLog(system, timeline)
        for network in (name for name in system.links if "." not in name):
            self._listen(network, timeline)

    def alarms(self) -> list[str]:
        return [
            "central.ERROR",
            *(f"central.{s}.{name}" for s in self._system.remotes for name in INDICATORS),
        ]

    def _central(self) -> Iterator[Part]:
        system, layout, site = self._system, self.layout, self._system.site
        *grids, lamps = indicators(layout, site.networks(), self._indicator, site.remotes)
        yield lamps
        yield from keyed.faceplate(layout, system.central, CENTRAL_LEGENDS)
        yield from grids
        stations = [(n, f"{n} {plan.name}".rstrip()) for n, plan in site.remotes.items()]
        keys = {
            "Display": "display {station} {display}",
            "Operate switch": "switch {station} {switch}",
            "Turnaround": "turnaround {station}",
        }
        most = site.profile.core.which_switch.most("k")
        yield parts.console(
            "control switches", {"station": stations, "display": 63, "switch": most}, keys
        )
        devices = site.profile.core.address.most("o")
        yield parts.console(
            "remote callup, from one remote to another",
            {"from": stations, "to": stations[::-1], "device": devices, "word": 0xFFFF},
            {"Call up": "callup {from} {to} device {device} {word}"},
        )
        yield layout.note(lambda: alarm_display.explain(site.remotes, self._station_byte))
        yield layout.note(self._explain_display)

    def _indicator(self, name: str) -> Reading:
        station, _, indicator = name.partition(".")
        if indicator in INDICATORS:
            return lambda: alarm_display.state(indicator, self._station_byte(int(station)))
        return self._names.signals[f"central.{name}"]

    def _station_byte(self, station: int) -> int:
        word, lowest = place_of(station)
        return (self._system.central.relays.words[word] >> lowest) & 0xFF

    def _note_display(self) -> None:
        card = self._system.cards["central"]
        assert isinstance(card, SimulatedCentral)
        order = card.central.last_order if card.running else 0
        if order and orders.kind_of(order) != orders.DISPLAY:
            return
        is_busy_or_failed = bool(card.central.panel.words[0])
        displayed = 0 if is_busy_or_failed else order
        if displayed != self._displayed:
            self._displayed = displayed
            self._displayed_at = self._system.clock.now

    def _explain_display(self) -> str:
        if not self._displayed:
            return "The status display is empty."
        signals = self._names.signals
        on = [status for status in range(DISPLAY_SIZE) if signals[f"central.status.{status}"].on]
        shown = explain_display(self._displayed, on, self._system.site.remotes)
        age = (self._system.clock.now - self._displayed_at) // SECOND
        return f"{shown}. That was read {age} s ago, and does not follow the remote."

    def _remote(self, station: int, plan: RemotePlan) -> Iterator[Part]:
        layout, names, slot = self.layout, self._names, self._system.remotes[station]
        yield from keyed.faceplate(layout, slot, {"MASTER_PORT": ""})
        if plan.statuses:
            signals = {n: f"{slot.name}.display.{status_name(n)}" for n in plan.statuses}
            yield parts.listing(
                "statuses",
                (
                    layout.contact(
                        f"{status_name(n)} {name}",
                        names.status(station, n),
                        signals[n],
                        f"{signals[n]} {name}",
                    )
                    for n, name in plan.statuses.items()
                ),
            )
        if plan.switches:
            yield parts.listing(
                "remote switches",
                (
                    layout.lamp(
                        f"{n} {name}",
                        names.switch(station, n),
                        "red",
                        f"{slot.name}.switch.{n} {name}",
                    )
                    for n, name in plan.switches.items()
                ),
            )
        if words := len(slot.contacts.words):
            step = f"set {slot.name}.display.{{display}}.{{status}}"
            yield parts.console(
                "any status",
                {"display": (words - 1) // 4, "status": 63},
                {"On": f"{step} on", "Off": f"{step} off"},
            )
        yield layout.note(
            lambda: f"Statuses on: {listed([*map(status_name, bits_on(slot.contacts))])}"
        )
        yield layout.note(lambda: f"Switches closed: {listed([*map(str, bits_on(slot.relays))])}")
        words_heard = self._system.inboxes[station].words
        yield layout.note(lambda: f"Last words by callup: {listed([*map(str, words_heard[-4:])])}")

    def _listen(self, network: str, timeline: Timeline) -> None:
        system, profile = self._system, self._system.site.profile.core
        conversation = Conversation(profile)

        def heard(pair: str, frame: int, _: int) -> None:
            word = profile.decode(frame >> 1)
            meaning = conversation.read(word, pair)
            if word == BAD:
                timeline.error(network, "bad parity")
            else:
                is_routine = meaning.kind in ("poll", "alarms")
                timeline.add(
                    MESSAGE if is_routine else CHANGE, network, " ".join(str(meaning).split())
                )

        bits = 1 + profile.lead_bits + INFORMATION_BITS + PARITY_BITS
        for place, pair in enumerate(system.links[network]):
            UartReceiver(
                system.clock,
                pair.heard,
                partial(heard, str(place)),
                SECOND // profile.bit_rate,
                bits,
            ).start()
