"""The times by which our control card needs a mux card's data and its AK.

Every time is in ns. `strobe` is the length of our RD, and the rest count from the start of RD.
"""

_RECEIVER_DELAY = 150  # from a bus line to the Pico
_NEAR_THE_END = 50  # an AK that comes within this of the end of RD, or later, may follow that end


def latest_data(strobe: int) -> int:
    """Return the time at which our card reads the data lines."""
    return strobe * 3 // 4


def latest_ak(strobe: int, ak_after_rd: bool) -> int:
    """Return the time by which AK must have started, if our card is to see it.

    The card looks for AK just before RD ends, or half a strobe after RD with `ak_after_rd`.
    """
    eighths = 12 if ak_after_rd else 7
    return (strobe * eighths // 8) - _RECEIVER_DELAY


def ak_under_our_rd(delay: int, their_rd: int, our_rd: int) -> int:
    """Return how late AK could come under our RD, given its `delay` under the original's.

    An AK that follows the end of RD comes later when our RD is the longer.
    """
    may_follow_the_end = delay > their_rd - _NEAR_THE_END
    if may_follow_the_end and our_rd > their_rd:
        return delay + (our_rd - their_rd)
    return delay
