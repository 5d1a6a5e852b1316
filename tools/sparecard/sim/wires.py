"""Things that are on or off, and tell their watchers when that changes."""

from collections.abc import Callable

from sparecard.sim.clock import Action, Clock, Timer


class Wire:
    """A signal that is on or off, and that calls its watchers at once whenever that changes."""

    def __init__(self, on: bool = False) -> None:
        self.on = on  # read it freely, but change it with `set`
        self.watchers: list[Action] = []
        self._driven = on  # what `set` last asked for
        self._forced: bool | None = None  # the state at which a fault holds it, if one does

    def set(self, on: bool) -> None:
        """Drive the wire on or off. If it is forced, that takes effect once it is mended."""
        self._driven = on
        if self._forced is not None:
            on = self._forced
        if on != self.on:
            self.on = on
            for watcher in self.watchers:
                watcher()

    def force(self, on: bool | None) -> None:
        """Hold the wire on or off as a fault would, whatever drives it. None mends it."""
        self._forced = on
        self.set(self._driven)

    @property
    def is_forced(self) -> bool:
        return self._forced is not None

    def follow(self, rule: Callable[[], bool], *sources: "Wire") -> None:
        """Drive this wire by a rule, which is tried now and whenever one of `sources` changes."""
        watch(lambda: self.set(rule()), *sources)
        self.set(rule())

    def join(self, *sources: "Wire") -> None:
        """Drive this wire on while all of `sources` are on, as contacts in series would."""
        self.follow(lambda: all(source.on for source in sources), *sources)


def watch(watcher: Action, *wires: Wire) -> None:
    """Have `watcher` called after each change of any of the wires."""
    for wire in wires:
        wire.watchers.append(watcher)


class WiredOr(Wire):
    """An open-collector line. It is on, which is low, while anything pulls it."""

    def __init__(self) -> None:
        super().__init__()
        self.pullers: set[object] = set()  # all that are pulling it now

    def pull(self, who: object, on: bool) -> None:
        """Have `who`, which is any key for one driver, pull the line or let go of it."""
        if on:
            self.pullers.add(who)
        else:
            self.pullers.discard(who)
        self.set(bool(self.pullers))


def as_seen(lamp: Wire, clock: Clock, persistence: int) -> Wire:
    """Return a flickering lamp as the eye sees it: on if lit in the last `persistence` ns."""
    seen = Wire(lamp.on)
    fade = Timer(clock, lambda: seen.set(False))

    def changed() -> None:
        if lamp.on:
            fade.cancel()
            seen.set(True)
        else:
            fade.set(clock.now + persistence)

    watch(changed, lamp)
    return seen
