"""Makes what a board house and a builder ask for: the lists, the Gerber archive and a picture."""

import csv
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from cad.comparing import Parts
from cad.kicad import run
from sparecard.hardware.netlist import Netlist

_UNREAD = "NO DATASHEET READ."
_DOTS_AN_INCH = "240"
_LAYERS = (  # of the picture, the uppermost first
    ("*.drl", "#000000"),
    ("*.gto", "#ffffff"),
    ("*.gts", "#d8b860"),
    ("*.gtl", "#3f9a58"),
    ("*.gbl", "#0c3a20"),
    ("*.gm1", "#ffffff"),
)


def _in_order(ref: str) -> list[object]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", ref)]


def _table(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def parts_list(netlist: Netlist) -> str:
    alike = defaultdict(list)
    for ref in sorted(netlist.parts, key=_in_order):
        alike[netlist.parts[ref].part, netlist.parts[ref].value].append(ref)
    titles = "Quantity,Designator,Value,Description,Maker,Part number,Datasheet read,Not checked"
    rows: list[Sequence[object]] = [titles.split(",")]
    for (part, value), refs in alike.items():
        kind = netlist.parts[refs[0]].kind
        if not kind.pieces:
            continue
        bought = kind.description, kind.maker, kind.number.format(value), kind.datasheet
        unchecked = kind.unchecked if kind.datasheet else f"{_UNREAD} {kind.unchecked}".strip()
        rows.append([len(refs) * kind.pieces, " ".join(refs), value or part, *bought, unchecked])
        for one in kind.accessories:
            said = f"{one.description}, for {' '.join(refs)}"
            rows.append([len(refs) * one.count, "", "", said, one.maker, one.number, "", _UNREAD])
    return _table(rows)


def placement(board: Parts) -> str:
    """Return a CSV table of the places of a board's surface-mounted parts.

    Places are in mm from the bottom of the front edge.
    """
    rows: list[Sequence[object]] = [
        ["Designator", "Value", "Package", "Mid X", "Mid Y", "Rotation", "Layer"]
    ]
    for ref in sorted((ref for ref in board if board[ref]["is_smd"]), key=_in_order):
        part = board[ref]
        place = f"{part['x']:.3f}", f"{part['y']:.3f}", f"{part['angle']:.0f}"
        rows.append([ref, part["value"], part["footprint"].partition(":")[2], *place, "Top"])
    return _table(rows)


def zip_up(gerbers: Path, archive: Path) -> None:
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for path in sorted(gerbers.iterdir()):
            zipped.write(path, path.name)


def picture(gerbers: Path, png: Path) -> None:
    """Draw a board as a PNG file, from the very Gerber files that the board house gets."""
    layers = [(path, colour) for name, colour in _LAYERS for path in sorted(gerbers.glob(name))]
    colours = [f"--foreground={colour}ff" for _, colour in layers]
    look = [
        "--export=png",
        f"--dpi={_DOTS_AN_INCH}",
        "--border=1",
        "--antialias",
        "--background=#14502d",
    ]
    run(
        "gerbv",
        *look,
        *colours,
        f"--output={png}",
        *(path for path, _ in layers),
        cwd=gerbers.parent,
    )
