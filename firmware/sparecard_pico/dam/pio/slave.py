"""PIO programs for the mux and demux cards' side of the bus.

A mux card has a selector, and a responder for each of its two words. They run at the full clock. A
demux card has a listener, which runs at LISTENER_HZ.

    word       Seven contacts or relays. A card has two.
    identity   The card's number, which is the first entry in a selector's or a listener's FIFO.
    SELECTED   Their side-set pin. It starts AK, and on a mux card it lets the data onto the bus.
    latch      A word's value when it was last read.
    COS        Change of state, which is on while a word differs from its latch.
    flag       The eighth data line, which marks the word that has changed.

The in pins are the card's five address bits, the word's one, and then the data.
`sparecard_pico.pio` explains the notation.
"""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

LISTENER_HZ = 125_000_000  # a cycle is 8 ns, which sets the length of a spike that is ignored


def selector(rd: int, on: int) -> "Program":
    """11 instructions watch RD, and wake the responder of the word that is being read.

    `rd` is the GPIO of RD, and `on` is SELECTED's level. The jmp pin is the word's address bit. The
    responders must be machines 0 and 1 of this block, which wait for IRQ flags 4 and 5.

    With t=0 as RD is seen, SELECTED goes on at t=5 for either word. It goes off one cycle after
    the end of RD is seen.
    """
    off = on ^ 1

    @rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW + off, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
    def program() -> None:
        pull()
        mov(y, osr)  # y is the identity, for good
        wrap_target()
        label("idle")
        wait(0, gpio, rd)  # RD ends
        wait(1, gpio, rd).side(off)  # release the bus at once; t=0 as the next RD begins
        mov(osr, pins)  # t=1: take the address
        out(x, 5)  # t=2: x is the card that is addressed
        jmp(x_not_y, "idle")  # t=3: the read is another card's
        jmp(pin, "odd")  # t=4: which word is it?
        irq(4).side(on)  # t=5: take the bus, and wake the even address's responder
        wrap()
        label("odd")
        irq(5).side(on)  # t=5: take the bus, and wake the odd address's responder
        jmp("idle")

    return program


def responder(cos_on: int, flag_on: int) -> "Program":
    """13 instructions answer each read of one word, and push the value that it took.

    osr holds the word's inputs, which `offers` replaces, and y holds its latch. The first entry in
    the FIFO is the value of both at power-up. The out pins are the data, the set pin is the flag,
    and side-set is COS.

    The count of cycles goes on from the selector's. The data is driven at t=10, or at t=11 for a
    word that has changed, which is 55 ns at 200 MHz.
    """
    cos_off = cos_on ^ 1
    low = rp2.PIO.OUT_LOW  # OUT_HIGH is one more

    @rp2.asm_pio(out_init=[low] * 7, set_init=low, sideset_init=low + cos_off)
    def program() -> None:
        pull()
        mov(y, osr)  # the latch at power-up
        wrap_target()
        # t=6: the selector says that this word is being read.
        wait(1, irq, rel(4))  # type: ignore[arg-type]  # the stubs forget irq
        # t=7: take the inputs and release COS in one cycle. So an offer comes wholly before this
        # and is read, or wholly after it and sets COS for the next read.
        mov(x, osr).side(cos_off)
        jmp(x_not_y, "changed")  # t=8: do the inputs differ from the latch?
        set(pins, flag_on ^ 1)  # t=9: no flag
        label("drive")
        mov(pins, x)  # t=10 or 11: drive the data
        mov(y, x)  # latch it
        mov(isr, x)
        push(noblock)  # tell Python what was latched, unless the FIFO is full
        irq(rel(0))
        wrap()
        label("changed")
        set(pins, flag_on)  # t=9: flag the word
        jmp("drive")  # t=10

    return program


def offers(cos_on: int) -> "Program":
    """Build two instructions that give a responder new inputs, and set COS in the same cycle.

    They are never loaded. Python puts the inputs in the FIFO, and then forces one on the responder.
    """

    @rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW)
    def program() -> None:
        pull(noblock).side(cos_on ^ 1)  # for inputs that equal the latch
        pull(noblock).side(cos_on)  # for inputs that have changed
        # This is never run. One instruction with no side-set makes the assembler encode side-set as
        # optional, which is how the responder will decode the two above.
        nop()

    return program


def listener(wr: int, on: int) -> "Program":
    """17 instructions push the 13 in pins as they last stood during each write to this card.

    `wr` is the GPIO of WR, which must be the jmp pin too, and `on` is SELECTED's level. A sample is
    kept only if WR is still on in the cycle after it. So the data needs no set-up before WR, and no
    hold after it. The card's five address bits are tested at t=1, and must be steady by then.

    With t=0 as WR is seen, the cycles are:

        to the first test of WR        3 (wait, mov, out) + 8 (jmp) + 1 (mov)   = 12, or 96 ns
        from one sample to the next    1 (mov) + 1 (jmp) + 1 (mov)              = 3, or 24 ns
    """
    off = on ^ 1

    @rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW + off, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
    def program() -> None:
        pull()
        mov(y, osr)  # y is the identity, for good
        wrap_target()
        label("idle")
        wait(0, gpio, wr)  # WR ends
        wait(1, gpio, wr)  # t=0: the next WR begins
        mov(osr, pins)  # t=1: take the address
        out(x, 5)  # t=2: x is the card that is addressed
        jmp(x_not_y, "idle")[7]  # t=3: the write is another card's; the delay outlasts a spike
        mov(osr, pins)  # t=11: the first sample of the address and the data
        jmp(pin, "good")  # t=12: is WR still on?
        jmp("idle")  # it was a spike of under 100 ns
        label("good")
        mov(isr, osr).side(on)  # keep that sample, and start AK
        mov(osr, pins)  # take another
        jmp(pin, "good")  # is WR still on?
        mov(osr, isr).side(off)  # WR has ended, so go back to the sample that was kept
        out(isr, 13)  # drop the pins above the data
        push(noblock)  # the write is lost if the FIFO is full
        irq(rel(0))

    return program
