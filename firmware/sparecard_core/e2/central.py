"""The manual alarm central (201-644-112, sections 3 to 5).

    poll               asks a station for its six alarm groups, and whether it has a callup
    manual operation   an operator's status display, remote switch or turnaround (a loop test)
    callup             a message from one remote to another, which the central relays
    RCU                the remote callup panel, which holds a callup while it is relayed
    word               17 bits on the line; the panel's 16 indicators at a time are *panel words*
    whole              said of a reply that came complete, with no bad word; it may still be wrong

A letter in quotes names a field of a word: "a" alarms, "r" callup request, "d" display, "k" switch,
"p" pattern, "v" statuses or data, "c" continue, and "i" immediate reply.

Each network works by itself, on one *job* at a time. A job is one request and its reply. As each
ends, the network takes the first of these that is waiting for one of its stations:

    1. a callup that is to be passed on
    2. a manual operation
    3. an immediate reply to a callup
    4. the callup of the first station that found the RCU in use
    5. the next poll

Two jobs go before all of those. A poll that fails is repeated once, and only a second failure sets
station fail. A poll whose reply asks for a callup is followed by that callup, if the RCU is free
and no other station is waiting for it.

There is one RCU, so there is one callup at a time on the two networks together. It is taken in
whole, and then sent out on the called remote's network.

    state of the RCU   event                                               next state

    FREE               a station is asked for its callup                   TAKING
    TAKING             the callup comes, and is right                      HOLDING
                       it fails, or is for no known station                FREE
    HOLDING            the called station's network starts to send it      PASSING
    PASSING            it has gone, and asked for an immediate reply       REPLY_DUE
                       it has gone, and did not                            FREE
    REPLY_DUE          the called station is asked for its reply           TAKING_REPLY
    TAKING_REPLY       as for TAKING, but a reply cannot ask for another

A station that finds the RCU in use asks again at its next poll. One whose callup has the continue
bit is *continuing*: it is asked for more once every station on both networks has been polled.
"""

from array import array

from sparecard_core import ConfigError
from sparecard_core.e2 import orders
from sparecard_core.e2.network import ANY_LENGTH, WRONG_REPLY, Network
from sparecard_core.e2.panel import ANSWERED, BUSY, ERROR, FAIL, LAMPS_AT, STATUS_AT, Panel
from sparecard_core.e2.settings import MOST_REMOTES
from sparecard_core.tally import Tally

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.e2.profile import Profile
    from sparecard_core.e2.settings import Settings

# A network's jobs.
_POLL = 0
_MANUAL = 1
_TAKE_CALLUP = 2
_PASS_CALLUP = 3

# The states of the RCU.
_FREE = 0
_TAKING = 1
_HOLDING = 2
_PASSING = 3
_REPLY_DUE = 4
_TAKING_REPLY = 5

_CALLUP_LOST = 0  # the only counter in `Central.errors`
_NO_STATION = 0  # stations are numbered from 1
_NO_ORDER = 0
_LAST_DISPLAY = 63
_ALL_OFF = 0  # as a panel word

# The lengths of requests and replies, in words.
_POLL_WORDS = 1
_ALARMS_WORDS = 1  # the reply to a poll
_MANUAL_WORDS = 2
_DISPLAY_WORDS = 4  # the reply to a display, with 16 statuses in each
_TRANSMIT_WORDS = 1  # the request for a callup
_NO_REPLY_WORDS = 0

# Names for True and False as arguments.
_FIRST_TRY = False  # of a poll
_RETRY = True
_FAILED = False  # of a manual operation
_NOT_CONTINUING = False  # of a station


class Central:
    """The central's decisions: what each network asks next, and what the panel shows."""

    def __init__(self, profile: "Profile", settings: "Settings") -> None:
        """Make a central, and begin the first poll on each network that has stations."""
        share_a_station = settings.network1 & settings.network2
        if share_a_station or not (settings.network1 or settings.network2):
            raise ConfigError("network1 and network2 need a station, and may not share one")
        self.panel = Panel()
        self.networks = [
            Network(stations, profile, settings, self._end_job) for stations in settings.networks()
        ]
        self.errors = Tally("callups lost")
        self.finished = 0  # how many manual operations have ended, modulo 256
        self.last_order = _NO_ORDER  # that of the latest manual operation, even once it has ended
        self._profile = profile
        self._order = _NO_ORDER  # that of the manual operation that is waiting or in hand

        self._rcu_state = _FREE
        self._first_refused = _NO_STATION  # it found the RCU in use, and has the next turn
        # These five are set as the RCU enters HOLDING, and last until the next callup does.
        self._callup = array("I", [0] * ANY_LENGTH)  # its address word, and then its data words
        self._callup_length = 0  # in words
        self._caller = _NO_STATION
        self._called = _NO_STATION
        self._wants_reply = False  # whether it asks for an immediate reply, and may have one

        self._continuing = bytearray(1 + MOST_REMOTES)  # by station: 1 if it is continuing
        self._continuing_count = 0  # how many are
        # By network and then by station: the polls for which a continuing station must still wait.
        self._polls_left = [bytearray(1 + MOST_REMOTES) for _ in self.networks]

        self._networks_by_station: list[Network | None] = [None] * (1 + MOST_REMOTES)
        for network in self.networks:
            for station in network.stations:
                self._networks_by_station[station] = network
            if network.stations:
                self._begin_next_job(network)

    def obey(self, order: int) -> bool:
        """Take an order for a manual operation, or return False while another is unfinished.

        An order that cannot be carried out is taken all the same, and lights ERROR at once.
        """
        if self._order != _NO_ORDER:
            return False
        self._order = order
        self.last_order = order
        self.panel.show(LAMPS_AT, BUSY)

        kind = orders.kind_of(order)
        if kind == orders.DISPLAY:
            highest = _LAST_DISPLAY
            for at in range(_DISPLAY_WORDS):
                self.panel.show(STATUS_AT + at, _ALL_OFF)
        elif kind == orders.SWITCH:
            highest = self._profile.which_switch.most("k")
        elif kind == orders.TURNAROUND:
            highest = self._profile.pattern.most("p")
        else:
            highest = -1  # it is no order for a central, so no number is right
        if orders.number_of(order) > highest or not self._network_of(orders.station_of(order)):
            self._end_manual(_FAILED)
        return True

    def update(self, now: int, first_carrier: bool, second_carrier: bool) -> int:
        """End any job that has timed out, and return how soon to call again, in µs.

        Each carrier is whether any remote's tone is on that network.
        """
        first, second = self.networks
        return min(first.update(now, first_carrier), second.update(now, second_carrier))

    def is_well(self, place: int) -> bool:
        """Say whether `networks[place]` has stations, and none of them has failed."""
        network = self.networks[place]
        return len(network.stations) > 0 and network.failed == 0

    def _network_of(self, station: int) -> "Network | None":
        """Return the network that a station is on, or None if the site has no such station."""
        return self._networks_by_station[station] if 0 < station <= MOST_REMOTES else None

    # From one job to the next.

    def _end_job(self, network: Network, whole: bool) -> None:
        """Act on the outcome of a network's job, and give the network its next."""
        job = network.job
        if job == _POLL:
            self._end_poll(network, whole)  # which chooses the next job itself
            return
        if job == _MANUAL:
            succeeded = whole and self._take_manual_reply(network)
            self._end_manual(succeeded)
        elif job == _TAKE_CALLUP:
            is_held = whole and self._hold_callup(network)
            if not is_held:
                self.errors.add(_CALLUP_LOST)
            self._rcu_state = _HOLDING if is_held else _FREE
        else:  # _PASS_CALLUP
            self._rcu_state = _REPLY_DUE if self._wants_reply else _FREE
        self._begin_next_job(network)

    def _begin_next_job(self, network: Network) -> None:
        """Begin the most urgent job that is waiting for one of a network's stations."""
        state = self._rcu_state
        has_order = self._order != _NO_ORDER
        if state == _HOLDING and self._networks_by_station[self._called] is network:
            self._pass_callup(network)
        elif has_order and self._network_of(orders.station_of(self._order)) is network:
            self._begin_manual(network)
        elif state == _REPLY_DUE and self._networks_by_station[self._called] is network:
            self._ask_for_callup(network, self._called, _TAKING_REPLY)
        elif state == _FREE and self._networks_by_station[self._first_refused] is network:
            self._ask_for_callup(network, self._first_refused, _TAKING)
        else:
            network.turn = (network.turn + 1) % len(network.stations)
            self._poll(network, _FIRST_TRY)

    # Polls.

    def _poll(self, network: Network, retrying: bool) -> None:
        """Poll the station whose turn it is on a network."""
        station = network.stations[network.turn]
        network.retrying = retrying
        network.port.words[0] = self._profile.to(self._profile.poll, station)
        network.request(_POLL, station, _POLL_WORDS, _ALARMS_WORDS)

    def _end_poll(self, network: Network, whole: bool) -> None:
        """Repeat a poll that has failed once, or else show its outcome and begin the next job."""
        if whole and not self._profile.alarms.fits(network.reply[0]):
            network.errors.add(WRONG_REPLY)
            network.reject()  # the poll comes back here as a failure once the line is quiet
            return
        if not whole and not network.retrying:
            self._poll(network, _RETRY)
            return

        self._record_poll(network, whole)
        if self._continuing_count > 0:
            self._count_poll(network)

        station = network.station
        if not whole and self._continuing[station]:
            self._set_continuing(station, _NOT_CONTINUING)
        if self._first_refused == station:  # this poll shows afresh whether it has a callup
            self._first_refused = _NO_STATION
        none_is_ahead = self._first_refused == _NO_STATION  # in the wait for the RCU
        if whole and self._has_callup(station, network.reply[0]) and none_is_ahead:
            if self._rcu_state == _FREE:
                self._ask_for_callup(network, station, _TAKING)
                return
            self._first_refused = station
        self._begin_next_job(network)

    def _record_poll(self, network: Network, answered: bool) -> None:
        """Show the polled station's alarms, or its station fail beside the alarms last heard.

        This also keeps the network's count of failed stations, on which `is_well` depends.
        """
        indicators = self.panel.station(network.station)
        had_failed = indicators & FAIL
        if answered:
            indicators = ANSWERED | self._profile.alarms.get("a", network.reply[0])
            if had_failed:
                network.failed -= 1
        else:
            indicators |= FAIL
            if not had_failed:
                network.failed += 1
        self.panel.show_station(network.station, indicators)

    def _has_callup(self, station: int, reply: int) -> bool:
        """Say whether a station that has given this reply to its poll is due to send a callup."""
        if self._continuing[station]:
            return self._polls_left[0][station] == 0 and self._polls_left[1][station] == 0
        return self._profile.alarms.get("r", reply) == 1  # the callup request bit

    # Manual operations.

    def _begin_manual(self, network: Network) -> None:
        """Send the two words of the manual operation that is waiting."""
        profile = self._profile
        words = network.port.words
        kind = orders.kind_of(self._order)
        station = orders.station_of(self._order)
        number = orders.number_of(self._order)
        if kind == orders.DISPLAY:
            words[0] = profile.to(profile.display, station)
            words[1] = profile.which_display.put("d", number)
            reply_words = _DISPLAY_WORDS
        elif kind == orders.SWITCH:
            words[0] = profile.to(profile.switch, station)
            words[1] = profile.which_switch.put("k", number)
            reply_words = 1  # the acknowledgement
        else:
            words[0] = profile.to(profile.turnaround, station)
            words[1] = profile.pattern.put("p", number)
            reply_words = 2  # the remote's address, and the pattern
        network.request(_MANUAL, station, _MANUAL_WORDS, reply_words)

    def _take_manual_reply(self, network: Network) -> bool:
        """Check a manual operation's whole reply, and show any statuses that it brings.

        If the reply is wrong, count an error and return False.
        """
        kind = orders.kind_of(self._order)
        if kind == orders.DISPLAY:
            is_right = self._show_display(network.reply)
        elif kind == orders.SWITCH:
            is_right = self._profile.acknowledgement.fits(network.reply[0])
        else:
            is_right = self._is_turned_around(network)
        if not is_right:
            network.errors.add(WRONG_REPLY)
        return is_right

    def _show_display(self, reply: "array[int]") -> bool:
        """Show the statuses in a reply. If any word is wrong, show none and return False."""
        statuses = self._profile.statuses
        for at in range(_DISPLAY_WORDS):
            if not statuses.fits(reply[at]):
                return False
        for at in range(_DISPLAY_WORDS):
            self.panel.show(STATUS_AT + at, statuses.get("v", reply[at]))
        return True

    def _is_turned_around(self, network: Network) -> bool:
        """Say whether a turnaround's reply is the station's own address, and then the pattern."""
        profile = self._profile
        reply = network.reply
        return (
            profile.address.fits(reply[0])
            and profile.station(profile.address, reply[0]) == network.station
            and profile.data.fits(reply[1])
            and profile.data.get("v", reply[1]) == orders.number_of(self._order)
        )

    def _end_manual(self, succeeded: bool) -> None:
        """Put BUSY out, and light ERROR if the manual operation has failed."""
        self._order = _NO_ORDER
        self.finished = (self.finished + 1) & 0xFF
        self.panel.show(LAMPS_AT, _ALL_OFF if succeeded else ERROR)

    # Callups.

    def _ask_for_callup(self, network: Network, station: int, rcu_state: int) -> None:
        """Tell a station to transmit, and put the RCU in the state _TAKING or _TAKING_REPLY."""
        self._rcu_state = rcu_state
        if self._first_refused == station:  # whatever it has to send goes now
            self._first_refused = _NO_STATION
        self._set_continuing(station, _NOT_CONTINUING)
        network.port.words[0] = self._profile.to(self._profile.transmit, station)
        network.request(_TAKE_CALLUP, station, _TRANSMIT_WORDS, ANY_LENGTH)

    def _hold_callup(self, network: Network) -> bool:
        """Copy a whole reply into the RCU. Return False if it is no callup for a known station."""
        if not self._is_callup(network):
            network.errors.add(WRONG_REPLY)
            return False
        profile = self._profile
        layout = profile.address
        address_word = network.reply[0]
        sender = network.station
        called = profile.station(layout, address_word)
        is_reply = self._rcu_state == _TAKING_REPLY
        if is_reply and called == sender:
            # Readdress the reply to the caller. A remote cannot know who called it, so it replies
            # under its own address. One XOR takes that out, and the next puts the caller's in.
            address_word ^= profile.to(layout, sender)
            address_word ^= profile.to(layout, self._caller)
            called = self._caller
        if not self._network_of(called):
            return False

        self._callup[0] = address_word
        for at in range(1, network.length):
            self._callup[at] = network.reply[at]
        self._callup_length = network.length
        self._caller = sender
        self._called = called
        # A reply may not ask for another, or two remotes could keep the line between them for ever.
        self._wants_reply = layout.get("i", address_word) == 1 and not is_reply
        self._set_continuing(sender, layout.get("c", address_word) == 1)
        return True

    def _is_callup(self, network: Network) -> bool:
        """Say whether a network's reply is an address word, and then at least one data word."""
        for at in range(1, network.length):
            if not self._profile.data.fits(network.reply[at]):
                return False
        return network.length > 1 and self._profile.address.fits(network.reply[0])

    def _pass_callup(self, network: Network) -> None:
        """Send the callup that the RCU holds to the called station, which makes no reply."""
        for at in range(self._callup_length):
            network.port.words[at] = self._callup[at]
        self._rcu_state = _PASSING
        network.request(_PASS_CALLUP, self._called, self._callup_length, _NO_REPLY_WORDS)

    def _set_continuing(self, station: int, continuing: bool) -> None:
        """Note whether a station is continuing, and start its wait for a round of polls (4.10)."""
        if self._continuing[station]:
            self._continuing_count -= 1
        if continuing:
            self._continuing_count += 1
        self._continuing[station] = continuing
        for place in range(len(self.networks)):
            self._polls_left[place][station] = len(self.networks[place].stations)

    def _count_poll(self, network: Network) -> None:
        """Take one poll on this network off the wait of every continuing station."""
        place = 0 if network is self.networks[0] else 1
        polls_left = self._polls_left[place]
        for station in range(1, 1 + MOST_REMOTES):
            if polls_left[station] > 0:
                polls_left[station] -= 1
