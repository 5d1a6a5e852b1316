"""The keyed carrier's PIO programs: a port with RTS and DCD, and the word boards' clock.

RTS keys the modem's carrier, and DCD is on while the modem hears one. A line idles at *mark*, which
is a 1, and a start bit is a *space*. A port and the clock together fill a PIO block.
`sparecard_pico.pio` explains the notation.
"""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import *

    from sparecard_pico.pio import Program

CYCLES_PER_BIT = 64  # with fewer, the slowest PIO clock would be too fast for 50 baud
FIFO_DEPTH = 8  # entries, since a port's machines each join their two FIFOs into one
WORD_CLOCK_HZ = 4_000_000  # of the state machine


def transmitter(rts_on: int) -> "Program":
    """13 instructions send bursts end to end, and interrupt as a transmission's last one begins.

    A *burst* is one entry of the FIFO, as `sparecard_core.bursts` makes it. From its lowest bit it
    has the state of RTS, the flag LAST, a count, and the levels to send.

    The out pin is high for mark, and the set pin is RTS. The cycles of one bit are:

        within a burst     32 (out) + 24 (jmp) + 8 (jmp)                = 64
        a burst's last     32 (out) + 24 (jmp) + 8 (from pull to set)   = 64

    A burst's last bit is one cycle longer if the next burst has LAST, and one longer if the next
    has RTS off. If no burst is waiting, the line and RTS stay as they are.
    """
    rts_off = rts_on ^ 1

    @rp2.asm_pio(
        out_init=rp2.PIO.OUT_HIGH,
        set_init=rp2.PIO.OUT_LOW + rts_off,
        out_shiftdir=rp2.PIO.SHIFT_RIGHT,
        fifo_join=rp2.PIO.JOIN_TX,
    )
    def program() -> None:
        pull()  # t=56 of the bit before: take the next burst
        out(y, 1)  # t=57: y is its RTS
        out(x, 1)  # t=58: x is its LAST
        jmp(not_x, "more")  # t=59
        irq(rel(0))  # the transmission is over
        label("more")
        out(x, 5)[1]  # t=60: x is its length in bits, less one
        jmp(not_y, "off")  # t=62
        set(pins, rts_on)  # t=63: key the carrier
        label("bit")
        out(pins, 1)[31]  # t=0: a bit begins on the line
        jmp(x_dec, "next")[23]  # t=32: after the burst's last bit, wrap to the pull
        wrap()
        label("next")
        jmp("bit")[7]  # t=56: as long as it takes to fetch a burst
        label("off")
        set(pins, rts_off)  # t=63: drop the carrier
        jmp("bit")

    return program


def receiver(bits: int, selective: bool = False) -> "Program":
    """15 instructions receive frames while there is a carrier, or 17 if `selective`.

    The in pin reads 1 at mark, and the jmp pin is DCD. The `bits` that follow each start bit are
    pushed at the top of an entry. The program interrupts for each frame, or if `selective` only for
    one that equals y, which `loader` sets.

    With t=0 as the start bit is seen, the cycles between samples are:

        to the middle of the start bit    31 (wait)
        from there to the first bit       4 (in_ to jmp) + 29 (set) + 31 (nop)    = 64
        from one bit to the next          2 (in_, jmp) + 31 (jmp) + 31 (nop)      = 64
    """

    @rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_RIGHT, fifo_join=rp2.PIO.JOIN_RX)
    def program() -> None:
        label("idle")
        mov(isr, null)  # drop the sample of any false start
        wait(1, pin, 0)  # wait for mark, so that a break gives only one frame
        wait(0, pin, 0)[30]  # t=0: a start bit begins
        in_(pins, 1)  # t=31: the middle of the start bit
        mov(x, isr)  # x is 0 if the line is still at space
        jmp(x_dec, "idle")  # too short a space is ignored
        jmp(pin, "carrier")  # t=34
        jmp("idle")  # with no carrier, it is noise
        label("carrier")
        set(x, bits - 1)[28]  # t=35: x counts the bits
        label("bit")
        nop()[30]  # t=64: a bit begins
        in_(pins, 1)  # t=95: the middle of that bit
        jmp(x_dec, "next")
        if selective:
            mov(x, isr)  # keep the frame, since the push empties isr
        push(noblock)  # the frame is lost if the FIFO is full
        if selective:
            jmp(x_not_y, "idle")  # only the frame that ends a message interrupts
        irq(rel(0))
        wrap()
        label("next")
        jmp("bit")[30]  # t=97: the rest of the bit

    return program


def loader(frame: int, bits: int) -> "Program":
    """Build the instructions that put a frame in a selective receiver's y.

    They are never loaded. Python forces each in turn on the receiver, before that is started.
    """

    @rp2.asm_pio()
    def program() -> None:
        for bit in range(bits):
            set(x, (frame >> bit) & 1)
            in_(x, 1)  # shift the bit in, as if it had come from the line
        mov(y, isr)

    return program


def word_clock(clock_on: int) -> "Program":
    """2 instructions exchange bytes with the word boards, the highest bit first.

    Side-set is the clock, which idles on. The boards take a bit as it goes off, and shift as it
    comes on. A bit takes 6 + 2 = 8 cycles, of which the last board's reply has 6 to come back.
    """
    clock_off = clock_on ^ 1

    @rp2.asm_pio(
        sideset_init=rp2.PIO.OUT_LOW + clock_on,
        out_init=rp2.PIO.OUT_LOW,
        autopull=True,
        pull_thresh=8,
        autopush=True,
        push_thresh=8,
    )
    def program() -> None:
        out(pins, 1).side(clock_on)[5]  # 1.5 µs: send a bit, or stall here for want of one
        in_(pins, 1).side(clock_off)[1]  # 0.5 µs: read the last board's bit

    return program
