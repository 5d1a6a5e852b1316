"""The roles `e2-central` and `e2-remote`, which join `sparecard_core.e2` to the keyed carrier.

Nothing in this package runs in an interrupt. On these cards, an interrupt only ends a sleep.
"""
