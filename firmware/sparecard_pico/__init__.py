"""The core's cards on an RP2040: PIO programs, pins, shift registers, and a module for each role.

From reset until a role takes over, the carrier holds the card harmless and shows it as faulty.
`start` returns the pins to that state whatever goes wrong.
"""
