"""The narrated tour that `sparecard sim` gives of a site when it has no scenario."""

from collections.abc import Iterator

from sparecard.scenario.runner import Runner
from sparecard.scenario.script import Script
from sparecard.scenario.words import show_time
from sparecard.site import Site


def _stops(site: Site) -> list[tuple[str, str]]:
    """The steps of each stop, and what to say after it. {} is how long its last step took."""
    control = f"{site.controls.cards[0]}.A3"
    indication = f"{site.indications.cards[-1]}.B1"
    if site.alarm.receiver_ok == f"field.mux.{indication}".lower():
        indication = indication.replace("B1", "B2")
    if site.alarm.wiring == "simple":
        alarm = "FAULT at the field stopped the indications, and the office misses them."
    else:
        alarm = "FAULT at the field has dropped Receiver OK. The other indications still flow."
    return [
        (
            "wait 3s\nexpect office.SYSTEM_OK on",
            "Power-up. Both ends are scanning, and every card has its SCAN OK.",
        ),
        (
            f"set office.mux.{control} on\nexpect field.demux.{control} on within 2s",
            f"A control. Contact office.mux.{control} closes, and {{}} later its relay picks.",
        ),
        (
            f"set field.mux.{indication} on\nexpect office.demux.{indication} on within 2s",
            f"An indication. Contact field.mux.{indication} closes, and the office has it in {{}}.",
        ),
        (
            f"cut controls\nexpect field.demux.{control} on for 1.5s",
            "A cut in the controls pair. The field shows Rx FAULT and loses SD OK and SCAN OK."
            " Its relays hold.",
        ),
        ("expect office.SYSTEM_OK off within 15s", f"The alarm. {alarm}"),
        (
            "restore controls\nexpect office.SYSTEM_OK on within 5s\n"
            "wait 1.5s\nexpect office.SYSTEM_OK on",
            "Recovery. The pair is mended, and the link has put itself right.",
        ),
    ]


def tour(script: Script, runner: Runner) -> Iterator[str]:
    """Runs to each stop and gives its narration. It ends early if the site misbehaves."""
    for steps, narration in _stops(script.link.site):
        if not runner.run(script.parse(steps)):
            return
        last = runner.outcomes[-1]
        yield narration.format(show_time(round(last.ended - last.began, -5)))
