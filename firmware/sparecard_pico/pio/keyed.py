"""The keyed carrier's PIO programs: a port with RTS and DCD, and the word boards' clock.

A port runs at CYCLES_PER_BIT, so as to reach 50 baud. A port and the clock fill a PIO block.
"""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

CYCLES_PER_BIT = 64
FIFO_DEPTH = 8
WORD_CLOCK_HZ = 4_000_000  # of the state machine


def transmitter(rts_on: int) -> "Program":
    """13 instructions. Sends `sparecard_core.bursts` end to end, and interrupts at a LAST.

    The out pin is high for mark, and the set pin is RTS.
    """
    rts_off = rts_on ^ 1

    @rp2.asm_pio(
        out_init=rp2.PIO.OUT_HIGH,
        set_init=rp2.PIO.OUT_LOW + rts_off,
        out_shiftdir=rp2.PIO.SHIFT_RIGHT,
        fifo_join=rp2.PIO.JOIN_TX,
    )
    def program() -> None:
        pull()  # 8 cycles before the end of the last bit
        out(y, 1)
        out(x, 1)
        jmp(not_x, "more")
        irq(rel(0))
        label("more")
        out(x, 5)[1]
        jmp(not_y, "off")
        set(pins, rts_on)
        label("bit")
        out(pins, 1)[31]
        jmp(x_dec, "next")[23]
        wrap()
        label("next")
        jmp("bit")[7]
        label("off")
        set(pins, rts_off)
        jmp("bit")

    return program


def receiver(bits: int, selective: bool = False) -> "Program":
    """15 instructions, or 17 if `selective`. The in pin reads 1 at mark, and the jmp pin is DCD.

    After each start bit that comes with a carrier, it pushes so many bits at the top of a word.
    It interrupts for each word, or if `selective` only for one that equals y.
    """

    @rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_RIGHT, fifo_join=rp2.PIO.JOIN_RX)
    def program() -> None:
        label("idle")
        mov(isr, null)
        wait(1, pin, 0)
        wait(0, pin, 0)[30]
        in_(pins, 1)  # the middle of the start bit
        mov(x, isr)
        jmp(x_dec, "idle")  # too short a space is ignored
        jmp(pin, "carrier")
        jmp("idle")
        label("carrier")
        set(x, bits - 1)[28]
        label("bit")
        nop()[30]
        in_(pins, 1)  # the middle of a bit
        jmp(x_dec, "next")
        if selective:
            mov(x, isr)
        push(noblock)
        if selective:
            jmp(x_not_y, "idle")
        irq(rel(0))
        wrap()
        label("next")
        jmp("bit")[30]

    return program


def loader(frame: int, bits: int) -> "Program":
    """Instructions for Python to force on a receiver, never loaded. They put a frame in its y."""

    @rp2.asm_pio()
    def program() -> None:
        for bit in range(bits):
            set(x, frame >> bit & 1)
            in_(x, 1)
        mov(y, isr)

    return program


def word_clock(clock_on: int) -> "Program":
    """2 instructions. Exchanges bytes with the word boards, the highest bit first.

    Side-set is the clock, which rests on. The boards take a bit as it goes off, and shift as it
    comes on. A bit takes 8 cycles, of which the last board's reply has 6 to come back.
    """
    clock_off = clock_on ^ 1

    @rp2.asm_pio(
        sideset_init=rp2.PIO.OUT_LOW + clock_on,
        out_init=rp2.PIO.OUT_LOW,
        autopull=True,
        pull_thresh=8,
        autopush=True,
        push_thresh=8,
    )
    def program() -> None:
        out(pins, 1).side(clock_on)[5]  # 1.5 µs
        in_(pins, 1).side(clock_off)[1]  # 0.5 µs

    return program
