"""The PIO program that tells DMA of each edge on a pin."""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

HZ = 2_000_000  # an edge takes three cycles, so a shorter pulse is lengthened to 1.5 µs


def counter() -> "Program":
    """7 instructions push minus the number of edges so far, at each edge of the in pin.

    x holds the count, which is negative since PIO can only decrement.
    A pin that is high already counts as having risen, so the edges always go up, down, up.

        path                                      cycles
        from a rise to the wait for a fall        wait 1 + jmp 1 + in 1 = 3
        from a fall to the wait for a rise        wait 1 + jmp 1 + in 1 = 3; the wrap is free

    Both paths take as long, so every time is late by the same amount. Only a pulse of under three
    cycles has its length changed.
    """

    @rp2.asm_pio(autopush=True, push_thresh=32)
    def program() -> None:
        set(x, 0)  # no edges yet. This runs only once.
        wrap_target()
        wait(1, pin, 0)  # for a rise
        jmp(x_dec, "rose")  # count it; the jump goes to the next instruction either way
        label("rose")
        in_(x, 32)  # the count is pushed, and DMA then stamps the time
        wait(0, pin, 0)  # for a fall
        jmp(x_dec, "fell")  # count it
        label("fell")
        in_(x, 32)  # push the count, and wrap

    return program
