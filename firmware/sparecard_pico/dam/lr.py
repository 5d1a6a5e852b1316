"""The role `lr`: the Line Routeing card."""

from sparecard_core.dam.outlets import SOURCES
from sparecard_core.dam.router import LEDS, LOCAL_CONTROL, TICK_US, Router
from sparecard_core.dam.settings import Settings
from sparecard_core.ticks import since
from sparecard_pico import pins
from sparecard_pico.chain import input_field, output_field
from sparecard_pico.dam.gates import PioGates
from sparecard_pico.service import Service, ticks_us
from sparecard_pico.soft_chain import SoftChain

_BOTH_YELLOWS = 0b1100000
_SWITCHES = ("BREAK_LINK1", "BREAK_LINK2", "BREAK_RXRR", "LOCAL")


class LineRouteing:
    def __init__(self, settings: Settings) -> None:
        self._chain = SoftChain()
        self._local, self._break_switches = input_field("LOCAL"), input_field("BREAK_SWITCHES")
        self._leds, self._breaks = output_field("LEDS"), output_field("BREAKS")
        self._yellows = pins.output("LED1_OUT"), pins.output("LED2_OUT")
        self._gates = PioGates()
        self._lines = [source.receiver for source in self._gates.sources]
        self._updated_at = ticks_us()
        self._card = Router(self._gates, self._switches(), settings, self._updated_at)
        self._service = Service(self._chain, TICK_US, by_timer=True)
        self._shown = -1
        one, two = self._card.link_errors
        tallies = ("link 1 ", one), ("link 2 ", two)
        self._service.keep_journal(self._observe, LEDS + _SWITCHES, bytearray(), {}, tallies)

    def run(self) -> None:
        pins.output("PANEL_ENABLE").on()  # the register powered up at random, and is now clear
        self._service.run(self._poll)

    def _poll(self, now: int) -> bool:
        card = self._card
        for source in range(SOURCES):
            if card.listening >> source & 1:
                line = self._lines[source]
                while line.has_frame():
                    self._service.in_rack = True
                    if line.take():
                        card.hear(source, line.frame, line.idle_us, now)
                    else:
                        card.overrun(source, now)
        if since(self._updated_at, now) >= TICK_US - TICK_US // 10:
            self._updated_at = now
            if self._chain.poll():
                card.switches = self._switches()
            card.update(now)
            self._show(card.leds if self._service.trusted else card.leds | _BOTH_YELLOWS)
        return False

    def _observe(self) -> int:
        if not self._service.in_rack:
            for source in range(SOURCES):  # a V24 receiver with nothing on it reads mark
                self._service.in_rack |= not self._gates.at_mark(source)
        return max(self._shown, 0) >> 3 | self._card.switches << len(LEDS)

    def _switches(self) -> int:
        chain = self._chain
        return chain.read(self._break_switches) | chain.read(self._local) * LOCAL_CONTROL

    def _show(self, leds: int) -> None:
        shown = leds << 3 | self._card.breaks
        if shown != self._shown:
            self._shown = shown
            self._chain.write(self._breaks, self._card.breaks)
            self._chain.write(self._leds, leds & self._leds.mask)
            self._yellows[0].value(not leds >> 5 & 1)
            self._yellows[1].value(not leds >> 6 & 1)


def run(settings: Settings) -> None:
    LineRouteing(settings).run()
