"""The role `tester`. It is an end of a link until a laptop orders it to listen or to send.

`sparecard_core.tester_orders` has its states, and the orders that move it between them.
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

_SIGNALS = ("SCAN_OK", "RX_FAULT", "LISTENING", "SENDING")
_OWN_LED = 25
_FLASH_PERIOD_US, _FLASH_US = 1 << 20, 100_000  # the period divides that of the ticks
_LAPTOP_STEPS = 8
# A laptop that stops reading in mid-reply holds the write up for as much as a second.
_LISTENING_WATCHDOG_MS = 3000


class Tester:
    def __init__(self, settings: Settings) -> None:
        self._guard = CarrierGuard()
        gc.collect()
        self._service = Service(self._guard, SD_OK_US)
        self._service.laptop_steps = _LAPTOP_STEPS
        self._listener = LineListener()
        self._sender = LineSender()
        self._reply = bytearray(4 * (orders.HEAD_WORDS + orders.PAIRS * orders.MOST_EDGES))
        self._write = sys.stdout.buffer.write
        self._link = LinkEnd(self._service, settings)
        self._led = machine.Pin(_OWN_LED, machine.Pin.OUT, value=0).value
        self._state = orders.LINK
        self._ordered_at = 0  # when the laptop last gave an order

        facts: dict[str, object] = {"orders": orders.FORMAT}
        tallies = ("", self._link.demux_control.errors), ("", self._listener.errors)
        self._journal = self._service.keep_journal(
            self._observe, _SIGNALS, bytearray(2), facts, tallies, self._obey
        )
        if facts["reset"] != "command":  # a soft reset leaves the timer running
            boot_time.note(ticks_us())

    def run(self) -> None:
        gc.threshold(-1)
        try:
            self._service.run(self._poll)
        except ConfigError:
            # It has been seated, or a wire has brushed a pin. A fresh start will tell which.
            let_go()
            machine.reset()

    @micropython.native
    def _poll(self, now: int) -> bool:
        self._guard.prove()
        link = self._link
        busy = link.poll(now)
        if link.demux_card.scan_ok:
            self._led(link.relays)
        else:
            self._led(now % _FLASH_PERIOD_US < _FLASH_US)
        if self._state == orders.SENDING:
            if since(self._ordered_at, now) < orders.LEASE_US:
                self._sender.poll(now)
                self._service.attend_to_laptop()
            else:
                self._enter(orders.LINK)
        return busy

    def _observe(self) -> int:
        link = self._link
        self._journal.set_word(0, link.contacts)
        self._journal.set_word(1, link.relays)
        signals = link.demux_card.scan_ok | (link.demux_control.rx_fault << 1)
        signals |= (self._state == orders.LISTENING) << 2
        return signals | ((self._state == orders.SENDING) << 3)

    def _obey(self, order: int) -> None:
        verb, argument = orders.verb_of(order), orders.argument_of(order)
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

        # The clock is read first, so that the reply has every edge up to the time that it gives.
        self._begin_reply(TIMER_LOW)
        length = orders.HEAD_WORDS
        if verb == orders.FETCH and self._state == orders.LISTENING:
            length = self._listener.fetch(self._reply)
        self._write(self._reply, 4 * length)  # type: ignore[call-overload]  # it takes a length
        if verb == orders.STALL:
            self._stall()

    def _enter(self, state: int) -> None:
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

    @micropython.viper
    def _begin_reply(self, timer: object) -> None:
        words = ptr32(self._reply)
        words[0] = int(orders.MARK)
        words[int(orders.STATE_AT)] = int(self._state)
        words[int(orders.CLOCK_AT)] = ptr32(timer)[0]
        for at in range(int(orders.SPANS_AT), int(orders.HEAD_WORDS)):
            words[at] = 0

    def _stall(self) -> None:
        self._enter(orders.LINK)
        time.sleep_ms(4 * WATCHDOG_MS)  # a watchdog that works never lets this return


def run(settings: Settings) -> None:
    Tester(settings).run()
