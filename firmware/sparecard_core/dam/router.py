"""The Line Routeing card: which office the field hears, and what the links to Yoker hear.

    state     to the field               to links 1 and 2
    remote    each link that is healthy  the field
    local     the local link             each looped back on itself

The local link always hears the field, by the carrier's wiring. Whoever runs a card sets
`switches`, passes on the frames of each source in `listening`, calls `update` every TICK_US, and
shows `leds` and `breaks`.

    source    a line into the card: LINK1, LINK2, LOCAL or FIELD. A set of them has a bit for each.
    monitor   what listens to one source, and says whether it is in step, and if a link, healthy
    outlet    one of the two columns above, which changes over without making a false message
    break     a line out of the card that a switch holds at space, as if it were cut

`now` is a time, in µs.
"""

from sparecard_core.dam.monitors import LinkMonitor, SourceMonitor
from sparecard_core.dam.outlets import FIELD, LINK1, LINK2, LOCAL, TO_FIELD, TO_LINKS, Outlet
from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.gates import Gates
    from sparecard_core.dam.settings import Settings

TICK_US = 20_000  # the period at which to call `update`

# The bits of `switches`. The breaks are the bits of `breaks` too.
BREAK_LINK1 = 1
BREAK_LINK2 = 2
BREAK_RXRR = 4  # RXRR is the line to the field
LOCAL_CONTROL = 8
_LINK_BREAKS = BREAK_LINK1 | BREAK_LINK2

# The bits of `leds`, lowest first. RX1 to RX3 show the sources that the field hears, L1 and L2 the
# links that are looped back, and LED1 and LED2 are the yellows, for links that have had an error.
LEDS = ("RX1", "RX2", "RX3", "L1", "L2", "LED1", "LED2")
_LOOP_LEDS_AT = 3
_YELLOWS_AT = 5

_LINKS = (1 << LINK1) | (1 << LINK2)  # as a set of sources
_BOUNCE_US = 15_000  # how long the switches must be still before they count
_MAX_LEAD = 16  # blocks; the limit makes `_lead` forget old traffic
_UNSETTLED = -1  # in place of the conditions that the routes have settled on


class Router:
    """The decisions of a Line Routeing card, which it carries out through its `gates`."""

    def __init__(self, gates: "Gates", switches: int, settings: "Settings", now: int) -> None:
        self.switches = switches  # as the caller last read them, bounce and all
        self.listening = _LINKS  # the sources whose frames must be given to `hear`
        self.leds = 0  # a bit for each of LEDS that is lit
        self.breaks = 0  # the lines to hold at space
        self._gates = gates
        self._links = (LinkMonitor(settings, now), LinkMonitor(settings, now))
        # The monitors of all four sources, by source.
        self._monitors = self._links + (SourceMonitor(settings, now), SourceMonitor(settings, now))
        self.link_errors = [link.errors for link in self._links]  # a tally for each link
        self._to_field = Outlet(gates, TO_FIELD, now)
        self._to_links = Outlet(gates, TO_LINKS, now)
        self._last_switches = switches  # as at the last `update`
        self._debounced = switches  # as the routes follow them
        self._moved_at = now  # when a switch was last seen to move
        self._lead = 0  # how many more blocks link 1 has had than link 2, lately
        self._routed_for = _UNSETTLED  # once settled, the conditions as `_route` packs them

    def hear(self, source: int, frame: int, idle_us: int, now: int) -> None:
        """Take a source's frame, and cut the field off from any link that it shows to be faulty.

        The frame began `idle_us` after the source's last one ended.
        """
        self._monitors[source].hear(frame, idle_us, now)
        self._cut_off_if_faulty(source, now)
        if source == LINK1 and self._lead < _MAX_LEAD:
            self._lead += 1
        elif source == LINK2 and self._lead > -_MAX_LEAD:
            self._lead -= 1
        # The links are the two sources below LOCAL, and `source ^ 1` is the other link.
        if source < LOCAL and self._links[source ^ 1].overlaps(now):
            self._resolve_clash(source, now)

    def overrun(self, source: int, now: int) -> None:
        """Distrust a source until it proves itself again, and cut it off if it is a link.

        This is for an error that no single frame shows: a UART's overrun, or a clash of the links.
        """
        self._monitors[source].begin(now)
        self._cut_off_if_faulty(source, now)

    def update(self, now: int) -> None:
        """Debounce the switches, let the monitors see their lines, and move the routes on."""
        if self.switches != self._last_switches:
            self._last_switches = self.switches
            self._moved_at = now
        elif self.switches != self._debounced and since(self._moved_at, now) >= _BOUNCE_US:
            self._debounced = self.switches
        for source in range(len(self._monitors)):
            if (self.listening >> source) & 1:
                self._monitors[source].update(now, self._gates.at_mark(source))
        self._route(now)

    def _resolve_clash(self, source: int, now: int) -> None:
        """Fail one of the links, because `source` had a frame while the other was sending.

        Yoker sends on one link at a time, so the link that has broken in is faulty. The link that
        is kept is the only healthy one, or else the one that has lately carried more blocks. If
        neither is healthy, nothing is done.
        """
        if not self._links[source].overlaps(now):  # its own frame was no well-formed block
            return
        link1, link2 = self._links
        if link1.healthy and link2.healthy:
            self.overrun(LINK2 if self._lead > 0 else LINK1, now)
        elif link1.healthy:
            self.overrun(LINK2, now)
        elif link2.healthy:
            self.overrun(LINK1, now)

    def _cut_off_if_faulty(self, source: int, now: int) -> None:
        """Cut the field off at once, if `source` is an unhealthy link that may still reach it."""
        to_field = self._to_field
        links_passing = (to_field.connected | to_field.leaving) & _LINKS
        if links_passing & (1 << source) and not self._links[source].healthy:
            to_field.cut_off(now)
            self._route(now)

    def _route(self, now: int) -> None:
        """Move both outlets towards what the switches and the links' health call for.

        It sets `listening`, `breaks` and `leds`. Once the outlets have settled, it does nothing
        more until those conditions change.
        """
        switches = self._debounced
        link1, link2 = self._links
        healthy = (link1.healthy << LINK1) | (link2.healthy << LINK2)
        yellows = (link1.yellow << LINK1) | (link2.yellow << LINK2)
        conditions = (switches << 4) | (healthy << 2) | yellows  # a tuple would allocate
        if conditions == self._routed_for:
            return
        if switches & LOCAL_CONTROL:
            for_field = 1 << LOCAL
            for_links = _LINKS
            yellows = 0  # the yellow LEDs are lit only in remote control
        else:
            for_field = healthy
            for_links = 1 << FIELD

        to_field = self._to_field
        to_links = self._to_links
        self._listen_for((for_field & ~to_field.connected) | (for_links & ~to_links.connected), now)
        in_step = self._sources_in_step()
        # A link has one route at a time, so it leaves one side before it joins the other.
        taken = to_links.connected | to_links.leaving
        to_field.update(now, for_field & ~taken, in_step, switches & BREAK_RXRR)
        taken = to_field.connected | to_field.leaving
        to_links.update(now, for_links & ~taken, in_step, switches & _LINK_BREAKS)

        self.breaks = to_field.breaks | to_links.breaks
        looped = to_links.chosen & _LINKS
        self.leds = to_field.chosen | (looped << _LOOP_LEDS_AT) | (yellows << _YELLOWS_AT)
        if self.listening == _LINKS and to_field.passes(for_field) and to_links.passes(for_links):
            self._routed_for = conditions
        else:
            self._routed_for = _UNSETTLED

    def _listen_for(self, unconnected: int, now: int) -> None:
        """Listen to both links, and to the sources that are wanted but not yet connected.

        The local link and the field cost processor time, so they are heard only until connected.
        """
        newly_heard = unconnected & ~self.listening
        if newly_heard & (1 << LOCAL):
            self._monitors[LOCAL].begin(now)
        if newly_heard & (1 << FIELD):
            self._monitors[FIELD].begin(now)
        self.listening = _LINKS | unconnected

    def _sources_in_step(self) -> int:
        """Return the set of sources whose receivers are known to have their framing right."""
        link1, link2, local_link, field = self._monitors
        links = (link1.in_step << LINK1) | (link2.in_step << LINK2)
        return links | (local_link.in_step << LOCAL) | (field.in_step << FIELD)
