"""The role `control` in service: the core's control card, joined to its UART, bus and panel."""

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
_SIGNALS = ("SD_OK", "RX_FAULT", "FAULT", "SF", "ROK", "TOFF")


class AlarmPanel:
    """The alarm inputs, the LEDs and the alarm outputs, which both modes have."""

    def __init__(self, chain: ShiftChain, card: Control) -> None:
        self.service = Service(chain, SD_OK_US)  # each block puts the tick off, until one is missed
        self._chain = chain
        self._card = card
        self._sf, self._rok, self._toff = (input_field(name) for name in ("SF", "ROK", "TOFF"))
        self._sd_ok, self._rx_fault = output_field("SD_OK"), output_field("RX_FAULT")
        self._healthy = pins.output("HEALTHY")
        self._heartbeat, self._beat = output_field("SPARE"), False  # on its lowest bit
        self._shown = 0
        self._flickered = False
        self._read()

    def describe(self, mode: str, odd: bool, settings: Settings) -> None:
        facts: dict[str, object] = {"mode": mode, "parity": "odd" if odd else "even"}
        facts["word_a_bit"] = settings.word_a_bit
        card, self.service.in_rack = self._card, True  # only a backplane has the mode strap
        self.service.keep_journal(self._observe, _SIGNALS, card.words, facts, [("", card.errors)])

    @micropython.native
    def listen(self) -> None:
        if self._chain.poll():
            self._read()

    @micropython.native
    def show(self, now: int) -> None:
        card, alarms = self._card, self._card.alarms
        card.update(now)
        self._healthy.value(self.service.trusted and not alarms.fault)
        leds = alarms.sd_ok | card.rx_fault << 1
        if leds != self._shown:
            self._flickered |= bool(self._shown & 1)
            self._shown = leds
            self._chain.write(self._sd_ok, alarms.sd_ok)
            self._chain.write(self._rx_fault, card.rx_fault)

    def _observe(self) -> int:
        card = self._card
        sd_ok, self._flickered = card.alarms.sd_ok or self._flickered, False
        fault = card.alarms.fault or not self.service.trusted
        # The board drops RELAY DRIVE if this stops, whatever has become of HEALTHY.
        self._beat = not (fault or self._beat)
        self._chain.write(self._heartbeat, self._beat)
        leds = sd_ok | card.rx_fault << 1 | fault << 2
        return leds | card.scan_fail << 3 | card.rok_low << 4 | card.toff_low << 5

    def _read(self) -> None:
        chain, card = self._chain, self._card
        card.scan_fail = bool(chain.read(self._sf))
        card.rok_low = bool(chain.read(self._rok))
        card.toff_low = bool(chain.read(self._toff))


class MuxMode:
    def __init__(self, chain: ShiftChain, bus: MuxMaster, odd: bool, settings: Settings) -> None:
        self._card = MuxControl(bus, odd, settings, ticks_us())
        self._panel = AlarmPanel(chain, self._card)
        self._panel.describe("mux", odd, settings)
        cos, high = Pin(pins.gpio("COS"), Pin.IN), pins.on_level("COS")
        cos.irq(wake, Pin.IRQ_RISING if high else Pin.IRQ_FALLING, hard=True)
        self._cos = Signal(cos, invert=not high)
        if settings.ak_after_rd:
            self._uart = uart.Transmitter(machine=dam_machines.LATE_AK_UART)
        else:
            self._uart = uart.Transmitter()
        self._sent_at = 0

    def run(self) -> None:
        self._panel.service.run(self._poll)

    @micropython.native
    def _poll(self, now: int) -> bool:
        card, panel = self._card, self._panel
        if self._uart.wants_frame():
            if self._cos.value():  # a long stop bit is better than a block's wait
                card.serve_cos(now)
            self._uart.send(card.next_frame(now))
            panel.service.postpone_tick()
            self._sent_at = now
            card.scan(now)
        panel.listen()
        panel.service.can_wait = since(self._sent_at, now) < _LATEST_HOUSEKEEPING_US
        if self._cos.value() and card.serve_cos(now):
            return True
        panel.show(now)
        return False


class DemuxMode:
    def __init__(self, chain: ShiftChain, bus: DemuxMaster, odd: bool, settings: Settings) -> None:
        self._card = DemuxControl(bus, odd, settings)
        self._panel = AlarmPanel(chain, self._card)
        self._panel.describe("demux", odd, settings)
        self._uart = uart.Receiver()

    def run(self) -> None:
        self._panel.service.run(self._poll)

    @micropython.native
    def _poll(self, now: int) -> bool:
        card, panel, line = self._card, self._panel, self._uart
        if line.has_frame():
            if line.take():
                card.hear(line.frame, line.idle_us, now)
            else:
                card.uart_failed()
            panel.service.postpone_tick()
        panel.listen()
        panel.show(now)
        return bool(line.has_frame())


Panel = AlarmPanel  # its name in earlier releases
