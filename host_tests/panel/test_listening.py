"""What the panel and `monitor` show of a line as parts of it stop being heard."""

import pytest
from rich.console import Console

from host_tests.support.cli import sparecard
from host_tests.support.e2 import frame
from host_tests.support.genisys import message
from host_tests.support.panels import states, walk
from sparecard.capture.blocks import GAP, Block
from sparecard.commands.lines import LineOptions, watching
from sparecard.files import paths

BOOK = paths.SITES / "example-book.csv"
CONTROLS, INDICATIONS = 0, 1  # the pairs
POLL, NOTHING = message(0xFB, 2), message(0xF1, 2)
NEWS = message(0xF2, 2, {1: 0})
SPOILT_NEWS = NEWS[:3] + b"\x55" + NEWS[4:]


class Tap:
    """A listening panel, and the clock of its port."""

    def __init__(self, system, has_tester=False, site=None, book=None, **given):
        how = watching(LineOptions(system, site, book, system_options=given), has_tester)
        self.watch, self.view = how.watch, how.view(how.watch, "", "")
        self.now, self.events = 0.0, []

    def hears(self, *messages, pair=CONTROLS, each=0.01):
        for one in messages:
            for byte in one:
                self.wait(each)
                self.events += self.watch.take_from(pair, Block(byte, self.now))
        return self.wait(0)

    def wait(self, seconds):
        self.now += seconds
        self.events += self.watch.tick(self.now)
        return self

    def shows(self, *names):
        shown = states(self.view.at(self.now))
        return "".join(shown[name] for name in names)

    def banner(self):
        layout = self.view.at(self.now)
        return "".join(layout.notes()[part["note"]] for part in layout.described()["warnings"])

    def table(self):
        console = Console(width=100, color_system=None)
        with console.capture() as printed:
            console.print(self.watch.table(self.now))
        return " ".join(printed.get().splitlines()[-1].split())


def code_line(**options):
    """Station 2 has control 0.1 on, and indication 1.0."""
    tap = Tap("genisys", **options)
    tap.hears(message(0xFC, 2, {0: 2}), message(0xF2, 2, {1: 1}), message(0xFA, 2), NOTHING)
    assert (tap.shows("0.1", "1.0"), tap.banner(), tap.table()) == ("11", "", "2 0.1 1.0")
    return tap


def test_controls_are_not_known_when_only_their_pair_has_gone():
    tap = code_line().hears(*[NOTHING] * 3)
    assert (tap.shows("0.1", "1.0"), tap.table()) == ("?1", "2 not known 1.0")
    assert tap.banner() == "SILENT PAIR: no message is heard on the controls pair."
    assert tap.events[-1].endswith("no message on the controls pair")
    tap.hears(POLL, NOTHING)
    assert (tap.shows("0.1", "1.0"), tap.banner()) == ("?1", "")
    assert tap.hears(message(0xFC, 2, {0: 2}), NOTHING).shows("0.1") == "1"


def test_nothing_is_known_of_a_station_whose_replies_have_gone():
    tap = code_line().hears(*[POLL] * 3)
    assert (tap.shows("0.1", "1.0"), tap.table()) == ("??", "2 not known silent")
    assert tap.banner() == "SILENT PAIR: no message is heard on the indications pair."
    assert tap.hears(POLL, NOTHING).shows("0.1", "1.0") == "??"


def test_one_dead_station_is_no_silent_pair():
    tap = code_line().hears(*[message(0xFD, 3), POLL, NOTHING] * 5)
    assert (tap.shows("0.1", "1.0"), tap.banner()) == ("11", "")


@pytest.mark.parametrize(
    ("heard", "shown"),
    [
        ([message(0xFC, 2, {0: 2}), *[POLL] * 9], "0.1"),
        ([message(0xF2, 2, {1: 1}), *[NOTHING] * 9], "1.0"),
    ],
)
def test_a_tap_on_one_pair_shows_that_pair(heard, shown):
    tap = Tap("genisys").hears(*heard)
    assert (tap.shows(shown), tap.banner()) == ("1", "")


@pytest.mark.parametrize(
    ("heard", "shown"),
    [
        ([POLL, SPOILT_NEWS, message(0xFA, 2), NOTHING], "1?"),
        ([POLL, SPOILT_NEWS, POLL, NEWS], "10"),
        ([b"\xfc\x02\x00\x00\x11\x11\xf6", NOTHING], "?1"),
        ([b"\xfc\x02\x00\x00\x11\x11\xf6", POLL, NOTHING], "11"),
        ([b"\xf9\x00\x00\x00\x11\x11\xf6", POLL, NOTHING], "?1"),
    ],
    ids=["a reply", "a reply asked for again", "controls", "controls not taken", "a common"],
)
def test_a_message_that_only_the_listener_missed_leaves_its_bits_not_known(heard, shown):
    assert code_line().hears(*heard).shows("0.1", "1.0") == shown


def test_a_silent_code_line_shows_nothing_after_3_s_but_rides_over_a_masters_retry():
    tap = code_line().wait(2.2)
    assert (tap.shows("0.1", "1.0"), tap.banner()) == ("11", "")
    tap.wait(0.9)
    assert (tap.shows("0.1", "1.0"), tap.table()) == ("??", "2 not known silent")
    assert tap.banner() == "SILENT LINE: no message has been heard for 3 s."
    tap.hears(POLL, NOTHING)
    assert (tap.shows("0.1", "1.0"), tap.banner()) == ("??", "")
    assert tap.table() == "2 not known not known"


def test_a_long_message_at_50_baud_is_no_silence_but_noise_is():
    tap = code_line().hears(POLL, message(0xF2, 2, dict.fromkeys(range(2, 20), 0)), each=0.2)
    assert (tap.shows("0.1", "1.0"), tap.banner()) == ("11", "")
    assert "SILENT LINE" in tap.hears(b"\xf2\x11\x22\xf6" * 10, each=0.2).banner()


def test_a_slow_master_can_be_given_longer():
    tap = code_line(silence="12s").wait(11)
    assert (tap.shows("0.1"), tap.wait(1.1).shows("0.1")) == ("1", "?")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("monitor", "--system", "genisys", "--silence", "10ms"), "at least 1s"),
        (("monitor", "--silence", "5s"), "only for a GENISYS line"),
        (("panel", "--silence", "5s"), "needs --listen genisys"),
    ],
)
def test_a_silence_that_cannot_be_used_is_refused(arguments, cause, tmp_path):
    result = sparecard(*arguments, "--port", tmp_path / "absent")
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


def test_a_control_is_lit_by_its_execute_or_by_a_common_control_to_all():
    checkback = [message(header, 2, {0: 6}) for header in (0xFC, 0xF3)]
    tap = code_line().hears(message(0xFC, 2, {0xE0: 0x0B}), NOTHING, *checkback)
    assert tap.shows("0.2") == "0"
    assert tap.hears(message(0xFE, 2), NOTHING).shows("0.2") == "1"
    assert tap.hears(message(0xF9, 0, {0: 1})).shows("0.0", "0.1", "0.2") == "100"


def test_an_execute_after_a_gap_is_not_taken_for_the_checkback_before_it():
    tap = code_line().hears(message(0xFC, 2, {0xE0: 3}), NOTHING)
    tap.hears(message(0xFC, 2, {0: 6}), message(0xF3, 2, {0: 6}))
    tap.watch.take(GAP)
    assert tap.hears(message(0xFE, 2), NOTHING).shows("0.2") == "?"


def listed(tap):
    layout = tap.view.at(tap.now)
    lamps = [part for part in walk(layout.described()["names"]) if "lamp" in part]
    return {lamp["label"]: layout.lamps()[lamp["lamp"]] for lamp in lamps}


def test_a_dam_line_lists_the_books_names_and_has_a_banner_when_it_is_silent(tmp_path):
    book = tmp_path / "book.csv"
    book.write_text("Direction,Card,Bit,Name\nC,2,A1,Lamp\nC,2,A2,Bell\nC,2,B1,Horn\nI,2,A1,Door\n")
    tap = Tap("dam", book=book).hears(b"\xc4\x02")
    assert listed(tap) == {"2.A1 Lamp": "1", "2.A2 Bell": "0", "2.B1 Horn": "?"}
    assert tap.banner() == ""
    assert set(listed(tap.wait(2.1)).values()) == {"?"}
    assert tap.banner() == "SILENT LINE: no message has been heard for 2 s."


def test_a_tester_names_the_dam_line_that_is_silent():
    tap = Tap("dam", has_tester=True, book=BOOK).hears(*[b"\xc4\x02"] * 120)
    assert tap.banner() == "SILENT LINE: no message has been heard on the indications."
    titles = [part["title"] for part in tap.view.at(tap.now).names]
    assert titles == ["Controls", "Indications"]


E2_POLL, E2_ALARM = frame("010 00000010 100101"), frame("1 100000 000000000 0")


def network():
    """Station 2 has ALARM1. In the assumed profile, a word begins at its start bit."""
    tap = Tap("e2", has_tester=True)
    tap.hears([E2_POLL], each=0.05).hears([E2_ALARM], pair=INDICATIONS, each=0.05)
    assert (tap.shows("2.ALARM1", "2.ALARM2"), tap.banner()) == ("10", "")
    return tap


def test_a_silent_e2_network_has_a_banner_after_2_s():
    tap = network().wait(1.9)
    assert (tap.shows("2.ALARM1"), tap.banner()) == ("1", "")
    tap.wait(0.2)
    assert (tap.shows("2.ALARM1"), tap.banner().partition(":")[0]) == ("?", "SILENT LINE")


@pytest.mark.parametrize(
    ("word", "pair", "silent"),
    [(E2_POLL, CONTROLS, "indications"), (E2_ALARM, INDICATIONS, "controls")],
)
def test_so_has_one_of_its_pairs(word, pair, silent):
    tap = network().hears([word] * 45, pair=pair, each=0.1)
    assert tap.shows("2.ALARM1") == "?"
    assert tap.banner() == f"SILENT PAIR: no message is heard on the {silent} pair."
