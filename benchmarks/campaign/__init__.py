"""Tries hard to move a relay wrongly. Run it with `make campaign`.

A *trial* is a seeded piece of work, small enough to be a test. `PLAN` says how many of each to run.
"""
