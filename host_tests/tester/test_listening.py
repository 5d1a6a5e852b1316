"""A tester on a noisy line, against `decode` and sigrok on the same edges."""

import itertools
import json
import re
import shutil
import threading
from contextlib import nullcontext
from functools import partial
from unittest import mock

import pytest

from host_tests.support.chips import sigrok_uart
from host_tests.support.cli import sparecard
from host_tests.support.panels import lit
from host_tests.support.usb import on_its_port
from sparecard.api.simulation import simulate
from sparecard.capture import logic, reopening_port
from sparecard.capture.blocks import GAP, JOINED
from sparecard.capture.edges import edges_of
from sparecard.capture.source import Source
from sparecard.capture.uart import CharacterFramer, characters_in
from sparecard.chip.bare import hear_the_lines
from sparecard.commands import panel
from sparecard.commands.lines import LineOptions
from sparecard.errors import InputError
from sparecard.files import paths
from sparecard.kit.card import ConnectedCard
from sparecard.kit.tap import TesterTap, tapping
from sparecard.kit.tester import ConnectedTester
from sparecard.scenario.runner import Runner
from sparecard.sim.clock import MS, SECOND, US
from testbed import testers

pytestmark = [pytest.mark.chip, pytest.mark.long]
STOPPED = mock.Mock(monotonic=lambda: 0.0)  # in place of the module `time`
INPUTS = 17, 18
LEAD_IN = 800 * MS  # for a command to begin listening


def fast_loop(folder):
    """Copy the bundled GENISYS site into a folder, and return the path of its site file.

    The copy runs at 9600 baud, with odd parity and the shortest time-out.
    """
    shutil.copytree(paths.SITES / "genisys", folder, dirs_exist_ok=True)
    site, office = folder / "loop.toml", folder / "office.gen"
    office.write_text("%$ME\\ %$P100\\\n" + office.read_text())
    settings = "[settings]\nslave_baud = 9600\nparity = 1"
    site.write_text(site.read_text().replace("[settings]", settings))
    return site


def noisy_capture(folder, site, pairs, *steps):
    """Simulate a site with no tester, and give its VCD and the edges of those pairs."""
    (folder / "steps.txt").write_text("\n".join(steps))
    capture = folder / "line.vcd"
    assert sparecard("sim", site, folder / "steps.txt", "--vcd", capture).exit_code == 0
    return capture, [list(edges_of(logic.vcd_changes(Source(capture)), pair)) for pair in pairs]


def replay(lead, pairs, begins):
    for gpio, edges in zip(INPUTS, pairs, strict=True):
        lead.pico.drive(gpio, 1)
        for time, level in edges:
            lead.clock.at(begins + round(time * SECOND), partial(lead.pico.drive, gpio, level))


def decoded(*arguments):
    said = sparecard("decode", *arguments, "--json").stdout.splitlines()
    return [{key: value for key, value in json.loads(one).items() if key != "time"} for one in said]


@pytest.mark.parametrize("system", ["genisys", "dam"])
def test_it_hears_every_character_and_error_on_both_pairs(system, tmp_path):
    if system == "genisys":
        site, names, odds = fast_loop(tmp_path), ["code.controls", "code.indications"], [True] * 2
        baud, steps = 9600, ["noise code 0.003", "wait 5s", "noise code 0", "wait 100ms"]
    else:
        site, names, odds, baud = "cathcart", ["controls", "indications"], [True, False], 1200
        steps = ["noise controls 0.02", "noise indications 0.02", "wait 1s", "cut controls"]
        steps += ["wait 50ms", "restore controls", "wait 1200ms"]
    _, pairs = noisy_capture(tmp_path, site, names, *steps)
    lead = testers.running_tester()
    framers = [partial(CharacterFramer, 1, odd, baud) for odd in odds]
    heard = []
    with tapping(ConnectedTester(ConnectedCard("chip", lead)), framers) as tap:
        lead.clock.run_until(lead.clock.now + 60 * MS)  # the link's last block ends
        outputs = [testers.edges_on(lead.pico, gpio) for gpio in (0, 16)]
        replay(lead, pairs, lead.clock.now)
        while tap.elapsed < pairs[0][-1][0] + 0.2:
            heard += tap.read()
        assert outputs == [[], []]

    assert tap.dropped == {"controls": 0, "indications": 0}
    for pair, (edges, odd) in enumerate(zip(pairs, odds, strict=True)):
        # The line rests as the capture leaves it, and the tester hears that too.
        right = list(characters_in([(-1, 1), *edges, (99, edges[-1][1])], 1, odd, baud))
        own = [block for place, block in heard if place == pair]
        assert [(b.byte, b.error) for b in own] == [(b.byte, b.error) for b in right]
        assert len(right) > 200 and {b.error for b in right} >= {None, "parity", "framing"}
        offsets = [one.time - other.time for one, other in zip(own, right, strict=True)]
        assert max(offsets) - min(offsets) < 2.5e-6


def test_monitor_counts_what_decode_does_and_records_what_sigrok_reads(tmp_path):
    steps = "wait 200ms", "noise controls 0.01", "set field.mux.2.A0 on", "wait 1s"
    capture, pairs = noisy_capture(tmp_path, "cathcart", ["controls", "indications"], *steps)
    lead, recording = testers.running_tester(), tmp_path / "heard.vcd"
    replay(lead, pairs, lead.clock.now + LEAD_IN)
    book = paths.SITES / "example-book.csv"
    options = "--site", "cathcart", "--book", book, "--record", recording, "--for", "2s"
    status, said = on_its_port(lead, "monitor", *options, port_name="port:lead")
    assert (status, "Track AB clear on (indications)" in said) == (0, True), said
    assert "The tester dropped nothing." in said

    for line, parity in (("controls", "odd"), ("indications", "even")):
        right = decoded("dam", capture, "--channel", line)
        # The capture ends in mid-block, and only the tester hears what the line then does.
        assert decoded("dam", recording, "--channel", line)[: len(right)] == right
        errors = [message["error"] for message in right if "error" in message]
        shown = re.findall(rf"error: (.*) \({line}\)", said)
        assert shown[: len(errors)] == errors and len(shown) <= len(errors) + 1
        assert bool(errors) == (line == "controls")
        if not errors:
            by_sigrok = sigrok_uart(capture, line, parity)
            assert len(by_sigrok) > 100
            assert " ".join(by_sigrok[2:]) in " ".join(sigrok_uart(recording, line, parity))


def test_monitor_reports_the_messages_that_decode_finds_on_a_fast_code_line(tmp_path):
    names, steps = ["code.controls", "code.indications"], ["noise code 0.003", "wait 2s"]
    steps += ["noise code 0", "cut code", "wait 50ms"]
    capture, pairs = noisy_capture(tmp_path, fast_loop(tmp_path), names, *steps)
    lead = testers.running_tester()
    replay(lead, pairs, lead.clock.now + LEAD_IN)
    options = "--system", "genisys", "--baud", "9600", "--parity", "odd", "--for", "2.8s"
    status, said = on_its_port(lead, "monitor", *options, port_name="port:lead")
    right = decoded("genisys", capture, *(word for name in names for word in ("--channel", name)))
    errors = [message["error"] for message in right if "error" in message]
    assert (status, len(errors) > 5) == (0, True)
    assert re.findall("error: (.*)", said) in (errors, errors[:-1])  # the last may be the cut's
    assert f"{len(right) - len(errors)} good messages" in said


def test_it_counts_the_edges_that_it_drops_even_as_its_clock_wraps():
    lead = testers.powered_tester()
    lead.pico.first_tick = 2**32 - 1_000_000
    lead.pico.power(True)
    lead.clock.run_until(testers.STARTED)
    with tapping(
        ConnectedTester(ConnectedCard("chip", lead)),
        [partial(CharacterFramer, 1, None, 10_000)] * 2,
    ) as tap:
        tap.read()
        square_wave = [(count * 100e-6, count % 2) for count in range(6000)]  # 55, again and again
        replay(lead, [square_wave, []], lead.clock.now + MS)
        lead.clock.run_until(lead.clock.now + 700 * MS)  # the laptop is busy
        blocks = [block for _, block in tap.read() if block is not JOINED]
    assert tap.dropped == {"controls": 6000 - 3584, "indications": 0}
    assert (blocks[0] is GAP, {block.byte for block in blocks[1:-1]}) == (True, {0x55})
    assert blocks[-2].time - blocks[1].time == pytest.approx((len(blocks) - 3) * 1e-3, abs=2e-6)
    assert 0.7 < tap.elapsed < 0.9 and "2416 edges of the controls" in tap.describe_losses()


def test_a_laptop_that_stops_reading_in_mid_reply_restarts_nothing():
    lead = testers.running_tester()
    tester = ConnectedTester(ConnectedCard("chip", lead))
    with tapping(tester, [partial(CharacterFramer, 1, None, 10_000)] * 2) as tap:
        replay(lead, [[(count * 100e-6, count % 2) for count in range(1000)], []], lead.clock.now)
        lead.clock.run_until(lead.clock.now + 110 * MS)
        lead.pico.laptop.read(False)
        lead.clock.after(1500 * MS + US, partial(lead.pico.laptop.read, True))
        tap.read()
    assert (tap.dropped["controls"], lead.pico.restarts) == (1001, 0)


def beside(site):
    script = simulate(site).script
    lead = testers.powered_tester(script.link.clock)
    hear_the_lines(lead.pico, script.link)
    lead.clock.run_until(testers.STARTED)

    def at(seconds, step):
        lead.clock.after(
            int(seconds * SECOND), partial(Runner(script.link).run, script.parse(step))
        )

    return lead, at


@pytest.mark.parametrize("system", ["dam", "genisys", "e2"])
def test_to_join_a_sound_line_at_any_moment_finds_no_error(system):
    lead, _ = beside({"dam": "cathcart", "genisys": "loop"}.get(system, system))
    for _ in range(4):
        lead.clock.run_until(lead.clock.now + 3100 * US)
        options = "--system", system, "--for", "300ms"
        status, said = on_its_port(lead, "monitor", *options, port_name="port:lead")
        assert (status, "error:" in said, "held at space" in said) == (0, False, False), said


def test_monitor_goes_on_with_a_tester_that_was_lost_and_keeps_one_recording(tmp_path):
    lead, recording = beside("cathcart")[0], tmp_path / "heard.vcd"
    fetch, fetches = TesterTap._fetch, itertools.count()

    def failing_once(tap):
        if tap.elapsed > 0.3 and not next(fetches):
            raise InputError("the port has gone")
        return fetch(tap)

    with (
        mock.patch.object(TesterTap, "_fetch", failing_once),
        mock.patch.object(reopening_port, "time", STOPPED),
        mock.patch.object(reopening_port, "_hosts_clock", STOPPED.monotonic),
    ):
        options = "--record", recording, "--for", "1s"
        status, said = on_its_port(lead, "monitor", *options, port_name="port:lead")
    assert (status, "the port is back" in said, "error:" in said) == (0, True, False), said
    counted = int(re.search(r"(\d+) messages; errors: none", said)[1])
    heard = decoded("dam", recording, "--channel", "controls")
    assert counted > 30 and abs(sum("error" not in one for one in heard) - counted) <= 1


def test_a_cut_pair_and_a_wrong_rate_are_named():
    lead, at = beside("cathcart")
    at(0, "cut indications")
    options = "--system", "genisys", "--baud", "9600", "--for", "1500ms"
    said = on_its_port(lead, "monitor", *options, port_name="port:lead")[1]
    assert "the rate or the parity may be wrong" in " ".join(said.split())
    assert re.findall(r"The (\w+) are held at space", said) == ["indications"]


def test_monitor_follows_an_e2_network():
    lead, at = beside("e2")
    at(1.0, "set remote.2.display.0.0 on")
    at(1.0, "pull remote.4")
    options = "--system", "e2", "--for", "4s"
    status, said = on_its_port(lead, "monitor", *options, port_name="port:lead")
    assert (status, "station 2 ALARM1 on" in said) == (0, True), said
    assert "station 4 does not answer" in said and re.search(r"4 +silent", said)


@pytest.mark.parametrize(
    ("system", "lamp", "step"),
    [
        ("dam", "2.A0", "set field.mux.2.A0 on"),
        ("e2", "2.ALARM1", "set remote.2.display.0.0 on"),
    ],
)
def test_the_panel_listens_through_a_tester(system, lamp, step, monkeypatch):
    lead, at = beside({"dam": "cathcart"}.get(system, system))
    at(0, step)
    monkeypatch.setattr(
        "sparecard.commands.tester.plugged_in", lambda name: nullcontext(ConnectedCard(name, lead))
    )
    source = panel._live_line("port:lead", LineOptions(system))
    while lead.clock.now < 2500 * MS:
        source.read(source._opened, threading.Event())
    assert lit(source.layout) == {lamp}
