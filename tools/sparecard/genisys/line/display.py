"""What `sparecard monitor` shows of a code line.

    request    a message from the master, whose header is F9 (COMMON) or above
    reply      a message from a station, whose header is below that
    turn       a request to a station, or a reply from it
    way        CONTROL, from the master, or INDICATION, from a station
    pair       the wires of one way; a serial port hears one pair, and a tester hears both
    lost       said of a station that has stopped answering, and of a message that a GAP has cut
    forget     to mark bytes as stale, so that they show as not known until they come again

Every time is in seconds, on the clock of the port.
"""

from collections.abc import Iterator

from rich.table import Table
from rich.text import Text

from sparecard.capture.blocks import GAP, PAIRS, Block
from sparecard.capture.watch import Watch
from sparecard.genisys.line.controls import ALL_STATIONS
from sparecard.genisys.line.listener import CodeLineListener, CodeLineMessage
from sparecard.genisys.line.lookahead import Judged, Lookahead
from sparecard.genisys.line.silences import SILENCE
from sparecard.genisys.line.traffic import (
    CONTROL,
    INDICATION,
    WAYS,
    CodeLineTraffic,
    describe_briefly,
)
from sparecard_core.genisys import messages as m

# After more requests in a row than this with no reply, a station is lost. After more replies than
# this with no request, the controls pair is silent.
_MOST_MISSED = 2
_REPLY_TIMEOUT = 1.0  # seconds, as a master has it by default
_LONGEST_CYCLE = 15.0  # seconds, in which each station is taken to have a turn
_LONGEST_MESSAGE_BYTES = 2 * m.BODY_SIZE  # if every one is escaped


class CodeLineDisplay(Watch):
    """The monitor's picture of each station's controls and indications, and of which are stale.

    Only changes are sent, so one missed message can leave a bit wrong for ever. A reply whose
    request was not heard makes that station's controls stale. A request whose reply was not heard
    makes its indications stale, unless the master asks again.
    """

    silence = SILENCE

    def __init__(self, traffic: CodeLineTraffic, seed: int | None = None) -> None:
        super().__init__()
        self.listener = CodeLineListener(seed)
        self.traffic = traffic
        self._lookahead = Lookahead(traffic)
        self._heard_at = 0.0  # when the last good message came, or a byte of the next
        self._last_was_good = True  # said of the last message
        self._bytes_left = 0  # that the message now coming may yet have, on a sound line
        self._request: tuple[int, int] | None = None  # its header and station, until a reply
        self._unanswered: dict[int, int] = {}  # by station, the requests since its last reply
        self._unasked = 0  # replies since the last request
        self._station_at: dict[int, float] = {}  # when each was last asked or heard
        # A tap on one pair hears only one end, so each is missed only once it has been heard.
        self._has_requests = False
        self._has_replies = False  # whether any station has been heard to reply

    def take(self, block: Block) -> list[str]:
        """Take a character from a port that hears one pair, and return the events it brings."""
        return self.take_from(0, block)

    def take_from(self, pair: int, block: Block) -> list[str]:
        """Take a character or a GAP from one of the pairs, and return the events it brings."""
        events: list[str] = []
        if block is GAP:
            events += self._follow(self._lookahead.release())
            self.lose()
        else:
            self._note_progress(block)
        for message in self.listener.hear(block, pair):
            self._last_was_good = not message.error
            self._bytes_left = 0
            if not message.error:
                self._heard_at = block.time or 0
                events += self.heard()
                if self.on_message:
                    self.on_message(describe_briefly(message))
            elif not message.is_lost:
                events.append(f"error: {message.error}")
            events += self._follow(self._lookahead.take(message))
        return self.logged(events, block.time or 0)

    def tick(self, now: float) -> list[str]:
        """Return the events that time alone brings: silences, and controls that got no reply."""
        events: list[str] = []
        if now - self._heard_at >= min(_REPLY_TIMEOUT, self.silence):
            events = self.logged(self._follow(self._lookahead.release()), now)
        return events + super().tick(now)

    def join(self, pair: int) -> None:
        """Note that the next bytes on a pair may be only the end of a message."""
        self.listener.join(pair)

    def heard_at(self) -> float:
        return self._heard_at

    def status(self) -> str:
        """Return the line that counts the good messages and the bad."""
        return self.listener.counts()

    def report(self) -> Iterator[str]:
        """Return the lines to print when the monitor stops."""
        return self.listener.report()

    def lose(self) -> None:
        """Make everything stale, because some of the line has gone unheard."""
        self._request = None
        self._bytes_left = 0
        self.traffic.forget_all()

    def silent_pair(self, now: float) -> str:
        """Name the pair that has stopped while the other goes on, or return "" if neither has."""
        controls, indications = PAIRS
        if self._has_requests and self._unasked > _MOST_MISSED:
            return controls
        polled = [station for station in self._station_at if self._has_recent_turn(station)]
        if polled and all(map(self.is_lost, polled)):
            return indications
        return ""

    def is_live(self, station: int, way: str, number: int) -> bool:
        """Say whether a byte is known to be as it was last heard."""
        return self._is_on_line(station) and self.traffic.is_fresh(station, way, number)

    def is_lost(self, station: int) -> bool:
        """Say whether a station has stopped answering.

        On a silent line, every station has. On a tap that has never heard a reply, there is no
        other way to tell.
        """
        if self.silent:
            return True
        return self._has_replies and self._unanswered.get(station, 0) > _MOST_MISSED

    def table(self, now: float) -> Table:
        """Return a table with a row for each station, which names its bits that are on."""
        table = Table("station", "controls on", "indications on", box=None)
        for station in sorted(self._station_at):
            if self._is_on_line(station):
                cells = [self._names_on(station, way) for way in (CONTROL, INDICATION)]
            else:
                cells = [Text("not known", "bold red"), self.unheard(now)]
            table.add_row(str(station), *cells)
        return table

    def _names_on(self, station: int, way: str) -> Text:
        """Return the cell that names a station's bits that are on, and says if any are stale."""
        names = Text(", ".join(self.traffic.names_on(station, way, only_fresh=True)))
        heard = self.traffic.latest.get((station, way), {}).keys() - {m.MODE_BYTE}
        live = {number for number in heard if self.is_live(station, way, number)}
        if not live:
            return Text("not known", "bold red")
        if live != heard:
            names.append("; others not known" if names else "some not known", "bold red")
        return names

    def _is_on_line(self, station: int) -> bool:
        return self._has_recent_turn(station) and not self.is_lost(station)

    def _has_recent_turn(self, station: int) -> bool:
        """Say whether a station is still being polled.

        It must have had a turn within one polling cycle of the line's last message.
        """
        if station not in self._station_at:
            return False
        return self._heard_at - self._station_at[station] <= max(_LONGEST_CYCLE, self.silence)

    def _note_progress(self, block: Block) -> None:
        """Count each byte of a message as a sign of life, so long as the line has been good.

        A long message at a low rate takes many seconds, and the line is not silent meanwhile.
        """
        if block.error or self.silent or not self._last_was_good:
            return
        if self._bytes_left:
            self._bytes_left -= 1
            self._heard_at = block.time or 0
        elif m.is_header(block.byte):
            self._bytes_left = _LONGEST_MESSAGE_BYTES

    def _follow(self, ready: list[Judged]) -> list[str]:
        """Apply the messages that the lookahead has released, and return their events."""
        events: list[str] = []
        for message, is_checked_back in ready:
            if not message.error:
                events += self._note_turn(message)
            elif message.header in WAYS and self._outcome_is_unheard(message.header):
                self._forget_all_stations(WAYS[message.header])  # its address cannot be trusted
            events += self.traffic.changes(message, is_checked_back)
        return events

    def _outcome_is_unheard(self, header: int) -> bool:
        """Say whether a spoilt message may have changed bits with nothing heard here to show it."""
        if header == m.CONTROLS:
            return not self._has_replies  # a reply to it would be heard with no request before it
        if header == m.COMMON:
            return True  # it gets no reply
        return not self._request  # for indications: if a request is open, any retry will be heard

    def _note_turn(self, message: CodeLineMessage) -> list[str]:
        """Record a good message to or from a station, and return any event of its answering."""
        header = message.header
        station = message.station
        if header is None or station is None or station == ALL_STATIONS:
            return []
        if station in self._station_at and not self._has_recent_turn(station):
            self._forget_station(station)  # it is back after a break, and may have changed
        self._station_at[station] = self._heard_at
        if header == m.COMMON:  # which gets no reply
            return []
        if header < m.COMMON:
            return self._note_reply(station)
        return self._note_request(header, station)

    def _note_request(self, header: int, station: int) -> list[str]:
        """Record a request, and return an event if the station has just been given up as lost."""
        if self._request and self._request != (header, station):
            # The master has moved on, so it may have had a reply that was not heard here.
            _, last_asked = self._request
            self.traffic.forget(last_asked, INDICATION)
        self._request = header, station
        self._has_requests = True
        self._unasked = 0
        self._unanswered[station] = self._unanswered.get(station, 0) + 1
        if self.is_lost(station):
            self._forget_station(station)
        if self._has_replies and self._unanswered[station] == _MOST_MISSED + 1:
            return [f"station {station} does not answer"]
        return []

    def _note_reply(self, station: int) -> list[str]:
        """Record a reply, and return an event if the station had been lost."""
        was_asked = self._request and self._request[1] == station
        if not was_asked:  # the request was missed, and it may have had controls
            self._unasked += 1
            self.traffic.forget(station, CONTROL)
        if self._unasked > _MOST_MISSED:
            self._forget_all_stations(CONTROL)
        was_lost = self.is_lost(station)
        self._request = None
        self._has_replies = True
        self._unanswered[station] = 0
        return [f"station {station} answers again"] if was_lost else []

    def _forget_station(self, station: int) -> None:
        self.traffic.forget(station, CONTROL)
        self.traffic.forget(station, INDICATION)

    def _forget_all_stations(self, way: str) -> None:
        for station in self._station_at:
            self.traffic.forget(station, way)
