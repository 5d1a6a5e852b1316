"""A peer that acts as a plain GENISYS slave, and follows section 7 of manual 6300A."""

from collections import deque
from collections.abc import Callable

from . import genisys_wire as wire
from .genisys_wire import Message, Pairs

_ALL_STATIONS = 0
_COMMON_BYTES = (0, 1, wire.MODE_BYTE)


class FieldStation:
    """A field station reports one change in each F2, and repeats that F2 until an FA comes.

    It takes any FA as acknowledging its last F2. So if the F2 that answers an FA is spoilt and the
    office repeats the FA, that change is lost until the next recall.
    """

    def __init__(
        self,
        address: int,
        indication_bytes: int,
        control_bytes: int,
        seed: int = 0,
        escape_crc: bool = True,
    ) -> None:
        self.address = address
        self._seed = seed
        self._escape_crc = escape_crc

        # These are the controls in force.
        self.controls = bytearray(control_bytes)
        # These are the indications as they stand, reported or not.
        self.indications = bytearray(indication_bytes)
        # This is the mode byte. Secure polls are the default (7.2.4, note 3).
        self.modes = wire.SECURE_POLL_ONLY
        # This is called after each message of controls has been applied whole.
        self.on_controls: Callable[[], None] = lambda: None

        # These changes have not yet been sent, and the oldest is first.
        self._changes: deque[tuple[int, int]] = deque()
        # These are the indications as far as they have been sent, which is what a recall gives.
        self._reported = bytearray(indication_bytes)
        # These are the pairs of the last F2, until it is acknowledged.
        self._unacknowledged: Pairs = ()
        # These controls have been checked back, and wait for an FE.
        self._held: Pairs = ()

    def indicate(self, number: int, value: int) -> None:
        """Set an indication byte, and queue it for the office if that is a change."""
        if self.indications[number] != value:
            self.indications[number] = value
            self._changes.append((number, value))

    def hear(self, heard: bytes) -> bytes:
        """Take the bytes of one exchange, and return the reply or nothing.

        A new message aborts the reply to the one before it (7.1.3), so only the last is answered.
        """
        answer = None
        for message in wire.decode(bytes(heard), self._seed):
            answer = self._obey(message) if self._is_addressed(message) else None
        return wire.encode(answer, self._seed, self._escape_crc) if answer else b""

    def _is_addressed(self, message: Message) -> bool:
        """Tell whether a message is from the office to this station."""
        if message.header == wire.COMMON_CONTROLS:
            return message.station in (self.address, _ALL_STATIONS)
        return message.station == self.address and message.header >= wire.ACKNOWLEDGE

    def _obey(self, message: Message) -> Message | None:
        """Act on a message to this station, and return its answer if it has one."""
        held = self._held
        self._held = ()
        match message.header:
            case wire.POLL if message.secure or not self.modes & wire.SECURE_POLL_ONLY:
                pass
            case wire.ACKNOWLEDGE:
                self._unacknowledged = ()
            case wire.RECALL:
                self._unacknowledged = (*enumerate(self._reported), (wire.MODE_BYTE, self.modes))
            case wire.CONTROLS if self.modes & wire.USE_CHECKBACK:
                self._held = message.pairs
                return Message(wire.CHECKBACK, self.address, message.pairs)
            case wire.CONTROLS:
                self._apply(message.pairs)
            case wire.EXECUTE if self.modes & wire.USE_CHECKBACK:
                self._apply(held)
            case wire.COMMON_CONTROLS if self.modes & wire.ALLOW_COMMON:
                self._apply(tuple(pair for pair in message.pairs if pair[0] in _COMMON_BYTES))
                return None
            case _:
                return None
        return self._report()

    def _apply(self, pairs: Pairs) -> None:
        """Put controls into force, passing over bytes that this station does not have."""
        for number, value in pairs:
            if number == wire.MODE_BYTE:
                self.modes = value
            elif number < len(self.controls):
                self.controls[number] = value
        if pairs:
            self.on_controls()

    def _report(self) -> Message:
        """Return the unacknowledged F2, or else the next change, or else F1."""
        if not self._unacknowledged and self._changes:
            number, value = self._changes.popleft()
            self._reported[number] = value
            self._unacknowledged = ((number, value),)
        if self._unacknowledged:
            return Message(wire.INDICATIONS, self.address, self._unacknowledged)
        return Message(wire.NO_CHANGE, self.address, secure=False)
