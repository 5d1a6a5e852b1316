"""Runs the command line for `python -m sparecard`."""

from sparecard.cli import app

app(prog_name="sparecard")
