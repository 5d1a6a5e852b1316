"""The mux and demux cards' side of the bus. PIO does the whole cycle and tells Python after."""

import machine
import rp2

from sparecard_core.dam.settings import Settings, inversion
from sparecard_core.native import micropython
from sparecard_pico import pins
from sparecard_pico.dam import dam_machines
from sparecard_pico.dam.pio import slave
from sparecard_pico.pio import timers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_pico.pio import Program


def _start_ak(microseconds: int) -> None:
    selected = pins.gpio("SELECTED")
    pins.sense(selected, pins.on_level("SELECTED"))
    stretcher = rp2.StateMachine(
        dam_machines.AK_STRETCHER,
        timers.stretcher(selected, pins.on_level("AK")),
        sideset_base=pins.pin("AK"),
        jmp_pin=pins.pin("SELECTED"),
    )
    stretcher.put(microseconds * (machine.freq() // 1_000_000) // timers.STRETCH_CYCLES)
    stretcher.active(1)


class MuxWord:
    """One word's latch. The state machine's number is the word's address bit."""

    def __init__(self, select: int, program: "Program", settings: Settings) -> None:
        cos = f"COS_{select}"
        self._inversion = inversion(settings.mux_closed_level)
        self._offers = slave.offers(pins.on_level(cos))[0]
        self._machine = rp2.StateMachine(
            dam_machines.RESPONDER_0 + select,
            program,
            out_base=pins.pin("DATA"),
            set_base=pins.pin("FLAG"),
            sideset_base=pins.pin(cos),
        )
        self._machine.put(self._inversion)
        self._machine.active(1)
        self.was_read = self._machine.rx_fifo

    @micropython.viper
    def offer(self, value: int, changed: bool) -> None:
        """Give the next read this value, and hold COS low until then if it has `changed`."""
        machine = self._machine
        machine.put(value ^ int(self._inversion))
        machine.exec(self._offers[changed])

    def take_read(self) -> int:
        """Answer `was_read` with the value that the read latched."""
        return self._machine.get() ^ self._inversion


class MuxSlave:
    def __init__(self, settings: Settings) -> None:
        responder = slave.responder(pins.on_level("COS_0"), settings.flag_level)
        self.words = (MuxWord(0, responder, settings), MuxWord(1, responder, settings))
        pins.pio_input("RD")
        self._selector = rp2.StateMachine(
            dam_machines.SELECTOR,
            slave.selector(pins.gpio("RD"), pins.on_level("SELECTED")),
            in_base=pins.pio_input("CARD"),
            jmp_pin=pins.pio_input("WORD"),
            sideset_base=pins.pin("SELECTED"),
        )
        _start_ak(settings.mux_ak_us)

    def answer_to(self, identity: int) -> None:
        """Go on the bus. Both words must have been offered."""
        self._selector.put(identity)
        self._selector.active(1)


class DemuxSlave:
    def __init__(self, settings: Settings) -> None:
        self.select = 0
        self.value = 0
        self._identity = 0
        self._inversion = inversion(settings.demux_on_level)
        pins.pio_input("WORD")
        pins.pio_input("DATA")
        self._listener = rp2.StateMachine(
            dam_machines.WRITE_LISTENER,
            slave.listener(pins.gpio("WR"), pins.on_level("SELECTED")),
            freq=slave.LISTENER_HZ,
            in_base=pins.pio_input("CARD"),
            jmp_pin=pins.pio_input("WR"),
            sideset_base=pins.pin("SELECTED"),
        )
        _start_ak(settings.demux_ak_us)

    def answer_to(self, identity: int) -> None:
        self._identity = identity
        self._listener.put(identity)
        self._listener.active(1)

    @micropython.viper
    def take_write(self) -> bool:
        """Load `select` and `value` from the oldest write not yet taken, if there is one."""
        while self._listener.rx_fifo():
            levels = int(self._listener.get())
            if levels & 31 == int(self._identity):  # or the address moved during the strobe
                self.select = levels >> 5 & 1
                self.value = levels >> 6 ^ int(self._inversion)
                return True
        return False
