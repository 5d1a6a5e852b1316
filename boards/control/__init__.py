"""The board of the DAM control card."""
