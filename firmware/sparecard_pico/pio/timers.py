"""PIO programs that only keep time."""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

TICKER_CYCLES = 322
STRETCH_CYCLES = 20


def ticker() -> "Program":
    """3 instructions. Interrupts every TICKER_CYCLES."""

    @rp2.asm_pio()
    def program() -> None:
        set(x, 9)
        label("count")
        jmp(x_dec, "count")[31]
        irq(rel(0))

    return program


def stretcher(trigger: int, on: int) -> "Program":
    """5 instructions. A retriggerable monostable, for AK.

    The side-set pin is on from the start of `trigger` until some turns after its end. The trigger
    is the jmp pin too. The first word in the FIFO is the number of turns, each of STRETCH_CYCLES.
    """
    off = on ^ 1

    @rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW + off)
    def program() -> None:
        pull().side(off)
        wrap_target()
        wait(1, gpio, trigger).side(off)
        label("again")
        mov(x, osr).side(on)
        label("count")
        jmp(pin, "again").side(on)[9]
        jmp(x_dec, "count").side(on)[9]

    return program
