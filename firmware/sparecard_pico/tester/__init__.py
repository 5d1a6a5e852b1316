"""The role `tester`, for a Pico with no carrier: an end of a link, and a line instrument.

Nothing in this package runs in an interrupt. On a tester, an interrupt only ends a sleep.
"""
