"""The remedies for points outside their window, as flags."""

import re
from pathlib import Path

import numpy as np

from ppa.inputs.boxes import numbers
from ppa.options.points import WindowOptions
from ppa_core import Mesh, Surface, Window

_OFFSET = re.compile(r"shifted by about \((.*?)\)")
_REMEDIES = {
    "axes swapped": "--columns gives the order of the axes.",
    "binning factor:": "--pixel-size gives the size of the points' pixels.",
    "voxel numbers": "--unit px and --pixel-size say so.",
    "centre of the mask's array": "--window-shift can put that centre at 0.",
}


def in_flags(message: str, window: Window, options: WindowOptions) -> str:
    """The `message` of `describe_strays`, with the flags that mend the causes it names."""
    message = message.replace('outside="snap", snap_distance=', "--snap ")
    message = message.replace('outside="drop"', "--outside drop")
    causes = message.partition("They would fit")[2]
    remedies = [remedy for cause, remedy in _REMEDIES.items() if cause in causes]
    if "against" in causes:
        of_mesh = ", and --mesh-unit that of a mesh" * isinstance(window, Mesh | Surface)
        remedies.append(f"--unit names the unit of the points{of_mesh}.")
    if "header's origin" in causes and ") added" in causes:
        remedies.append("--mask-origin zero ignores that origin.")
    if (found := _OFFSET.search(causes)) and isinstance(options.window, Path):
        given = numbers(options.window_shift, "--window-shift") or 0
        shift = given - np.array(found[1].split(","), dtype=float)
        flag = ",".join(f"{length + 0:.10g}" for length in shift)
        remedies.append(f"--window-shift={flag} moves the window onto them.")
    return " ".join([message, *remedies])
