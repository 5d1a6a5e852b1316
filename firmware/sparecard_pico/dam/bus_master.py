"""The control card's side of the bus: `sparecard_core.dam.buses`, in PIO."""

import time
from array import array

import rp2

from sparecard_core.dam.settings import Settings, inversion
from sparecard_core.native import micropython
from sparecard_pico import pins
from sparecard_pico.dam import dam_machines
from sparecard_pico.dam.pio import master

_AK_LIMIT_US = 500
_NOTHING = 127


def _frequency(settings: Settings) -> int:
    return master.STROBE_CYCLES * 1_000_000 // settings.strobe_ns * 1000


class MuxMaster:
    def __init__(self, settings: Settings, first_machine: int = dam_machines.AK_READER) -> None:
        self._inversion = inversion(settings.mux_closed_level)
        late = settings.ak_after_rd
        self._limit_us = _AK_LIMIT_US + 16 * (8 + late) * settings.strobe_ns // 1000
        program = master.reader(pins.gpio("AK"), pins.on_level("RD"))
        # Unless AK is late, one program serves both searches, with another pin to stop each.
        for_ak = master.reader(pins.gpio("AK"), pins.on_level("RD"), True) if late else program
        data, ak, flag = pins.pio_input("DATA"), pins.pio_input("AK"), pins.pio_input("FLAG")
        pins.sense(pins.gpio("FLAG"), settings.flag_level)
        self._by_ak, self._by_flag = (
            rp2.StateMachine(
                first_machine + number,
                program if number else for_ak,
                freq=_frequency(settings),
                in_base=data,
                out_base=pins.pin("CARD"),
                sideset_base=pins.pin("RD"),
                jmp_pin=stop,
            )
            for number, stop in enumerate((ak, flag))
        )
        self._by_ak.active(1)
        self._by_flag.active(1)

    @micropython.native
    def seek(self, address: int) -> int:
        return self._search(self._by_ak, address)

    @micropython.native
    def find_flag(self, address: int) -> int:
        return self._search(self._by_flag, address) >> 7

    @micropython.native
    def _search(self, machine: rp2.StateMachine, address: int) -> int:
        machine.put(63 - ((address & 1) << 5 | address >> 1))
        started = time.ticks_us()
        while not machine.rx_fifo():
            late = time.ticks_diff(time.ticks_us(), started) > self._limit_us
            if late and not machine.rx_fifo():  # it may be Python that was held up
                machine.restart()
                while machine.rx_fifo():  # it may have finished after all
                    machine.get()
                return -1
        answer = machine.get()
        if answer >> 7 == _NOTHING:
            return -1
        place = 63 - (answer >> 7)
        return (place & 31) << 8 | (place & 32) << 2 | answer & 0x7F ^ self._inversion


class DemuxMaster:
    def __init__(self, settings: Settings) -> None:
        self._inversion = inversion(settings.demux_on_level)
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
        levels = value ^ int(self._inversion)
        self._machine.put(levels << 6 | (address & 1) << 5 | address >> 1)

    def clear(self, addresses: "list[int]") -> None:
        off = self._inversion << 6
        self._machine.put(array("H", [off | (n & 1) << 5 | n >> 1 for n in addresses]))
