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

_MAX_BITS = 31  # in a chain, since `scanner` needs the top bit of a register to be spare


def cycles(bits: int) -> int:
    """Return the cycles of one pass and the pause that follows it, as `scanner` adds them up."""
    return 3 * bits + 264


def scanner(bits: int, clock_on: int, strobe_on: int) -> "Program":
    """22 instructions shift the outputs out and the inputs in, over and over.

    Put the outputs at the top of a FIFO's entry. They are repeated until the next entry comes.
    Side-set is the clock, and then the strobe.

    So that a glitch is not reported, a reading of the inputs that differs from the one before is
    only a *candidate*. It is pushed if a second pass, made at once, reads the same. No register is
    free to say that a candidate is waiting, so y says that too:

        state     y holds                   the same reading       any other reading
        steady    the last reading pushed   is dropped             is the candidate: waiting
        waiting   the candidate, inverted   is pushed: steady      is the candidate: waiting

    The two states cannot be confused, because a reading's top bit is always 0, and an inverted
    one's is 1. A chain too long for that to hold is refused with `ValueError`.

    The program starts as if waiting with a candidate of 0. So a first reading of all 0s is pushed
    after one pass alone. No carrier's check bits are all 0s, so `Chain` ignores that reading.

    A pass takes 2 + 3 * bits + 3 cycles, up to the test for a change. Then come:

        with no change         a pause of 2 + 32 * 8 + 1 = 259, which makes 3 * bits + 264
        with a new candidate   2 + 4, and the second pass with no pause
        with one confirmed     2 + 3, and the pause
    """
    if bits > _MAX_BITS:
        raise ValueError(f"a chain of {bits} bits is too long: the most is {_MAX_BITS}")

    # The three values of side-set.
    off = (clock_on ^ 1) | ((strobe_on ^ 1) << 1)  # both pins are off
    clock = off ^ 0b01  # the clock alone is on
    strobe = off ^ 0b10  # the strobe alone is on
    low = rp2.PIO.OUT_LOW  # OUT_HIGH is one more

    @rp2.asm_pio(
        sideset_init=[low + (off & 1), low + (off >> 1)],
        out_init=low,
        pull_thresh=bits,
    )
    def program() -> None:
        mov(y, invert(null)).side(off)  # no reading equals this, so the first one is a change
        wrap_target()
        label("pass")
        pull(noblock).side(strobe)  # the input registers load; with no new outputs, osr gets x
        mov(x, osr).side(off)  # keep the outputs, since shifting empties osr
        label("bit")
        out(pins, 1).side(off)  # offer the output registers a bit
        in_(pins, 1).side(off)  # read one from the input registers
        jmp(not_osre, "bit").side(clock)  # shift both, until every bit has gone
        mov(osr, x).side(strobe)  # move the outputs aside, to free x
        mov(x, isr).side(off)  # the output registers latch; x is the reading
        jmp(x_not_y, "changed").side(off)  # this always jumps while a candidate is waiting
        label("pause")
        mov(isr, null).side(off)  # drop the reading
        set(x, 31).side(off)
        label("count")
        jmp(x_dec, "count").side(off)[7]  # 32 turns of 8 cycles
        mov(x, osr).side(off)  # the outputs go back in x, for the pull
        wrap()
        label("changed")
        mov(y, invert(y)).side(off)  # y is the candidate if one is waiting, or equals no reading
        jmp(x_not_y, "again").side(off)  # this reading confirms no candidate
        push().side(off)  # this blocks, since to drop the last change would lose it for good
        irq(rel(0)).side(off)
        jmp("pause").side(off)  # y is the reading that was pushed, so the state is steady
        label("again")
        mov(y, invert(x)).side(off)  # this reading is the new candidate
        mov(isr, null).side(off)  # it is not pushed yet
        mov(x, osr).side(off)  # the outputs go back in x, for the pull
        jmp("pass").side(off)

    return program
