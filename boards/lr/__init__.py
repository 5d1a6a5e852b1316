"""The board of the DAM Line Routeing card."""
