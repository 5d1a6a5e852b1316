"""A short run of each part of `make campaign`, and proof that it can fail."""

import re
from collections import defaultdict

import pytest
from typer.testing import CliRunner

from host_tests.support.cli import sparecard
from host_tests.support.links import long
from sparecard.sim.clock import MS, SECOND, US
from sparecard.sim.line import Line
from testbed.campaign import confirm, lines, noise, readers, upsets
from testbed.campaign.trial import Failed, Trial, dam_site


class Witness:
    """Notes what happens in a trial's site, so that a trial that does nothing cannot pass."""

    def watch(self, trial):
        self.trial, self.link = trial, trial.script.link
        self.carrier_losses = self._falls([line.carrier for line in self.link.lines.values()])
        cards = trial.script.names.cards
        self.power_losses = self._falls([cards[name].live for name in cards])
        self.removals = self._falls([cards[name].fitted for name in cards])  # or resets
        self.relay_moves = defaultdict(list)  # the times, for each relay that has moved

    def follow(self, relay):
        wire = self.trial.script.names.signal(relay)
        wire.watchers.append(lambda: self.relay_moves[relay].append(self.link.clock.now))

    def moves_after(self, time):
        return sum(at > time for times in self.relay_moves.values() for at in times)

    def receive_errors(self, bus):
        return sum(self.link.cards[f"{bus}.control"].card.errors.counts)

    def relays_are_right(self):
        """Say whether relays have moved, none of them wrongly, and all match their contacts."""
        is_on = self.trial.is_on
        agree = all(is_on(contact) == is_on(relay) for contact, relay in self.trial.routes.items())
        return bool(self.relay_moves) and agree and not self.trial.wrong

    def _falls(self, wires):
        times = []
        for wire in wires:
            wire.watchers.append(lambda wire=wire: wire.on or times.append(self.link.clock.now))
        return times


@pytest.fixture
def witness(monkeypatch):
    """Watch the trial that the test runs, from just before its first step."""
    witness, do = Witness(), Trial.do

    def watched_do(trial, *steps):
        monkeypatch.setattr(Trial, "do", do)
        witness.watch(trial)
        for relay in trial.routes.values():
            witness.follow(relay)
        do(trial, *steps)

    monkeypatch.setattr(Trial, "do", watched_do)
    return witness


@pytest.mark.parametrize("seed", [1, 3])
def test_cuts_and_joins(seed, witness):
    lines.cuts(seed, 300)
    assert len(witness.carrier_losses) == 300
    assert witness.relays_are_right()


@pytest.mark.parametrize("seed", range(22))
def test_every_lost_block_and_every_single_error_outside_a_start_bit(seed, witness, monkeypatch):
    spoilt, upset = defaultdict(list), Line.upset

    def noted_upset(line, how, duration):
        spoilt[line].append(witness.link.clock.now // lines.BLOCK)
        upset(line, how, duration)

    monkeypatch.setattr(Line, "upset", noted_upset)
    lines.single_errors(seed, 3)
    scan = 13 if seed < 11 else 12  # four blocks for each card, and from our sender an idle one
    places = [sorted(block % scan for block in blocks) for blocks in spoilt.values()]
    assert places == [list(range(scan))] * 2
    assert witness.relays_are_right()


def test_a_flipped_start_bit_can_move_a_relay_but_not_with_confirm():
    counts = lines.start_bits(0, 32)
    assert counts["wrong relays from those"] > 0 == counts["wrong relays from those, with confirm"]


def test_nor_can_it_misframe_both_copies_of_a_change(witness):
    lines.start_bits_before_a_change(5, 150)
    assert witness.receive_errors("field.demux") >= 150
    assert witness.moves_after(5 * SECOND) >= 150
    assert witness.relays_are_right()


def test_confirm_is_far_safer_on_a_noisy_line():
    manual, ours, confirmed = noise.wrong_relays(0, 200_000, 1e-3)
    assert manual >= ours > 10 and confirmed == 0


@pytest.mark.long
def test_the_quick_model_of_noise_agrees_with_the_simulator():
    simulated = 0
    for seed in range(4):
        trial = Trial(dam_site(32), seed)
        trial.mix()
        trial.strict = False
        trial.do("noise controls 0.01", "wait 300s")
        simulated += trial.wrong
    messages = round(300 * 1200 / 22 * 128 / 129)
    modelled = sum(noise.wrong_relays(seed, messages, 0.01)[1] for seed in range(16)) / 4
    assert simulated == pytest.approx(modelled, rel=0.25)


def test_confirm_costs_three_blocks_or_with_an_original_a_scan():
    worst = [ms for name, ms in confirm.latencies(0, 15).items() if "worst" in name]
    assert worst[0] <= 27 < worst[1] <= 55 < worst[2] <= 27 + 165


@pytest.mark.parametrize("seed", [0, 2])
def test_resets(seed, witness):
    upsets.resets(seed, 12)
    assert len(witness.power_losses) > len(witness.removals) > 0  # cards, and whole buses too
    assert witness.relays_are_right()


@pytest.mark.chip
@pytest.mark.parametrize("seed", long(*range(4)))
def test_resets_of_a_chip(seed, witness):
    upsets.chip_resets(seed, 2)
    assert len(witness.power_losses) == 2
    assert witness.relays_are_right()


@pytest.mark.parametrize("seed", [1, *long(0)])
def test_floods_and_chatter(seed, witness):
    upsets.floods(seed, 1)
    assert len(witness.relay_moves) == 2 * 448
    assert max(map(len, witness.relay_moves.values())) > 3  # a relay has followed the chatter
    assert witness.relays_are_right()


@pytest.mark.parametrize("seed", range(3))
def test_the_tick_wrap(seed, witness):
    upsets.wraps(seed, 1)
    for card in witness.link.cards.values():
        assert card.ticks() * US == pytest.approx(witness.link.clock.now - 2500 * MS, abs=50 * MS)
    assert witness.moves_after(2500 * MS) >= 2
    assert witness.relays_are_right()


@pytest.mark.parametrize("seed", range(len(readers.READERS)), ids=list(readers.READERS))
def test_damaged_files(seed, monkeypatch):
    results, invoke = [], CliRunner.invoke

    def noted_invoke(*arguments):
        results.append(invoke(*arguments))
        return results[-1]

    monkeypatch.setattr(CliRunner, "invoke", noted_invoke)
    readers.fuzz(seed, 12)
    sound, *damaged = results[-13:]  # any before those made the file
    assert {result.exit_code for result in damaged} <= {0, 1, 2}
    assert any(result.output != sound.output for result in damaged)


def test_a_failure_is_printed_as_a_scenario_that_fails_the_same_way(tmp_path):
    trial = Trial(dam_site(2), 5)
    trial.mix()
    trial.do("noise controls 0.03")
    with pytest.raises(Failed) as failure:
        trial.wait(60 * SECOND)
    text = str(failure.value)
    (tmp_path / "a.txt").write_text(text)
    (tmp_path / "a.toml").write_text("\n".join(re.findall(r"^# (\S+ = .*)", text, re.MULTILINE)))
    result = sparecard("sim", tmp_path / "a.toml", tmp_path / "a.txt", "--seed", 5)
    relay = re.match(r"# FAILED: (\S+) moved wrongly", text)[1]
    assert (result.exit_code, f"expected {relay} " in result.stdout) == (1, True)
