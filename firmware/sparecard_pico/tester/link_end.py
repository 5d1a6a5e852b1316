"""Both directions of a DAM link in one Pico, with pins for its contacts and its relays.

    contact pins  ->  mux card    ->  control card  ->  TXD
    relay pins    <-  demux card  <-  control card  <-  RXD

The cards are the core's own, on buses that are only software. Each character on the line is a
*block*, which takes 9.17 ms, and a *frame* is a block with its start, parity and stop bits.
A *word* is seven contacts or relays.
"""

from machine import Pin

from sparecard_core.dam.control import DemuxControl
from sparecard_core.dam.far_end import FarEnd
from sparecard_core.dam.settings import Settings
from sparecard_core.dam.soft_bus import SoftDemuxBus
from sparecard_core.native import micropython, ptr32
from sparecard_core.ticks import since
from sparecard_pico import pins, uart
from sparecard_pico.service import Service, ticks_us, wake
from sparecard_pico.tester import tester_machines

ODD = True  # the parity both ways, so that any tester suits any other, or itself
WORD_BITS = 7
WORD_A = (1 << WORD_BITS) - 1  # a tester's contacts and relays are word A of its card

_IDENTITY = 0  # that card's number
# How far into a block housekeeping may begin. Any later, and it might make the next frame late.
_LATEST_HOUSEKEEPING_US = 6000
# RP2040 datasheet 2.3.1.7: SIO, and its registers' offsets, in steps of four bytes.
_SIO = 0xD0000000
_GPIO_IN = 1  # reads all the pins
_GPIO_OUT_XOR = 7  # inverts each output to which a 1 is written


class LinkEnd:
    """A mux bus and a demux bus of one card each, and the two control cards' UARTs."""

    def __init__(self, service: Service, settings: Settings) -> None:
        self.contacts = 0  # A0 to A6, as they were last read; 1 is closed
        self.relays = 0  # A0 to A6, as they are on their pins
        self._service = service
        self._sent_at = 0  # when the last frame was given to the transmitter
        self._sio = _SIO  # the address, for the viper methods

        self._first_contact = pins.gpio("CONTACTS")  # the GPIO of contact A0
        self._first_relay = pins.gpio("RELAYS")  # the GPIO of relay A0
        for bit in range(WORD_BITS):
            contact = Pin(self._first_contact + bit, Pin.IN, Pin.PULL_UP)
            contact.irq(wake, Pin.IRQ_RISING | Pin.IRQ_FALLING, hard=True)
            Pin(self._first_relay + bit, Pin.OUT, value=0)  # from now on, driven through SIO

        self._sender = FarEnd(ODD, settings, ticks_us())  # the mux card and its control card
        self._sender.bus.fit(_IDENTITY, fitted=True)
        self._demux_bus = SoftDemuxBus(_IDENTITY, settings)
        self.demux_card = self._demux_bus.card
        self.demux_control = DemuxControl(self._demux_bus, ODD, settings)

        self._receiver = uart.Receiver(machine=tester_machines.LINK_RECEIVER)
        pins.pin("RXD").init(pull=Pin.PULL_UP)  # with no wire, it is an idle line
        self._transmitter = uart.Transmitter()

    def hold_at_mark(self, held: bool) -> None:
        """Hold TXD at mark from the end of the block in hand if `held`, or else send again."""
        self._sender.control.toff_low = held

    @micropython.native
    def poll(self, now: int) -> bool:
        """Read the contacts, send a frame, and hear one and move its relays, as each is due.

        Return True if another frame is waiting to be heard.
        """
        sender = self._sender
        service = self._service
        contacts = self._read_contacts()
        if contacts != self.contacts:
            self.contacts = contacts
            sender.set_inputs(_IDENTITY, contacts, now)
        wants_frame = self._transmitter.wants_frame()
        if wants_frame:
            self._transmitter.send(sender.next_frame(now))
            service.postpone_tick()
            self._sent_at = now
        if self._receiver.has_frame():
            self._hear(now)
        if wants_frame:  # once a block, and last, so that it never delays a relay
            sender.prepare(now)
            self.demux_control.update(now)
            self.demux_card.update(now)
        service.can_wait = since(self._sent_at, now) < _LATEST_HOUSEKEEPING_US
        return bool(self._receiver.has_frame())

    @micropython.native
    def _hear(self, now: int) -> None:
        """Pass a frame from the receiver to the control card, and move any relay that it works."""
        receiver = self._receiver
        if not receiver.take():  # an overrun
            self.demux_control.uart_failed()
            return
        self._demux_bus.now = now
        self.demux_control.hear(receiver.frame, receiver.idle_us, now)
        relays = self.demux_card.relays & WORD_A
        if relays != self.relays:
            self._invert_relays(relays ^ self.relays)
            self.relays = relays

    @micropython.viper
    def _read_contacts(self) -> int:
        """Return a 1 for each contact that is closed, from one reading of all the pins."""
        levels = int(ptr32(self._sio)[_GPIO_IN]) >> int(self._first_contact)
        return (levels & WORD_A) ^ WORD_A  # a closed contact is low

    @micropython.viper
    def _invert_relays(self, changed: int) -> None:
        """Invert the pin of each relay that has a 1 in `changed`, all at the same instant."""
        ptr32(self._sio)[_GPIO_OUT_XOR] = changed << int(self._first_relay)
