"""Another maker's equipment, for the far end of a GENISYS or E2 line.

These peers follow the manuals, and must import nothing from the rest of the project: a mistake
that both ends share cannot be seen. They have no clock and no I/O, and work an exchange at a time.
"""
