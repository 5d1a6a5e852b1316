"""The role `control` in service: the core's control card, joined to its UART, bus and panel.

Nothing here runs in an interrupt. A *block* is one frame on the line, which lasts 9.17 ms.

    SD OK      An LED that is lit while blocks pass through the UART.
    Rx FAULT   An LED that is lit after an error on the line, in demux mode.
    FAULT      The card's alarm. It lights an LED, pulls ROK/TOFF low, and opens the contact RELAY
               DRIVE. The board raises it if the HEALTHY pin is off, or if the heartbeat stops.
    heartbeat  An output that the firmware toggles while there is no fault.
    trusted    The card is trusted except in the 12 s after a watchdog restart, when it shows FAULT.
    tick       A waking of the service loop that comes if nothing else has for a set time.
    SF         Scan fail: an input that a card on the bus pulls low if it is not being served.
    ROK        An input that brings FAULT on at once when it is low.
    TOFF       An input that holds the line at mark when it is low.
    COS        Change of state: a bus line by which a mux card asks to be read out of turn.
"""

from machine import Pin, Signal

from sparecard_core.dam.alarms import SD_OK_US
from sparecard_core.dam.control import Control, DemuxControl, MuxControl
from sparecard_core.dam.settings import Settings
from sparecard_core.native import micropython
from sparecard_core.ticks import since
from sparecard_pico import pins, uart
from sparecard_pico.chain import input_field, output_field
from sparecard_pico.dam import dam_machines
from sparecard_pico.dam.bus_master import DemuxMaster, MuxMaster
from sparecard_pico.service import Service, ticks_us, wake
from sparecard_pico.shift_chain import ShiftChain

# How far into a block housekeeping may begin. Any later, and it might make the next frame late.
_LATEST_HOUSEKEEPING_US = 6000
_SIGNALS = ("SD_OK", "RX_FAULT", "FAULT", "SF", "ROK", "TOFF")  # the journal's bits, lowest first
_SD_OK_LIT = 1  # in `_shown`


class AlarmPanel:
    """The alarm inputs, the LEDs and the alarm outputs, which both modes have."""

    def __init__(self, chain: ShiftChain, card: Control) -> None:
        # SD OK must go out SD_OK_US after the last block. Each block postpones the tick, so a tick
        # of that period wakes the card just then.
        self.service = Service(chain, SD_OK_US)
        self._chain = chain
        self._card = card
        self._sf = input_field("SF")
        self._rok = input_field("ROK")
        self._toff = input_field("TOFF")
        self._sd_ok = output_field("SD_OK")
        self._rx_fault = output_field("RX_FAULT")
        self._healthy = pins.output("HEALTHY")
        self._heartbeat = output_field("SPARE")  # the heartbeat is this field's lowest bit
        self._beat = False  # that bit, as it was last written
        self._shown = 0  # the LEDs as they were last written: SD OK in bit 0, and Rx FAULT in bit 1
        self._sd_ok_was_lit = False  # whether a lit SD OK has been rewritten since the last report
        self._read_alarm_inputs()

    def describe(self, mode: str, odd: bool, settings: Settings) -> None:
        """Start the journal for `sparecard status`, and have the service loop run the heartbeat.

        Without this call there is no heartbeat, and so RELAY DRIVE stays open.
        """
        facts: dict[str, object] = {"mode": mode, "parity": "odd" if odd else "even"}
        facts["word_a_bit"] = settings.word_a_bit
        self.service.in_rack = True  # only a backplane has the mode strap
        card = self._card
        tallies = [("", card.errors)]
        self.service.keep_journal(self._beat_and_report, _SIGNALS, card.words, facts, tallies)

    @micropython.native
    def listen(self) -> None:
        """Tell the core of any change in SF, ROK or TOFF."""
        if self._chain.poll():
            self._read_alarm_inputs()

    @micropython.native
    def show(self, now: int) -> None:
        """Update the core's alarms, and drive the LEDs and HEALTHY, which holds RELAY DRIVE up."""
        card = self._card
        alarms = card.alarms
        card.update(now)
        self._healthy.value(self.service.trusted and not alarms.fault)
        leds = alarms.sd_ok | (card.rx_fault << 1)
        if leds != self._shown:
            if self._shown & _SD_OK_LIT:
                self._sd_ok_was_lit = True
            self._shown = leds
            self._chain.write(self._sd_ok, alarms.sd_ok)
            self._chain.write(self._rx_fault, card.rx_fault)

    def _beat_and_report(self) -> int:
        """Toggle the heartbeat that holds RELAY DRIVE up, and return the bits of _SIGNALS.

        The service loop calls this every 50 ms. During a fault the heartbeat is held off.
        """
        card = self._card
        # SD OK flickers at each idle block, which would fill the journal. So it counts as lit if it
        # has been at any time since the last call.
        sd_ok = card.alarms.sd_ok or self._sd_ok_was_lit
        self._sd_ok_was_lit = False
        fault = card.alarms.fault or not self.service.trusted
        # The board drops RELAY DRIVE if the heartbeat stops, whatever has become of HEALTHY.
        self._beat = False if fault else not self._beat
        self._chain.write(self._heartbeat, self._beat)
        leds = sd_ok | (card.rx_fault << 1) | (fault << 2)
        return leds | (card.scan_fail << 3) | (card.rok_low << 4) | (card.toff_low << 5)

    def _read_alarm_inputs(self) -> None:
        """Give the core SF, ROK and TOFF, from the shift registers' last reading."""
        chain = self._chain
        card = self._card
        card.scan_fail = bool(chain.read(self._sf))
        card.rok_low = bool(chain.read(self._rok))
        card.toff_low = bool(chain.read(self._toff))


class MuxMode:
    """A control card that reads the mux cards on its bus, and sends their words on the line."""

    def __init__(self, chain: ShiftChain, bus: MuxMaster, odd: bool, settings: Settings) -> None:
        """Make the card, with odd parity on the line if `odd`, and start its transmitter."""
        self._card = MuxControl(bus, odd, settings, ticks_us())
        self._panel = AlarmPanel(chain, self._card)
        self._panel.describe("mux", odd, settings)
        cos = Pin(pins.gpio("COS"), Pin.IN)
        active_high = pins.on_level("COS")
        cos.irq(wake, Pin.IRQ_RISING if active_high else Pin.IRQ_FALLING, hard=True)
        self._cos = Signal(cos, invert=not active_high)
        if settings.ak_after_rd:
            self._uart = uart.Transmitter(machine=dam_machines.LATE_AK_UART)
        else:
            self._uart = uart.Transmitter()
        self._sent_at = 0  # when the UART was last given a frame

    def run(self) -> None:
        """Serve the bus and the line for good."""
        self._panel.service.run(self._poll)

    @micropython.native
    def _poll(self, now: int) -> bool:
        """Give the UART its next block if it wants one, serve COS, and see to the alarms.

        The result is True if COS was served, so that the loop polls again for any other change.
        """
        card = self._card
        panel = self._panel
        if self._uart.wants_frame():
            # Read any changed word first, so that it need not wait for the block after this one.
            # The time that takes may lengthen the stop bit.
            if self._cos.value():
                card.serve_cos(now)
            self._uart.send(card.next_frame(now))
            panel.service.postpone_tick()
            self._sent_at = now
            card.scan(now)  # find the next word while this block goes out
        panel.listen()
        panel.service.can_wait = since(self._sent_at, now) < _LATEST_HOUSEKEEPING_US
        if self._cos.value() and card.serve_cos(now):
            return True
        panel.show(now)
        return False


class DemuxMode:
    """A control card that hears words on the line, and writes them to its bus's demux cards."""

    def __init__(self, chain: ShiftChain, bus: DemuxMaster, odd: bool, settings: Settings) -> None:
        """Make the card, with odd parity on the line if `odd`, and start its receiver."""
        self._card = DemuxControl(bus, odd, settings)
        self._panel = AlarmPanel(chain, self._card)
        self._panel.describe("demux", odd, settings)
        self._uart = uart.Receiver()

    def run(self) -> None:
        """Serve the line and the bus for good."""
        self._panel.service.run(self._poll)

    @micropython.native
    def _poll(self, now: int) -> bool:
        """Give the core any block that has come, see to the alarms, and say if another waits.

        If the block ends a message, the core writes that word's relays to the bus.
        """
        card = self._card
        panel = self._panel
        line = self._uart
        if line.has_frame():
            if line.take():
                card.hear(line.frame, line.idle_us, now)
            else:
                card.uart_failed()
            panel.service.postpone_tick()
        panel.listen()
        panel.show(now)
        return bool(line.has_frame())


# Kept for programs written for an earlier release.
Panel = AlarmPanel
