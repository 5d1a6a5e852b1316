"""Between an end of the code line and its UART: character frames, and keying (6300A, 8.4)."""

from sparecard_core.bursts import LAST, LONGEST, NOTHING, RTS, burst, marks
from sparecard_core.genisys.messages import END, SPOILT
from sparecard_core.genisys.settings import ODD
from sparecard_core.native import const, micropython
from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.genisys.master import Master
    from sparecard_core.genisys.settings import Settings
    from sparecard_core.genisys.slave import Slave

_CARRIER_TIMEOUT_US = 2_000_000  # for the far carrier to go off: more than any key-off delay
_IDLE = const(0)
_BLOCKED, _SENDING, _ENDING, _ENDED = 1, 2, 3, 4


@micropython.viper
def _frame(byte: int, parity: int) -> int:
    """A character less its start bit, with stop bits to spare."""
    if not parity:
        return byte | 0x700
    ones = 0x6996 >> ((byte ^ byte >> 4) & 0xF)
    return byte | 0x600 | ((ones ^ int(parity == int(ODD))) & 1) << 8


class CharacterPort:
    def __init__(
        self, end: "Master | Slave", baud: int, settings: "Settings", constant_carrier: bool
    ) -> None:
        self.end = end
        self.baud = baud
        self.constant_carrier = constant_carrier
        self.heard_bits = 10 if settings.parity else 9  # after the start bit, with one stop bit
        self._settings = settings
        self._sent_bits = self.heard_bits + settings.stop_bits
        self._state = _IDLE
        self._delay = 0  # bits of the key-on or key-off delay that are still to go
        self._blocked_at = 0

    def hear(self, frame: int, now: int) -> bool:
        """Take a character less its start bit, the first bit lowest. True between messages."""
        byte, end, parity = frame & 0xFF, self.end, self._settings.parity
        stop = (_frame(byte, parity) >> 8 & 3) if parity else 1
        end.hear(byte if frame >> 8 == stop else SPOILT, now)
        return not end.reader.open

    def ending(self) -> int:
        """The frame that `hear` is given at the end of every message."""
        return _frame(END, self._settings.parity) & (1 << self.heard_bits) - 1

    def overrun(self, now: int) -> None:
        self.end.hear(SPOILT, now)

    @micropython.viper
    def has_work(self) -> bool:
        return int(self._state) != _IDLE or bool(self.end.writer.busy)

    def next_burst(self, carrier: bool, now: int) -> int:
        """Or NOTHING. `carrier` is DCD. After a LAST, call `finished` once it has begun."""
        writer, settings = self.end.writer, self._settings
        if self._state <= _BLOCKED:
            if not self.end.may_send():
                self._state = _IDLE
                return NOTHING
            if carrier and settings.half_duplex:
                self._wait(now)
                return NOTHING
            self._state = _SENDING
            self._delay = 0 if self.constant_carrier else settings.key_on_bits
        if self._state == _SENDING and not self._delay:
            if writer.busy:
                levels = _frame(writer.next_byte(), settings.parity) << 1
                if not writer.busy:
                    self._end()
                return burst(levels, self._sent_bits) | RTS
            self._end()
        if self._delay:
            count = min(self._delay, LONGEST)
            self._delay -= count
            return marks(count) | RTS
        if self._state == _ENDED:
            return NOTHING
        self._state = _ENDED
        return marks(1) | LAST | self.constant_carrier

    def is_ending(self) -> bool:
        return self._state == _ENDED

    def finished(self, now: int) -> None:
        self._state = _IDLE
        self.end.sent(now)

    def _end(self) -> None:
        self._state = _ENDING
        self._delay = 0 if self.constant_carrier else self._settings.key_off_bits

    def _wait(self, now: int) -> None:
        if self._state == _IDLE:
            self._state, self._blocked_at = _BLOCKED, now
        elif since(self._blocked_at, now) >= _CARRIER_TIMEOUT_US:
            self._state = _IDLE
            self.end.give_up(now)


Port = CharacterPort  # its name in earlier releases
