"""How an E2 card is fitted. What the line is like is in its profile."""

from sparecard_core import apply_settings

MOST_REMOTES = 32
PANEL_WORDS = 21
GROUPS = tuple(f"alarm{group}_to" for group in range(1, 7))

RANGES = {
    "key_on_bits": (0, 60),
    "key_off_bits": (0, 24),  # under a word, or two carriers would overlap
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
    key_on_bits = 0
    key_off_bits = 0

    # Of a remote.
    station = 1
    input_boards = 24  # four for each display
    output_boards = 1
    alarm1_to = 0  # each group's last display; it begins after the group before
    alarm2_to = 1
    alarm3_to = 2
    alarm4_to = 3
    alarm5_to = 4
    alarm6_to = 5

    # Of a central.
    network1 = 0b1111  # a bit for each of its stations; station 1 is the lowest
    network2 = 0
    constant_carrier = 0
    panel_boards = 0

    def __init__(self, changes: "dict[str, int] | None" = None) -> None:
        apply_settings(self, RANGES, changes)

    def networks(self) -> "list[list[int]]":
        """The stations on each."""
        masks = self.network1, self.network2
        return [[n + 1 for n in range(MOST_REMOTES) if mask >> n & 1] for mask in masks]

    def groups(self) -> "list[tuple[int, int]]":
        """The first display of each alarm group, and the one after its last."""
        groups, first = [], 0
        for name in GROUPS:
            end = max(first, getattr(self, name) + 1)
            groups.append((first, end))
            first = end
        return groups
