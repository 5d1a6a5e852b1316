"""The layer between an end of the code line and its UART: frames, and keying (6300A, 8.4).

    end        the `Master` or the `Slave` that the port serves
    frame      a character's bits after its start bit, the first lowest: data, any parity, and stop
    burst      some bit times for the transmitter to send, as one number; see `bursts`
    keying     turning RTS, and so the modem's carrier, on before a message and off after it
    carrier    DCD, which is on while the far end's modem is keyed

A port's transmitter is in one of five states. It moves when it is asked for a burst.

    state            event                                              next state
    IDLE             the end may send                                   SENDING
    IDLE             the same, but half duplex and the carrier is on    BLOCKED
    BLOCKED          the carrier goes off                               SENDING
    BLOCKED          2 s pass, or the end no longer has a message       IDLE
    SENDING          the key-on delay has gone, and then the message    KEYING_OFF
                     has gone or been abandoned
    KEYING_OFF       the key-off delay has gone: give the LAST burst    ENDED
    ENDED            `finished`                                         IDLE
"""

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

# The transmitter's states. In the first two, no transmission has begun.
_IDLE = const(0)
_BLOCKED = 1
_SENDING = 2
_KEYING_OFF = 3
_ENDED = 4

_STOP_BITS = const(0x700)  # those of a frame with no parity, and one to spare
_STOP_BITS_AFTER_PARITY = const(0x600)
_NIBBLE_PARITIES = const(0x6996)  # bit n is 1 if n has an odd number of ones


@micropython.viper
def _frame(byte: int, parity: int) -> int:
    """Return the frame of a byte, with stop bits to spare. `parity` is NO_PARITY, ODD or EVEN."""
    if not parity:
        return byte | _STOP_BITS
    nibble = (byte ^ (byte >> 4)) & 0xF  # which has the same parity as the byte
    parity_bit = (_NIBBLE_PARITIES >> nibble) & 1
    if parity == int(ODD):
        parity_bit ^= 1
    return byte | (parity_bit << 8) | _STOP_BITS_AFTER_PARITY


class CharacterPort:
    """A master's or a slave's serial port, as its driver sees it. Every `now` is a tick, in µs."""

    def __init__(
        self, end: "Master | Slave", baud: int, settings: "Settings", constant_carrier: bool
    ) -> None:
        self.end = end
        self.baud = baud
        self.constant_carrier = constant_carrier  # RTS stays on, so there are no keying delays
        self.heard_bits = 10 if settings.parity else 9  # in a received frame, with one stop bit
        self._settings = settings
        self._sent_bits = self.heard_bits + settings.stop_bits  # in a character, start bit and all
        self._state = _IDLE
        self._delay_bits = 0  # those of the key-on or key-off delay that are still to go
        self._blocked_at = 0  # valid while BLOCKED

    def hear(self, frame: int, now: int) -> bool:
        """Pass a received frame to the end, and return True if no message is then half heard.

        A frame with a wrong parity bit or stop bit is passed as SPOILT.
        """
        end = self.end
        byte = frame & 0xFF
        parity = self._settings.parity
        # What should be above the data: the parity bit and a stop bit, or else just a stop bit.
        after_data = ((_frame(byte, parity) >> 8) & 0b11) if parity else 1
        end.hear(byte if (frame >> 8) == after_data else SPOILT, now)
        return not end.reader.open

    def ending(self) -> int:
        """Return the frame that ends every message, as `hear` is given it."""
        return _frame(END, self._settings.parity) & ((1 << self.heard_bits) - 1)

    def overrun(self, now: int) -> None:
        """Note that the receiver has lost frames, which spoils any message that has begun."""
        self.end.hear(SPOILT, now)

    @micropython.viper
    def has_work(self) -> bool:
        """Say whether a message is waiting to go, or a transmission has yet to finish."""
        return int(self._state) != _IDLE or bool(self.end.writer.busy)

    def next_burst(self, carrier: bool, now: int) -> int:
        """Return the next burst to transmit, or NOTHING if there is none for the present.

        After a burst with LAST, call `finished` once the transmitter has begun it.
        """
        writer = self.end.writer
        settings = self._settings
        if self._state <= _BLOCKED:  # IDLE or BLOCKED: no transmission has begun
            if not self.end.may_send():
                self._state = _IDLE
                return NOTHING
            if carrier and settings.half_duplex:
                self._wait_for_line(now)
                return NOTHING
            self._state = _SENDING
            self._delay_bits = 0 if self.constant_carrier else settings.key_on_bits

        if self._state == _SENDING and not self._delay_bits:  # the key-on delay is over
            if writer.busy:
                levels = _frame(writer.next_byte(), settings.parity) << 1  # after a start bit of 0
                if not writer.busy:
                    self._key_off()
                return burst(levels, self._sent_bits) | RTS
            self._key_off()  # the end has abandoned its message

        if self._delay_bits:  # some of the key-on or key-off delay is left
            count = min(self._delay_bits, LONGEST)
            self._delay_bits -= count
            return marks(count) | RTS
        if self._state == _ENDED:
            return NOTHING
        self._state = _ENDED
        return marks(1) | LAST | (RTS if self.constant_carrier else 0)

    def is_ending(self) -> bool:
        """Say whether the LAST burst has been given, so that `finished` is due when it begins."""
        return self._state == _ENDED

    def finished(self, now: int) -> None:
        """Note that the transmission is over on the line, and tell the end."""
        self._state = _IDLE
        self.end.sent(now)

    def _key_off(self) -> None:
        """Begin the key-off delay, for which the carrier stays on after a message."""
        self._state = _KEYING_OFF
        self._delay_bits = 0 if self.constant_carrier else self._settings.key_off_bits

    def _wait_for_line(self, now: int) -> None:
        """Hold a message back while the far carrier is on, and give it up if that lasts."""
        if self._state == _IDLE:
            self._state = _BLOCKED
            self._blocked_at = now
        elif since(self._blocked_at, now) >= _CARRIER_TIMEOUT_US:
            self._state = _IDLE
            self.end.give_up(now)


# Kept for programs written for earlier releases.
Port = CharacterPort
