"""The bundled passing loop as its signaller sees it, with points and signals that obey.

The site has a unit called office, and one at each end of the loop. The office's relays for an end
begin with its letter, as in W.NORMAL.

    normal, reverse    the points lie for the main line, or for the loop
    call               an end's output that asks for its points to move or its signal to clear
    off                said of a signal that shows proceed
    NAME.K             the indication, as received at the office, that lights the lamp NAME
"""

from collections.abc import Iterator

from sparecard.genisys.serial_inputs import SerialInputs
from sparecard.genisys.site import GenisysSite
from sparecard.genisys.steps.names import GenisysNames
from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part
from sparecard.sim.clock import SECOND, Clock

_ENDS = {"W": "west", "E": "east"}
_PROGRAMS = {"office": "LOOP.OFFICE", "west": "LOOP.END", "east": "LOOP.END"}
_INDICATIONS = "NORMAL", "REVERSE", "OCCUPIED", "PROCEED"
_OFFICE_RELAYS = *_INDICATIONS, "FAILED", "POINTS", "SIGNAL"  # for each end
_END_RELAYS = *_INDICATIONS, "CALL.NORMAL", "CALL.REVERSE", "CALL.SIGNAL"
_THROW_TIME = 2 * SECOND  # that the points take to move

# The diagram's size, and how far down it each track is.
_WIDTH = 800
_HEIGHT = 190
_MAIN = 120
_LOOP = 60


def is_the_loop(site: GenisysSite, names: GenisysNames) -> bool:
    """Say whether the loop's diagram can be drawn for a site.

    Its units must have the bundled loop's programs, and every relay that is drawn must be visible.
    """
    programs = {name: plan.compiled.program.name for name, plan in site.units.items()}
    wanted = ["office.CODE.FAIL"]
    for letter, end in _ENDS.items():
        wanted += [f"office.{letter}.{relay}" for relay in _OFFICE_RELAYS]
        wanted += [f"{end}.{relay}" for relay in _END_RELAYS]
    return programs == _PROGRAMS and all(name in names.signals for name in wanted)


def code_line_banner(layout: Layout, names: GenisysNames) -> Part:
    """Return the banner that shows the code line as working, failed or not known.

    CODE.FAIL is also down while the office is off, so OK needs every station to be on line.
    """
    failed = names.signals["office.CODE.FAIL"]
    all_on_line = names.signals["office.card.MASTER_PORT"]
    fault = names.signals["office.card.FAULT"]

    def is_ok() -> bool | None:
        if failed.on:
            return False
        return True if all_on_line.on and not fault.on else None

    lamp = layout.lamp("CODE LINE OK", is_ok, "green")
    return lamp | {"otherwise": "CODE FAIL", "unknown": "CODE LINE NOT KNOWN"}


def signallers_panel(
    layout: Layout, names: GenisysNames, office: SerialInputs | None = None
) -> Iterator[Part]:
    """Yield the track diagram, the signaller's switches, and switches that stand for trains.

    The office puts out the lamps of an end that it cannot hear. Given `office`, those are drawn as
    not known.
    """

    def switch(label: str, signal: str) -> Part:
        return layout.contact(label, names.signals[signal], signal, signal)

    marks: list[Part] = [
        {"path": f"M0 {_MAIN}H90M250 {_MAIN}H550M710 {_MAIN}H800M250 {_LOOP}H550"},  # unlit track
        {"text": "Main", "at": (400, _MAIN + 24)},
        {"text": "Loop", "at": (400, _LOOP - 14)},
    ]
    for letter in _ENDS:
        marks += _marks_of_end(layout, names, office, letter)
    yield {
        "kind": "diagram",
        "title": "White shows how the points lie, and red shows a train. Dashes are not known.",
        "size": (_WIDTH, _HEIGHT),
        "marks": marks,
    }
    levers = (
        switch(f"{end.title()} {action}", f"office.{letter}.{relay}")
        for letter, end in _ENDS.items()
        for relay, action in (("POINTS", "points to the loop"), ("SIGNAL", "home signal off"))
    )
    yield parts.listing("The signaller's switches", levers)
    trains = (switch(f"Train on the {end} points", f"{end}.OCCUPIED") for end in _ENDS.values())
    yield parts.listing("On the ground", trains)


def _marks_of_end(
    layout: Layout, names: GenisysNames, office: SerialInputs | None, letter: str
) -> list[Part]:
    """Draw one end's points, lamps and home signal. The east end is the west's mirror image."""
    title = _ENDS[letter].title()
    is_east = letter == "E"

    def from_edge(distance: int) -> int:
        return _WIDTH - distance if is_east else distance

    def lamp(relay: str, colour: str, label: str = "") -> Part:
        signal = f"office.{letter}.{relay}"
        wire = names.signals[signal]
        indication = f"{letter}.{relay}.K"

        def is_lit() -> bool | None:
            is_stale = office and indication in office and office.state(indication) is None
            return None if is_stale else wire.on

        return layout.lamp(label, is_lit, colour, signal)

    toe = from_edge(96)  # where the lit track begins
    points = from_edge(150)  # where the two tracks part
    clear = from_edge(215)  # where the loop becomes level
    heel = from_edge(244)  # where the lit track ends
    caption = from_edge(170)
    return [
        {"path": f"M{toe} {_MAIN}H{points}", "lamp": lamp("OCCUPIED", "red")},
        {"path": f"M{points} {_MAIN}H{heel}", "lamp": lamp("NORMAL", "white")},
        {"path": f"M{points} {_MAIN}L{clear} {_LOOP}H{heel}", "lamp": lamp("REVERSE", "white")},
        {"text": f"{title} points", "at": (caption, _MAIN + 24)},
        {"lamp": lamp("FAILED", "red", "failed"), "at": (caption, _MAIN + 42)},
        {
            "signal": f"{title} home",
            "lamp": lamp("PROCEED", "green"),
            "at": (from_edge(60), _MAIN - 30),
            "facing": -1 if is_east else 1,
        },
    ]


class Ground:
    """The points and signals at both ends, which answer each call by working their contacts.

    They act only when a call changes, so the user can still fail a contact by hand.
    """

    def __init__(self, names: GenisysNames, clock: Clock) -> None:
        self._names = names
        self._clock = clock
        # These three are by end.
        self._signal_called = dict.fromkeys(_ENDS.values(), False)  # when it was last looked at
        self._position = dict.fromkeys(_ENDS.values(), "NORMAL")  # where the points are or will be
        # In µs, and only for points on the move. All arrive at time 0, which closes their contacts.
        self._arrives_at = dict.fromkeys(_ENDS.values(), 0)

    def __call__(self) -> Iterator[str]:
        """Yield the scenario steps that are now due."""
        now = self._clock.now
        for end in _ENDS.values():
            yield from self._move_points(end, now)
            yield from self._work_signal(end)

    def _move_points(self, end: str, now: int) -> Iterator[str]:
        """Open the points' contact as they are called away, and close the other as they arrive."""
        position = self._position[end]
        opposite = "REVERSE" if position == "NORMAL" else "NORMAL"
        if self._names.signals[f"{end}.CALL.{opposite}"].on:
            self._position[end] = opposite
            self._arrives_at[end] = now + _THROW_TIME
            yield f"set {end}.{position} off"
        elif end in self._arrives_at and self._arrives_at[end] <= now:
            del self._arrives_at[end]
            yield f"set {end}.{position} on"

    def _work_signal(self, end: str) -> Iterator[str]:
        """Make the signal's PROCEED contact follow its call at once."""
        is_called = self._names.signals[f"{end}.CALL.SIGNAL"].on
        if is_called != self._signal_called[end]:
            self._signal_called[end] = is_called
            yield f"set {end}.PROCEED {'on' if is_called else 'off'}"
