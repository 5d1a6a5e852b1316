"""The map of which PIO state machine each shared driver has.

Machines 0 to 3 are in the first PIO block, and 4 to 7 in the second. The programs of one block
must fit in its 32 instructions, so a driver cannot simply be moved to any machine that is free.

A system or a role with drivers of its own has its part of this map in its folder, in a module
whose name ends in `_machines`. Each part ends with `IN_USE`, which lists the machines that run
together, and a test holds that none is listed twice. The numbers are written into the drivers
when an image is made, so a card never imports the map.
"""

UART = 2  # a transmitter or a receiver, unless its role gives it another
TICKER = 3
SHIFT_SCANNER = 4

# The keyed carrier. Each port has a block, and its receiver comes next after its transmitter.
MASTER_TRANSMITTER = 0
MASTER_RECEIVER = MASTER_TRANSMITTER + 1
WORD_CLOCK = 2  # `word_cable` takes its DMA requests from the first block
SLAVE_TRANSMITTER = 4
SLAVE_RECEIVER = SLAVE_TRANSMITTER + 1

# The bench test, while no role is running.
BENCH_RECEIVER = 4

IN_USE = {
    "every role of the keyed carrier": (
        MASTER_TRANSMITTER,
        MASTER_RECEIVER,
        WORD_CLOCK,
        SLAVE_TRANSMITTER,
        SLAVE_RECEIVER,
    ),
    "the bench test": (UART, BENCH_RECEIVER),
}
