"""DAM's commands, and its share of the help and messages. `sparecard.manifest` has the fields."""

from sparecard.manifest import CommandEntry, Family, Manifest

MANIFEST = Manifest(
    label="DAM",
    article="a",
    checks="a DAM link's book and scan time",
    commands={
        "survey": CommandEntry(
            "survey",
            "Find a DAM rack's pins, levels and timing from captures of its own cards at work.",
            after="check",
        ),
        "links": CommandEntry(
            "survey", "Print the wire list for a card's link field.", after="check"
        ),
        "decode": Family("", {"dam": "decode"}),
        "dam": Family("Be one end of a DAM line.", {"send": "send"}),
    },
    examples={
        "": ["panel craigendoran", "diagnose cathcart"],
        "sim": ["sim craigendoran", "sim cathcart cut.txt --chip field.demux.control"],
        "panel": ["panel craigendoran"],
        "diagnose": ["diagnose craigendoran", "diagnose cathcart --reported alarm --at office"],
        "check": ["check cathcart --book book.csv"],
        "survey": ["survey mux.vcd demux.vcd --worked 0.A0 -o rack.toml"],
        "links": ["links mux rack.toml"],
        "image": ["image mux -o mux.uf2"],
        "flash": ["flash mux --site mysite.toml", "flash mux --port emulator"],
        "emulate": [
            "emulate control.uf2 --listen 4040 --seat bench",
            "emulate --listen 4040 --seat field.demux.control --site cathcart",
        ],
        "monitor": ["monitor --port COM3 --line indications --record monday.rec"],
        "decode dam": ["decode dam capture.sr --changes"],
        "dam send": ["dam send --port COM3 --site mysite.toml", "dam send steps.txt --port auto"],
    },
    extends=("monitor", "diagnose"),
    example_site="cathcart",
    example_books={"cathcart": "example-book.csv", "craigendoran": "example-book.csv"},
    recorded_lines=("controls", "indications"),
    has_books=True,
    has_fault_finder=True,
)
