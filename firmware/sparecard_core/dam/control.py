"""The control card, in its two modes.

Whoever runs one sets `scan_fail`, `rok_low` and `toff_low` from the backplane, calls `update`
after every event, and shows `alarms.sd_ok`, `rx_fault` and `alarms.fault` on the LEDs. `words` has
each word as it was last read or written, and `errors` counts what has gone wrong.
"""

from sparecard_core.dam.alarms import Alarms
from sparecard_core.dam.blocks import IDLE_FRAME, encode
from sparecard_core.dam.changes import UNREAD
from sparecard_core.dam.confirm import Confirmer
from sparecard_core.dam.receiver import OVERRUN, BlockReceiver
from sparecard_core.dam.round_robin import NONE, following
from sparecard_core.dam.sender import IDLE, Sender
from sparecard_core.dam.settings import Settings, inversion
from sparecard_core.native import micropython
from sparecard_core.tally import Tally

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.buses import DemuxBus, MuxBus

# Rapid scans in one block's time. A Pico has time for these and its UART too.
_SEARCHES = 12
_NO_ANSWER, _NO_FLAG = 0, 1


class Control:
    words: bytearray
    errors: Tally

    def __init__(self, settings: Settings) -> None:
        self.alarms = Alarms(bool(settings.fault_latches))
        self.rx_fault = False
        self.scan_fail = False
        self.rok_low = False
        self.toff_low = False

    @micropython.native
    def update(self, now: int) -> int:
        """Bring the alarms up to date. Returns how soon to call again, in µs."""
        return self.alarms.update(now, self.rx_fault or self.scan_fail, self.rok_low)


class MuxControl(Control):
    """Call `next_frame` whenever the UART wants one, and `scan` while that frame goes out."""

    def __init__(self, bus: "MuxBus", odd: bool, settings: Settings, now: int) -> None:
        super().__init__(settings)
        self._bus = bus
        self._odd = odd
        self._toff_stops_uart = settings.toff_stops_uart
        self._sender = Sender(now, inversion(settings.closed_bit), bool(settings.confirm))
        self._search_from = 0
        self._searches_left = _SEARCHES
        self.words = self._sender.changes.latest
        self.errors = Tally("scans with no AK", "COS with no flag")

    @micropython.native
    def next_frame(self, now: int) -> int:
        self._searches_left = _SEARCHES
        block = self._sender.next_block(now)
        return IDLE_FRAME if block == IDLE else self.gate(block, now)

    @micropython.native
    def gate(self, block: int, now: int) -> int:
        """Pass a block through the UART. Returns what TOFF lets on to the line."""
        if not (self.toff_low and self._toff_stops_uart):
            self.alarms.block_passed(now)
        return IDLE_FRAME if self.toff_low else encode(block, self._odd)

    @micropython.native
    def scan(self, now: int) -> None:
        """Find the next card of the background scan, if the last has had its turn."""
        round_robin = self._sender.round_robin
        if round_robin.turn != NONE:
            return
        reached = self._read(round_robin.cursor, NONE, now)
        if reached == NONE and round_robin.cursor:
            reached = self._read(0, NONE, now)
        if reached == NONE:
            self.errors.add(_NO_ANSWER)
            round_robin.nobody_answers(now)
            return
        word = round_robin.due_word(reached)
        if word != reached and self._read(word, NONE, now) != word:
            word = reached
        round_robin.begin_turn(reached, word)

    @micropython.native
    def serve_cos(self, now: int) -> bool:
        """COS is low: find one changed word. False once this block's searches are used up."""
        if not self._searches_left:
            return False
        self._searches_left -= 1
        word = self._bus.find_flag(self._search_from)
        if word == NONE and self._search_from:
            word = self._bus.find_flag(0)
        if word == NONE:
            self.errors.add(_NO_FLAG)
            self._searches_left >>= 1  # COS may be stuck low
        else:
            # The rapid scan takes no notice of AK, so only a second read can be trusted. The next
            # search starts beyond it, so that one busy word cannot hide those behind.
            answered = self._read(word, word, now)
            self._search_from = 0 if answered == NONE else following(answered)
        return True

    @micropython.native
    def _read(self, address: int, flagged: int, now: int) -> int:
        answer = self._bus.seek(address)
        if answer < 0:
            return NONE
        address = answer >> 7
        self._sender.changes.read(address, answer & 0x7F, address == flagged, now)
        return address


class DemuxControl(Control):
    """The bus must have been cleared first: see `startup.clear_relays`."""

    def __init__(self, bus: "DemuxBus", odd: bool, settings: Settings) -> None:
        super().__init__(settings)
        self._bus = bus
        self._receiver = BlockReceiver(odd, settings)
        self._inversion = inversion(settings.closed_bit)
        self.words = bytearray([UNREAD] * 64)
        self.errors = self._receiver.errors
        self._confirmer = Confirmer() if settings.confirm else None

    @micropython.native
    def hear(self, frame: int, idle_us: int, now: int) -> None:
        """Take a frame that began `idle_us` after the last one ended."""
        receiver, confirmer = self._receiver, self._confirmer
        is_message = receiver.hear(frame, idle_us)
        if confirmer.confirms(receiver, is_message) if confirmer else is_message:
            value = receiver.data ^ self._inversion
            self._bus.write(receiver.address, value)
            self.words[receiver.address] = value
        elif is_message:
            # The word stays as it was, but its card is written, so that it keeps SCAN OK.
            held = self.words[receiver.address]
            self._bus.write(receiver.address, 0 if held == UNREAD else held)
        if not receiver.in_break:
            self.alarms.block_passed(now)
        self.rx_fault = receiver.rx_fault

    def uart_failed(self) -> None:
        """The UART has overrun, or is stuck."""
        self.errors.add(OVERRUN)
        self._receiver.fail()
        self.rx_fault = True
