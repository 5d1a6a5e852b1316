"""A tester's test of the cards' firmware on its own silicon, which needs no wires.

A *pad* is a GPIO pin of the chip, and can be read while it is driven. So each check gives an output
and an input the same pad, and has the cards' own drivers and PIO programs face each other there.
A check raises `Fault` at the first thing that is wrong. `sequence` runs the checks, and `fixture`
has what they share.
"""
