"""PIO programs for the control card's side of the bus.

A *strobe* is a pulse of RD or WR. The address is steady for half a strobe before it, which is the
*set-up*, and for half a strobe after it, which is the *hold*. A card answers a strobe with AK.

A card has two *words* of seven bits. The address pins are five bits that pick the card, and then
one that picks the word. So to count up on them visits one word of every card and then the other,
which is *scan order*.
`sparecard_pico.pio` explains the notation.
"""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

STROBE_CYCLES = 8  # the machine's clock is set so that these last for the strobe's time


def reader(ak: int, on: int, late: bool = False) -> "Program":
    """12 instructions read address after address, until the jmp pin is on.

    `ak` is the GPIO of AK. Side-set is RD, which is on at the level `on`. The in pins are the data,
    and the jmp pin is AK or the flag of a changed word.

    PIO can only count down, so an address is given as the number that follow it in scan order. Put
    that number for the first address to be read. The program pushes `(number << 7) | data` for the
    address at which it stopped, with 127 for the number if it stopped at none.

    The jmp pin is tested in the strobe's last cycle. A `late` reader has one instruction more, and
    tests it half a strobe after RD has ended. The cycles for each address are:

                 set-up     strobe                         hold
        usual    4 (mov)    6 (nop) + 1 (mov) + 1 (jmp)    4 (jmp)                    = 16
        late     4 (mov)    6 (nop) + 2 (mov)              4 (nop) + 2 (jmp, jmp)     = 18

    Where the reader stops, the 2 + 1 + 1 cycles from "found" make the hold.
    """
    off = on ^ 1

    @rp2.asm_pio(out_init=[rp2.PIO.OUT_LOW] * 6, sideset_init=rp2.PIO.OUT_LOW + off)
    def program() -> None:
        nop().side(off)  # end RD, since a restart may come in mid-strobe
        wrap_target()
        pull()  # wait to be asked for a search
        mov(x, osr)  # x is the number of addresses that follow this one
        wait(0, gpio, ak)  # the last card's AK must end before another can be trusted
        label("next")
        mov(pins, invert(x))[3]  # t=0: the address, which is 63 - x, goes on the bus
        nop().side(on)[5]  # t=4: RD begins, and the card has time to drive its data
        mov(y, pins)[int(late)]  # t=10: take the data
        if late:
            nop().side(off)[3]  # t=12: RD ends, and a late AK has time to begin
            jmp(pin, "found")  # t=16: has a card answered?
            jmp(x_dec, "next")  # t=17: past the last address, x is -1
        else:
            jmp(pin, "found")  # t=11: has a card answered, or flagged its word?
            jmp(x_dec, "next").side(off)[3]  # t=12: RD ends; past the last address, x is -1
        label("found")
        in_(x, 7).side(off)[1]  # RD ends, if it has not; report where, with 127 for -1
        in_(y, 7)  # report the data
        push()

    return program


def writer(on: int) -> "Program":
    """4 instructions make one write on the bus for each entry that is put in the FIFO.

    An entry has the levels of the six address pins, and above those the eight of the data. Side-set
    is WR, which is on at the level `on`. AK is ignored. The cycles of a write are:

        4 (set-up) + 8 (strobe) + 3 (nop) + 1 (the next pull) = 16
    """
    off = on ^ 1

    @rp2.asm_pio(
        out_init=[rp2.PIO.OUT_LOW] * 14,
        sideset_init=rp2.PIO.OUT_LOW + off,
        out_shiftdir=rp2.PIO.SHIFT_RIGHT,
    )
    def program() -> None:
        pull().side(off)  # t=15: wait for an entry; this is the last cycle of the hold
        out(pins, 14).side(off)[3]  # t=0: the address and the data go on the bus
        nop().side(on)[7]  # t=4: WR begins
        nop().side(off)[2]  # t=12: WR ends, and the hold begins

    return program
