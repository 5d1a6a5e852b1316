"""Fills a board's planes, checks it and plots it. It runs under the Python that has KiCad's module.

python with_pcbnew.py BOARD.kicad_pcb FOLDER
"""

import json
import sys
from pathlib import Path

import pcbnew

_LAYERS = "F.Cu In1.Cu In2.Cu B.Cu F.Mask B.Mask F.Paste F.SilkS Edge.Cuts"


def check(board: "pcbnew.BOARD", folder: Path) -> None:
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    pcbnew.WriteDRCReport(board, str(folder / "drc.txt"), pcbnew.EDA_UNITS_MILLIMETRES, True)


def describe(board: "pcbnew.BOARD", folder: Path) -> None:
    """Write the board's parts to parts.json, as KiCad has read them.

    Places are in mm from the bottom of the front edge.
    """
    origin, parts = board.GetDesignSettings().GetAuxOrigin(), {}
    for part in board.GetFootprints():
        if part.GetAttributes() & pcbnew.FP_BOARD_ONLY:
            continue
        at, name = part.GetPosition(), part.GetFPID()
        parts[part.GetReference()] = {
            "value": part.GetValue(),
            "footprint": name.GetUniStringLibId(),
            "x": pcbnew.ToMM(at.x - origin.x),
            "y": pcbnew.ToMM(origin.y - at.y),
            "angle": part.GetOrientationDegrees() % 360,
            "is_smd": bool(part.GetAttributes() & pcbnew.FP_SMD),
            "nets": {pad.GetNumber(): pad.GetNetname() for pad in part.Pads() if pad.GetNetname()},
        }
    (folder / "parts.json").write_text(json.dumps(parts))


def plot(board: "pcbnew.BOARD", folder: Path) -> None:
    plotter = pcbnew.PLOT_CONTROLLER(board)
    options = plotter.GetPlotOptions()
    options.SetOutputDirectory(str(folder))
    options.SetPlotFrameRef(False)
    options.SetUseAuxOrigin(True)
    options.SetUseGerberProtelExtensions(True)
    options.SetUseGerberX2format(False)
    options.SetIncludeGerberNetlistInfo(False)
    options.SetSubtractMaskFromSilk(True)
    options.SetExcludeEdgeLayer(True)
    for layer in _LAYERS.split():
        plotter.SetLayer(board.GetLayerID(layer))
        plotter.OpenPlotfile(layer.replace(".", "_"), pcbnew.PLOT_FORMAT_GERBER, layer)
        plotter.PlotLayer()
    plotter.ClosePlot()
    drills = pcbnew.EXCELLON_WRITER(board)
    drills.SetOptions(False, False, board.GetDesignSettings().GetAuxOrigin(), False)
    drills.SetFormat(True)
    drills.CreateDrillandMapFilesSet(str(folder), True, False)


if __name__ == "__main__":
    loaded, results = pcbnew.LoadBoard(sys.argv[1]), Path(sys.argv[2])
    check(loaded, results)
    describe(loaded, results)
    plot(loaded, results / "gerbers")
