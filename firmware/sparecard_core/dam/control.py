"""The control card, in its two modes.

In mux mode it reads contacts from a bus and sends them down the line. In demux mode it hears the
line, and writes what it hears to a bus of relays.

Whoever runs one sets `scan_fail`, `rok_low` and `toff_low` from the backplane, calls `update`
after every event, and shows `alarms.sd_ok`, `rx_fault` and `alarms.fault` on the LEDs. It drives
ROK/TOFF and RELAY DRIVE from `alarms.fault` too. `words` has each word as it was last read or
written, and `errors` counts what has gone wrong.

    word     seven contacts or relays, known by their address on the bus
    frame    a block's 11 bits, as the UART shifts them; a message is an address and a data block
    AK       the bus line with which a card answers a read
    COS      change of state: the bus line that a mux card pulls while it has a changed word
    flag     the data line that marks such a word
    turn     the word that the background scan is to send next
    TOFF     transmitter off: the input that silences the line

`now` is a tick, in µs. None of this runs in an interrupt: COS and the UART only wake the processor.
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
_ADDRESSES = 64
_WORD_BITS = 7
_WORD_MASK = 0x7F
_ALL_OFF = 0  # as a word's value
_FIRST_ADDRESS = 0  # in scan order
_NONE_FLAGGED = -1  # in place of the address at which a flag has been seen

# The counters in a mux-mode card's `errors`.
_NO_ANSWER = 0
_NO_FLAG = 1


class Control:
    """The part that both modes of the control card share, which is its alarms and their inputs."""

    words: bytearray  # by address, with 1 for closed or picked; UNREAD until a word has a value
    errors: Tally

    def __init__(self, settings: Settings) -> None:
        self.alarms = Alarms(latching=bool(settings.fault_latches))
        self.rx_fault = False  # whether the line has had an error lately; never in mux mode
        self.scan_fail = False  # whether a card on the bus pulls SF, as it has not been served
        self.rok_low = False  # whether the ROK input is low, which lights FAULT at once
        self.toff_low = False  # whether the TOFF input is low, which holds the line at mark

    @micropython.native
    def update(self, now: int) -> int:
        """Update SD OK and FAULT, and return how soon to call again, in µs.

        ROK/TOFF and RELAY DRIVE follow FAULT.
        """
        return self.alarms.update(now, self.rx_fault or self.scan_fail, self.rok_low)


class MuxControl(Control):
    """A control card in mux mode, which reads a bus of mux cards and sends their words.

    Call `next_frame` whenever the UART wants one, `scan` while that frame goes out, and
    `serve_cos` while COS is low.
    """

    def __init__(self, bus: "MuxBus", odd: bool, settings: Settings, now: int) -> None:
        super().__init__(settings)
        self._bus = bus
        self._odd = odd  # whether the line's parity is odd
        self._toff_stops_uart = settings.toff_stops_uart  # whether TOFF puts SD OK out too
        self._sender = Sender(now, inversion(settings.closed_bit), twice=bool(settings.confirm))
        self._search_from = _FIRST_ADDRESS  # where the next search for a flag starts
        self._searches_left = _SEARCHES  # until the next frame
        self.words = self._sender.changes.latest
        self.errors = Tally("scans with no AK", "COS with no flag")

    @micropython.native
    def next_frame(self, now: int) -> int:
        """Return the frame to send now, which may be IDLE_FRAME, and renew the searches."""
        self._searches_left = _SEARCHES
        block = self._sender.next_block(now)
        return IDLE_FRAME if block == IDLE else self.gate(block, now)

    @micropython.native
    def gate(self, block: int, now: int) -> int:
        """Count a block towards SD OK, and return its frame, or IDLE_FRAME while TOFF is low."""
        if not (self.toff_low and self._toff_stops_uart):
            self.alarms.block_passed(now)
        return IDLE_FRAME if self.toff_low else encode(block, self._odd)

    @micropython.native
    def scan(self, now: int) -> None:
        """Find the next card of the background scan, if the last has had its turn."""
        round_robin = self._sender.round_robin
        if round_robin.turn != NONE:
            return
        reached = self._read(round_robin.cursor, _NONE_FLAGGED, now)
        if reached == NONE and round_robin.cursor != _FIRST_ADDRESS:  # try the addresses before it
            reached = self._read(_FIRST_ADDRESS, _NONE_FLAGGED, now)
        if reached == NONE:
            self.errors.add(_NO_ANSWER)
            round_robin.nobody_answers(now)
            return
        # The turn may belong to the card's other word, which must then be read too. If that word
        # does not answer, the turn goes to the one that did.
        word = round_robin.due_word(reached)
        if word != reached and self._read(word, _NONE_FLAGGED, now) != word:
            word = reached
        round_robin.begin_turn(reached, word)

    @micropython.native
    def serve_cos(self, now: int) -> bool:
        """Search the bus for one changed word and read it, because COS is low.

        Return False, and do nothing, once this block's searches are used up.
        """
        if not self._searches_left:
            return False
        self._searches_left -= 1
        word = self._bus.find_flag(self._search_from)
        if word == NONE and self._search_from != _FIRST_ADDRESS:  # try the addresses before it
            word = self._bus.find_flag(_FIRST_ADDRESS)
        if word == NONE:
            self.errors.add(_NO_FLAG)
            self._searches_left >>= 1  # COS may be stuck low, so spend less time on it
        else:
            # Read the word again for its value, because a search takes no notice of AK. The search
            # has cleared the word's flag, so pass its address as the flagged word too. No change is
            # missed: an earlier one is in this value, and a later one pulls COS again.
            answered = self._read(word, word, now)
            # Start the next search beyond this word, so that a busy one cannot hide those behind.
            self._search_from = _FIRST_ADDRESS if answered == NONE else following(answered)
        return True

    @micropython.native
    def _read(self, start: int, flagged_word: int, now: int) -> int:
        """Read the first word that answers from `start` on, and give its value to the sender.

        Return its address, or NONE if no word answers before the end of scan order.
        `flagged_word` is an address at which a flag has just been seen, or _NONE_FLAGGED.
        """
        answer = self._bus.seek(start)
        if answer < 0:
            return NONE
        address = answer >> _WORD_BITS
        self._sender.changes.read(address, answer & _WORD_MASK, address == flagged_word, now)
        return address


class DemuxControl(Control):
    """A control card in demux mode, which writes each message that it hears to a bus of relays.

    The bus must have been cleared first: see `startup.clear_relays`.
    """

    def __init__(self, bus: "DemuxBus", odd: bool, settings: Settings) -> None:
        super().__init__(settings)
        self._bus = bus
        self._receiver = BlockReceiver(odd, settings)
        self._inversion = inversion(settings.closed_bit)  # to exclusive-or each data block with
        self.words = bytearray([UNREAD] * _ADDRESSES)
        self.errors = self._receiver.errors
        self._confirmer = Confirmer() if settings.confirm else None  # None trusts one hearing

    @micropython.native
    def hear(self, frame: int, idle_us: int, now: int) -> None:
        """Take a frame, and write a word of relays to the bus if it completes a message.

        The frame began `idle_us` after the last one ended.
        """
        receiver = self._receiver
        confirmer = self._confirmer
        is_message = receiver.hear(frame, idle_us)
        is_trusted = confirmer.confirms(receiver, is_message) if confirmer else is_message
        if is_trusted:
            value = receiver.data ^ self._inversion
            self._bus.write(receiver.address, value)
            self.words[receiver.address] = value
        elif is_message:
            # The new value is unconfirmed. The old one is written, so that the card keeps SCAN OK.
            held = self.words[receiver.address]
            self._bus.write(receiver.address, _ALL_OFF if held == UNREAD else held)
        if not receiver.in_break:
            self.alarms.block_passed(now)
        self.rx_fault = receiver.rx_fault

    def uart_failed(self) -> None:
        """Count an overrun and light Rx FAULT, because the UART has lost frames or is stuck."""
        self.errors.add(OVERRUN)
        self._receiver.fail()
        self.rx_fault = True
