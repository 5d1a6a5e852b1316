"""Finds a rack's pins, levels and times, from captures of its own cards at work.

The serial line is the key, for it tells which address and which data were on the bus. `strobe`
matches a channel's pulses to the messages. `rivals` sets out what else each channel could be, and
a name is given only when the capture rules out all of that. `times` then measures the bus.
"""
