"""Naming the options that would help when points lie outside their window."""

from pathlib import Path

import numpy as np

from ppa.inputs.boxes import numbers
from ppa.inputs.windows import is_mesh
from ppa.options.points import WindowOptions
from ppa_core import Mesh, Surface, Window
from ppa_core.notes import Note, option

_REMEDIES = {
    "fit-swapped": "mend-swapped",
    "fit-binned": "mend-binned",
    "fit-as-voxels": "mend-as-voxels",
    "fit-centred": "mend-centred",
    "fit-origin-added": "mend-origin",
}


def with_remedies(note: Note, window: Window, options: WindowOptions) -> Note:
    """Add to a "points-outside" error the options that would correct each cause it names."""
    if note.code != "points-outside":
        return note
    remedies = [
        Note("snap-or-drop", **each.values) if each.code == "snap-distance-or-drop" else each
        for each in note.values["remedy"]
    ]
    for cause in note.values["causes"]:
        if cause.code in _REMEDIES:
            remedies.append(Note(_REMEDIES[cause.code]))
        elif cause.code == "fit-other-unit":
            has_unit = isinstance(options.window, Path) and not is_mesh(options.window)
            is_bare = isinstance(window, Mesh | Surface) and not has_unit
            remedies.append(Note("mend-mesh-unit") if is_bare else Note("mend-unit"))
        elif cause.code == "fit-shifted" and isinstance(options.window, Path):
            given = numbers(options.window_shift, option("window_shift")) or 0
            shift = given - np.array(cause.values["offset"])
            lengths = ",".join(f"{length + 0:.10g}" for length in shift)
            remedies.append(Note("mend-shifted", shift=lengths))
    return Note(note.code, **{**note.values, "remedy": list(dict.fromkeys(remedies))})
