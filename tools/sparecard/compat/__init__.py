"""Keeps every released name working, wherever its code has since moved.

`table` says where each has gone, and `finder` looks there when Python cannot find a name. Where the
new code takes other arguments, `adapters` has a stand-in that takes the old. `retired` has
what has no successor.
"""
