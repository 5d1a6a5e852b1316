"""PIO programs for the Line Routeing card. Each source has a follower and a gatekeeper.

A *source* is a serial line that comes in, and a *route* is a place to which it can be passed on.
The follower copies the source onto an output pin for each of its routes. Those pins are the
*gates*: while one is an input, the carrier holds it at mark, and the route is closed. The
gatekeeper *throws* the gates by setting their directions.

A message is an address block and then a data block, each of 11 bits. The eighth bit after the start
bit is 1 in an address, and 0 in data. `sparecard_pico.pio` explains the notation.
"""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program


def follower(routes: int) -> "Program":
    """2 instructions copy a source onto its gates, one cycle of the full clock behind it.

    The in pin reads 1 at mark, and the gates are high then. They are the side-set pins, and also
    the set pins, for `forcings`. `routes` is their number. Every gate starts closed.
    """
    mark = (1 << routes) - 1  # side-set with every gate high
    gates = [rp2.PIO.IN_HIGH] * routes

    @rp2.asm_pio(sideset_init=gates, set_init=gates)
    def program() -> None:
        wait(0, pin, 0).side(mark)  # give mark until the source goes to space
        wait(1, pin, 0).side(0)  # give space until it goes back

    return program


def forcings(routes: int, level: int) -> "Program":
    """Build three instructions that throw the gates at once: to neither route, the first or second.

    They are never loaded: Python forces one on the follower. Any instruction that a follower runs
    also drives the gates, by side-set. So give the `level` that the source is at, and the line will
    not be disturbed.
    """
    side = level * ((1 << routes) - 1)  # every gate at that level

    @rp2.asm_pio(sideset_init=[rp2.PIO.IN_HIGH] * routes)
    def program() -> None:
        set(pindirs, 0).side(side)  # close every gate
        set(pindirs, 1).side(side)  # open the first alone
        set(pindirs, 2).side(side)  # open the second alone

    return program


def gatekeeper(routes: int, interrupts: bool) -> "Program":
    """30 instructions receive as `uart.receiver` does, and throw the gates between messages.

    So that no message is split, it throws the gates only when the next block must be an address.
    That is in the stop bit of a data block, and all the while that the source is *quiet*, which it
    is once it has idled for 16 bits.

    The in pins are the source, and then a pin for each route that reads 1 while it is wanted. The
    jmp pin is the source, and the out pins are the gates. A bit is 32 cycles. With t=0 as the start
    bit is seen, which is up to 2 cycles after it began, the cycles are:

        to the middle of the start bit   1 (jmp) + 4 (nop) + 10 (set)            = 15
        from there to the first bit      1 (jmp) + 1 (in_) + 30 (nop)            = 32
        from one bit to the next         1 (in_) + 1 (jmp) + 30 (nop)            = 32
        from the eighth to parity        1 (in_) + 1 (jmp) + 30 (jmp)            = 32
        from parity to "stop", in data   27 (in_) + 3 (mov, out, out)            = 30
        the same, in an address          29 (in_) + 1 (jmp)                      = 30
        from "stop" to the idle count    2 (jmp, in_) + 2 (push) + 1 (irq) + 3   = 8, which is t=341

    The quiet loop takes 5 cycles, so it sees a start bit up to 5 cycles late. It leaves out the nop
    to make up for that, and tests the start bit 3 + 10 = 13 cycles after its sample. It throws the
    gates 3 cycles (78 µs) after its sample. If a block begins in that time, and a gate then opens,
    the block's first edge is passed on late by as much.
    """

    @rp2.asm_pio(
        out_init=[rp2.PIO.IN_HIGH] * routes,
        in_shiftdir=rp2.PIO.SHIFT_RIGHT,
        out_shiftdir=rp2.PIO.SHIFT_RIGHT,
    )
    def program() -> None:
        label("top")
        mov(osr, invert(null))
        out(x, 8)  # x is the idle count, 255, which is too large for `set`
        label("idle")
        jmp(pin, "mark")  # t=0, if the source is at space
        nop()[3]  # t=1
        label("start")
        set(y, 7)[9]  # t=5: y counts eight bits
        jmp(pin, "idle")  # t=15, the middle of the start bit: too short a space is ignored
        in_(x, 8)  # t=16: record the idle count
        label("bit")
        nop()[29]
        in_(pins, 1)  # t=47, 79, ... 271: the middle of a bit
        jmp(y_dec, "bit")  # this leaves y at -1, which below means a good stop bit
        jmp(pin, "address")[29]  # t=273: the eighth bit is still on the line
        in_(pins, 1)[26]  # t=303: the middle of a data block's parity bit
        mov(osr, pins)  # t=330, in the stop bit: read the source and the wanted routes
        out(null, 1)  # drop the source
        out(pindirs, routes)  # t=332: throw the gates
        label("stop")
        jmp(pin, "stopped")  # t=333: is there a stop bit?
        set(y, 0)  # there is none, so this is a framing error or a break
        label("stopped")
        in_(pins, 1)  # t=334: the middle of the stop bit
        push(noblock)[1]  # t=335: the block is lost if the FIFO is full
        if interrupts:
            irq(rel(0))  # t=337
        else:
            nop()  # t=337: Python finds the block at its next waking
        # After a good stop bit, do not wait for mark. That would miss a break that has just begun.
        jmp(y_dec, "top")  # t=338
        wait(1, pin, 0)  # there was no stop bit, so wait for the break to end
        wrap()
        label("address")
        in_(pins, 1)[28]  # t=303: the middle of an address's parity bit
        jmp("stop")  # t=332: its data is still to come, so leave the gates alone
        label("mark")
        jmp(x_dec, "idle")  # one step of the count: 1 (jmp pin) + 1 (this); 256 steps are 16 bits
        label("quiet")
        mov(osr, pins)  # read the source and the wanted routes at one instant
        out(x, 1)  # x is the source
        jmp(not_x, "start")  # a start bit; x is 0, which reports the longest idle time
        out(pindirs, routes)  # throw the gates
        jmp("quiet")

    return program
