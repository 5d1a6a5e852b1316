"""The control card's side of the bus: `sparecard_core.dam.buses`, in PIO.

An *address* is `(card << 1) | word`, as on the line. On the pins the word's bit is above the card's
five, and that number is the address's *place*. Places count up in *scan order*, which is one word
of every card and then the other. A *word* is seven contacts or relays, and its *value* has a 1 for
each that is closed or picked. AK is a card's answer to its address, and the *flag* is the data line
with which a mux card marks a word that has changed.
"""

import time
from array import array

import rp2
from machine import Pin

from sparecard_core.dam.settings import Settings, inversion
from sparecard_core.native import micropython
from sparecard_pico import pins
from sparecard_pico.dam import dam_machines
from sparecard_pico.dam.pio import master

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_pico.pio import Program

_PLACES = 64
_LAST_PLACE = _PLACES - 1
_CARD_BITS = 5
_CARD_MASK = (1 << _CARD_BITS) - 1
_ADDRESS_BITS = _CARD_BITS + 1
_VALUE_BITS = 7
_VALUE_MASK = (1 << _VALUE_BITS) - 1

_AK_LIMIT_US = 500  # how long a search may wait for an earlier AK to end
_RAN_OFF_THE_END = 127  # what a reader reports in place of a count, if it stopped nowhere
_NOT_FOUND = -1  # what a search returns in place of a word or an address
# A reader's cycles for each address, which `master.reader` adds up.
_ADDRESS_CYCLES = 16
_LATE_ADDRESS_CYCLES = 18


def _frequency(settings: Settings) -> int:
    """Return the clock in Hz, in whole kHz, at which a reader's or a writer's strobe is right."""
    kilohertz = master.STROBE_CYCLES * 1_000_000 // settings.strobe_ns
    return kilohertz * 1000


class MuxMaster:
    """The reader of a mux bus. It has two state machines, which take turns at the same pins."""

    def __init__(self, settings: Settings, first_machine: int = dam_machines.AK_READER) -> None:
        self._inversion = inversion(settings.mux_closed_level)  # turns the bus's levels to a value
        late = settings.ak_after_rd
        cycles = _PLACES * (_LATE_ADDRESS_CYCLES if late else _ADDRESS_CYCLES)
        scan_ns = (cycles // master.STROBE_CYCLES) * settings.strobe_ns
        self._limit_us = _AK_LIMIT_US + (scan_ns // 1000)  # the longest that a search may take

        # Unless AK is late, one program serves both searches, with another pin to stop each.
        for_flag = master.reader(pins.gpio("AK"), pins.on_level("RD"))
        for_ak = for_flag
        if late:
            for_ak = master.reader(pins.gpio("AK"), pins.on_level("RD"), late=True)
        data = pins.pio_input("DATA")
        ak = pins.pio_input("AK")
        flag = pins.pio_input("FLAG")
        pins.sense(pins.gpio("FLAG"), settings.flag_level)

        def make_reader(number: int, program: "Program", stop_pin: Pin) -> rp2.StateMachine:
            return rp2.StateMachine(
                number,
                program,
                freq=_frequency(settings),
                in_base=data,
                out_base=pins.pin("CARD"),
                sideset_base=pins.pin("RD"),
                jmp_pin=stop_pin,
            )

        self._by_ak = make_reader(first_machine, for_ak, ak)  # stops where a card answers
        self._by_flag = make_reader(first_machine + 1, for_flag, flag)  # stops at a changed word
        self._by_ak.active(1)
        self._by_flag.active(1)

    @micropython.native
    def seek(self, address: int) -> int:
        """Read from an address to the end of scan order, and stop where a card answers with AK.

        The result is that word's `(address << 7) | value`, or -1 if there is none or AK is stuck.
        """
        return self._search(self._by_ak, address)

    @micropython.native
    def find_flag(self, address: int) -> int:
        """Read from an address on, and return the first whose word is flagged as changed, or -1.

        That read clears the word's flag, so a second search will not find it.
        """
        return self._search(self._by_flag, address) >> _VALUE_BITS  # -1 stays -1

    @micropython.native
    def _search(self, machine: rp2.StateMachine, address: int) -> int:
        """Run a reader from an address, and return `(address << 7) | value` of where it stops.

        The result is _NOT_FOUND if it stops nowhere, or if it is held up because an AK never ends.
        """
        # This is between a contact and its relay, so the arithmetic is written out. Each call would
        # cost about 25 misses of the flash cache (docs/silicon.md).
        place = ((address & 1) << _CARD_BITS) | (address >> 1)
        machine.put(_LAST_PLACE - place)  # the reader counts the places that are left
        started = time.ticks_us()
        while not machine.rx_fifo():
            overdue = time.ticks_diff(time.ticks_us(), started) > self._limit_us
            # Race: an interrupt may have held Python up while the reader finished, so look again.
            if overdue and not machine.rx_fifo():
                machine.restart()
                # Race: it may have finished just before the restart. The next search must not
                # take that answer for its own.
                while machine.rx_fifo():
                    machine.get()
                return _NOT_FOUND
        answer = machine.get()
        places_left = answer >> _VALUE_BITS
        if places_left == _RAN_OFF_THE_END:
            return _NOT_FOUND
        place = _LAST_PLACE - places_left
        address = ((place & _CARD_MASK) << 1) | (place >> _CARD_BITS)
        value = (answer & _VALUE_MASK) ^ self._inversion
        return (address << _VALUE_BITS) | value


class DemuxMaster:
    """The writer of a demux bus. A write is queued for PIO, and nothing waits for its AK."""

    def __init__(self, settings: Settings) -> None:
        self._inversion = inversion(settings.demux_on_level)  # turns a value to the bus's levels
        self._machine = rp2.StateMachine(
            dam_machines.BUS_WRITER,
            master.writer(pins.on_level("WR")),
            freq=_frequency(settings),
            out_base=pins.pin("CARD"),
            sideset_base=pins.pin("WR"),
        )
        self._machine.active(1)

    @micropython.viper
    def write(self, address: int, value: int) -> None:
        """Write a word of seven relays to an address."""
        levels = value ^ int(self._inversion)
        place = ((address & 1) << _CARD_BITS) | (address >> 1)
        self._machine.put((levels << _ADDRESS_BITS) | place)

    def clear(self, addresses: "list[int]") -> None:
        """Write "all off" to each address, in one burst with no Python between the writes."""
        all_off = self._inversion << _ADDRESS_BITS
        writes = [all_off | ((address & 1) << _CARD_BITS) | (address >> 1) for address in addresses]
        self._machine.put(array("H", writes))
