"""PIO programs that only keep time. `sparecard_pico.pio` explains the notation."""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

TICKER_CYCLES = 322  # from one interrupt to the next: 1 (set) + 10 * 32 (jmp) + 1 (irq)
STRETCH_CYCLES = 20  # in one turn of the stretcher's count: 10 (jmp) + 10 (jmp)


def ticker() -> "Program":
    """3 instructions interrupt the processor every TICKER_CYCLES."""

    @rp2.asm_pio()
    def program() -> None:
        set(x, 9)
        label("count")
        jmp(x_dec, "count")[31]  # 10 turns of 32 cycles
        irq(rel(0))

    return program


def stretcher(trigger: int, on: int) -> "Program":
    """5 instructions make a retriggerable monostable, which stretches a short pulse.

    `trigger` is a GPIO, which must be the jmp pin too. The side-set pin goes to the level `on` one
    cycle after the trigger is seen, and stays there until a count has run out after its end.
    The FIFO's first entry is that count. A count of n lasts for n + 1 turns of STRETCH_CYCLES.
    """
    off = on ^ 1

    @rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW + off)
    def program() -> None:
        pull().side(off)  # osr keeps the count for good
        wrap_target()
        wait(1, gpio, trigger).side(off)  # the output is off until the trigger comes
        label("again")
        mov(x, osr).side(on)  # the output goes on, and the count starts afresh
        label("count")
        jmp(pin, "again").side(on)[9]  # 10 cycles: the trigger is still on, or has come again
        jmp(x_dec, "count").side(on)[9]  # 10 cycles: when the count runs out, wrap to the wait

    return program
