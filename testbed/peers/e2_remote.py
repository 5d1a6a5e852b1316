"""A peer that acts as an E2 alarm reporting remote, without remote callup."""

from .e2_wire import ALARM_GROUPS, DISPLAY_WORDS, STATUSES_PER_WORD, Profile, Word


class Remote:
    """A remote answers alarm polls, display requests and remote switches at its own address."""

    def __init__(self, profile: Profile, station: int) -> None:
        self._profile = profile
        self._address = profile.address(station)
        # Each status that is set is a display and a status in it, both counted from 1.
        self.statuses: set[tuple[int, int]] = set()
        # These are the switches that it has been told to close, in order and counted from 1.
        self.closed: list[int] = []

    def hear(self, words: list[Word]) -> list[Word]:
        """Take the words of one exchange, and answer the command that they end with, if any."""
        if words and self._is_called("poll", words[-1]):
            return [self._alarms()]
        if len(words) < 2:
            return []
        first, second = words[-2:]
        if self._is_called("display", first):
            display = self._profile.decode("which_display", second, "d")
            if display is not None:
                return self._report(display + 1)
        if self._is_called("switch", first):
            switch = self._profile.decode("which_switch", second, "k")
            if switch is not None:
                self.closed.append(switch + 1)
                return [self._profile.encode("acknowledgement")]
        return []

    def _is_called(self, kind: str, word: Word) -> bool:
        """Tell whether a word is a good command of this kind to this remote."""
        return self._profile.decode(kind, word, "s") == self._address

    def _alarms(self) -> Word:
        """Return the reply to a poll, in which any status of displays 1 to 6 raises that group."""
        groups = {display for display, _ in self.statuses if display <= ALARM_GROUPS}
        return self._profile.encode("alarms", a=sum(1 << (group - 1) for group in groups))

    def _report(self, number: int) -> list[Word]:
        """Return the four words of a display, with status 1 in the lowest bit of the first."""
        values = [0] * DISPLAY_WORDS
        for display, status in self.statuses:
            if display == number:
                word, bit = divmod(status - 1, STATUSES_PER_WORD)
                values[word] |= 1 << bit
        return [self._profile.encode("statuses", v=value) for value in values]
