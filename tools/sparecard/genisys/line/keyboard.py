"""A unit and a test master, to be worked from a keyboard. Each says what changes.

Both are run by `realtime.RealTimeLoop`, and every `now` is a tick in µs. The *inbox* has the bytes
that an end has received, and the *outbox* those that it is to send.
"""

import re
from collections.abc import Callable

from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.genisys.line.traffic import CONTROL, INDICATION, CodeLineTraffic
from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.rack.simulated import OSCILLATION_REPORT
from sparecard.genisys.site import UnitPlan
from sparecard.scenario.words import StepWords, split
from sparecard_core.genisys.buffers import Inbox, Outbox
from sparecard_core.genisys.executive import UP
from sparecard_core.genisys.master import Master
from sparecard_core.genisys.messages import MODE_BYTE
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import Station

Say = Callable[[str], None]  # prints one event

_STATION_BYTES = MODE_BYTE  # each way, since every byte number below the mode byte's is data


def _on_or_off(on: int) -> str:
    return "on" if on else "off"


def _with_bit(value: int, bit: int, on: bool) -> int:
    """Return a value with one of its bits set or cleared."""
    mask = 1 << bit
    return value | mask if on else value & ~mask


class KeyboardUnit:
    """A unit whose local inputs are typed, and whose changes are printed."""

    HELP = "Type `set INPUT on`, `set INPUT off`, `show` or `quit`."

    def __init__(self, plan: UnitPlan, now: int, say: Say) -> None:
        self.unit = plan.build(now)
        self._program = plan.compiled.program
        self._say = say
        _, input_boards = Settings(plan.settings).boards(plan.compiled.table)
        self._input_words = [0] * input_boards  # the value of each that is fitted
        self._contacts = {  # by name, the word and the bit of each input that is fitted
            relay.name: (word, bit)
            for word, relays in enumerate(self._program.input_words[:input_boards])
            for bit, relay in enumerate(relays)
            if relay.kind is not Kind.SPARE
        }
        self._states = bytes(self.unit.executive.states)  # when changes were last printed
        self._shown_on: set[Relay] = set()  # the relays that were on then
        for word in range(input_boards):
            self.unit.set_word(word, 0)  # an input is invalid until it has been given a value

    def update(self, now: int) -> int:
        """Run the unit, and print any changes. Return how soon to call again, in µs."""
        unit = self.unit
        was_oscillating = unit.oscillating
        pause = unit.update(now)
        if unit.oscillating and not was_oscillating:
            self._say(f"this unit {OSCILLATION_REPORT}")
        states = unit.executive.states
        has_settled_anew = unit.executive.at_rest() and states != self._states
        if unit.outputs_moved or has_settled_anew:
            unit.outputs_moved = False
            self._states = bytes(states)
            self._say_changes()
        return pause

    def obey(self, line: str) -> None:
        """Carry out a typed command, or raise InputError. The loop itself deals with `quit`."""
        words = StepWords(split(line), "set INPUT on|off")
        if not words:
            return
        if words.one_of(("set", "show", "quit")) == "set":
            self._set(words)
        else:
            on = sorted(self._relays_on(), key=lambda relay: relay.number)
            self._say(f"on: {' '.join(relay.name for relay in on) or 'none'}")

    def _set(self, words: StepWords) -> None:
        """Work a local input, given the rest of `set INPUT on`."""
        name = words.take("the input").upper()
        on = words.state()
        words.end()
        not_fitted = self._program.input_words[len(self._input_words) :]
        if any(relay.name == name for relays in not_fitted for relay in relays):
            raise InputError(f"{quoted(name)} is on an input board that is not fitted")
        if name not in self._contacts:
            hint = did_you_mean(name, self._contacts)
            raise InputError(f"{quoted(name)} is not a local input{hint}")
        word, bit = self._contacts[name]
        self._input_words[word] = _with_bit(self._input_words[word], bit, on)
        self.unit.set_word(word, self._input_words[word])

    def _say_changes(self) -> None:
        """Print each relay, other than an internal one, that has changed since the last call."""
        on = self._relays_on()
        changed = on ^ self._shown_on
        for relay in self._program.named.values():
            if relay in changed and relay.kind is not Kind.INTERNAL:
                self._say(f"{relay.name} {_on_or_off(relay in on)}")
        self._shown_on = on

    def _relays_on(self) -> set[Relay]:
        """Return the relays that are up. A local output counts only while its board drives it."""
        states = self.unit.executive.states
        program = self._program
        on = {relay for relay in program.named.values() if states[relay.number] == UP}
        for driven, relays in zip(self.unit.outputs, program.output_words, strict=True):
            on -= {relay for relay in relays if relay.kind is Kind.OUTPUT}
            on |= {relay for bit, relay in enumerate(relays) if (driven >> bit) & 1}
        return on


class KeyboardMaster:
    """A master with no program, which prints indications and sends the controls that are typed.

    It only polls until it is asked for a control or a mode, so that it changes nothing unbidden.
    """

    HELP = "Type `set STATION BYTE.BIT on` or `off`, `common STATION BYTE VALUE`, `show` or `quit`."

    def __init__(self, addresses: list[int], settings: Settings, timeout_ms: int, say: Say) -> None:
        size = _STATION_BYTES * len(addresses)  # of the inbox, and of the outbox
        first_bytes = list(range(0, size, _STATION_BYTES))  # of each station, in both
        self._say = say
        self._stations = {
            address: Station(
                address,
                first_output=first,
                outputs=_STATION_BYTES,
                first_input=first,
                inputs=_STATION_BYTES,
            )
            for address, first in zip(addresses, first_bytes, strict=True)
        }
        self._inbox = Inbox(size)
        self._outbox = Outbox(size, first_bytes)
        self._traffic = CodeLineTraffic()  # what has been printed of each byte
        self.ever_on: set[int] = set()  # the addresses that have been on line at any time
        stations = list(self._stations.values())
        self.master = Master(stations, self._inbox, self._outbox, settings, timeout_ms)
        self.master.has_no_database = True  # so it sends only the controls that are typed
        self.master.mute = not (settings.checkback or settings.common_control)
        self.master.on_change = self._station_changed

    def update(self, now: int) -> int:
        """Print any new indications, and run the master. Return how soon to call again, in µs."""
        if self._inbox.has_fresh:
            self._say_indications()
        return self.master.update(now)

    def obey(self, line: str) -> None:
        """Carry out a typed command, or raise InputError. The loop itself deals with `quit`."""
        typed = split(line)
        if not typed:
            return
        is_common = typed[0].lower() == "common"
        usage = "common STATION BYTE VALUE" if is_common else "set STATION BYTE.BIT on|off"
        words = StepWords(typed, usage)
        verb = words.one_of(("set", "common", "show", "quit"))
        if verb == "set":
            self._set(words)
        elif verb == "common":
            self._common(words)
        else:
            self._show()

    def _say_indications(self) -> None:
        """Print the changes in the bytes that have come, and mark the inbox as read."""
        inbox = self._inbox
        inbox.has_fresh = False
        for address, station in self._stations.items():
            first = station.first_input
            numbers = [number for number in range(_STATION_BYTES) if inbox.fresh[first + number]]
            pairs = [(number, inbox.values[first + number]) for number in numbers]
            for change in self._traffic.take(address, INDICATION, pairs):
                self._say(change)
        inbox.fresh[:] = bytes(len(inbox.fresh))

    def _set(self, words: StepWords) -> None:
        """Queue a control, given the rest of `set STATION BYTE.BIT on`."""
        address = words.number("station", 1, 255)
        place = words.take("the bit")
        on = words.state()
        words.end()
        if address not in self._stations:
            raise InputError(f"the stations are {', '.join(map(str, self._stations))}")
        match = re.fullmatch(r"([0-9]{1,3})\.([0-7])", place)
        if not match or int(match[1]) >= _STATION_BYTES:
            raise InputError(f"{quoted(place)} is not a bit; write 0.0 to {_STATION_BYTES - 1}.7")
        number, bit = map(int, match.groups())

        outbox = self._outbox
        at = self._stations[address].first_output + number
        outbox.latest[at] = _with_bit(outbox.latest[at], bit, on)
        outbox.valid[at] = 1  # only the bytes that have been set are ever sent
        outbox.note()
        self.master.mute = False
        for change in self._traffic.take(address, CONTROL, [(number, outbox.latest[at])]):
            self._say(change)

    def _common(self, words: StepWords) -> None:
        """Queue a common control, given the rest of `common STATION BYTE VALUE`."""
        address = words.number("station", 0, 255)
        number = words.number("byte", 0, 1)
        value = words.number("value", 0, 255)
        words.end()
        if not self.master.common(address, number, value):
            raise InputError("the last common control has yet to go; try again")

    def _show(self) -> None:
        """Print the controls and the indications that are on at each station."""
        for address in self._stations:
            for way in (CONTROL, INDICATION):
                on = " ".join(self._traffic.names_on(address, way)) or "none"
                self._say(f"station {address} {way}s on: {on}")

    def _station_changed(self, place: int) -> None:
        """Print that a station has gone on or off line, given its place in the master's list."""
        address = self.master.stations[place].address
        self.ever_on.add(address)  # each starts off line, so any change means that it has been on
        self._say(f"station {address} {_on_or_off(self.master.on[place])} line")
