"""A compiled table is checked whole. Tables are taken apart here with nothing from the product."""

import random
import struct
import zlib

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.genisys import message
from sparecard.files import paths
from sparecard.genisys import settings_text
from sparecard.genisys.logic.compiler import compile_text, load_table
from sparecard.genisys.logic.table_check import check_table
from sparecard_core import ConfigError
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import Table
from sparecard_core.genisys.unit import Unit

HEAD = "<8sH12sHBBBHHHI"
FIELDS = "mark format name relays options output_words input_words slave master timeout delivery"
SECTIONS = "code starts uses first_uses timers inputs outputs stations"
# Its relays are O 1, P 2, A 3, B 4, C 5, D 6, E 7, F 8, T 9, SLAVE.ON.1 10, .2 11 and MASTER.ON 12.
SOURCE = """PROGRAM SMALL; INTERFACE LOCAL OUTPUT WORD: O, P; INPUT WORD: A, B;
MASTER ADDRESS: 1; OUTPUT: C; ADDRESS: 2; INPUT: D; SLAVE ADDRESS: 3; OUTPUT: E; INPUT: F;
VAR T; TIMER T: SET=1:SEC CLEAR=0:SEC;
BEGIN ASSIGN A AND NOT B TO O, C; ASSIGN NOT ((A OR D) AND (F XOR B)) TO T; ASSIGN T TO P, E, F;
END"""
SMALL = compile_text(SOURCE).content


def sealed(body):
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


def taken_apart(content):
    parts = dict(zip(FIELDS.split(), struct.unpack_from(HEAD, content), strict=True))
    at = struct.calcsize(HEAD)
    for name in SECTIONS.split():
        (count,) = struct.unpack_from("<H", content, at)
        parts[name] = list(struct.unpack_from(f"<{count}H", content, at + 2))
        at += 2 + 2 * count
    return parts


def put_together(parts):
    body = struct.pack(HEAD, *(parts[name] for name in FIELDS.split()))
    for words in (parts[name] for name in SECTIONS.split()):
        body += struct.pack(f"<H{len(words)}H", len(words), *words)
    return sealed(body)


def changed(**changes):
    """Return the table SMALL with some of its parts changed.

    A section's change may be a dictionary of new words, by their places.
    """
    parts = taken_apart(SMALL)
    for name, change in changes.items():
        if isinstance(change, dict):
            change = [change.get(at, word) for at, word in enumerate(parts[name])]
        parts[name] = change
    return put_together(parts)


UNSOUND = {
    "cut short in its section `code`": sealed(SMALL[:50]),
    "goes on after its last section": sealed(SMALL[:-4] + b"\0\0"),
    "name is not a name": changed(name=b"\xff" * 12),
    "station 1 has relay 10, and its last relay is 1": changed(relays=1),
    "count of relays is 2047": changed(relays=2047),
    "`first_uses` does not divide": changed(relays=13),
    "count of words is 17": changed(output_words=16),
    "lists 32 inputs, for words and stations with 48": changed(input_words=2),
    "a bit that means nothing": changed(options=0x19),
    "slave port's rate is 1 baud": changed(slave=1),
    "time-out in ms is 0": changed(timeout=0),
    "delivery time in ms is 1000000": changed(delivery=10**6),
    "a slave port with no station": changed(stations=[]),
    "`stations` ends part of the way": changed(stations=[1, 1, 0]),
    "address is 0": changed(stations={0: 0}),
    "station 2 is listed twice": changed(stations={0: 2}),
    "count of output bytes is 225": changed(stations={1: 225}),
    "relay 3 is worked by two": changed(inputs={1: 3}),
    "`outputs` has relay 13": changed(outputs={0: 13}),
    "relay 3 is an input, and has a timer": changed(timers={0: 3}),
    "a delay of relay 9": changed(timers={2: 0x4000}),
    "relay 9 has two timers": changed(timers=[9, 10, 0, 10, 0] * 2),
    "`starts` does not divide": changed(starts={1: 999}),
    "equation 1 uses a value that it has not loaded": changed(code={1: 0x07FF}),
    "equation 1 does not come to one value": changed(code={1: 0x3003}),
    "equation 1 has relay 99": changed(code={0: 0x3063}),
    "equation 1 has the instruction 0x5001": changed(code={2: 0x5001}),
    "equation 1 does not end": changed(code={3: 0x4005}),
    "equation 1 assigns relay 3": changed(code={2: 0x4003}),
    "relay 5 is assigned twice": changed(code={2: 0x4005}),
    "stack of over 128": changed(code=[0x3003] * 129 + [0x07FF] * 128 + [0x4801], starts=[0]),
    "equations that use relay 0 is wrong": changed(uses={0: 77}),
}


@pytest.mark.parametrize("cause", UNSOUND)
def test_each_fault_is_named(cause):
    with pytest.raises(ConfigError, match=cause):
        check_table(UNSOUND[cause])


@pytest.mark.parametrize("cause", list(UNSOUND)[:4])
def test_image_refuses_an_unsound_table(tmp_path, cause):
    (path := tmp_path / "a.gtb").write_bytes(UNSOUND[cause])
    result = sparecard("image", "genisys", "--program", path, "-o", tmp_path / "a.uf2")
    assert result.exit_code == 2
    assert "a.gtb: the logic table has a right CRC" in result.stderr
    assert cause in result.stderr
    assert list(tmp_path.iterdir()) == [path]


def expression(rng, relays, depth):
    negation = "NOT " * rng.choice((0, 0, 1, 2))
    if not depth or rng.random() < 0.3:
        return negation + rng.choice(relays)
    left, right = (expression(rng, relays, depth - 1) for _ in range(2))
    return f"{negation}({left} {rng.choice(('AND', 'OR', 'XOR'))}\n{right})"


def random_source(rng):
    relays, assignable, timeable = ["V"], ["V"], ["V"]

    def declared(opening, *lists):
        names = [rng.choice((f"R{len(relays)}.{n}",) * 4 + ("SPARE",)) for n in range(10)]
        names = names[: rng.randint(1, 10)]
        for one in (relays, *lists):
            one += [name for name in names if name != "SPARE"]
        return f"{opening}: {', '.join(names)};"

    lines = [f"%${letter}{rng.choice('+-')}\\" for letter in "CVQ"]
    lines += [f"%${letter}{rng.choice('18E')}\\" for letter in "SMO" if rng.random() < 0.5]
    lines += [rng.choice(("", "%$P100\\", "%$P9999\\", "%$M0\\", "%$OF\\"))]
    lines += ["PROGRAM A.$_9; INTERFACE"]
    remotes = rng.sample((1, 2, 240, 255), rng.randrange(3))
    if not remotes or rng.random() < 0.7:
        lines += ["LOCAL", declared("OUTPUT WORD", assignable, timeable), declared("INPUT WORD")]
    ports = [(f"ADDRESS: {address};", f"SLAVE.ON.{address}") for address in remotes]
    ports += [(f"SLAVE ADDRESS: {rng.choice((0, 1, 255))};", "MASTER.ON")] * rng.randrange(2)
    lines += ["MASTER"] * bool(remotes)
    for opening, status in ports:
        ways = rng.choice(("out", "in", "out in"))
        lines.append(opening)
        if "out" in ways:
            lines += [declared("OUTPUT", assignable, timeable), f"OUTPUT: {ports[0][1]};"]
        if "in" in ways:
            lines.append(declared("INPUT", assignable))
        relays.append(status)
    lines.append("VAR V; TIMER")
    for name in rng.sample(timeable, min(2, len(timeable))):
        lines.append(
            f"{name}: SET={rng.choice(('1:MSEC', '25:MIN'))} CLEAR={rng.randrange(2)}:SEC;"
        )
    lines.append("BEGIN")
    rng.shuffle(assignable)
    for at in range(0, min(len(assignable), 12), 2):
        lines.append(
            f"ASSIGN {expression(rng, relays, 3)} TO {', '.join(assignable[at : at + 2])};"
        )
    return "\n".join([*lines, "END"])


def run_on_the_core(content, rng):
    """Work every input and both ports. Python checks the bounds that a card does not."""
    table, settings = Table(content), Settings()
    assert list(settings_text.in_words(table, {}))
    unit, now, talkers = Unit(table, settings, 0), 0, set()
    for _ in range(4):
        for byte in range(len(unit.inbox.values)):
            unit.inbox.put(byte, rng.randrange(256))
        pairs = {number: rng.randrange(256) for number in (0, 1, 223)}
        heard = [(unit.slave, message(0xFC, unit.slave.address, pairs))] if unit.slave else []
        heard += [(unit.master, message(0xF2, one.address, pairs)) for one in table.remotes]
        now += rng.choice((20_000, 2_000_000))
        for end, data in heard:
            for byte in data:
                end.hear(byte, now)
        for _ in range(50):
            if unit.update(now):
                break
        for end, _ in heard:
            while end.may_send():
                end.writer.next_byte()
                talkers.add(end)
            end.sent(now)
    assert set(unit.executive.states) <= {1, 2, 3}
    assert unit.executive.states[0] == 1
    assert unit.oscillating or talkers == {unit.slave, unit.master} - {None}


def mutated(content, rng):
    if rng.random() < 0.2:
        body, at = bytearray(content[:-4]), rng.randrange(10, len(content) - 4)
        body[at : at + rng.choice((1, 1, 2, 9999))] = rng.randbytes(rng.randrange(3))
        return sealed(body)
    parts = taken_apart(content)
    for name in rng.sample(FIELDS.split()[3:] + SECTIONS.split() * 2, rng.choice((1, 1, 1, 2))):
        if isinstance(words := parts[name], int):
            parts[name] = rng.choice((0, 255, words + 1, words ^ 1 << rng.randrange(8)))
            parts[name] &= 0xFF if name.endswith(("words", "options")) else 0xFFFF
            continue
        at = rng.randrange(len(words) + 1)
        old = words[at] if words[at:] else 0
        near = (old + 1 & 0xFFFF, old - 1 & 0xFFFF, old ^ 1 << rng.randrange(16))
        new = rng.choice((*near, 0, 0xFFFF, parts["relays"] + 1 & 0xFFFF, rng.choice(words or [0])))
        words[at : at + rng.choice((0, 1, 1, 1, 1, 5))] = [new] * rng.choice((0, 1, 1, 1, 1))
    return put_together(parts)


@pytest.mark.parametrize(
    ("programs", "mutants"), [(25, 40), pytest.param(300, 100, marks=pytest.mark.long)]
)
def test_a_compiled_table_is_accepted_and_any_accepted_mutant_runs(programs, mutants):
    accepted = 0
    for seed in range(programs):
        rng = random.Random(seed)
        content = compile_text(random_source(rng)).content
        check_table(content)
        for mutant in (mutated(content, rng) for _ in range(mutants)):
            try:
                check_table(mutant)
            except ConfigError:
                continue
            accepted += mutant != content
            run_on_the_core(mutant, rng)
    assert accepted > programs * mutants / 20


def test_the_bundled_programs_and_the_extremes_are_accepted():
    programs = ["stock-0", "stock-16", *(paths.SITES / "genisys").glob("*.gen")]
    deepest = "NOT (V AND V OR\n" * 50 + "V" + ")" * 50
    opening = "PROGRAM TWELVE.CHARS; INTERFACE LOCAL INPUT WORD: V; VAR W;"
    sources = [f"{opening} BEGIN ASSIGN {deepest} TO W; END", SOURCE]
    for content in (*map(load_table, programs), *(compile_text(s).content for s in sources)):
        check_table(content)
        run_on_the_core(content, random.Random(0))
