"""Runs KiCad with no screen, on a copy of a board's folder. It is written for KiCad 6."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from cad import sexp
from cad.sexp import child, children

# KiAuto works the schematic editor. It lives in a venv of the Python that has KiCad's module.
_TOOLS = Path(os.environ.get("KICAD_VENV", Path(sys.prefix, "kicad")), "bin")
_PATIENCE = ("--time_out_scale", "4", "--wait_start", "180")
_LIMIT_S = 900


class ToolFailed(Exception):
    """A program such as KiCad or ngspice is not installed, or could not do its job."""

    pass


def run(*command: str | Path, cwd: Path, passing: range = range(1)) -> str:
    """Run a program and return all that it printed, or raise ToolFailed.

    `passing` is the exit statuses that are no failure of the program itself.
    """
    if not shutil.which(command[0]):
        raise ToolFailed(f"{command[0]} is not installed; docs/designing.md lists what is needed")
    # KiAuto rewrites KiCad's settings, and will not start again if it was stopped half way.
    apart = os.environ | {"HOME": str(cwd), "XDG_CONFIG_HOME": str(cwd / ".config")}
    done = subprocess.run(
        command, cwd=cwd, env=apart, capture_output=True, text=True, timeout=_LIMIT_S
    )
    if done.returncode not in passing:
        raise ToolFailed(f"{Path(command[0]).name} failed:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


class Project:
    """A scratch copy of a board's KiCad project, for KiCad to check and to export from."""

    def __init__(self, source: Path, scratch: Path) -> None:
        self.name, self.folder = source.name, scratch / source.name
        shutil.copytree(source, self.folder)

    def erc(self) -> list[str]:
        """Run KiCad's electrical rules check, and return its errors and its warnings."""
        said = self._eeschema("run_erc", passing=range(256))
        report = self.folder / "out" / f"{self.name}.erc"
        if not report.exists() or "ERC messages" not in report.read_text():
            raise ToolFailed(f"KiCad wrote no ERC report:\n{said}")
        return _findings(report)

    def schematic(self) -> dict[str, dict[str, Any]]:
        """Return each part's value, footprint and nets, as KiCad reads them in the schematic."""
        self._eeschema("netlist")
        netlist = sexp.read(self.folder / "out" / f"{self.name}.net")
        parts: dict[str, dict[str, Any]] = {
            child(part, "ref")[1]: {key: child(part, key)[1] for key in ("value", "footprint")}
            for part in children(child(netlist, "components"), "comp")
        }
        for net in children(child(netlist, "nets"), "net"):
            for node in children(net, "node"):
                nets = parts[child(node, "ref")[1]].setdefault("nets", {})
                nets[child(node, "pin")[1]] = child(net, "name")[1]
        return parts

    def pdf(self) -> bytes:
        """Return the schematic as a PDF with no date, so that it changes only with the drawing."""
        self._eeschema("export", "--all_pages", "--file_format", "pdf")
        content = (self.folder / "out" / f"{self.name}.pdf").read_bytes()
        return re.sub(rb"/CreationDate \(.*?\)", lambda found: b" " * len(found[0]), content)

    def board(self) -> tuple[list[str], dict[str, dict[str, Any]]]:
        """Return what KiCad's design rules check finds, and each part as the board has it.

        The plots are left in the copy's folder `gerbers`.
        """
        script, folder = Path(__file__).with_name("with_pcbnew.py"), self.folder
        run(_TOOLS / "python", "-I", script, f"{self.name}.kicad_pcb", folder, cwd=folder)
        return _findings(folder / "drc.txt"), json.loads((folder / "parts.json").read_text())

    def _eeschema(self, *command: str, passing: range = range(1)) -> str:
        files = f"{self.name}.kicad_sch", "out"
        return run(
            _TOOLS / "eeschema_do", *_PATIENCE, *command, *files, cwd=self.folder, passing=passing
        )


def _findings(report: Path) -> list[str]:
    found = re.findall(r"^\[\w+\].*(?:\n    .*)*", report.read_text(), re.MULTILINE)
    return [" ".join(finding.split()) for finding in found]
