"""PIO programs for 11-bit frames. Both run at CYCLES_PER_BIT."""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

CYCLES_PER_BIT = 32

# The receiver counts down from IDLE_COUNT, two cycles a step, while it waits for a start bit. The
# count begins this many cycles before the end of the stop bit.
IDLE_COUNT = 255
IDLE_LEAD_CYCLES = 9

# The transmitter interrupts this many cycles after the start of a frame, and pulls the next frame
# this many after that.
ASKS_AT_CYCLE = 333
CYCLES_TO_ANSWER = 17
GAP_BITS = 10


def transmitter(mark: int, gaps: bool = False) -> "Program":
    """8 instructions, or 10 with `gaps`. Sends each word as 11 pin levels, lowest first.

    It asks for the next word, with a push, only about half way through the stop bit. No frame waits
    in the FIFO, where a change of state could not overtake it. With `gaps`, the word's next
    GAP_BITS give the cycles for which the line then rests, beyond its stop bit.
    """
    gap_bits = GAP_BITS

    @rp2.asm_pio(out_init=rp2.PIO.OUT_LOW + mark, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
    def program() -> None:
        nop()[8 if gaps else 10]
        push(noblock)
        irq(rel(0))[16]
        pull()  # late means a longer stop bit, never a broken frame
        set(x, 9)
        label("bit")
        out(pins, 1)[30]
        jmp(x_dec, "bit")
        out(pins, 1)  # the stop bit
        if gaps:  # two cycles more than the count, which the first delay makes up for
            out(y, gap_bits)
            label("gap")
            jmp(y_dec, "gap")

    return program


def receiver() -> "Program":
    """21 instructions. The in pin and the jmp pin read 1 at mark.

    It pushes 18 bits at the top of a word: the idle count, then the frame less its start bit.
    """

    @rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_RIGHT)
    def program() -> None:
        label("top")
        mov(osr, invert(null))
        out(x, 8)
        label("idle")
        jmp(pin, "mark")
        label("start")
        set(y, 8)[13]
        jmp(pin, "idle")  # the middle of the start bit: too short a space is ignored
        in_(x, 8)
        label("bit")
        nop()[29]
        in_(pins, 1)  # the middle of a bit, up to the parity bit
        jmp(y_dec, "bit")
        nop()[27]
        jmp(pin, "stopped")
        set(y, 0)
        label("stopped")
        in_(pins, 1)  # the middle of the stop bit
        push(noblock)
        irq(rel(0))[1]
        jmp(y_dec, "top")  # to wait here would miss a break that began just after that middle
        wait(1, pin, 0)  # there was no stop bit
        wrap()
        label("mark")
        jmp(x_dec, "idle")
        wait(0, pin, 0)  # idle for longer than matters: stop counting
        set(x, 0)
        jmp("start")

    return program
