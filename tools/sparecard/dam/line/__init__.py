"""Listens to a DAM line, for `sparecard decode` and `sparecard monitor`.

A logic analyser's *edges* are framed into *blocks*, which are the line's characters. An address
block and a data block make a *message*, which carries one *word*: seven of a card's 14 bits.
"""
