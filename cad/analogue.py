"""Runs the analogue parts of the circuits in ngspice, at the corners of their tolerances.

Resistors and capacitors are taken from the netlists, and limits from the catalogue. What lies
outside a card is assumed here, since no manual gives it.
"""

import itertools
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from cad.kicad import ToolFailed, run
from sparecard.hardware.catalogue import catalogue, ohms
from sparecard.hardware.netlist import GROUND, load_netlist

_SIGNS = (-1, 1)
_CARD_AMPS = 0.15
_LEAST_TRANSFER = 2.0 * 0.5 * 0.5  # its rank's least, halved for age and heat, and for saturation
_AT_ONE_MILLIAMP = 0.4  # of its transfer ratio at 5 mA, which is all that its datasheet gives
_SLOTS, _SLOT_HENRIES, _SLOT_FARADS, _LINK_HENRIES = 32, 15e-9, 22e-12, 120e-9
_HEAVIEST_PULL_UP = 10e3 / _SLOTS
_COILS = list(itertools.product((625, 2500), (5, 40)))  # ohms and henries, round a 50 V BR930's
_B50_AT_MOST = 60


class Finding(NamedTuple):
    """One quantity as it was measured in every case, with its limits. None is no limit."""

    what: str
    values: Sequence[float]
    unit: str
    least: float | None
    most: float | None

    @property
    def holds(self) -> bool:
        low = self.least is None or min(self.values) >= self.least
        return low and (self.most is None or max(self.values) <= self.most)

    def __str__(self) -> str:
        limits = [
            f"{word} {v:g}"
            for word, v in (("at least", self.least), ("at most", self.most))
            if v is not None
        ]
        span = f"{min(self.values):.3g} to {max(self.values):.3g} {self.unit}"
        return f"{self.what}: {span} over {len(self.values)} cases ({' and '.join(limits)})"


def _value(board: str, model: str, one: str, other: str, sign: int = 0) -> float:
    """Return the ohms or farads of the part of this `model` that joins two nets of a board.

    A `sign` of -1 or 1 gives that end of the part's tolerance, and 0 gives its nominal value.
    """
    parts = (part for _, part in load_netlist(board).of_model(model))
    part = next(part for part in parts if set(part.pins.values()) == {one, other})
    figures = part.kind.figures
    nominal = ohms(part.value) if part.value else figures.get("farads") or figures["ohms"]
    return nominal * (1 + sign * figures.get("tolerance", 0))


def _spice(lines: Iterable[str], transient: str, **measures: str) -> dict[str, float]:
    """Run a transient analysis in ngspice, and return each of `measures` by its name.

    A measure that ngspice could not make, such as an edge that never came, is left out.
    """
    asked = [f".meas tran {name} {how}" for name, how in measures.items()]
    with tempfile.TemporaryDirectory() as folder:
        deck = ["sparecard", *lines, ".options method=gear", f".tran {transient}", *asked, ".end"]
        Path(folder, "deck.cir").write_text("\n".join(deck) + "\n")
        said = run("ngspice", "-b", "deck.cir", cwd=Path(folder))
    found = dict(re.findall(r"^(\w+)\s*=\s*([-+.\de]+)", said, re.MULTILINE))
    if not found.keys() & measures.keys():
        raise ToolFailed(f"ngspice measured nothing:\n{said}")
    return {name: float(found[name]) for name in measures if name in found}


def supervisor() -> Iterator[Finding]:
    """Yield the voltages at which the supervisor starts and stops a card, and its delay.

    The 5 V at the card's post rises from 4 V in 100 ms, and falls back in as long.
    """
    limits = catalogue()["TPS3700"].figures
    releases, trips, delays = [], [], []
    for top, bottom in itertools.product(_SIGNS, _SIGNS):
        circuit = [
            f"Rf post rail {2 * _value('control', 'fuse', '5V_IN', '+5V')}",  # when it is hot
            f"Rl rail 0 {5 / _CARD_AMPS}",
            f"Rt rail sense {_value('control', 'resistor', '+5V', 'SENSE', top)}",
            f"Rb sense 0 {_value('control', 'resistor', 'SENSE', GROUND, bottom)}",
            f"Cs sense 0 {_value('control', 'capacitor', 'SENSE', GROUND, top)}",
            f"Ib sense 0 {25e-9 * top}",
        ]
        for rises, falls in ((0.396, limits["falls_volts"]), (limits["rises_volts"], 0.400)):
            at = _spice(
                ["V1 post 0 pwl(0 4 0.1 5 0.2 4)", *circuit],
                "50u 0.2",
                release=f"find v(post) when v(sense)={rises} rise=1",
                trip=f"find v(post) when v(sense)={falls} fall=1",
            )
            releases.append(at["release"])
            trips.append(at["trip"])
            dip = ["V1 post 0 pwl(0 5 1u 4)", *circuit]
            delays.append(_spice(dip, "1u 1m", t=f"when v(sense)={falls} fall=1")["t"] * 1e6)
    yield Finding("the 5 V at which the supervisor lets the card start", releases, "V", 4.5, 4.7)
    yield Finding("the 5 V at which it stops the card", trips, "V", 4.4, 4.65)
    yield Finding("its filter's delay, in a dip to 4 V", delays, "µs", 20, 200)


def _input_circuit(sign: int, volts: float, falls: float, rises: float) -> list[str]:
    def value(one: str, other: str, model: str = "resistor") -> float:
        return _value("mux", model, one, other, sign)

    return [
        f"Viso iso 0 {volts}",
        "Vcc vcc 0 3.3",
        "Dled iso a red",
        "Dopto a m infrared",
        "Vsense m k 0",
        f"R1 k wire {value('EDGE_A0', 'A0_K')}",
        "Scontact wire 0 closed 0 contact",
        # The transistor stays on for a while after its light has gone.
        "Blight 0 light I=i(Vsense)",
        "Rlight light 0 1",
        "Clight light 0 40u",
        f"Bc c 0 I={_LEAST_TRANSFER}*v(light)*tanh(v(c)/0.2)",
        f"R2 vcc c {value('A0_C', '+3V3')}",
        f"R3 c rc {value('A0_C', 'A0_RC')}",
        f"C1 rc 0 {value('A0_RC', GROUND, 'capacitor')}",
        f"R4 rc in {value('A0_RC', 'A0_IN')}",
        "Cin in 0 5p",
        f"R5 in out {value('A0_IN', 'A0_OPEN')}",
        "Sbuffer vcc out in 0 schmitt on",
        "Rout out 0 5k",
        "Cout out 0 20p",
        f".model schmitt sw vt={(falls + rises) / 2} vh={(rises - falls) / 2} ron=10 roff=1e9",
        ".model contact sw vt=0.5 ron=1 roff=1e8",
        ".model red d is=1e-19 n=2 rs=12",
        ".model infrared d is=1e-14 n=1.8 rs=4",
    ]


def _worked(circuit: list[str], *moves: float) -> dict[str, float]:
    """Measure a mux input whose contact is open at first, and moves at each time in `moves`."""
    points = (f"{t} {n % 2} {t + 1e-6} {1 - n % 2}" for n, t in enumerate(moves))
    return _spice(
        [f"Vclosed closed 0 pwl(0 0 {' '.join(points)})", *circuit],
        "10u 70m",
        closes="when v(out)=1.6 fall=1",
        opens="when v(out)=1.6 rise=1",
        again="when v(out)=1.6 fall=2",
        amps="max i(Vsense)",
        low="min v(c)",
    )


def mux_input() -> Iterator[Finding]:
    limits = catalogue()["74AHCV541A"].figures
    low, high, gap = (3.3 * limits[key] for key in ("falls", "rises", "hysteresis"))
    thresholds = (low, high), (low, low + gap), (high - gap, high)
    amps, lows, delays, sent = [], [], [], []
    for sign, volts, (falls, rises) in itertools.product(_SIGNS, (11.75, 12.25), thresholds):
        circuit = _input_circuit(sign, volts, falls, rises)
        clean = _worked(circuit, 1e-3, 35e-3)
        amps.append(clean["amps"] * 1e3)
        lows.append(clean["low"])
        delays += [clean["closes"] * 1e3 - 1, clean["opens"] * 1e3 - 35]
        # The worst moment for a bounce is just as the buffer has changed.
        closed, opened = clean["closes"] + 20e-6, clean["opens"] + 20e-6
        bouncing = _worked(circuit, 1e-3, closed, closed + 1e-3, 35e-3)
        sent.append(float("again" in bouncing))
        sent.append(float("again" in _worked(circuit, 1e-3, 35e-3, opened, opened + 1e-3)))
        sent.append(float("closes" in _worked(circuit, 1e-3, 2e-3)))
        sent.append(float("opens" in _worked(circuit, 1e-3, 35e-3, 36e-3)))
    yield Finding("a closed contact's current", amps, "mA", 8, 12)
    yield Finding("the opto-isolator's output, at its least transfer ratio", lows, "V", None, 0.2)
    yield Finding("the input filter's delay", delays, "ms", 2, 9.5)
    yield Finding("false changes from a spike or a bounce of 1 ms", sent, "changes", None, 0)


def _bus_line(line: str, pull_up: float, driver: str) -> list[str]:
    """Return the ngspice lines for one line of a full bus, with its driver in the first slot.

    The receivers' pins in the first slot and the last are the nodes `near` and `far`.
    """
    board = "mux" if line == "RD" else "control"
    series = _value(board, "resistor", f"EDGE_{line}", f"{line}_IN", -1)
    farads = _value(board, "capacitor", f"{line}_IN", GROUND, -1)
    lines = [
        driver,
        f"Ldriver post n0 {_LINK_HENRIES}",
        "Vrail rail 0 4.75",
        f"Rup n0 rail {pull_up}",
    ]
    for n in range(1, _SLOTS + 1):
        lines += [f"L{n} n{n - 1} n{n} {_SLOT_HENRIES}", f"R{n} n{n - 1} n{n} 300"]
        lines += [
            f"Ll{n} n{n} p{n} {_LINK_HENRIES}",
            f"Rl{n} n{n} p{n} 300",
            f"C{n} p{n} 0 {_SLOT_FARADS}",
        ]
    for name, n in (("near", 1), ("far", _SLOTS)):
        lines += [f"R{name} p{n} {name} {series}", f"C{name} {name} 0 {farads}"]
    return lines


def bus() -> Iterator[Finding]:
    """Yield the edge times, low levels and false edges of RD and AK on a bus of 32 cards.

    Each line falls at 1 µs, and rises at 3 µs.
    """
    limits = catalogue()["74AHCV541A"].figures
    low, high, gap = (3.3 * limits[key] for key in ("falls", "rises", "hysteresis"))
    found: dict[str, list[float]] = {}
    for line, sign, heavy, place in itertools.product(
        ("RD", "AK"), _SIGNS, (0, 1), ("near", "far")
    ):
        if line == "RD":
            own = _value("control", "resistor", "EDGE_RD", "PULL_UP", sign)
            pull_up = 1 / (1 / own + heavy / _HEAVIEST_PULL_UP)
            series = _value("control", "resistor", "RD_OUT", "EDGE_RD", sign)
            series += catalogue()["SN74LVC8T245"].figures["ohms"] * (1 if sign > 0 else 0.3)
            driver = f"V1 d 0 pulse(4.75 0 1u 1n 1n 2u 1)\nRd d post {series}"
        else:
            pull_up = 1e3 if heavy else _value("control", "resistor", "PULL_UP", "AK_PULL", sign)
            series = _value("mux", "resistor", "AK_DRAIN", "EDGE_AK", sign)
            series += catalogue()["BSS138"].figures["ohms"] * (1 if sign > 0 else 0.05)
            driver = "V1 g 0 pulse(0 1 1u 1n 1n 2u 1)\nS1 post 0 g 0 fet\nCd post 0 15p"
            driver += f"\n.model fet sw vt=0.5 ron={series} roff=1e8"
        pin = f"v({place})"
        # A receiver sees a second edge if the line turns back through its hysteresis.
        levels = [low + (high - gap - low) * n / 6 for n in range(7)]
        edges = {f"fall{n}": f"when {pin}={v} fall=1" for n, v in enumerate(levels)}
        edges |= {f"rise{n}": f"when {pin}={v + gap} rise=1" for n, v in enumerate(levels)}
        edges |= {f"back{n}": f"when {pin}={v} fall=last" for n, v in enumerate(levels)}
        at = _spice(_bus_line(line, pull_up, driver), "2n 9u", low=f"find {pin} at=2.9u", **edges)
        false = [at[f"rise{n}"] < 3e-6 or at[f"back{n}"] > at[f"rise{n}"] for n in range(7)]
        results = {"falls": at["fall0"] * 1e9 - 1e3, "rises": at["rise6"] * 1e9 - 3e3}
        for key, value in (results | {"low": at["low"], "false": float(sum(false))}).items():
            found.setdefault(f"{line} {key}", []).append(value)
    for line, rise_limit in (("RD", 200), ("AK", 5000)):
        yield Finding(f"{line} falls, on 32 cards, in", found[f"{line} falls"], "ns", None, 200)
        yield Finding(f"{line} rises in", found[f"{line} rises"], "ns", None, rise_limit)
        yield Finding(f"{line} when it is low", found[f"{line} low"], "V", None, round(low, 2))
        yield Finding(f"false edges of {line}", found[f"{line} false"], "edges", None, 0)


def _coil_broken(coil: tuple[int, int], clamp: str) -> dict[str, float]:
    """Measure the peak voltage, and the energy in a clamp, as a switch breaks a coil's current.

    The switch opens at 1 ms. `clamp` is the ngspice lines that lie across it, from `s` to `q`.
    """
    return _spice(
        [
            f"V1 b50 0 {_B50_AT_MOST}",
            f"Rc b50 m {coil[0]}",
            f"Lc m top {coil[1]}",
            "Cwire top 0 1n",
            "Rloss b50 top 1meg",
            "Vg g 0 pwl(0 1 1m 1 1.001m 0)",
            "S1 top 0 g 0 contact",
            ".model contact sw vt=0.5 ron=0.1 roff=1e9",
            "Vs top s 0",
            clamp,
            "Bp watts 0 V=v(s,q)*i(Vs)",
        ],
        "20u 0.1",
        peak="max v(top)",
        joules="integ v(watts)",
    )


def quench() -> Iterator[Finding]:
    varistor, clamp = (catalogue()[name].figures for name in ("S07K60", "SMAJ70CA"))
    series = _value("demux", "resistor", "A0_QUENCH", "EDGE_A0_COM", 1)
    contacts, drives = [], []
    for coil in _COILS:
        for volts in (varistor["breakdown_volts"], varistor["breakdown_volts"] * 110 / 90):
            law = f"B1 s q I=1m*pwr(abs(v(s,q))/{volts},23)*sgn(v(s,q))\nCv s q 500p"
            contacts.append(_coil_broken(coil, f"{law}\nRq q 0 {series}"))
        slope = (clamp["clamp_volts"] - clamp["breakdown_volts"]) / clamp["clamp_amps"]
        for count, volts in itertools.product((1, 2), (clamp["breakdown_volts"], 86)):
            diode = f".model tvs d bv={count * volts} ibv=1m rs={count * slope}"
            result = _coil_broken(coil, f"D1 q s tvs\nVq q 0 0\n{diode}")
            drives.append(result | {"joules": result["joules"] / count})
    peaks, joules = ([one[key] for one in contacts] for key in ("peak", "joules"))
    yield Finding("across a demux card's two poles, as a BR930 drops", peaks, "V", None, 250)
    yield Finding("the energy in its varistor", joules, "J", None, varistor["joules"])
    peaks = [one["peak"] for one in drives]
    yield Finding("across RELAY DRIVE, with both clamps or with one shorted", peaks, "V", None, 350)
    joules = [one["joules"] for one in drives]
    yield Finding("the energy in one of its clamps", joules, "J", None, clamp["joules"])


def _channel(pin: str, analyser: str, **measures: str) -> dict[str, float]:
    """Measure one channel of the extender, between a rack's pin and an analyser.

    `pin` is the ngspice lines that drive the net `pin`, and `analyser` is those that load the net
    `out`.
    """
    zener = catalogue()["BZT52C3V3"].figures["breakdown_volts"]
    lines = [
        pin,
        f"R1 pin out {_value('extender', 'resistor', 'Ua1', 'Ua1_OUT', -1)}",
        f"C1 pin out {_value('extender', 'capacitor', 'Ua1', 'Ua1_OUT', -1)}",
        "Dup out clamp small\nDdown 0 out small\nDz 0 clamp zener",
        f"Cz clamp 0 {_value('extender', 'capacitor', 'CLAMP', 'ANALYSER_0V')}",
        "Rcharge five clamp 15k\nVfive five 0 4.4",  # by another channel that is high
        ".model small d is=3n n=1.9 rs=1.5 cjo=1.5p",
        f".model zener d bv={zener} ibv=5m nbv=6 rs=20",
        analyser,
    ]
    return _spice(lines, "2n 30u", **measures)


def extender() -> Iterator[Finding]:
    analysers = "Cin out 0 10p", "Cin out 0 35p\nRup out three 100k\nVthree three 0 3.3"
    lows, highs, extremes = [], [], list[float]()
    for analyser in analysers:
        strobe = "V1 pin 0 pulse(4.75 0.4 20u 10n 10n 400n 1)"
        at = _channel(
            strobe, analyser, low="max v(out) from=20.05u to=20.4u", high="min v(out) from=20.46u"
        )
        lows.append(at["low"])
        highs.append(at["high"])
        for volts in (_B50_AT_MOST, 12, -12):
            at = _channel(
                f"V1 pin 0 pwl(0 0 1u 0 1.1u {volts})",
                analyser,
                top="max v(out)",
                foot="min v(out)",
            )
            extremes += at.values()
    yield Finding("at the analyser, through the extender, a strobe's low", lows, "V", None, 0.8)
    yield Finding("and its high", highs, "V", 2.0, None)
    yield Finding("the analyser's pin, when 60 V or V24 comes on", extremes, "V", -1, 5.25)
    at = _channel("V1 bus 0 4.75\nRbus bus pin 4.7k", "Ddead out 0 small", high="min v(pin)")
    yield Finding(
        "a pulled-up bus line, with the analyser switched off", [at["high"]], "V", 3.5, None
    )


def word_input() -> Iterator[Finding]:
    """Yield the current, power and output levels of one input of a word board.

    The contact closes at 1 ms, and opens at 21 ms.
    """
    limits = catalogue()["LND150"].figures
    amps, lows, watts, leaks = [], [], [], []
    # The MOSFET's least and greatest current, with the pinch-off voltages that go with them.
    corners = (limits["least_amps"], -1), (limits["least_amps"], -2), (limits["most_amps"], -3)
    for volts, (limit, pinch) in itertools.product((5, 32, 1.5, -32), corners):
        at = _spice(
            [
                f"V1 plus 0 pwl(0 0 1m 0 1.001m {volts} 21m {volts} 21.001m 0)",
                "D1 plus drain small",
                "J1 drain anode anode limiter",
                f"R1 anode 0 {_value('word-in', 'resistor', 'B1_A', 'EDGE_B1_COM', -1)}",
                "Dopto anode m infrared",
                "Vsense m 0 0",
                f"Bc c 0 I={_LEAST_TRANSFER * _AT_ONE_MILLIAMP}*i(Vsense)*tanh(v(c)/0.2)",
                "Vcc vcc 0 5",
                f"R2 vcc c {_value('word-in', 'resistor', 'B1_C', 'LOGIC_5V', -1)}",
                f"C1 c 0 {_value('word-in', 'capacitor', 'B1_C', GROUND, 1)}",
                f".model limiter njf vto={pinch} beta={limit / pinch**2}",
                ".model small d is=2e-9 n=1.9 rs=1 bv=100",
                ".model infrared d is=1e-14 n=1.8 rs=4",
            ],
            "10u 22m",
            amps="find i(V1) at=20m",
            low="find v(c) at=11m",
        )
        if volts >= 5:
            amps.append(-at["amps"] * 1e3)
            lows.append(at["low"])
            watts.append(-at["amps"] * volts)
        else:
            leaks.append(at["low"])
    yield Finding("a word board's input, from 5 to 32 V: its current", amps, "mA", 0.95, 3.05)
    yield Finding("the power in its MOSFET", watts, "W", None, limits["watts"])
    yield Finding("its opto-isolator's output after 10 ms, when it is old", lows, "V", None, 1.2)
    yield Finding("and that output with 1.5 V or -32 V on the input", leaks, "V", 4, None)


STUDIES = supervisor, mux_input, bus, quench, extender, word_input
