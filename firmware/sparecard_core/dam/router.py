"""The Line Routeing card: which office the field hears, and what the links to Yoker hear.

    state     to the field               to links 1 and 2
    remote    each link that is healthy  the field
    local     the local link             each looped back on itself

The local link always hears the field, by the carrier's wiring. Whoever runs a card sets
`switches`, passes on the frames of each source in `listening`, calls `update` every TICK_US, and
shows `leds` and `breaks`.
"""

from sparecard_core.dam.monitors import LinkMonitor, SourceMonitor
from sparecard_core.dam.outlets import FIELD, LINK1, LINK2, LOCAL, TO_FIELD, TO_LINKS, Outlet
from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.gates import Gates
    from sparecard_core.dam.settings import Settings

TICK_US = 20_000

# The bits of `switches`. The breaks are the bits of `breaks` too.
BREAK_LINK1 = 1
BREAK_LINK2 = 2
BREAK_RXRR = 4
LOCAL_CONTROL = 8

LEDS = ("RX1", "RX2", "RX3", "L1", "L2", "LED1", "LED2")  # the bits of `leds`, lowest first

_LINKS = 1 << LINK1 | 1 << LINK2
_BOUNCE_US = 15_000
_MOST_LEAD = 16


class Router:
    def __init__(self, gates: "Gates", switches: int, settings: "Settings", now: int) -> None:
        self.switches = switches
        self.listening = _LINKS
        self.leds = 0
        self.breaks = 0
        self._gates = gates
        self._links = (LinkMonitor(settings, now), LinkMonitor(settings, now))
        self._monitors = self._links + (SourceMonitor(settings, now), SourceMonitor(settings, now))
        self.link_errors = [link.errors for link in self._links]
        self._to_field = Outlet(gates, TO_FIELD, now)
        self._to_links = Outlet(gates, TO_LINKS, now)
        self._settled = self._latest = switches
        self._moved_at = now
        self._lead = 0  # how many more blocks link 1 has had than link 2, lately
        self._routed_for = -1  # what the routes have settled on, if they have

    def hear(self, source: int, frame: int, idle_us: int, now: int) -> None:
        """Take a frame that began `idle_us` after the source's last one ended."""
        self._monitors[source].hear(frame, idle_us, now)
        self._check(source, now)
        if source == LINK1 and self._lead < _MOST_LEAD:
            self._lead += 1
        elif source == LINK2 and self._lead > -_MOST_LEAD:
            self._lead -= 1
        if source < LOCAL and self._links[source ^ 1].overlaps(now):
            self._clash(source, now)

    def overrun(self, source: int, now: int) -> None:
        """Take an error that is in no one frame."""
        self._monitors[source].begin(now)
        self._check(source, now)

    def update(self, now: int) -> None:
        if self.switches != self._latest:
            self._latest, self._moved_at = self.switches, now
        elif self._latest != self._settled and since(self._moved_at, now) >= _BOUNCE_US:
            self._settled = self._latest
        for source in range(len(self._monitors)):
            if self.listening >> source & 1:
                self._monitors[source].update(now, self._gates.at_mark(source))
        self._route(now)

    def _clash(self, source: int, now: int) -> None:
        """Yoker sends on one link at a time. So the link that has butted in is faulty."""
        one, two = self._links
        if self._links[source].overlaps(now) and (one.healthy or two.healthy):
            first_has_it = self._lead > 0 if one.healthy and two.healthy else one.healthy
            self.overrun(LINK2 if first_has_it else LINK1, now)

    def _check(self, source: int, now: int) -> None:
        field = self._to_field
        passing = (field.connected | field.leaving) & _LINKS & 1 << source
        if passing and not self._links[source].healthy:
            field.cut_off(now)
            self._route(now)

    def _route(self, now: int) -> None:
        field, links, switches = self._to_field, self._to_links, self._settled
        one, two, local_link, field_station = self._monitors
        healthy, yellows = one.healthy | two.healthy << 1, one.yellow | two.yellow << 1
        state = switches << 4 | healthy << 2 | yellows
        if state == self._routed_for:
            return
        if switches & LOCAL_CONTROL:
            for_field, for_links, yellows = 1 << LOCAL, _LINKS, 0
        else:
            for_field, for_links = healthy, 1 << FIELD

        # The other two sources cost processor time, so they are heard only until connected.
        listening = _LINKS | for_field & ~field.connected | for_links & ~links.connected
        if listening & ~self.listening & 1 << LOCAL:
            local_link.begin(now)
        if listening & ~self.listening & 1 << FIELD:
            field_station.begin(now)
        self.listening = listening

        in_step = one.in_step | two.in_step << 1
        in_step |= local_link.in_step << LOCAL | field_station.in_step << FIELD
        # A link has one route at a time, so it leaves one side before it joins the other.
        field.update(
            now, for_field & ~(links.connected | links.leaving), in_step, switches & BREAK_RXRR
        )
        links.update(
            now, for_links & ~(field.connected | field.leaving), in_step, switches & _LINKS
        )
        self.breaks = field.breaks | links.breaks
        self.leds = field.chosen | (links.chosen & _LINKS) << 3 | yellows << 5
        done = listening == _LINKS and field.passes(for_field) and links.passes(for_links)
        self._routed_for = state if done else -1
