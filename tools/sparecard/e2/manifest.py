"""E2's commands, and its share of the help and the messages."""

from sparecard.manifest import Family, Manifest

MANIFEST = Manifest(
    label="E2",
    article="an",
    checks="an E2 profile",
    commands={
        "decode": Family("", {"e2": "decode"}),
        "e2": Family(
            "Operate an E2 card over USB.",
            dict.fromkeys(("alarms", "display", "switch", "turnaround", "callup"), "operations"),
        ),
    },
    examples={
        "monitor": ["monitor --port emulator --system e2 --for 3s"],
        "decode e2": ["decode e2 capture.vcd --learn mine.toml"],
        "e2 alarms": ["e2 alarms --port emulator"],
        "e2 display": ["e2 display 2 1 --site e2 --port emulator"],
        "e2 switch": ['e2 switch 2 "Start engine" --site e2 --port emulator'],
        "e2 turnaround": ["e2 turnaround 3 --port emulator"],
        "e2 callup": ["e2 callup 3 10 11 12 --device 2"],
    },
    extends=("monitor", "diagnose"),
    example_site="e2",
    has_profiles=True,
)
