"""`sparecard dam send`, into a simulated rack and onto a plain port."""

import itertools
import socket

import pytest
from typer.testing import CliRunner

from host_tests.support.chips import sigrok_uart
from host_tests.support.links import BLOCK, Bench, blocks_in, site
from host_tests.support.usb import on_its_port
from sparecard.cli import app
from sparecard.dam.send.through_tester import TesterSender
from sparecard.errors import InputError
from sparecard.files import paths
from sparecard.kit.card import ConnectedCard
from sparecard.kit.tester import ConnectedTester
from sparecard.sim.clock import MS, US
from sparecard.sim.vcd import recording
from sparecard_core.dam.settings import Settings
from testbed import testers

BOOK = paths.SITES / "example-book.csv"
LINE_TXD = 16


def on_a_socket(*arguments, typed=""):
    """Give the result, and the bytes that were sent, or None if the port was never opened."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        result = CliRunner().invoke(
            app,
            ["dam", "send", *map(str, arguments), "--port", port],
            typed,
            catch_exceptions=False,
        )
        server.setblocking(False)
        try:
            connection, _ = server.accept()
        except BlockingIOError:
            return result, None
        with connection:
            connection.setblocking(True)
            return result, connection.makefile("rb").read()


def messages(sent):
    return [(one & 0x3F, two) for one, two in itertools.pairwise(sent) if one >= 0xC0 > two]


def steps(tmp_path, *lines):
    (tmp_path / "steps.txt").write_text("\n".join(lines))
    return tmp_path / "steps.txt"


def test_an_adapter_sends_the_sites_cards_with_the_books_bits(tmp_path):
    file = steps(tmp_path, "wait 200ms", 'set "points 101 reverse" on', "pull 3", "wait 100ms")
    result, sent = on_a_socket(file, "--site", "cathcart", "--book", BOOK, typed="y\n")
    assert (result.exit_code, "real relays" in result.stderr) == (0, True)
    assert set(messages(sent)) == {(address, 0) for address in range(8)} | {(2, 0b10)}
    assert dict(messages(sent)[-8:]) == {0: 0, 1: 0, 2: 0b10, 3: 0, 4: 0, 5: 0}


def test_typed_steps_are_obeyed_and_a_bad_one_is_not_fatal():
    result, sent = on_a_socket(typed="yes\nset 0.C1 on\nset office.mux.0.B6 on\n")
    assert (result.exit_code, "not done: '0.C1' is not a bit" in result.stderr) == (0, True)
    assert dict(messages(sent)) == {0: 0, 1: 0x40}


def test_the_sites_settings_are_used_and_for_ends_it(tmp_path):
    where = tmp_path / "site.toml"
    where.write_text("controls.cards = 1\nindications.cards = [9]\nsettings.closed_bit = 0\n")
    file = steps(tmp_path, "set 9.A0 on", "wait 1h", "set 9.A1 on")
    options = "--site", where, "--line", "indications", "--for", "100ms", "--yes"
    result, sent = on_a_socket(file, *options)
    assert "line 3 and any after it are not done" in result.stderr
    assert ("even parity" in result.stdout, set(messages(sent))) == (True, {(18, 0x7E), (19, 0x7F)})


@pytest.mark.parametrize("typed", ["", "\n", "n\n", "set 0.A0 on\n"])
def test_without_a_yes_the_port_is_not_even_opened(typed):
    result, sent = on_a_socket(typed=typed)
    assert (result.exit_code, sent, "Nothing has been sent" in result.stderr) == (1, None, True)


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ("set 7.A0 on", "The cards that are sent are 0, 1, 2, 3"),
        ('set "Route 12C" on', "did you mean Route 12"),
        ("set Route 12A on", 'write `set "Route 12A" on`'),
        ('set "Track AB clear" on', "on the other line"),
        ("pull 9", "is not a card of the controls"),
        ("spoil data parity", "this step needs a tester"),
        ("gap 3ms", "this step needs a tester"),
        ("cut controls", "is not a step"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_sent(tmp_path, step, said):
    file = steps(tmp_path, "wait 1s", step)
    result, sent = on_a_socket(file, "--site", "cathcart", "--book", BOOK, "--yes")
    assert (result.exit_code, sent) == (2, None)
    assert said in result.stderr and "steps.txt:2:" in result.stderr


def in_place_of_the_office(**keys):
    """Give a rack whose controls come from a tester, and that tester's lead."""
    bench = Bench(site(2, **keys))
    bench.play("pull office.mux.control")
    lead = testers.running_tester(bench.clock)
    sent = bench.link.lines["controls"].sent
    testers.watch_pin(lead.pico, LINE_TXD, lambda level: sent.set(level != 0))
    return bench, lead


def send(lead, *arguments, typed=""):
    return on_its_port(lead, "dam", "send", *arguments, typed=typed, port_name="port:lead")


@pytest.mark.chip
@pytest.mark.long
def test_a_tester_works_the_relays_of_original_cards_only_once_it_has_been_told_to(tmp_path):
    bench, lead = in_place_of_the_office(originals=["field.demux"])
    file = steps(tmp_path, 'set "Route 15" on', "wait 300ms", "set 1.B6 on")
    line = bench.edges(bench.link.lines["controls"].sent)
    assert (send(lead, file, "--book", BOOK, typed="n\n")[0], line) == (1, [])
    assert send(lead, file, "--book", BOOK, typed="y\n")[0] == 0
    bench.play("expect field.demux.0.A4 on", "expect field.demux.1.B6 on", "wait 40ms")
    bench.play("expect controls.MARK on for 200ms")
    assert sum(map(sum, bench.relays())) == 2


@pytest.mark.chip
@pytest.mark.long
def test_a_stretched_gap_finds_the_receivers_window(tmp_path):
    bench, lead = in_place_of_the_office(settings={"window_us": 3100})
    line = bench.edges(bench.link.lines["controls"].sent)
    lines = "gap 3050us", "set 0.A0 on", "wait 200ms", "gap 3150us", "wait 60ms", "set 0.A1 on"
    assert send(lead, steps(tmp_path, *lines), "--yes")[0] == 0
    bench.play("expect field.demux.0.A0 on", "expect field.demux.0.A1 off")
    pairs = itertools.pairwise(blocks_in(line, True))
    gaps = {round((late - early - BLOCK) / US) for (early, one), (late, _) in pairs if one >= 0xC0}
    assert sorted(gaps) == pytest.approx([3050, 3150], abs=14)


@pytest.mark.chip
@pytest.mark.long
def test_the_last_changes_all_go_out_however_long_the_gap(tmp_path):
    lead = testers.running_tester()
    edges = testers.edges_on(lead.pico, LINE_TXD)
    changes = [f"set {card}.{bit} on" for card in range(8) for bit in ("A0", "B0")]
    (tmp_path / "site.toml").write_text("controls.cards = 8\nindications.cards = 1\n")
    file = steps(tmp_path, "gap 25ms", "wait 100ms", *changes)
    assert send(lead, file, "--site", tmp_path / "site.toml", "--yes")[0] == 0
    sent = [block for _, block in blocks_in(edges[1:], True)]
    assert dict(messages(sent)) == dict.fromkeys(range(16), 1)


@pytest.mark.chip
@pytest.mark.long
def test_no_wait_is_short_and_every_spoilt_block_goes_out(tmp_path):
    bench, lead = in_place_of_the_office()
    moves = bench.edges(bench.script.names.signal("field.demux.0.A0"))
    pulses = ["set 0.A0 on", "wait 50ms", "set 0.A0 off", "wait 50ms"] * 10
    file = steps(tmp_path, "wait 300ms", *pulses, "spoil data parity 30")
    with recording(bench.link, tmp_path / "a.vcd"):
        assert send(lead, file, "--yes")[0] == 0
    assert len(moves) == 20
    # The line itself may delay a change by as much as a block more than another.
    assert 19 * 50 * MS - BLOCK <= moves[-1][0] - moves[0][0] < 19 * (50 + 40) * MS
    assert sigrok_uart(tmp_path / "a.vcd", "controls", "odd").count("Parity error") == 30


@pytest.mark.chip
@pytest.mark.long
def test_sigrok_finds_each_block_that_is_spoilt(tmp_path):
    bench, lead = in_place_of_the_office()
    spoilings = "data parity 3", "address framing", "data break 2", "address lost 4"
    lines = [step for how in spoilings for step in ("wait 150ms", f"spoil {how}")]
    with recording(bench.link, tmp_path / "a.vcd"):
        assert send(lead, steps(tmp_path, *lines), "--yes")[0] == 0
    said = sigrok_uart(tmp_path / "a.vcd", "controls", "odd")
    # To sigrok, a break has the wrong parity and no stop bit too.
    assert [said.count(one) for one in ("Parity error", "Frame error", "Break condition")] == [
        5,
        3,
        2,
    ]
    lone_data = [pair for pair in itertools.pairwise(said) if pair == ("00", "00")]
    assert (len(lone_data), sum(map(sum, bench.relays()))) == (4, 0)


@pytest.mark.chip
@pytest.mark.long
def test_a_tester_stops_when_the_laptop_does_and_does_not_start_again_by_itself():
    bench, lead = in_place_of_the_office()
    sender = TesterSender(ConnectedTester(ConnectedCard("chip", lead)), True, Settings())
    sender.fit(0, True)
    sender.run_for(0.1)
    line = bench.edges(bench.link.lines["controls"].sent)
    silent_from = bench.clock.now
    bench.run(2300 * MS)
    with pytest.raises(InputError, match="has stopped sending"):
        sender.run_for(0.1)
    bench.run(100 * MS)
    last_edge, at_mark = line[-1]
    assert (1900 * MS < last_edge - silent_from < 2050 * MS, at_mark) == (True, True)
