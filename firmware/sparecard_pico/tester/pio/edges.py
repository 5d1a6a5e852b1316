"""The PIO program that tells DMA of each edge on a pin."""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

HZ = 2_000_000  # an edge takes three cycles, so a shorter pulse is lengthened to 1.5 µs


def counter() -> "Program":
    """7 instructions. At each edge of the in pin, it pushes minus the number of edges so far.

    A pin that is high already counts as having risen, so the edges always go up, down, up.
    """

    @rp2.asm_pio(autopush=True, push_thresh=32)
    def program() -> None:
        set(x, 0)
        wrap_target()
        wait(1, pin, 0)
        jmp(x_dec, "rose")  # it goes to the next instruction either way
        label("rose")
        in_(x, 32)
        wait(0, pin, 0)
        jmp(x_dec, "fell")
        label("fell")
        in_(x, 32)

    return program
