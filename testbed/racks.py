"""Made-up racks whose truth is known, an analyser that is none too good, and a technician."""

import itertools
import random
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np

from sparecard.capture.traces import Capture
from sparecard.dam.rack.link import Link
from sparecard.dam.rack.probe import UPPER_PINS
from sparecard.dam.rack_file import BUS_PINS, read_rack
from sparecard.dam.site import Site
from sparecard.dam.steps.script import Script
from sparecard.dam.survey import combined, rack_store, verdict
from sparecard.dam.survey.findings import SETTINGS, Findings
from sparecard.dam.survey.surveyed_capture import Surveyed
from sparecard.dam.survey.wire_list import own_posts, wire_list
from sparecard.hardware.links import Links
from sparecard.hardware.netlist import load_netlist
from sparecard.scenario.runner import Runner
from sparecard.sim.silicon import AS_SOLD
from testbed import original_bus
from testbed.original_bus import BLOCK, NS, ORDERS, POWER_ON, US, Design
from testbed.sigrok_files import write_sr as write_sr  # earlier releases' tests import it here

MUX, DEMUX = "office.mux", "field.demux"
_GROUPS = ("ADDRESS", "RD", "WR", "AK", "COS", "SF")
_LEVELS = ("word_a_bit", "closed_bit", "mux_closed_level", "flag_level", "demux_on_level")


class MadeUpRack:
    """A DAM rack of original cards, made up from a seed, and the analyser that captures it."""

    def __init__(self, seed, ordinary=False, seconds=0, **design):
        """Make up a rack. Any field of its `Design` may be given.

        An `ordinary` rack has no signal upside down or near a limit, so that our cards suit it.
        """
        self.seed = seed
        chance = self._chance = random.Random(f"{seed} rack")
        self.design = _design(chance)
        self.inverted = []
        self.rate = chance.choice([8, 12, 16, 24, 50, 100]) * 1e6
        self.ringing = chance.choice([0, 30e-9, 70e-9])
        self.pins = dict(zip(BUS_PINS, chance.sample(UPPER_PINS, len(BUS_PINS)), strict=True))
        self._unused = [pin for pin in UPPER_PINS if pin not in self.pins.values()]
        self.others = dict(zip(("ALE", "PSEN"), chance.sample(self._unused, 2), strict=True))
        if not ordinary:
            self._spoil(chance)
        self._vary_the_scan(random.Random(f"{seed} scan"), ordinary)
        vars(self.design).update(design, seconds=seconds)
        self.settings = self.design.settings | {
            "strobe_ns": max(round(self.design.strobe / NS), 800),
            "mux_ak_us": round(self.design.ak_width["RD"] / US),
            "demux_ak_us": round(self.design.ak_width["WR"] / US),
        }
        word = self.design.worked_word
        self.worked = word >> 1, word & 1 ^ self.settings["word_a_bit"], 0
        self.edges = cache(self._edges)

    @property
    def site(self):
        controls = {"cards": self.design.cards, "parity": "odd" if self.design.odd else "even"}
        keys = {"controls": controls, "indications": {"cards": 1}, "settings": self.settings}
        return Site.model_validate(keys)

    def _vary_the_scan(self, chance, ordinary):
        design = self.design
        design.order = ORDERS[chance.choice([*ORDERS, "binary", "binary", "word by word"])]
        share = chance.choice([0, 0, 0.5, 1])
        design.flagged_at_power_up = [word for word in design.contacts if chance.random() < share]
        if design.address_on_data and not design.data_holds and chance.random() < 0.5:
            design.address_floats_off = chance.uniform(0.1, 0.6) * design.strobe
        if not ordinary and chance.random() < 0.15:
            design.lag_on_demux = design.set_up * chance.uniform(0.8, 1)

    def _spoil(self, chance):
        """Give the rack some of the things that our cards, or the survey, may not cope with."""
        design = self.design
        self.inverted = [group for group in _GROUPS if chance.random() < 0.08]
        if chance.random() < 0.2:
            design.strobe = chance.randrange(300, 800, 10) * NS
        if chance.random() < 0.3:
            design.set_up = chance.randrange(10, 300, 10) * NS
            design.write_lead = min(design.write_lead, design.set_up / 2)
            design.ale = design.ale and (min(design.ale[0], 100 * NS), design.ale[1])
        if chance.random() < 0.3:
            design.data_valid[chance.choice(design.cards)] = design.strobe * chance.uniform(0.6, 1)
        if chance.random() < 0.15:
            design.ak_delay[chance.choice(design.cards)] = design.strobe * chance.uniform(0.6, 2)
        if chance.random() < 0.15:
            design.ak_width = {strobe: chance.randint(3, 12) * US for strobe in ("RD", "WR")}
        if chance.random() < 0.2:
            design.contacts = dict.fromkeys(design.contacts, 0)
        if chance.random() < 0.15:
            self.rate, self.ringing = chance.choice([0.5, 1, 2, 4]) * 1e6, 0
        design.ak_after_wr = chance.random() < 0.3
        design.tries_empty_slots = chance.random() < 0.7
        design.clears = chance.random() < 0.7

    def _edges(self, bus):
        """Return each pin's first level and the times of its edges, and when the run ended."""
        design, chance = self.design, random.Random(f"{self.seed} {bus}")
        moves, end = (original_bus.mux_bus if bus == MUX else original_bus.demux_bus)(design)

        def power():
            return POWER_ON + chance.random() * 2e-3 if design.low_until_power else None

        pins = {}
        for signal, pin in (self.pins | self.others).items():
            rest = {"ALE": 0, "TXD": design.mark, "RXD": design.mark}.get(signal, 1)
            inverse = signal.startswith(tuple(self.inverted))
            pins[pin] = original_bus.edges_of(moves.get(signal, []), rest, inverse, power())
        busy = [times for _, times in pins.values() if len(times) > 3]
        strobe = pins[self.pins["RD" if bus == MUX else "WR"]][1]
        for pin in (pin for pin in self._unused if pin not in pins):
            neighbour = chance.choice([strobe, chance.choice(busy)])
            longest = min(300 * NS, design.strobe / 2)
            pins[pin] = _unused(chance, end, neighbour, longest, power())
        if chance.random() < 0.3:  # crosstalk on a line of the bus itself
            pin = self.pins[chance.choice([name for name in BUS_PINS if name not in ("RD", "WR")])]
            spikes = _spikes(chance, strobe[strobe > POWER_ON + 4e-3][::2], 100 * NS)
            pins[pin] = pins[pin][0], np.sort(np.concatenate([pins[pin][1], spikes]))
        return pins, end

    def sampled(self, bus, channels=UPPER_PINS):
        """Return each channel's first level and its edges, and the second when the run ended.

        The edges are counted in samples, and are as the analyser sees them, with any ringing.
        """
        pins, end = self.edges(bus)
        phase, noise = self._chance.random(), np.random.default_rng(self._chance.getrandbits(32))
        seen = {}
        for pin in channels:
            first, times = pins[pin]
            rings = times[noise.random(len(times)) < 0.5] if self.ringing else times[:0]
            times = np.concatenate([times, rings + self.ringing / 3, rings + self.ringing])
            samples, counts = np.unique(
                np.ceil(times * self.rate * 1.00003 + phase), return_counts=True
            )
            seen[pin] = first, samples[(counts % 2 == 1) & (samples < end * self.rate)]
        return seen, end

    def capture(self, bus, channels=UPPER_PINS):
        seen, end = self.sampled(bus, channels)
        edges = {pin: (first, samples / self.rate) for pin, (first, samples) in seen.items()}
        return Surveyed(bus, Capture.of(edges, 1 / self.rate, end))

    def some_pins(self, bus):
        """Pick a bus's serial line, and a random subset of its other pins that move.

        Half the time, only a few pins are left out.
        """
        chance, line = self._chance, self.pins["TXD" if bus == MUX else "RXD"]
        moving = [pin for pin, (_, times) in self.edges(bus)[0].items() if len(times)]
        share = chance.choice([0.85, chance.random()])
        return [pin for pin in moving if pin == line or chance.random() < share]

    def _margin(self):
        """Give the least margin of any time, in ns, against the budget in docs/dam.md."""
        design, ours = self.design, self.settings["strobe_ns"] * NS
        after = design.settings["ak_after_rd"]
        ak = max(design.ak_delay.values())
        tops = {card >> 4 for card in design.cards}
        moves = design.clears or len(tops) > 1 or (design.address_floats and 0 in tops)  # ADDRESS5
        margins = [
            design.strobe - 400 * NS,
            design.set_up + min(design.skews[:6]) - 100 * NS,
            design.set_up + design.skews[5] - design.lag_on_demux * moves - 100 * NS,
            0.75 * ours - max(design.data_valid.values()) + min(design.skews),
            1.5 * ours - 150 * NS - ak - after * ours,
        ]
        return min(margins) / NS

    def mistakes(self, known):
        wrong = list(known.conflicts.values())
        for signal, (channel, active, _) in known.pins.items():
            true = [self.pins[s] for s in (("TXD", "RXD") if signal == "LINE" else (signal,))]
            level = signal.startswith("ADDRESS") ^ signal.startswith(tuple(self.inverted))
            if channel not in true or active not in (None, level):
                wrong.append(f"{signal} is not {channel}, active {active}")
        settings = dict(self.settings)
        ours = settings["strobe_ns"] * NS
        # An AK that is too late for our card's first look needs the later one, whatever starts it.
        settings["ak_after_rd"] |= max(self.design.ak_delay.values()) > ours * 7 / 8 - 150 * NS
        for name in (name for name in SETTINGS if name in known.values):
            leeway = {"ns": 20 + 1e9 / self.rate, "us": 1}.get(name[-2:], 0)
            if abs(known.number(name) - settings[name]) > leeway:
                wrong.append(f"{name} is {settings[name]}, not {known.number(name)}")
        fits = not self.inverted and self._margin() >= 0
        if verdict.fits(known) not in (None, fits):
            wrong.append(f"fits is {fits}, by {self._margin():.0f} ns: {verdict.misfits(known)}")
        return wrong


def _design(chance):
    """Make up an ordinary rack."""
    count = chance.choice(
        [1, 2, 3, 4, 16, 32, chance.randint(1, 32), *chance.choices(range(1, 13), k=2)]
    )
    cards = sorted(chance.sample(range(32), count)) if chance.random() < 0.5 else [*range(count)]
    contacts = {2 * card + word: chance.randrange(1, 127) for card in cards for word in (0, 1)}
    worked_word = chance.choice(list(contacts))
    strobe, set_up = chance.randrange(800, 4000, 50) * NS, chance.randrange(400, 5000) * NS
    rise = chance.choice([chance.randrange(40, 100), chance.randrange(300, 4000)]) * NS
    ale = chance.choice([-200 * NS, 100 * NS, set_up / 3]), chance.uniform(0.3, 0.6) * strobe
    psen = chance.randrange(200, 3000) * NS, chance.uniform(0.5, 0.9) * strobe
    return Design(
        cards=cards,
        settings={name: chance.getrandbits(1) for name in (*_LEVELS, "ak_after_rd")},
        contacts=contacts | {worked_word: 0},
        worked_word=worked_word,
        odd=chance.random() < 0.5,
        mark=chance.getrandbits(1),
        strobe=strobe,
        set_up=set_up,
        hold=chance.randrange(150, 1000) * NS,
        step=chance.uniform(60, 150) * US,
        data_valid={card: chance.randrange(130, 350) * NS for card in cards},
        ak_delay={card: chance.randrange(15, 100) * NS for card in cards},
        ak_width={"RD": chance.randint(10, 60) * US, "WR": chance.randint(6, 20) * US},
        write_lead=chance.choice([set_up, set_up / 2, 100 * NS, -100 * NS]),
        rises=[rise * chance.uniform(0.7, 1.4) for _ in range(8)],
        skews=[chance.randrange(40) * NS for _ in range(8)],
        data_holds=chance.random() < 0.4,
        address_floats=chance.random() < 0.3,
        address_on_data=chance.random() < 0.35,
        ale=ale if chance.random() < 0.6 else None,
        psen=psen if chance.random() < 0.6 else None,
        fetches=chance.choice([1, 1, 2]),
        tries_empty_slots=True,
        rereads=chance.random() < 0.2,
        rapid_scan=chance.random() < 0.7,
        lead=chance.choice([0, 0.5, 1, 2.5]) * BLOCK - 0.1 * US,
        cos_at_power_up=chance.random() < 0.5,
        clears=True,
        low_until_power=chance.random() < 0.6,
    )


def _unused(chance, end, neighbour, longest_spike, power_comes):
    kind = chance.choice(
        ["still"] * 24 + ["clock", "hum", "alarm", "alarm", "crosstalk", "crosstalk"]
    )
    if kind == "clock":  # divided from the bit rate, so that it keeps step with the line
        return 0, np.arange(0.05, end, 1 / chance.choice([150, 300, 600]))
    if kind == "hum":
        return 0, np.arange(chance.random() / 100, end, 0.01)
    if kind == "alarm":
        return 1, np.array(sorted(chance.random() * end for _ in range(chance.randint(1, 6))))
    if kind == "crosstalk":
        edges = neighbour[chance.getrandbits(1) :: chance.choice([1, 2])]
        return chance.getrandbits(1), np.sort(_spikes(chance, edges, longest_spike))
    return original_bus.edges_of([], chance.getrandbits(1), 0, power_comes)


def _spikes(chance, edges, longest):
    """Give the edges of a spike of crosstalk at each of a neighbouring pin's `edges`."""
    return np.concatenate([edges + 5 * NS, edges + 5 * NS + chance.uniform(20 * NS, longest)])


def survey_with(rack, width):
    """Survey a rack with an analyser of `width` channels, as docs/survey.md says to.

    Return the findings, and the number of captures that were taken.
    """
    known, taken = Findings(), []

    def take(bus, channels):
        taken.append(rack.capture(bus, list(dict.fromkeys(channels))))
        combined.survey(taken[-1:], known, rack.worked)
        return taken[-1]

    def pins(*signals):
        return [known.channel(signal) for signal in signals if signal in known.pins]

    def sweep(bus, keep, rest):
        room = width - len(keep)
        return [take(bus, keep + rest[n : n + room]) for n in range(0, len(rest), room)]

    def unnamed(some):
        return [pin for pin in some if pin not in pins(*BUS_PINS)]

    def seek(bus, strobe, keep, rest):
        """Search for a bus's strobe among the pins in `rest`.

        The pins that pulse for every message are held on the analyser, the busiest first, while the
        others are tried beside them.
        """
        hints = sweep(bus, keep, rest)
        counts = {c.name: len(c.starts) for one in hints for c in one.strobes if c.name in rest}
        likely = sorted(counts, key=lambda pin: -counts[pin])
        for count in (1, 2):
            for held in itertools.combinations(likely, count):
                if strobe not in known.pins and len(keep) + count < width:
                    random.Random(len(taken)).shuffle(rest)
                    sweep(bus, [*keep, *held], [pin for pin in rest if pin not in held])

    if width >= len(UPPER_PINS):
        take(MUX, UPPER_PINS)
        take(DEMUX, UPPER_PINS)
        return known, 2
    for bus, strobe in ((MUX, "RD"), (DEMUX, "WR")):
        known.pins.pop("LINE", None)
        rest = [pin for one in sweep(bus, [], unnamed(UPPER_PINS)) for pin in one.moving]
        keep = pins("LINE", "AK", "ADDRESS0", "DATA0", "DATA1", "DATA7")
        rest = [pin for pin in rest if pin not in keep]
        seek(bus, strobe, keep, rest)
        found = 0
        while bus == MUX and strobe in known.pins and found < (found := len(known.pins)):
            if set(verdict.unknown(known)) - {"WR", "demux_on_level", "demux_ak_us"}:
                keep = pins("LINE", "RD", "AK", "COS") + pins(*original_bus.DATA[:7])[:2]
                sweep(bus, keep, unnamed(rest))
        if bus == DEMUX and strobe in known.pins:
            keep = pins("LINE", "WR", "AK", "ADDRESS0", "DATA0", "DATA1", "DATA7")
            sweep(bus, keep, pins(*original_bus.ADDRESS[1:]))
    return known, len(taken)


def trial(seed):
    """Survey one rack whole, and from subsets of its pins, both alone and one upon another.

    Even seeds are ordinary racks. It gives the mistakes, and the findings of each survey.
    """
    rack = MadeUpRack(seed, ordinary=not seed % 2)
    complete, together, parts = survey_with(rack, len(UPPER_PINS))[0], Findings(), []
    for bus in (MUX, DEMUX, MUX, DEMUX):
        capture = rack.capture(bus, rack.some_pins(bus))
        alone = combined.survey([capture], Findings(), rack.worked)
        captured = [name for name in BUS_PINS if rack.pins[name] in capture.moving]
        parts.append((bus, captured, alone))
        combined.survey([capture], together, rack.worked)
    surveys = [complete, together, *(alone for _, _, alone in parts)]
    mistakes = {mistake for known in surveys for mistake in rack.mistakes(known)}
    return [f"seed {seed}: {mistake}" for mistake in sorted(mistakes)], complete, parts


def fill_in_by_hand(path, role, pins):
    """Write each post's pin under a role in a rack file, as a technician with a meter would."""
    text = path.read_text()
    head, title, rest = text.partition(f"[{role}]\n")
    for post, pin in pins.items():
        rest = rest.replace(f'\n{post} = ""', f'\n{post} = "{pin}"', 1)
    path.write_text(head + title + rest)


def serves_from_its_survey(seed, mislink=None):
    """Check that our control board, linked and set from a survey, serves each bus of a rack.

    `mislink` gives wrong pins for some posts, in place of those that the survey found.
    """
    from sparecard.dam.chips.rig import DamRig

    rack, netlist = MadeUpRack(seed, ordinary=True), load_netlist("control")
    by_hand = {post: f"La{n}" for n, post in enumerate(own_posts("control"), 1)}
    with tempfile.TemporaryDirectory() as folder:
        rack_store.save(survey_with(rack, 16)[0], path := Path(folder, "rack.toml"))
        fill_in_by_hand(path, "control", by_hand)
        found = read_rack(path)
    wires, problems = wire_list("control", found)
    assert not problems, problems
    links = Links(netlist, {post: pin for post, pin, _ in wires} | (mislink or {}))
    links.pins = Links(netlist, rack.pins | by_hand).pins  # where the rack really has them
    rig = partial(DamRig, linked={"control": links}, settings=found.card_settings())
    site = rack.site.model_copy(update={"originals": [MUX, DEMUX]})
    for bus in (MUX, DEMUX):
        link = Link(site, seed, (), AS_SOLD, rig, [f"{bus}.control"])
        steps = ["wait 600ms"]
        for card in (site.controls.cards[0], site.controls.cards[-1]):
            for bit, state in (("A1", "on"), ("B6", "on"), ("A1", "off"), ("B6", "off")):
                steps += [
                    f"set {MUX}.{card}.{bit} {state}",
                    f"expect {DEMUX}.{card}.{bit} {state} within 1.3s",
                ]
        runner = Runner(link)
        runner.run(Script(link).parse("\n".join(steps)))
        assert not runner.failed, f"seed {seed}, {bus}: {runner.failed.failure}"
        assert not any(relay.on for slot in link.words[DEMUX] for relay in slot.bits)
