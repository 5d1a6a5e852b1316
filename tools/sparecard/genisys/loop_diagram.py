"""The bundled passing loop as its signaller sees it, with points and signals that obey."""

from collections.abc import Iterator

from sparecard.genisys.serial_inputs import SerialInputs
from sparecard.genisys.site import GenisysSite
from sparecard.genisys.steps.names import GenisysNames
from sparecard.panel import layout as parts
from sparecard.panel.layout import Layout, Part
from sparecard.sim.clock import SECOND, Clock

_ENDS = {"W": "west", "E": "east"}
_WIDTH, _HEIGHT = 800, 190
_MAIN, _LOOP = 120, 60  # how far down each road is
_THROW = 2 * SECOND


def is_the_loop(site: GenisysSite, names: GenisysNames) -> bool:
    programs = {name: plan.compiled.program.name for name, plan in site.units.items()}
    lamps = "NORMAL", "REVERSE", "OCCUPIED", "PROCEED"
    wanted = ["office.CODE.FAIL"]
    for letter, end in _ENDS.items():
        wanted += (f"office.{letter}.{name}" for name in (*lamps, "FAILED", "POINTS", "SIGNAL"))
        wanted += (f"{end}.{n}" for n in (*lamps, "CALL.NORMAL", "CALL.REVERSE", "CALL.SIGNAL"))
    is_alike = programs == {"office": "LOOP.OFFICE", "west": "LOOP.END", "east": "LOOP.END"}
    return is_alike and all(name in names.signals for name in wanted)


def code_line_banner(layout: Layout, names: GenisysNames) -> Part:
    """CODE.FAIL is also down while the office is off, so OK needs every station on line."""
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
    """The office puts out the lamps of an end that it cannot hear. Those are drawn as not known."""

    def lamp(label: str, signal: str, colour: str) -> Part:
        wire = names.signals[signal]
        indication = f"{signal.removeprefix('office.')}.K"

        def is_lit() -> bool | None:
            is_stale = office and indication in office and office.state(indication) is None
            return None if is_stale else wire.on

        return layout.lamp(label, is_lit, colour, signal)

    def switch(label: str, signal: str) -> Part:
        return layout.contact(label, names.signals[signal], signal, signal)

    marks: list[Part] = [
        {"path": f"M0 {_MAIN}H90M250 {_MAIN}H550M710 {_MAIN}H800M250 {_LOOP}H550"},
        {"text": "Main", "at": (400, _MAIN + 24)},
        {"text": "Loop", "at": (400, _LOOP - 14)},
    ]
    for (letter, end), flip in zip(_ENDS.items(), (0, _WIDTH), strict=True):
        toe, points, clear, heel, label = (abs(flip - x) for x in (96, 150, 215, 244, 170))
        occupied = lamp("", f"office.{letter}.OCCUPIED", "red")
        marks += [
            {"path": f"M{toe} {_MAIN}H{points}", "lamp": occupied},
            {
                "path": f"M{points} {_MAIN}H{heel}",
                "lamp": lamp("", f"office.{letter}.NORMAL", "white"),
            },
            {
                "path": f"M{points} {_MAIN}L{clear} {_LOOP}H{heel}",
                "lamp": lamp("", f"office.{letter}.REVERSE", "white"),
            },
            {"text": f"{end.title()} points", "at": (label, _MAIN + 24)},
            {"lamp": lamp("failed", f"office.{letter}.FAILED", "red"), "at": (label, _MAIN + 42)},
            {
                "signal": f"{end.title()} home",
                "lamp": lamp("", f"office.{letter}.PROCEED", "green"),
                "at": (abs(flip - 60), _MAIN - 30),
                "facing": -1 if flip else 1,
            },
        ]
    yield {
        "kind": "diagram",
        "title": "White shows how the points lie, and red shows a train. Dashes are not known.",
        "size": (_WIDTH, _HEIGHT),
        "marks": marks,
    }
    levers = (
        switch(f"{end.title()} {what}", f"office.{letter}.{relay}")
        for letter, end in _ENDS.items()
        for relay, what in (("POINTS", "points to the loop"), ("SIGNAL", "home signal off"))
    )
    yield parts.listing("The signaller's switches", levers)
    trains = (switch(f"Train on the {end} points", f"{end}.OCCUPIED") for end in _ENDS.values())
    yield parts.listing("On the ground", trains)


class Ground:
    """It acts only when a call changes, so the user can still fail a contact by hand."""

    def __init__(self, names: GenisysNames, clock: Clock) -> None:
        self._names, self._clock = names, clock
        self._calls = {f"{end}.CALL.SIGNAL": False for end in _ENDS.values()}
        self._lying = dict.fromkeys(_ENDS.values(), "NORMAL")
        self._arrives = dict.fromkeys(_ENDS.values(), 0)

    def __call__(self) -> Iterator[str]:
        signals, now = self._names.signals, self._clock.now
        for end, lying in self._lying.items():
            other = "REVERSE" if lying == "NORMAL" else "NORMAL"
            if signals[f"{end}.CALL.{other}"].on:
                self._lying[end], self._arrives[end] = other, now + _THROW
                yield f"set {end}.{lying} off"
            elif self._arrives.get(end, now + 1) <= now:
                del self._arrives[end]
                yield f"set {end}.{lying} on"
            if (is_off := signals[call := f"{end}.CALL.SIGNAL"].on) != self._calls[call]:
                self._calls[call] = is_off
                yield f"set {end}.PROCEED {'on' if is_off else 'off'}"
