"""A peer that acts as an E2 manual alarm central on one network, without remote callup."""

from collections.abc import Callable

from .e2_wire import DISPLAY_WORDS, STATUSES_PER_WORD, Profile, Word


class Central:
    """A central polls up through its stations, with one `reply` for each `request`."""

    def __init__(self, profile: Profile, stations: list[int]) -> None:
        if not stations:
            raise ValueError("A central needs at least one station.")
        self._profile = profile
        self._stations = sorted(stations)

        # These are the alarms of each station's last good reply, with group 1 in bit 0.
        self.alarms = dict.fromkeys(self._stations, 0)
        # The station fail indicators follow the latest poll.
        self.failed = dict.fromkeys(self._stations, False)
        # The error lamp is lit if the latest manual operation failed.
        self.error = False
        # The status panel shows the last good display report, with status 1 first.
        self.statuses = (False,) * (DISPLAY_WORDS * STATUSES_PER_WORD)
        # This is called once the outcome of a poll is final.
        self.on_poll: Callable[[int], None] = lambda station: None

        # This is the place in the list of the station to be polled.
        self._turn = 0
        # That station has missed one poll, and is having its second.
        self._repolling = False
        # These are the words of the manual operation that is waiting or in progress.
        self._command: list[Word] = []
        # This tells from a reply whether that operation succeeded.
        self._conclude: Callable[[list[Word]], bool] = self._take_acknowledgement
        # The last request was the manual operation, and not a poll.
        self._commanding = False

    @property
    def busy(self) -> bool:
        """True while a manual operation is waiting or in progress."""
        return bool(self._command)

    def display(self, station: int, number: int) -> None:
        """Ask for a status display, counted from 1, which will appear in `statuses`."""
        self._begin("display", station, self._profile.encode("which_display", d=number - 1))
        self._conclude = self._take_statuses

    def switch(self, station: int, number: int) -> None:
        """Ask for a remote switch, counted from 1, to be closed."""
        self._begin("switch", station, self._profile.encode("which_switch", k=number - 1))
        self._conclude = self._take_acknowledgement

    def request(self) -> list[Word]:
        """Return the next words to send. A manual operation waits for a second poll (4.10)."""
        self._commanding = self.busy and not self._repolling
        if self._commanding:
            return list(self._command)
        address = self._profile.address(self._stations[self._turn])
        return [self._profile.encode("poll", s=address)]

    def reply(self, words: list[Word]) -> None:
        """Take the words that came back after the last request, which are none for a time-out."""
        if self._commanding:
            self.error = not self._conclude(words)
            self._command = []
            self._commanding = False
        else:
            self._take_alarms(words)

    def _begin(self, kind: str, station: int, second_word: Word) -> None:
        """Hold a manual operation until the line is free, and put out the error lamp."""
        if self.busy:
            raise RuntimeError("The last manual operation has not finished.")
        self._command = [self._profile.encode(kind, s=self._profile.address(station)), second_word]
        self.error = False

    def _take_alarms(self, words: list[Word]) -> None:
        """Take the reply to a poll, and move on unless it is the station's first miss."""
        alarms = self._profile.decode("alarms", words[0], "a") if len(words) == 1 else None
        self._repolling = alarms is None and not self._repolling
        if self._repolling:
            return
        station = self._stations[self._turn]
        self.failed[station] = alarms is None
        if alarms is not None:
            self.alarms[station] = alarms
        self._turn = (self._turn + 1) % len(self._stations)
        self.on_poll(station)

    def _take_statuses(self, words: list[Word]) -> bool:
        """Show a display report if all four of its words are good, and tell whether they were."""
        if len(words) != DISPLAY_WORDS:
            return False
        statuses: list[bool] = []
        for word in words:
            value = self._profile.decode("statuses", word, "v")
            if value is None:
                return False
            statuses.extend(bool(value >> bit & 1) for bit in range(STATUSES_PER_WORD))
        self.statuses = tuple(statuses)
        return True

    def _take_acknowledgement(self, words: list[Word]) -> bool:
        """Tell whether a remote switch was acknowledged."""
        return len(words) == 1 and self._profile.decode("acknowledgement", words[0]) is not None
