"""The role `lr`: the Line Routeing card.

The card has four *sources*, or lines that come in: two links from the remote office, one from the
local panel, and one from the field. The core's `Router` judges their blocks and chooses which are
passed on.

    break     An outgoing line that is held at space, which a switch on the card asks for.
    tick      The waking that comes every TICK_US, at which the router is updated.
    trusted   The card is trusted except in the 12 s after a watchdog restart.

Nothing here runs in an interrupt.
"""

from sparecard_core.dam.outlets import SOURCES
from sparecard_core.dam.router import LEDS, LOCAL_CONTROL, TICK_US, Router
from sparecard_core.dam.settings import Settings
from sparecard_core.ticks import since
from sparecard_pico import pins
from sparecard_pico.chain import input_field, output_field
from sparecard_pico.dam.gates import PioGates
from sparecard_pico.service import Service, ticks_us
from sparecard_pico.soft_chain import SoftChain

_UPDATE_DUE_US = TICK_US - TICK_US // 10  # a little short, so that an early tick is not missed

# The links' yellow LEDs, among the router's `leds`. The five below are on the shift register.
_YELLOW_1 = 1 << 5
_YELLOW_2 = 1 << 6
_BOTH_YELLOWS = _YELLOW_1 | _YELLOW_2
_NOT_WRITTEN = -1  # in place of the LEDs and the breaks
_BREAK_BITS = 3  # the width of the router's `breaks`
_SWITCHES = ("BREAK_LINK1", "BREAK_LINK2", "BREAK_RXRR", "LOCAL")  # its `switches`, lowest first


class LineRouteing:
    """The core's router, joined to its gates, its switches and its LEDs."""

    def __init__(self, settings: Settings) -> None:
        self._chain = SoftChain()
        self._local = input_field("LOCAL")  # the contact that gives the local panel control
        self._break_switches = input_field("BREAK_SWITCHES")
        self._leds = output_field("LEDS")  # all but the yellows
        self._breaks = output_field("BREAKS")
        # A yellow is lit while its pin is off, so that both are lit from reset.
        self._yellows_out = pins.output("LED1_OUT"), pins.output("LED2_OUT")
        self._gates = PioGates()
        self._receivers = [source.receiver for source in self._gates.sources]
        self._updated_at = ticks_us()  # when the router was last updated
        self._card = Router(self._gates, self._read_switches(), settings, self._updated_at)
        self._service = Service(self._chain, TICK_US, by_timer=True)
        self._written = _NOT_WRITTEN  # `(leds << _BREAK_BITS) | breaks`, as last written
        link1_errors, link2_errors = self._card.link_errors
        tallies = ("link 1 ", link1_errors), ("link 2 ", link2_errors)
        self._service.keep_journal(
            self._note_rack_and_report,
            signals=LEDS + _SWITCHES,
            words=bytearray(),
            facts={},
            tallies=tallies,
        )

    def run(self) -> None:
        """Enable the LEDs and the breaks, and route the lines for good."""
        pins.output("PANEL_ENABLE").on()  # the register powered up at random, and is now clear
        self._service.run(self._poll)

    def _poll(self, now: int) -> bool:
        """Give the router the blocks that it wants, and at each tick update it from the switches.

        The router throws the gates, and this writes its breaks and its LEDs. The result is always
        False, since no work is left over.
        """
        card = self._card
        for source in range(SOURCES):
            if (card.listening >> source) & 1:
                receiver = self._receivers[source]
                while receiver.has_frame():
                    self._service.in_rack = True
                    if receiver.take():
                        card.hear(source, receiver.frame, receiver.idle_us, now)
                    else:
                        card.overrun(source, now)
        if since(self._updated_at, now) >= _UPDATE_DUE_US:
            self._updated_at = now
            if self._chain.poll():
                card.switches = self._read_switches()
            card.update(now)
            # A card that is not trusted shows a fault on both yellows.
            self._write_outputs(card.leds if self._service.trusted else card.leds | _BOTH_YELLOWS)
        return False

    def _note_rack_and_report(self) -> int:
        """Note any sign of a rack, and return the journal's signals: LEDS, and then _SWITCHES."""
        if not self._service.in_rack:
            for source in range(SOURCES):
                if not self._gates.at_mark(source):  # a V24 receiver with nothing on it reads mark
                    self._service.in_rack = True
        leds = 0 if self._written == _NOT_WRITTEN else self._written >> _BREAK_BITS
        return leds | (self._card.switches << len(LEDS))

    def _read_switches(self) -> int:
        """Return the bits of _SWITCHES, from the shift register's last reading."""
        switches = self._chain.read(self._break_switches)
        if self._chain.read(self._local):
            switches |= LOCAL_CONTROL
        return switches

    def _write_outputs(self, leds: int) -> None:
        """Write the router's breaks, which hold lines at space, and the LEDs, if any has moved."""
        outputs = (leds << _BREAK_BITS) | self._card.breaks
        if outputs != self._written:
            self._written = outputs
            self._chain.write(self._breaks, self._card.breaks)
            self._chain.write(self._leds, leds & self._leds.mask)
            self._yellows_out[0].value(not (leds & _YELLOW_1))
            self._yellows_out[1].value(not (leds & _YELLOW_2))


def run(settings: Settings) -> None:
    """Run a Line Routeing card for good."""
    LineRouteing(settings).run()
