"""The role `tester`. It is an end of a link until a laptop orders it to listen or to send.

    LINK        It is one end of a DAM link, on TXD and RXD. In any other state TXD stays at mark.
    LISTENING   It records the edges on LINE_RXD, for the laptop to fetch.
    PREPARED    It takes orders about the cards that it is to play, and sends nothing yet.
    SENDING     It plays those cards on LINE_TXD, for as long as orders keep coming.

`sparecard_core.tester_orders` has the transitions, the orders, and the layout of a reply, which is
in *words* of 32 bits. A tester must be a bare Pico, and its *guard* raises ConfigError from `prove`
if it seems to be on a card's carrier.
"""

import gc
import sys
import time

import machine

# To collect often keeps the modules close together, and leaves room for the buffers of edges.
gc.threshold(64_000)
# ruff: noqa: E402
from sparecard_core import ConfigError
from sparecard_core import tester_orders as orders
from sparecard_core.dam.alarms import SD_OK_US
from sparecard_core.dam.settings import Settings
from sparecard_core.native import micropython, ptr32
from sparecard_core.ticks import since
from sparecard_pico.service import WATCHDOG_MS, Service, ticks_us
from sparecard_pico.start import let_go
from sparecard_pico.tester import boot_time
from sparecard_pico.tester.carrier_guard import CarrierGuard
from sparecard_pico.tester.edge_recorder import TIMER_LOW
from sparecard_pico.tester.line_listener import LineListener
from sparecard_pico.tester.line_sender import LineSender
from sparecard_pico.tester.link_end import LinkEnd

_SIGNALS = ("SCAN_OK", "RX_FAULT", "LISTENING", "SENDING")  # for `sparecard status`, from bit 0
_OWN_LED = 25  # the GPIO of the LED on the Pico itself
_FLASH_PERIOD_US = 1 << 20  # about a second. As a power of 2, it hides the wrap of `ticks_us`.
_FLASH_US = 100_000
_LAPTOP_STEPS = 8  # of work on the USB port, between one poll and the next
_WORD_BYTES = 4
_NO_THRESHOLD = -1  # for `gc.threshold`: collect only when asked, or when the heap is full
# The bytes that the journal keeps for `sparecard status`, and their number.
_CONTACTS_BYTE = 0
_RELAYS_BYTE = 1
_JOURNAL_BYTES = 2
# A laptop that stops reading in mid-reply holds the write up for as much as a second.
_LISTENING_WATCHDOG_MS = 3000


class Tester:
    """A link's end, a listener and a sender, and the laptop's orders that choose between them."""

    def __init__(self, settings: Settings) -> None:
        self._guard = CarrierGuard()  # first, so that no pin is driven on a carrier
        gc.collect()
        self._service = Service(self._guard, SD_OK_US)
        self._service.laptop_steps = _LAPTOP_STEPS
        self._listener = LineListener()
        self._sender = LineSender()
        longest_reply = orders.HEAD_WORDS + orders.PAIRS * orders.MOST_EDGES
        self._reply = bytearray(_WORD_BYTES * longest_reply)
        self._write_to_usb = sys.stdout.buffer.write
        self._link = LinkEnd(self._service, settings)
        self._set_led = machine.Pin(_OWN_LED, machine.Pin.OUT, value=0).value
        self._state = orders.LINK
        self._ordered_at = 0  # when the laptop last gave an order

        facts: dict[str, object] = {"orders": orders.FORMAT}
        tallies = ("", self._link.demux_control.errors), ("", self._listener.errors)
        self._journal = self._service.keep_journal(
            self._record, _SIGNALS, bytearray(_JOURNAL_BYTES), facts, tallies, self._obey
        )
        # The timer gives the time since reset, unless this start was a soft reset, which leaves it
        # running. `keep_journal` has added the cause of this start to the facts.
        if facts["reset"] != "command":
            boot_time.note(ticks_us())

    def run(self) -> None:
        """Put the tester in service, and restart it if it ever seems to be on a carrier."""
        gc.threshold(_NO_THRESHOLD)  # the imports are over
        try:
            self._service.run(self._poll)
        except ConfigError:
            # It has been seated, or a wire has brushed a pin. A fresh start will tell which.
            let_go()  # stop driving every pin
            machine.reset()

    @micropython.native
    def _poll(self, now: int) -> bool:
        """Check the guard, and serve the link, the LED and the sender.

        The result is True if there is more to do at once.
        """
        self._guard.prove()
        link = self._link
        busy = link.poll(now)
        if link.demux_card.scan_ok:
            self._set_led(link.relays)  # lit while any far contact is closed
        else:
            self._set_led(now % _FLASH_PERIOD_US < _FLASH_US)  # flashing, for nothing is heard
        if self._state == orders.SENDING:
            if since(self._ordered_at, now) < orders.LEASE_US:
                self._sender.poll(now)
                self._service.attend_to_laptop()
            else:  # the laptop has gone
                self._enter(orders.LINK)
        return busy

    def _record(self) -> int:
        """Put the contacts and the relays in the journal, and return the bits of _SIGNALS."""
        link = self._link
        self._journal.set_word(_CONTACTS_BYTE, link.contacts)
        self._journal.set_word(_RELAYS_BYTE, link.relays)
        return (
            link.demux_card.scan_ok
            | (link.demux_control.rx_fault << 1)
            | ((self._state == orders.LISTENING) << 2)
            | ((self._state == orders.SENDING) << 3)
        )

    def _obey(self, order: int) -> None:
        """Carry out an order from the laptop, if it suits the state, and reply in any case."""
        verb = orders.verb_of(order)
        argument = orders.argument_of(order)
        self._ordered_at = ticks_us()
        if verb == orders.BE_A_LINK:
            self._enter(orders.LINK)
        elif verb == orders.LISTEN:
            self._enter(orders.LISTENING)
        elif verb == orders.PREPARE:
            self._enter(orders.PREPARED)
            self._sender.prepare(argument, self._ordered_at)
        elif verb == orders.TRANSMIT and self._state == orders.PREPARED:
            self._enter(orders.SENDING)
        elif self._state == orders.PREPARED or self._state == orders.SENDING:
            self._sender.obey(verb, argument, self._ordered_at)

        with_edges = verb == orders.FETCH and self._state == orders.LISTENING
        self._send_reply(with_edges)
        if verb == orders.STALL:
            self._stall()

    def _enter(self, state: int) -> None:
        """Stop what the old state was doing, set the watchdog's timeout, and start the new one."""
        if self._state == orders.SENDING:
            self._sender.stop()
        self._listener.stop()
        self._state = state
        self._link.hold_at_mark(state != orders.LINK)
        is_listening = state == orders.LISTENING
        machine.WDT(timeout=_LISTENING_WATCHDOG_MS if is_listening else WATCHDOG_MS)
        gc.collect()  # now, and not in mid-message
        if is_listening:
            self._listener.start()
        elif state == orders.SENDING:
            self._sender.start()

    def _send_reply(self, with_edges: bool) -> None:
        """Write a reply straight to the USB port, waiting if the laptop is slow to read it."""
        # The clock is read first, so that the reply has every edge up to the time that it gives.
        self._write_head(TIMER_LOW)
        length = self._listener.fetch(self._reply) if with_edges else orders.HEAD_WORDS
        # MicroPython's `write` takes a length, which spares the allocation of a slice.
        self._write_to_usb(self._reply, _WORD_BYTES * length)  # type: ignore[call-overload]

    @micropython.viper
    def _write_head(self, timer_address: object) -> None:
        """Fill in the head of the reply, as it is for a reply with no edges."""
        words = ptr32(self._reply)
        words[0] = int(orders.MARK)
        words[int(orders.STATE_AT)] = int(self._state)
        words[int(orders.CLOCK_AT)] = ptr32(timer_address)[0]
        for at in range(int(orders.SPANS_AT), int(orders.HEAD_WORDS)):
            words[at] = 0

    def _stall(self) -> None:
        """Hang on purpose, so that the self-test can see the watchdog restart the Pico."""
        self._enter(orders.LINK)
        time.sleep_ms(4 * WATCHDOG_MS)  # a watchdog that works never lets this return


def run(settings: Settings) -> None:
    """Run a tester for good."""
    Tester(settings).run()
