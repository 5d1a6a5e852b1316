"""A peer that acts as a GENISYS master, and follows sections 7.1.2 and 7.1.3 of manual 6300A."""

from collections.abc import Callable, Iterator
from itertools import count, cycle

from . import genisys_wire as wire
from .genisys_wire import Message, Pairs


class Office:
    """An office polls its stations in the order given, with one `reply` for each `request`.

    `stations` maps each address to its number of indication bytes. Without `acknowledges` no FA is
    ever sent. With `late_acknowledge` the FA takes the place of the station's next poll.
    """

    def __init__(
        self,
        stations: dict[int, int],
        seed: int = 0,
        acknowledges: bool = True,
        retries: int = 1,
        short_polls: bool = False,
        late_acknowledge: bool = False,
        checkback: bool = False,
        escape_crc: bool = True,
    ) -> None:
        if not stations:
            raise ValueError("An office needs at least one station.")
        self._seed = seed
        self._acknowledges = acknowledges
        self._retries = retries
        self._short_polls = short_polls
        self._late_acknowledge = late_acknowledge
        self._checkback = checkback
        self._escape_crc = escape_crc

        # A station is off line until its first good reply.
        self.on_line = dict.fromkeys(stations, False)
        # These are the latest indications, which are kept while a station is off line.
        self.indications = {station: bytearray(size) for station, size in stations.items()}
        # One station is recalled in the background every so many cycles, or none if this is 0.
        self.recall_every = 4
        # This is called after each good F2 has been applied, even if it changed nothing.
        self.on_indications: Callable[[int], None] = lambda station: None
        # This is called when a station goes on line or off line.
        self.on_status: Callable[[int, bool], None] = lambda station, on_line: None

        # The mode byte is sent with every full set of controls.
        self._modes = wire.USE_CHECKBACK if checkback else 0
        self._modes |= 0 if short_polls else wire.SECURE_POLL_ONLY
        # These are each station's control bytes by number, as far as they have been set.
        self._controls: dict[int, dict[int, int]] = {station: {} for station in stations}
        # These are the numbers of the control bytes that each station has yet to be sent.
        self._unsent: dict[int, set[int]] = {station: set() for station in stations}
        # These stations have sent an F2 that is still owed its FA.
        self._unacknowledged: set[int] = set()
        # The scan yields each new message, and is resumed once its outcome is final.
        self._scan = self._cycles()
        # This message is sent until it is answered or given up.
        self._outstanding: Message | None = None
        # This is how many more times it may be repeated.
        self._retries_left = 0
        # This is the header of the last final outcome, or None if the message was given up.
        self._answer: int | None = None

    def set_control(self, station: int, number: int, value: int) -> None:
        """Set a control byte, whose latest value goes out at the station's next turn."""
        if self._controls[station].get(number) != value:
            self._controls[station][number] = value
            self._unsent[station].add(number)

    def request(self) -> bytes:
        """Return the next message, which after a bad reply is the same one again."""
        if self._outstanding is None:
            self._outstanding = next(self._scan)
            self._retries_left = self._retries if self.on_line[self._outstanding.station] else 0
        return wire.encode(self._outstanding, self._seed, self._escape_crc)

    def reply(self, heard: bytes) -> None:
        """Take all that came back after the last request, which is nothing for a time-out."""
        sent = self._outstanding
        if sent is None:
            raise RuntimeError("No request is waiting for a reply.")
        messages = wire.decode(bytes(heard), self._seed)
        answer = messages[0] if messages and self._answers(sent, messages[0]) else None
        if answer is None and self._retries_left:
            self._retries_left -= 1
            return

        station = sent.station
        self._outstanding = None
        self._answer = answer.header if answer else None
        if answer is None or sent.header == wire.ACKNOWLEDGE:
            self._unacknowledged.discard(station)
        if answer and answer.header == wire.INDICATIONS:
            self._apply(station, answer.pairs)
        if self.on_line[station] != (answer is not None):
            self.on_line[station] = answer is not None
            self.on_status(station, answer is not None)
        if self._answer == wire.INDICATIONS:
            self.on_indications(station)

    def _answers(self, sent: Message, answer: Message) -> bool:
        """Tell whether a good message is a proper reply to the one that was sent."""
        if answer.station != sent.station:
            return False
        if answer.header == wire.CHECKBACK:
            return self._checkback and sent.header == wire.CONTROLS and answer.pairs == sent.pairs
        if answer.header == wire.NO_CHANGE:
            return sent.header != wire.RECALL
        return answer.header == wire.INDICATIONS

    def _apply(self, station: int, pairs: Pairs) -> None:
        """Store the indications of an F2, passing over bytes that the station should not have."""
        indications = self.indications[station]
        for number, value in pairs:
            if number < len(indications):
                indications[number] = value
            elif number == wire.MODE_BYTE and not value & wire.DATABASE_COMPLETE:
                self._refresh_controls(station)
        if self._acknowledges:
            self._unacknowledged.add(station)

    def _refresh_controls(self, station: int) -> None:
        """Have all of a station's controls and its mode byte sent at its next turn."""
        self._controls[station][wire.MODE_BYTE] = self._modes | wire.DATABASE_COMPLETE
        self._unsent[station].update(self._controls[station])

    def _cycles(self) -> Iterator[Message]:
        """Yield the messages of one polling cycle after another."""
        background = cycle(self.on_line)
        for number in count(1):
            due = self.recall_every and number % self.recall_every == 0
            recalled = next(background) if due else None
            for station in self.on_line:
                yield from self._turn(station, recall=station == recalled)

    def _turn(self, station: int, recall: bool) -> Iterator[Message]:
        """Yield the messages of one station's turn, which ends if the station goes off line."""
        polled = station in self._unacknowledged
        if polled:
            yield Message(wire.ACKNOWLEDGE, station)
            if not self.on_line[station]:
                return
        if recall or not self.on_line[station]:
            yield from self._recall(station)
        elif self._unsent[station]:
            numbers = sorted(self._unsent[station])
            self._unsent[station].clear()
            controls = self._controls[station]
            yield from self._deliver(station, tuple((n, controls[n]) for n in numbers))
        elif not polled:
            yield Message(wire.POLL, station, secure=not self._short_polls)
        yield from self._acknowledge(station)

    def _recall(self, station: int) -> Iterator[Message]:
        """Yield a recall, and put a station that was off line into checkback if that is used."""
        was_on_line = self.on_line[station]
        yield Message(wire.RECALL, station)
        self._refresh_controls(station)
        if self._checkback and not was_on_line:
            yield from self._acknowledge(station)
            if self.on_line[station]:
                yield from self._deliver(station, ((wire.MODE_BYTE, self._modes),))

    def _deliver(self, station: int, pairs: Pairs) -> Iterator[Message]:
        """Yield controls, and the order to execute them if they are checked back."""
        yield Message(wire.CONTROLS, station, pairs)
        if self._answer == wire.CHECKBACK:
            yield Message(wire.EXECUTE, station)

    def _acknowledge(self, station: int) -> Iterator[Message]:
        """Yield an FA for each F2 until an F1 comes, unless FA waits for the next cycle."""
        while station in self._unacknowledged and not self._late_acknowledge:
            yield Message(wire.ACKNOWLEDGE, station)
