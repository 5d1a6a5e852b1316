"""The mux and demux cards' side of the bus. PIO does the whole cycle, and tells Python after.

The terms are:

    identity   The card's number, which is five bits of an address.
    select     The address's other bit, which picks one of the card's two words.
    word       Seven contacts or relays.
    value      A word's seven bits, with a 1 for each closed contact or picked relay.
    latch      A mux word's value when it was last read.
    COS        Change of state, which a mux card signals while a word differs from its latch.
    AK         The pulse with which a card answers a read or a write.
    SELECTED   A pin that PIO turns on during a read or a write of this card.
"""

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

# The listener pushes the levels of the pins: the identity lowest, then select, and then the data.
_IDENTITY_MASK = 0x1F
_SELECT_AT = 5
_DATA_AT = 6


def _start_ak(microseconds: int) -> None:
    """Start the state machine that gives AK while SELECTED is on, and `microseconds` after.

    Call this after making the machine that drives SELECTED. Making that one sets the pin up afresh,
    which would clear any inversion that `pins.sense` puts on it here.
    """
    selected = pins.gpio("SELECTED")
    pins.sense(selected, pins.on_level("SELECTED"))
    stretcher = rp2.StateMachine(
        dam_machines.AK_STRETCHER,
        timers.stretcher(selected, pins.on_level("AK")),
        sideset_base=pins.pin("AK"),
        jmp_pin=pins.pin("SELECTED"),
    )
    cycles = microseconds * (machine.freq() // 1_000_000)
    stretcher.put(cycles // timers.STRETCH_CYCLES)
    stretcher.active(1)


class MuxWord:
    """One word of a mux card: the state machine that holds its latch and answers its reads."""

    def __init__(self, select: int, program: "Program", settings: Settings) -> None:
        cos = f"COS_{select}"
        self._inversion = inversion(settings.mux_closed_level)  # between a value and its levels
        # Two instructions that take a new value. The first turns COS off, and the second on.
        self._offers = slave.offers(pins.on_level(cos))[0]
        self._machine = rp2.StateMachine(
            dam_machines.RESPONDER_0 + select,
            program,
            out_base=pins.pin("DATA"),
            set_base=pins.pin("FLAG"),
            sideset_base=pins.pin(cos),
        )
        self._machine.put(self._inversion)  # the latch starts with every contact open
        self._machine.active(1)
        self.was_read = self._machine.rx_fifo  # call it for the number of reads not yet taken

    @micropython.viper
    def offer(self, value: int, changed: bool) -> None:
        """Give the next read this value, and signal COS until then if it has `changed`.

        This can run in a hard interrupt.
        """
        responder = self._machine
        responder.put(value ^ int(self._inversion))
        responder.exec(self._offers[changed])  # False picks the first, and True the second

    def take_read(self) -> int:
        """Take the oldest report of a read, and return the value that the read latched.

        Call this only when `was_read()` is above 0. It can run in a hard interrupt.
        """
        return self._machine.get() ^ self._inversion


class MuxSlave:
    """A mux card's bus interface. It ignores the bus until `answer_to` is called."""

    def __init__(self, settings: Settings) -> None:
        responder = slave.responder(pins.on_level("COS_0"), settings.flag_level)
        self.words = (
            MuxWord(select=0, program=responder, settings=settings),
            MuxWord(select=1, program=responder, settings=settings),
        )
        pins.pio_input("RD")  # the selector reads this by its GPIO number
        self._selector = rp2.StateMachine(
            dam_machines.SELECTOR,
            slave.selector(pins.gpio("RD"), pins.on_level("SELECTED")),
            in_base=pins.pio_input("CARD"),
            jmp_pin=pins.pio_input("WORD"),
            sideset_base=pins.pin("SELECTED"),
        )
        _start_ak(settings.mux_ak_us)

    def answer_to(self, identity: int) -> None:
        """Begin to answer reads of this identity. Both words must have been offered."""
        self._selector.put(identity)
        self._selector.active(1)


class DemuxSlave:
    """A demux card's bus interface. It ignores the bus until `answer_to` is called."""

    def __init__(self, settings: Settings) -> None:
        self.select = 0  # of the write that `take_write` last loaded
        self.value = 0  # of the same write
        self._identity = 0  # from `answer_to` on
        self._inversion = inversion(settings.demux_on_level)  # turns the bus's levels to a value
        # The listener reads these two as the in pins that follow CARD.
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
        """Begin to take writes to this identity."""
        self._identity = identity
        self._listener.put(identity)
        self._listener.active(1)

    @micropython.viper
    def take_write(self) -> bool:
        """Load `select` and `value` from the oldest write not yet taken, or return False if none.

        This can run in a hard interrupt.
        """
        while self._listener.rx_fifo():
            levels = int(self._listener.get())
            # PIO tested the identity as WR began, and these levels are from its end. A write whose
            # identity moved in between is dropped.
            if (levels & _IDENTITY_MASK) == int(self._identity):
                self.select = (levels >> _SELECT_AT) & 1
                self.value = (levels >> _DATA_AT) ^ int(self._inversion)
                return True
        return False
