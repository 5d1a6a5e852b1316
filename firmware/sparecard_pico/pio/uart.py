"""PIO programs that send and receive frames of 11 bits. Both run at CYCLES_PER_BIT.

A frame is a start bit, eight bits, parity and a stop bit. The line idles at *mark*, which is a 1,
and the start bit is a *space*. A *break* is a line that stays at space. A *gap* is a time at mark
that is added after a frame.
`sparecard_pico.pio` explains the notation.
"""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

CYCLES_PER_BIT = 32

# The receiver counts down from IDLE_COUNT, two cycles a step, while it waits for a start bit.
IDLE_COUNT = 255
IDLE_LEAD_CYCLES = 9  # the count begins about this long before the end of the stop bit

ASKS_AT_CYCLE = 333  # from the start of a frame until the transmitter interrupts
CYCLES_TO_ANSWER = 17  # from that interrupt until it pulls the next frame
GAP_BITS = 10  # the width of the field that gives a gap


def transmitter(mark: int, gaps: bool = False) -> "Program":
    """8 instructions send each entry of the FIFO as 11 pin levels, lowest first; 10 with `gaps`.

    An urgent frame could not overtake one that was waiting in the FIFO. So the program asks for the
    next frame, with a push, only about half way through the stop bit, and none waits unless Python
    queues it unasked. With `gaps`, the entry's next GAP_BITS give the cycles of a gap.

    With t=0 as the start bit begins, the cycles are:

        each of the first ten bits   31 (out) + 1 (jmp)                                       = 32
        the stop bit                 1 (out) + 11 (nop) + 1 (push) + 17 (irq) + 2 (pull, set) = 32

    With `gaps`, its two instructions take the gap and 2 cycles more, so the nop takes 9.
    """
    gap_bits = GAP_BITS  # the program cannot see a global

    @rp2.asm_pio(out_init=rp2.PIO.OUT_LOW + mark, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
    def program() -> None:
        nop()[8 if gaps else 10]  # the stop bit of the frame before goes on
        push(noblock)  # t=332: ask for a frame; what is pushed means nothing
        irq(rel(0))[16]  # t=333: Python has these 17 cycles to answer
        pull()  # t=350: a late answer makes a longer stop bit, and never a broken frame
        set(x, 9)  # t=351: x counts ten bits
        label("bit")
        out(pins, 1)[30]  # t=0, 32, ... 288: the start bit, eight bits and parity
        jmp(x_dec, "bit")
        out(pins, 1)  # t=320: the stop bit
        if gaps:
            out(y, gap_bits)  # y is the gap
            label("gap")
            jmp(y_dec, "gap")  # the line stays at mark for y + 1 cycles

    return program


def receiver() -> "Program":
    """21 instructions receive frames, and time the idle line before each.

    The in pin and the jmp pin read 1 at mark. The program pushes 18 bits at the top of an entry.
    The lowest 8 are what is left of the idle count, and the others are the frame without its start
    bit.

    With t=0 as the start bit is seen, which is up to 2 cycles after it began, the cycles are:

        to the middle of the start bit   1 (jmp) + 14 (set)                   = 15
        from there to the first bit      1 (jmp) + 1 (in_) + 30 (nop)         = 32
        from one bit to the next         1 (in_) + 1 (jmp) + 30 (nop)         = 32
        from parity to the stop bit      2 (in_, jmp) + 28 (nop) + 1 (jmp)    = 31, or 32 at space
        from there to the idle count     2 (in_, push) + 2 (irq) + 3          = 7, which is t=341

    The count runs out after 256 steps, or 16 bits. The next start bit is then seen within 1 cycle,
    and each sample of that frame comes 2 cycles later than those above.
    """

    @rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_RIGHT)
    def program() -> None:
        label("top")
        mov(osr, invert(null))
        out(x, 8)  # x is IDLE_COUNT, which is too large for `set`
        label("idle")
        jmp(pin, "mark")  # t=0, if the line is at space
        label("start")
        set(y, 8)[13]  # t=1: y counts eight bits and parity
        jmp(pin, "idle")  # t=15, the middle of the start bit: too short a space is ignored
        in_(x, 8)  # t=16: record the idle count
        label("bit")
        nop()[29]
        in_(pins, 1)  # t=47, 79, ... 303: the middle of a bit
        jmp(y_dec, "bit")  # this leaves y at -1, which below means a good stop bit
        nop()[27]  # t=305
        jmp(pin, "stopped")  # t=333: is there a stop bit?
        set(y, 0)  # there is none, so this is a framing error or a break
        label("stopped")
        in_(pins, 1)  # t=334: the middle of the stop bit
        push(noblock)  # the frame is lost if the FIFO is full
        irq(rel(0))[1]  # t=336
        # After a good stop bit, do not wait for mark. That would miss a break that has just begun.
        jmp(y_dec, "top")  # t=338
        wait(1, pin, 0)  # there was no stop bit, so wait for the break to end
        wrap()
        label("mark")
        jmp(x_dec, "idle")  # one step of the count: 1 (jmp pin) + 1 (this)
        wait(0, pin, 0)  # the line has idled for longer than matters, so stop counting
        set(x, 0)  # report the longest idle time
        jmp("start")

    return program
