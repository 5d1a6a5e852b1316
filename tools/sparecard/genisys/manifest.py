"""GENISYS's commands, and its share of the help and the messages."""

from sparecard.manifest import Family, Manifest

RECORDED_LINE = "genisys"  # what a recording calls a code line

MANIFEST = Manifest(
    label="GENISYS",
    article="a",
    checks="GENISYS units' agreement",
    commands={
        "decode": Family("", {"genisys": "decode"}),
        "logic": Family(
            "Check, compile and simulate a GENISYS program.",
            dict.fromkeys(("check", "compile", "size", "sim"), "logic"),
            after="decode",
        ),
        "genisys": Family(
            "Be one end of a GENISYS code line.", dict.fromkeys(("unit", "master"), "line_ends")
        ),
    },
    examples={
        "image": ["image genisys --program stock --set pulsed=all -o unit.uf2"],
        "decode genisys": ["decode genisys line.pcapng --program mine.gen"],
        "logic check": ["logic check mine.gen", "logic check N451575-0910"],
        "logic compile": ["logic compile mine.gen -o mine.gtb"],
        "logic size": ["logic size mine.gen"],
        "logic sim": ["logic sim mine.gen"],
        "genisys unit": ["genisys unit mine.gen --port listen:10001"],
        "genisys master": ["genisys master --port COM3 --station 3 --baud 1200"],
    },
    extends=("monitor", "diagnose"),
    lone_file="a GENISYS program",
    example_site="loop",
    recorded_lines=(RECORDED_LINE,),
)
