"""The PIO programs, and nothing else: the host assembles these same files for its tests.

An input reads 1 when it is on (see `pins.pio_input`), except that a serial line reads 1 at mark.
An output's level is an argument of the function that builds the program, because `asm_pio` hides a
module's globals from it.

To read a program (RP2040 datasheet, chapter 3):

    cycle       An instruction takes one, and `[n]` after it adds n more, whether or not it jumps.
    t=n         In a comment, this is the cycle in which the instruction begins.
    side-set    `.side(v)` drives pins as its instruction begins, even if that then stalls.
    x, y        These are scratch registers. `jmp(x_dec, ...)` jumps unless x is 0, and takes 1 from
                x either way. So a loop that starts with x = n runs n + 1 times, and leaves -1.
    entry       A FIFO holds entries of 32 bits. Python *puts* one, and the program *pushes* one.
    osr, isr    `pull` fills osr from the TX FIFO, and `out` takes bits from it. `in_` shifts bits
                into isr, and `push` moves that to the RX FIFO.
    wrap        At `wrap()`, or the last instruction, the program goes back to `wrap_target()`, or
                the first. That takes no cycle.
    irq(rel(0)) This interrupts the processor.

A PIO block has room for only 32 instructions. So if a program is loaded into one, its builder's
docstring begins with their count. The few that are not are run one instruction at a time by Python.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Program = Any  # what `asm_pio` returns: a list, whose first item is the instructions
