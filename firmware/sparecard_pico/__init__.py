"""The core's cards on an RP2040: PIO programs, pins, shift registers, and a module for each role.

A *role* is the kind of card that an image makes of a Pico, and the *carrier* is the board between
the Pico and the rack. This folder has what the roles share. Each system's own modules are in its
folder, and a role's module has the role's name. On a card those folders are left out, since each
would slow its start.

From reset until a role takes over, the carrier holds the card harmless and shows it as faulty.
After an exception `start` returns the pins to that state, and after a stall the watchdog's reset
does.

A function that can run in an interrupt says so, and which kind. `service` explains the two kinds.
"""
