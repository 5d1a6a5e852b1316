"""What a central's alarm indicators mean, and when they can be believed.

- Each station has seven *indicators*: ALARM1 to ALARM6, and FAIL for when it does not answer.
- A station's *byte* has a bit for each of those, and one for its having answered.
- Each alarm stands for a group of the remote's *displays*, which are 64 statuses each.
- A *plan* is what the site says of a remote. It is None where no site says anything.
"""

from collections.abc import Callable, Iterable, Mapping

from sparecard.e2.site import BOARD_SIZE, DISPLAY_SIZE, RemotePlan
from sparecard_core.e2.panel import ANSWERED, FAIL, INDICATORS
from sparecard_core.e2.settings import Settings


def state(indicator: str, byte: int) -> bool | None:
    """Read an indicator from its station's byte of the panel, or return None if it is not known.

    The central keeps a failed station's alarms as it last heard them, and has none for a station
    that it has yet to poll.
    """
    has_failed = bool(byte & FAIL)
    has_answered = bool(byte & ANSWERED)
    if indicator == "FAIL":
        return has_failed if has_failed or has_answered else None
    if has_failed or not has_answered:
        return None
    return bool((byte >> INDICATORS.index(indicator)) & 1)


def displays_of(indicator: str, plan: RemotePlan | None) -> str:
    """Say which of a remote's displays raise an alarm, or return "" if that is not known."""
    if plan is None or indicator == "FAIL":
        return ""
    settings = Settings(plan.settings)
    first, end = settings.groups()[INDICATORS.index(indicator)]
    status_count = BOARD_SIZE * settings.input_boards
    fitted = [display for display in range(first, end) if DISPLAY_SIZE * display < status_count]
    if not fitted:
        return "no display"
    return f"display {first}" if len(fitted) == 1 else f"displays {first} to {fitted[-1]}"


def row_label(indicator: str, plans: Iterable[RemotePlan | None]) -> str:
    """Label a row of indicators, with its displays if they are the same at all its stations."""
    label = _legend(indicator)
    meanings = {displays_of(indicator, plan) for plan in plans}
    shared = meanings.pop() if len(meanings) == 1 else ""
    return f"{label} ({shared})" if shared else label


def explain(remotes: Mapping[int, RemotePlan | None], byte_of: Callable[[int], int]) -> str:
    """Return a line for each alarm that stands, which says where to look for its cause.

    `remotes` has each station's plan, and `byte_of` returns a station's byte.
    """
    unpolled = [station for station in remotes if state("FAIL", byte_of(station)) is None]
    if len(unpolled) == len(remotes):
        return "No station has been polled, so the alarms are not known."
    lines = []
    for station, plan in remotes.items():
        byte = byte_of(station)
        who = f"Station {station} {plan.name if plan else ''}".rstrip()
        for indicator in INDICATORS:
            if indicator != "FAIL" and state(indicator, byte):
                displays = displays_of(indicator, plan)
                advice = f": read its {displays}" if displays else ""
                lines.append(f"{who} has {_legend(indicator)}{advice}.")
        if byte & FAIL:
            lines.append(f"{who} does not answer, so its alarms are not known.")
    if unpolled:
        lines.append(f"These stations have yet to be polled: {', '.join(map(str, unpolled))}.")
    return "\n".join(lines) or "No alarm is lit."


def _legend(indicator: str) -> str:
    """Return an indicator's name as a sentence has it, such as "alarm 1"."""
    return indicator.replace("ALARM", "alarm ").replace("FAIL", "station fail")
