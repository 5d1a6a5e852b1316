"""The PIO program for a carrier's shift registers.

A *pass* shifts every output out and every input in, with a pulse of the strobe before and after.
The input registers load while the strobe is on, and the output registers latch as it ends.
`sparecard_pico.pio` explains the notation.
"""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program


def cycles(bits: int) -> int:
    """Return the cycles of one pass and the rest that follows it, as `scanner` adds them up."""
    return 3 * bits + 264


def scanner(bits: int, clock_on: int, strobe_on: int) -> "Program":
    """22 instructions shift the outputs out and the inputs in, over and over.

    Put the outputs at the top of a word. They are repeated until the next word comes. Side-set is
    the clock, and then the strobe.

    A reading of the inputs that differs from the one before is a *candidate*. It is pushed only if
    a second pass, made at once, reads the same. y holds the reading that was last pushed, or else
    the inverse of the candidate. No reading can equal such an inverse, whose spare bits are all 1s.

    A pass takes 2 + 3 * bits + 3 cycles, up to the test for a change. Then come:

        with no change         2 + 32 * 8 + 1 = 259 of rest, which makes 3 * bits + 264
        with a new candidate   2 + 4, and the second pass with no rest
        with one confirmed     2 + 3, and the 259 of rest
    """
    rest = (clock_on ^ 1) | ((strobe_on ^ 1) << 1)  # side-set with both pins off
    tick = rest ^ 1  # with the clock on
    strobe = rest ^ 2  # with the strobe on
    low = rp2.PIO.OUT_LOW  # OUT_HIGH is one more

    @rp2.asm_pio(
        sideset_init=[low + (rest & 1), low + (rest >> 1)],
        out_init=low,
        pull_thresh=bits,
    )
    def program() -> None:
        mov(y, invert(null)).side(rest)  # so that the first reading is a change
        wrap_target()
        label("pass")
        pull(noblock).side(strobe)  # the input registers load; with no new outputs, osr gets x
        mov(x, osr).side(rest)  # keep the outputs, since shifting empties osr
        label("bit")
        out(pins, 1).side(rest)  # offer the output registers a bit
        in_(pins, 1).side(rest)  # read one from the input registers
        jmp(not_osre, "bit").side(tick)  # shift both, until every bit has gone
        mov(osr, x).side(strobe)  # move the outputs aside, to free x
        mov(x, isr).side(rest)  # the output registers latch; x is the reading
        jmp(x_not_y, "changed").side(rest)
        label("rest")
        mov(isr, null).side(rest)  # drop the reading
        set(x, 31).side(rest)
        label("count")
        jmp(x_dec, "count").side(rest)[7]  # 32 turns of 8 cycles
        mov(x, osr).side(rest)  # the outputs go back in x, for the pull
        wrap()
        label("changed")
        mov(y, invert(y)).side(rest)  # y is the candidate, if there is one
        jmp(x_not_y, "again").side(rest)  # this reading does not confirm it
        push().side(rest)  # this blocks, since to drop the last change would lose it for good
        irq(rel(0)).side(rest)
        jmp("rest").side(rest)
        label("again")
        mov(y, invert(x)).side(rest)  # this reading is the new candidate
        mov(isr, null).side(rest)  # it is not pushed yet
        mov(x, osr).side(rest)  # the outputs go back in x, for the pull
        jmp("pass").side(rest)

    return program
