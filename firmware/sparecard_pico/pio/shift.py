"""The PIO program for a carrier's shift registers."""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program


def cycles(bits: int) -> int:
    """The length of one pass, with the rest that follows it."""
    return 3 * bits + 264


def scanner(bits: int, clock_on: int, strobe_on: int) -> "Program":
    """22 instructions. Shifts the outputs out and the inputs in, over and over.

    Put the outputs at the top of a word; they are repeated until the next. Inputs are pushed only
    when they have changed, and a second pass made at once reads them alike. y holds the last that
    were pushed, or the inverse of those that await that pass. Side-set is the clock, then the
    strobe.
    """
    rest = (clock_on ^ 1) | (strobe_on ^ 1) << 1
    tick = rest ^ 1
    strobe = rest ^ 2
    low = rp2.PIO.OUT_LOW

    @rp2.asm_pio(
        sideset_init=[low + (rest & 1), low + (rest >> 1)],
        out_init=low,
        pull_thresh=bits,
    )
    def program() -> None:
        mov(y, invert(null)).side(rest)
        wrap_target()
        label("pass")
        pull(noblock).side(strobe)  # the input registers load; no new outputs means x
        mov(x, osr).side(rest)
        label("bit")
        out(pins, 1).side(rest)
        in_(pins, 1).side(rest)
        jmp(not_osre, "bit").side(tick)
        mov(osr, x).side(strobe)  # keep the outputs aside
        mov(x, isr).side(rest)  # the output registers latch
        jmp(x_not_y, "changed").side(rest)
        label("rest")
        mov(isr, null).side(rest)
        set(x, 31).side(rest)
        label("count")
        jmp(x_dec, "count").side(rest)[7]
        mov(x, osr).side(rest)
        wrap()
        label("changed")
        mov(y, invert(y)).side(rest)
        jmp(x_not_y, "again").side(rest)
        push().side(rest)  # blocks, since dropping the last change would lose it for good
        irq(rel(0)).side(rest)
        jmp("rest").side(rest)
        label("again")
        mov(y, invert(x)).side(rest)
        mov(isr, null).side(rest)
        mov(x, osr).side(rest)
        jmp("pass").side(rest)

    return program
