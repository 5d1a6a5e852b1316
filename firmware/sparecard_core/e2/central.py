"""The manual alarm central (201-644-112, sections 3 to 5).

Each network polls by itself. Between one job and the next it takes, in this order: a callup that
is to be passed on to one of its stations, a manual operation, an immediate reply, the next poll.

There is one RCU panel, so one callup at a time. It is taken in whole, and then sent out on the far
remote's network. A remote that asks meanwhile asks again at its next poll, and the first to
have been refused is served next.
"""

from array import array

from sparecard_core import ConfigError
from sparecard_core.e2 import orders
from sparecard_core.e2.network import ANY_LENGTH, WRONG_REPLY, Network
from sparecard_core.e2.panel import ANSWERED, BUSY, ERROR, FAIL, STATUS_AT, Panel
from sparecard_core.e2.settings import MOST_REMOTES
from sparecard_core.tally import Tally

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.e2.profile import Profile
    from sparecard_core.e2.settings import Settings

_POLL, _MANUAL, _TAKE_CALLUP, _PASS_CALLUP = range(4)
_DISPLAY_WORDS = 4


class Central:
    def __init__(self, profile: "Profile", settings: "Settings") -> None:
        if settings.network1 & settings.network2 or not settings.network1 | settings.network2:
            raise ConfigError("network1 and network2 need a station, and may not share one")
        self.panel = Panel()
        self.networks = [Network(one, profile, settings, self._done) for one in settings.networks()]
        self.errors = Tally("callups lost")
        self.finished = 0  # counts manual operations, as far as 255
        self.last_order = 0
        self._profile = profile
        self._order = 0  # that is waiting, or in hand

        self._callup = array("I", [0] * ANY_LENGTH)
        self._length = 0
        self._in_use = False
        self._caller = self._called = self._replier = 0  # the last two, until their jobs begin
        self._wants_reply = self._is_reply = False
        self._kept_for = 0  # the first station to have found the panel in use
        # A station that is to continue waits for so many polls on each network.
        self._continuing = bytearray(1 + MOST_REMOTES)
        self._polls_left = [bytearray(1 + MOST_REMOTES) for _ in self.networks]
        self._homes: list[Network | None] = [None] * (1 + MOST_REMOTES)
        for network in self.networks:
            for station in network.stations:
                self._homes[station] = network
            if network.stations:
                self._next(network)

    def obey(self, order: int) -> bool:
        """Begin a manual operation. False, with nothing done, while another is unfinished."""
        if self._order:
            return False
        kind, number, profile = orders.kind_of(order), orders.number_of(order), self._profile
        self._order = self.last_order = order
        self.panel.show(0, BUSY)
        if kind == orders.DISPLAY:
            most = 63
            for word in range(_DISPLAY_WORDS):
                self.panel.show(STATUS_AT + word, 0)
        elif kind == orders.SWITCH:
            most = profile.which_switch.most("k")
        else:
            most = profile.pattern.most("p") if kind == orders.TURNAROUND else -1
        if number > most or not self._home_of(orders.station_of(order)):
            self._end_manual(False)
        return True

    def update(self, now: int, first_carrier: bool, second_carrier: bool) -> int:
        """Returns how soon to call again, in µs."""
        first, second = self.networks
        return min(first.update(now, first_carrier), second.update(now, second_carrier))

    def is_well(self, place: int) -> bool:
        """Whether a network has stations, and none has failed."""
        network = self.networks[place]
        return len(network.stations) > 0 and not network.failed

    def _home_of(self, station: int) -> "Network | None":
        return self._homes[station] if 0 < station <= MOST_REMOTES else None

    def _done(self, network: Network, whole: bool) -> None:
        job = network.job
        if job == _POLL:
            if self._polled(network, whole):
                return
        elif job == _MANUAL:
            self._end_manual(whole and self._take_manual_reply(network))
        elif job == _TAKE_CALLUP:
            self._take_callup(network, whole)
        elif self._wants_reply:
            self._replier = network.station
        else:
            self._in_use = False
        self._next(network)

    def _next(self, network: Network) -> None:
        if self._homes[self._called] is network:
            for at in range(self._length):
                network.port.words[at] = self._callup[at]
            network.request(_PASS_CALLUP, self._called, self._length, 0)
            self._called = 0
        elif self._order and self._home_of(orders.station_of(self._order)) is network:
            self._begin_manual(network)
        elif self._homes[self._replier] is network:
            self._ask_for_callup(network, self._replier, True)
            self._replier = 0
        elif self._homes[self._kept_for] is network and not self._in_use:
            self._ask_for_callup(network, self._kept_for, False)
        else:
            network.turn = (network.turn + 1) % len(network.stations)
            self._poll(network, False)

    def _poll(self, network: Network, retrying: bool) -> None:
        station, network.retrying = network.stations[network.turn], retrying
        network.port.words[0] = self._profile.to(self._profile.poll, station)
        network.request(_POLL, station, 1, 1)

    def _polled(self, network: Network, good: bool) -> bool:
        """True if the network has its next job."""
        station, alarms, word = network.station, self._profile.alarms, network.reply[0]
        if good and not self._is_right(network, alarms.fits(word)):
            network.reject()
            return True
        if not (good or network.retrying):
            self._poll(network, True)
            return True
        shown = self.panel.station(station)
        network.failed += (not good) - (shown & FAIL != 0)
        self.panel.show_station(station, ANSWERED | alarms.get("a", word) if good else shown | FAIL)

        if self._continuing[0]:
            left = self._polls_left[network is self.networks[1]]
            for waiting in range(1, 1 + MOST_REMOTES):
                left[waiting] -= left[waiting] > 0
        if not self._continuing[station]:
            asking = good and alarms.get("r", word) == 1
        elif good:
            asking = not (self._polls_left[0][station] or self._polls_left[1][station])
        else:
            asking = self._set_continuing(station, False)
        if self._kept_for == station:
            self._kept_for = 0
        if asking and not (self._in_use or self._kept_for):
            self._ask_for_callup(network, station, False)
            return True
        if asking and not self._kept_for:
            self._kept_for = station
        return False

    def _begin_manual(self, network: Network) -> None:
        profile, words = self._profile, network.port.words
        kind, number = orders.kind_of(self._order), orders.number_of(self._order)
        station = orders.station_of(self._order)
        if kind == orders.DISPLAY:
            first, words[1], expected = profile.display, profile.which_display.put("d", number), 4
        elif kind == orders.SWITCH:
            first, words[1], expected = profile.switch, profile.which_switch.put("k", number), 1
        else:
            first, words[1], expected = profile.turnaround, profile.pattern.put("p", number), 2
        words[0] = profile.to(first, station)
        network.request(_MANUAL, station, 2, expected)

    def _take_manual_reply(self, network: Network) -> bool:
        profile, reply, kind = self._profile, network.reply, orders.kind_of(self._order)
        if kind == orders.SWITCH:
            return self._is_right(network, profile.acknowledgement.fits(reply[0]))
        if kind == orders.TURNAROUND:
            address, data = profile.address, profile.data
            right = address.fits(reply[0]) and data.fits(reply[1])
            right = right and profile.station(address, reply[0]) == network.station
            looped = data.get("v", reply[1]) == orders.number_of(self._order)
            return self._is_right(network, right and looped)
        for at in range(_DISPLAY_WORDS):
            if not self._is_right(network, profile.statuses.fits(reply[at])):
                return False
        for at in range(_DISPLAY_WORDS):
            self.panel.show(STATUS_AT + at, profile.statuses.get("v", reply[at]))
        return True

    def _end_manual(self, good: bool) -> None:
        self._order, self.finished = 0, self.finished + 1 & 0xFF
        self.panel.show(0, 0 if good else ERROR)

    def _ask_for_callup(self, network: Network, station: int, is_reply: bool) -> None:
        self._in_use, self._is_reply = True, is_reply
        if self._kept_for == station:  # whatever it has to send goes now
            self._kept_for = 0
        self._set_continuing(station, False)
        network.port.words[0] = self._profile.to(self._profile.transmit, station)
        network.request(_TAKE_CALLUP, station, 1, ANY_LENGTH)

    def _take_callup(self, network: Network, whole: bool) -> None:
        profile, reply, station = self._profile, network.reply, network.station
        address, first = profile.address, network.reply[0]
        right = network.length > 1 and address.fits(first)
        for at in range(1, network.length):
            right = right and profile.data.fits(reply[at])
            self._callup[at] = reply[at]
        called = profile.station(address, first)
        if self._is_reply and called == station:  # it cannot know who called it
            first ^= profile.to(address, station) ^ profile.to(address, self._caller)
            called = self._caller
        if not (whole and self._is_right(network, right) and self._home_of(called)):
            self.errors.add(0)
            self._in_use = False
            return
        self._callup[0], self._length = first, network.length
        self._caller, self._called = station, called
        # Only once, or two remotes could keep the line between them for ever.
        self._wants_reply = address.get("i", first) == 1 and not self._is_reply
        self._set_continuing(station, address.get("c", first) == 1)

    def _set_continuing(self, station: int, continuing: bool) -> bool:
        """Place 0 counts those that are."""
        self._continuing[0] += continuing - self._continuing[station]
        self._continuing[station] = continuing
        for place in range(2):
            self._polls_left[place][station] = len(self.networks[place].stations)
        return continuing

    def _is_right(self, network: Network, right: bool) -> bool:
        if not right:
            network.errors.add(WRONG_REPLY)
        return right
