"""How an E2 card is fitted. What the line is like is in its profile.

A remote's inputs are *statuses*: 16 to a board, and 64 to a *display*. Its displays are divided
into six *alarm groups*, each of which is in alarm while any of its statuses is on.
"""

from sparecard_core import apply_settings

MOST_REMOTES = 32
PANEL_WORDS = 21  # of a central's indicators, which `panel` lays out
GROUPS = tuple(f"alarm{group}_to" for group in range(1, 7))  # the setting that ends each group

# The least and the most that each setting may be.
RANGES = {
    "key_on_bits": (0, 60),
    "key_off_bits": (0, 24),  # less than a word on the line, or two carriers would overlap
    "station": (1, MOST_REMOTES),
    "input_boards": (0, 256),
    "output_boards": (0, 16),
    "network1": (0, (1 << MOST_REMOTES) - 1),
    "network2": (0, (1 << MOST_REMOTES) - 1),
    "constant_carrier": (0, 1),
    "panel_boards": (0, PANEL_WORDS),
}
RANGES.update({name: (0, 63) for name in GROUPS})  # noqa: C420


class Settings:
    """The settings of a central or of a remote. The class's own values are the defaults."""

    key_on_bits = 0  # bit times from RTS to the first word
    key_off_bits = 0  # bit times from the last word to the end of RTS

    # A remote's.
    station = 1
    input_boards = 24  # four for each display
    output_boards = 1  # of 16 contacts each
    alarm1_to = 0  # each group's last display; it begins after the group before
    alarm2_to = 1
    alarm3_to = 2
    alarm4_to = 3
    alarm5_to = 4
    alarm6_to = 5

    # A central's.
    network1 = 0b1111  # a bit for each of its stations; station 1 is the lowest
    network2 = 0
    constant_carrier = 0  # 1 keeps RTS on between requests
    panel_boards = 0  # how many of the panel's words have output boards

    def __init__(self, changes: "dict[str, int] | None" = None) -> None:
        apply_settings(self, RANGES, changes)

    def networks(self) -> "list[list[int]]":
        """List the stations of each of the two networks, in rising order."""
        return [
            [bit + 1 for bit in range(MOST_REMOTES) if (mask >> bit) & 1]
            for mask in (self.network1, self.network2)
        ]

    def groups(self) -> "list[tuple[int, int]]":
        """List the first display of each alarm group, and the one after its last.

        A group is empty if its setting is no higher than that of a group before it.
        """
        groups = []
        first = 0
        for name in GROUPS:
            end = max(first, getattr(self, name) + 1)
            groups.append((first, end))
            first = end
        return groups
