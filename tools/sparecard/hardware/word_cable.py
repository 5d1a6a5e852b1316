"""The cable that joins a card to its word boards, which each have sixteen inputs or relays."""

SIGNALS = "CLOCK", "LOAD", "LATCH", "ENABLE", "DATA"  # which each board drives afresh
MOST_BOARDS = 25  # docs/units.md gives the reasons


def length_warnings(boards: int) -> list[str]:
    """Return a warning if this many word boards are too many for one cable, and otherwise none."""
    if boards <= MOST_BOARDS:
        return []
    return [f"it has {boards} word boards, and our boards' cable is good for {MOST_BOARDS}"]
