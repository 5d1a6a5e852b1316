"""A unit and a test master, to be worked from a keyboard. Each says what changes."""

import re
from collections.abc import Callable

from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.genisys.line.traffic import CONTROL, INDICATION, CodeLineTraffic
from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.rack.simulated import RESTLESS
from sparecard.genisys.site import UnitPlan
from sparecard.scenario.words import StepWords, split
from sparecard_core.genisys.buffers import Inbox, Outbox
from sparecard_core.genisys.executive import UP
from sparecard_core.genisys.master import Master
from sparecard_core.genisys.messages import MODE_BYTE
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import Station

Say = Callable[[str], None]

_STATES = ("off", "on")


class KeyboardUnit:
    HELP = "Type `set INPUT on`, `set INPUT off`, `show` or `quit`."

    def __init__(self, plan: UnitPlan, now: int, say: Say) -> None:
        self.unit = plan.build(now)
        self._program, self._say = plan.compiled.program, say
        self._words = [0] * Settings(plan.settings).boards(plan.compiled.table)[1]
        self._contacts = {
            relay.name: (word, bit)
            for word, relays in enumerate(self._program.input_words[: len(self._words)])
            for bit, relay in enumerate(relays)
            if relay.kind is not Kind.SPARE
        }
        self._states = bytes(self.unit.executive.states)
        self._shown: set[Relay] = set()
        for word in range(len(self._words)):
            self.unit.set_word(word, 0)

    def update(self, now: int) -> int:
        unit, was_oscillating = self.unit, self.unit.oscillating
        pause, states = unit.update(now), unit.executive.states
        if unit.oscillating and not was_oscillating:
            self._say(f"this unit {RESTLESS}")
        if unit.outputs_moved or (unit.executive.at_rest() and states != self._states):
            unit.outputs_moved, self._states = False, bytes(states)
            on = self._on()
            for relay in self._program.named.values():
                if (relay in on) != (relay in self._shown) and relay.kind is not Kind.INTERNAL:
                    self._say(f"{relay.name} {_STATES[relay in on]}")
            self._shown = on
        return pause

    def obey(self, line: str) -> None:
        words = StepWords(split(line), "set INPUT on|off")
        if not words:
            return
        if words.one_of(("set", "show", "quit")) != "set":
            shown = sorted(self._on(), key=lambda relay: relay.number)
            self._say(f"on: {' '.join(relay.name for relay in shown) or 'none'}")
            return
        name, on = words.take("the input").upper(), words.state()
        words.end()
        if any(
            name == r.name for word in self._program.input_words[len(self._words) :] for r in word
        ):
            raise InputError(f"{quoted(name)} is on an input board that is not fitted")
        if name not in self._contacts:
            raise InputError(
                f"{quoted(name)} is not a local input{did_you_mean(name, self._contacts)}"
            )
        word, bit = self._contacts[name]
        self._words[word] = self._words[word] & ~(1 << bit) | on << bit
        self.unit.set_word(word, self._words[word])

    def _on(self) -> set[Relay]:
        """A local output counts only while its board would drive it."""
        states, program = self.unit.executive.states, self._program
        on = {relay for relay in program.named.values() if states[relay.number] == UP}
        for driven, relays in zip(self.unit.outputs, program.output_words, strict=True):
            on.difference_update(relay for relay in relays if relay.kind is Kind.OUTPUT)
            on.update(relay for bit, relay in enumerate(relays) if driven >> bit & 1)
        return on


class KeyboardMaster:
    """It only listens until it is asked for a control or a mode."""

    HELP = "Type `set STATION BYTE.BIT on` or `off`, `common STATION BYTE VALUE`, `show` or `quit`."

    def __init__(self, addresses: list[int], settings: Settings, timeout_ms: int, say: Say) -> None:
        size, self._say = MODE_BYTE, say
        self._stations = {
            address: Station(address, place * size, size, place * size, size)
            for place, address in enumerate(addresses)
        }
        self._inbox, self._outbox = (
            Inbox(size * len(addresses)),
            Outbox(size * len(addresses), list(range(0, size * len(addresses), size))),
        )
        stations = list(self._stations.values())
        self.master = Master(stations, self._inbox, self._outbox, settings, timeout_ms)
        self.master.has_no_database = True
        self.master.mute = not (settings.checkback or settings.common_control)
        self.master.on_change = self._station_changed
        self.ever_on: set[int] = set()
        self._traffic = CodeLineTraffic()

    def update(self, now: int) -> int:
        inbox = self._inbox
        if inbox.has_fresh:
            inbox.has_fresh = False
            for address, station in self._stations.items():
                first = station.first_input
                pairs = [
                    (n, inbox.values[first + n]) for n in range(MODE_BYTE) if inbox.fresh[first + n]
                ]
                for change in self._traffic.take(address, INDICATION, pairs):
                    self._say(change)
            inbox.fresh[:] = bytes(len(inbox.fresh))
        return self.master.update(now)

    def obey(self, line: str) -> None:
        said = split(line)
        is_common = bool(said) and said[0].lower() == "common"
        words = StepWords(
            said, "common STATION BYTE VALUE" if is_common else "set STATION BYTE.BIT on|off"
        )
        if not words:
            return
        verb = words.one_of(("set", "common", "show", "quit"))
        if verb == "set":
            self._set(words)
        elif verb == "common":
            numbers = [
                words.number(what, 0, most)
                for what, most in (("station", 255), ("byte", 1), ("value", 255))
            ]
            words.end()
            if not self.master.common(*numbers):
                raise InputError("the last common control has yet to go; try again")
        else:
            for address in self._stations:
                for way in (CONTROL, INDICATION):
                    on = " ".join(self._traffic.names_on(address, way)) or "none"
                    self._say(f"station {address} {way}s on: {on}")

    def _set(self, words: StepWords) -> None:
        address, place, on = words.number("station", 1, 255), words.take("the bit"), words.state()
        words.end()
        if address not in self._stations:
            raise InputError(f"the stations are {', '.join(map(str, self._stations))}")
        found = re.fullmatch(r"([0-9]{1,3})\.([0-7])", place)
        if not found or int(found[1]) >= MODE_BYTE:
            raise InputError(f"{quoted(place)} is not a bit; write 0.0 to {MODE_BYTE - 1}.7")
        number, bit, outbox = int(found[1]), int(found[2]), self._outbox
        at = self._stations[address].first_output + number
        outbox.latest[at], outbox.valid[at] = outbox.latest[at] & ~(1 << bit) | on << bit, 1
        outbox.note()
        self.master.mute = False
        for change in self._traffic.take(address, CONTROL, [(number, outbox.latest[at])]):
            self._say(change)

    def _station_changed(self, place: int) -> None:
        address, on = self.master.stations[place].address, self.master.on[place]
        self.ever_on.add(address)
        self._say(f"station {address} {_STATES[on]} line")
