"""Plays the sending end of a DAM line on LINE_TXD, as the laptop orders.

An order has a *verb* and an *argument*, which `sparecard_core.tester_orders` lays out. A `FarEnd`
is a control card and its mux cards in software, and chooses each frame.
"""

from machine import Pin

from sparecard_core import tester_orders as orders
from sparecard_core.dam.far_end import FarEnd, is_address
from sparecard_core.dam.settings import Settings
from sparecard_core.dam.soft_bus import IDENTITIES
from sparecard_pico import pins, uart
from sparecard_pico.tester import tester_machines

_FIRST_SETTING_AT = 1  # in the argument of PREPARE: the bit of the first of SENT_SETTINGS
# The parts of the argument of SPOIL.
_HOW_MASK = 0b011
_SPOILS_ADDRESSES = 0b100
_COUNT_AT = 3


class LineSender:
    """A `FarEnd` and its transmitter. Until it first transmits, its pin is only pulled to mark."""

    def __init__(self) -> None:
        Pin(pins.gpio("LINE_TXD"), Pin.IN, Pin.PULL_UP)  # the pull-up outlasts this object
        self._far_end: FarEnd | None = None  # from `prepare` on
        self._transmitter: uart.Transmitter | None = None  # from the first `start` on
        self._gap = 0  # the time at mark after each address, as `uart.gap_after` encodes it

    def prepare(self, argument: int, now: int) -> None:
        """Make a new far end with no cards, from the argument of the order PREPARE."""
        is_odd = bool(argument & orders.ODD)
        setting_bits = enumerate(orders.SENT_SETTINGS, _FIRST_SETTING_AT)
        changes = {name: (argument >> bit) & 1 for bit, name in setting_bits}
        self._far_end = FarEnd(is_odd, Settings(changes), now)
        self._gap = 0

    def obey(self, verb: int, argument: int, now: int) -> None:
        """Take an order about the cards, or about how their blocks are sent. Ignore any other."""
        far_end = self._far_end
        assert far_end
        if verb == orders.FIT:
            identity = (argument >> 1) % IDENTITIES
            is_fitted = bool(argument & 1)
            far_end.bus.fit(identity, is_fitted)
        elif verb == orders.SET_INPUTS:
            identity = (argument >> orders.INPUT_BITS) % IDENTITIES
            contacts = argument & ((1 << orders.INPUT_BITS) - 1)
            far_end.set_inputs(identity, contacts, now)
        elif verb == orders.SPOIL:
            how = argument & _HOW_MASK
            spoils_addresses = bool(argument & _SPOILS_ADDRESSES)
            count = argument >> _COUNT_AT
            far_end.spoil(how, spoils_addresses, count)
        elif verb == orders.GAP:
            self._gap = uart.gap_after(min(argument, orders.LONGEST_GAP_US))

    def start(self) -> None:
        """Drive the pin, and begin to transmit. `poll` must then be called at each waking."""
        if self._transmitter is None:
            machine = tester_machines.LINE_TRANSMITTER
            self._transmitter = uart.Transmitter("LINE_TXD", machine, gaps=True)
        # The USB port can hold Python up, and a frame that was late would lengthen a gap.
        self._transmitter.run_ahead()

    def poll(self, now: int) -> None:
        """Give the transmitter the far end's next frame, if it has asked for one."""
        far_end = self._far_end
        transmitter = self._transmitter
        assert far_end and transmitter
        if transmitter.wants_frame():
            frame = far_end.next_frame(now)
            if is_address(frame):
                frame |= self._gap
            transmitter.send(frame)
            far_end.prepare(now)

    def stop(self) -> None:
        """Leave the line at mark, even if the frames in hand end with a break."""
        assert self._transmitter
        self._transmitter.queue_idle_frame()
