"""The cable of the word boards, which every role of the keyed carrier uses."""

SIGNALS = "CLOCK", "LOAD", "LATCH", "ENABLE", "DATA"  # which each board drives afresh
MOST_BOARDS = 25  # docs/units.md gives the reasons


def length_warnings(boards: int) -> list[str]:
    said = f"it has {boards} word boards, and our boards' cable is good for {MOST_BOARDS}"
    return [said] * (boards > MOST_BOARDS)
