"""`python -m cad layout|check [BOARD...]`, and `python -m cad analogue`. The Makefile runs them."""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

from cad import analogue, comparing, outputs
from cad.drawing import Circuit
from cad.kicad import Project, ToolFailed
from cad.schematic.writer import Schematic
from sparecard.files.paths import BOARDS
from sparecard.hardware.netlist import load_netlist

NAMES = sorted(path.parent.name for path in BOARDS.glob("*/circuit.py"))


def circuit_of(name: str) -> Circuit:
    circuit: Circuit = importlib.import_module(f"boards.{name}.circuit").draw()
    return circuit


def lay_out(name: str) -> list[str]:
    """Write a board's netlist and its KiCad project afresh."""
    from cad.pcb.writer import Board

    circuit, folder = circuit_of(name), BOARDS / name
    schematic = Schematic(circuit)
    board = Board(circuit, schematic, importlib.import_module(f"boards.{name}.layout").LAYOUT)
    (folder / "netlist.toml").write_text(circuit.netlist().as_toml(), encoding="utf-8")
    schematic.write(folder)
    board.write(folder)
    return []


def check(name: str) -> list[str]:
    """Have KiCad check a board, compare it with its netlist, and return what is wrong.

    Only a board with nothing wrong gets its Gerber files and the rest of what is needed to order
    it.
    """
    folder, netlist = BOARDS / name, load_netlist(name)
    archive = folder / f"{name}-gerbers.zip"
    archive.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        project = Project(folder, Path(scratch))
        findings, board = project.board()
        problems = [f"DRC {finding}" for finding in findings]
        problems += [f"ERC {finding}" for finding in project.erc()]
        schematic = project.schematic()
        problems += comparing.board_against_schematic(board, schematic)
        problems += comparing.schematic_against_netlist(schematic, netlist)
        if not problems:
            (folder / f"{name}.pdf").write_bytes(project.pdf())
            (folder / "parts.csv").write_text(outputs.parts_list(netlist), encoding="utf-8")
            (folder / "placement.csv").write_text(outputs.placement(board), encoding="utf-8")
            outputs.picture(project.folder / "gerbers", folder / f"{name}.png")
            outputs.zip_up(project.folder / "gerbers", archive)
    return problems


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m cad", description=__doc__)
    parser.add_argument("job", choices=["layout", "check", "analogue"])
    parser.add_argument("boards", nargs="*", metavar="BOARD", help=f"any of {', '.join(NAMES)}")
    arguments, failed = parser.parse_args(), False
    if unknown := set(arguments.boards).difference(NAMES):
        parser.error(f"there is no board {min(unknown)}; the boards are {', '.join(NAMES)}")
    if arguments.job == "analogue":
        for finding in (finding for study in analogue.STUDIES for finding in study()):
            print(finding if finding.holds else f"MISSED {finding}", flush=True)
            failed |= not finding.holds
        return failed
    for name in arguments.boards or NAMES:
        print(f"{name}: ", end="", flush=True)
        problems = lay_out(name) if arguments.job == "layout" else check(name)
        done = (
            "laid out" if arguments.job == "layout" else "ERC, DRC and the comparisons find nothing"
        )
        print(*(["FAILED", *problems] if problems else [done]), sep="\n  ", flush=True)
        failed |= bool(problems)
    return failed


if __name__ == "__main__":
    try:
        sys.exit(int(main()))
    except (ToolFailed, ValueError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
