import re

import pytest

from host_tests.support.pio import Block, programs

shift, timers = programs("shift"), programs("timers")
CLOCK, STROBE, IN, OUT = 0, 1, 2, 3
BITS, PASS = 16, 500_000


class Registers(Block):
    """74HC165s and 74HC595s, from their function tables."""

    def __init__(self):
        super().__init__()
        self.parallel = 0
        self.latched = []
        self._inputs = self._shifted = 0
        self._was = (0, 1)
        hz = shift.cycles(BITS) * 1_000_000_000 // PASS
        self.start(0, shift.scanner(BITS, 1, 0), hz, inputs=IN, out=OUT, sideset=CLOCK)
        self.on_change = self._follow

    def _follow(self):
        (had_clock, had_strobe), self._was = self._was, (self.level(CLOCK), self.level(STROBE))
        if not self.level(STROBE):
            self._inputs = self.parallel
        elif not had_strobe:
            self.latched.append(self._shifted)
        if self.level(CLOCK) and not had_clock:
            self._inputs <<= 1
            self._shifted = (self._shifted << 1 | self.level(OUT)) & 0xFFFF
        self.drive(IN, self._inputs >> BITS - 1)


def test_inputs_are_pushed_at_first_and_then_only_when_they_change():
    block, pushed = Registers(), []
    for inputs in (0, 0, 0x8001, 0x8001, 0xFFFF, 0x1234):
        block.parallel = inputs
        block.run(3 * PASS)
        pushed += block.got(0)
    assert pushed == [0, 0x8001, 0xFFFF, 0x1234]


def test_inputs_that_one_pass_alone_reads_are_not_pushed():
    block = Registers()
    block.parallel = 0x8001
    block.run(2 * PASS)
    for _ in range(40):
        block.parallel = 0x8FF1
        block.run(PASS / 10)
        block.parallel = 0x8001
        block.run(PASS * 1.93)
        assert set(block.got(0)) <= {0x8001}


def test_a_chain_with_no_bit_to_spare_is_refused():
    assert shift.scanner(31, 1, 0).instructions
    with pytest.raises(ValueError, match="32 bits is too long"):
        shift.scanner(32, 1, 0)


def test_the_last_change_survives_a_full_fifo():
    block = Registers()
    for inputs in range(9):
        block.parallel = inputs
        block.run(2 * PASS)
    block.got(0)
    block.run(3 * PASS)
    assert block.got(0)[-1] == 8


def test_outputs_are_latched_whole_and_repeated():
    block = Registers()
    block.put(0, 0xA5C3 << 16)
    block.run(2 * PASS)
    block.parallel = 7  # the way round for changed inputs must keep the outputs too
    block.run(3 * PASS)
    assert set(block.latched[1:]) == {0xA5C3}
    block.put(0, 0x0100 << 16)
    block.run(2 * PASS)
    assert set(block.latched[1:]) == {0xA5C3, 0x0100}


def test_a_pass_takes_the_cycles_that_it_claims():
    block = Registers()
    block.run(5 * PASS)
    loads = [time for time, level in block.edges(STROBE) if not level][::2]
    assert loads[3] - loads[2] == pytest.approx(PASS, rel=0.001)


def test_the_ticker_interrupts_on_time():
    block, ticks = Block(), []
    block.start(3, timers.ticker(), timers.TICKER_CYCLES * 100)
    for _ in range(350):
        block.run(100_000)
        ticks += [block.now] * (block.interrupts() == 1 << 3)
    assert ticks == pytest.approx([10e6, 20e6, 30e6], abs=100_000)


@pytest.mark.parametrize("name", ["master", "routes", "shift", "slave", "timers", "uart"])
def test_each_program_states_its_instruction_count(name):
    builders = [f for n, f in vars(programs(name)).items() if n not in ("offers", "forcings")]
    builders = [f for f in builders if getattr(f, "__annotations__", {}).get("return") == "Program"]
    assert builders
    for build in builders:
        program = build(*[1] * (build.__code__.co_argcount - len(build.__defaults__ or ())))
        assert int(re.match(r"\d+", build.__doc__)[0]) == len(program.instructions), build


def test_a_late_reader_has_one_instruction_more():
    early, late = (programs("master").reader(1, 1, late).instructions for late in (False, True))
    assert len(late) == len(early) + 1
