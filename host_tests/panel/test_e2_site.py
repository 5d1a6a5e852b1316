"""The panel on a simulated E2 site, and on a real central's report."""

import struct

import pytest

from host_tests.support.panels import states, told, walk, work
from sparecard.api.roles import card_view
from sparecard.commands.panel import simulated_site
from sparecard.e2 import alarm_display
from sparecard.kit.report import Report


def e2(*steps, site="e2"):
    return work(simulated_site(str(site), seed=0), 2, *steps)


def notes(layout):
    return "\n".join(layout.notes()).splitlines()


def row_labels(layout):
    grid = next(part for part in walk(layout.described()) if part.get("kind") == "grid")
    return [row["label"] for row in grid["rows"]]


def drops(source):
    return [line for line in told(source) if "dropped" in line]


def test_an_alarm_says_which_display_it_means():
    source = e2("set remote.2.display.1.5 on", 2)
    assert row_labels(source.layout)[:2] == ["alarm 1 (display 0)", "alarm 2 (display 1)"]
    assert "Station 2 Hilltop relay has alarm 2: read its display 1." in notes(source.layout)
    assert told(source) == ["central 2.ALARM2 on: display 1"]


def test_each_remotes_own_groups_are_used(tmp_path):
    (tmp_path / "a.toml").write_text(
        'system = "e2"\nnetwork1 = [1, 2]\n'
        "[remotes.2]\nsettings = { alarm2_to = 9, input_boards = 13 }\n"
    )
    source = e2("set remote.2.display.3.0 on", 2, site=tmp_path / "a.toml")
    assert row_labels(source.layout)[:3] == ["alarm 1 (display 0)", "alarm 2", "alarm 3"]
    assert "Station 2 has alarm 2: read its displays 1 to 3." in notes(source.layout)


@pytest.mark.parametrize(
    ("steps", "shown"),
    [
        ((), "100"),
        (("cut network1.2", 2), "??1"),
        (("cut network1.2", 2, "restore network1.2", 2), "100"),
        (("power central off",), "???"),
        (("reset central",), "???"),
    ],
)
def test_alarms_are_known_only_while_their_station_answers(steps, shown):
    lamps = states(e2("set remote.2.display.0.0 on", 2, *steps).layout)
    assert "".join(lamps[f"central.2.{name}"] for name in ("ALARM1", "ALARM2", "FAIL")) == shown


def test_a_central_that_is_off_does_not_say_that_there_is_no_alarm():
    source = e2()
    assert "No alarm is lit." in notes(source.layout)
    said = notes(work(source, "power central off").layout)
    assert "No alarm is lit." not in said
    assert "No station has been polled, so the alarms are not known." in said


def test_a_real_centrals_failed_station_has_alarms_that_are_not_known():
    stations = bytes([0x82, 0xC2, 0x00]).ljust(32, b"\0")  # answering, failed, and not yet polled
    words = bytes(10) + stations + struct.pack("<3HI", 0, 0, 0, 0)
    facts = {"role": "e2-central", "pico": "1", "networks": [[1, 2, 3], []]}
    facts |= {"profile": "assumed", "bit_rate": 600}
    report = Report(facts, 1.0, {"IN_SERVICE": True, "BUSY": False, "ERROR": False}, {}, words, [])
    layout = card_view("e2", None, None).take(report)
    assert [states(layout)[f"central.{n}.ALARM2"] for n in (1, 2, 3)] == ["1", "?", "?"]
    assert row_labels(layout)[1] == "alarm 2 (display 1)"


def test_a_station_that_has_yet_to_be_polled_is_not_said_to_have_no_alarm():
    stations = {1: 0x80, 2: 0x00}  # answering, and not yet polled
    said = alarm_display.explain(dict.fromkeys(stations), stations.get)
    assert said == "These stations have yet to be polled: 2."


def test_the_status_display_says_how_old_it_is():
    source = e2("set remote.2.display.1.5 on", 1, "display 2 1", 7.9, "turnaround 1", 2)
    said = "Station 2, display 1: 5 Fuse blown. That was read 9 s ago, and does not follow"
    assert f"{said} the remote." in notes(source.layout)
    work(source, "display 2 1", 1)
    assert any("read 0 s ago" in note for note in notes(source.layout))
    assert "The status display is empty." in notes(work(source, "reset central", 1).layout)


def test_a_closure_is_on_the_timeline():
    source = e2("switch 2 0", 1, "switch 3 200", 1)
    assert [line for line in told(source) if line.startswith("remote")] == [
        "remote.2 switch 0 Start engine closed",
        "remote.2 switch 0 Start engine open",
        "remote.3 switch 200 closed",
        "remote.3 switch 200 open",
    ]


def test_an_action_is_on_the_timeline_ahead_of_what_it_causes():
    events = e2("power central off", "switch 2 1").state(0, False)["events"]
    assert [event.text for event in events[-2:]] == [
        "switch 2 1",
        "switch 1 of station 2 was dropped: this card is off",
    ]


LOST_CALLUP = "remote.1 the callup to station 2 was dropped: its words did not all arrive"


@pytest.mark.parametrize(
    ("steps", "said"),
    [
        (
            ("power central off", "switch 2 1"),
            ["central switch 1 of station 2 was dropped: this card is off"],
        ),
        (
            ("display 2 1", "turnaround 3", "power central off"),
            [
                "central display 1 of station 2 was dropped:"
                " this card went off before it had a reply",
                "central the turnaround of station 3 was dropped: this card is off",
            ],
        ),
        (
            ("power remote.1 off", "callup 1 2 7"),
            ["remote.1 the callup to station 2 was dropped: this card is off"],
        ),
        (
            ("callup 1 9 7",),
            ["remote.1 the callup to station 9 was dropped: this site has no such station"],
        ),
        (("cut network1.2", "callup 1 2 7"), [LOST_CALLUP]),
        (("callup 1 2 7", "reset remote.1"), [LOST_CALLUP]),
        (("switch 2 1", 1, "power central off"), []),
        (("cut network1.1", "callup 1 2 7", 10, "restore network1.1"), []),
        ((f"callup 1 2 {' 5' * 70}", "callup 3 2 8 9", "callup 1 2 6", 15), []),
    ],
)
def test_an_operation_that_is_dropped_says_so(steps, said):
    assert drops(e2(*steps, 8)) == said
