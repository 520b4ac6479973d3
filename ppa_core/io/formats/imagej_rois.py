"""The points marked with ImageJ's point tool, in a .roi file or a RoiSet.zip."""

import numpy as np

from ppa_core.io.programs.spots import IMAGEJ_ROI
from ppa_core.io.shapes.rois import is_rois, place_of, read_rois
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.tables.sheet import Axis, Hints, Sheet


def read(source: Source, hints: Hints) -> Sheet | None:
    if not is_rois(source):
        return None
    import pandas as pd
    from roifile import ROI_TYPE

    rois = read_rois(source)
    tables = []
    for roi in rois:
        if roi.roitype == ROI_TYPE.POINT:
            x, y = np.asarray(roi.coordinates(), dtype=float).T
            slices = roi.counter_positions
            own, time = place_of(roi)
            plane = slices.astype(int) - 1 if slices is not None and slices.all() else own
            counter = 0 if roi.counters is None else roi.counters.astype(int)
            columns = {"x": x, "y": y, "name": roi.name, "counter": counter, "plane": plane}
            tables.append(pd.DataFrame(columns | {"time": time}))
    if not tables:
        raise WrongContent(
            f"{source.path} holds no point selections. Give it as the window (--window)."
        )
    sheet, others = Sheet.of(source.path, pd.concat(tables)), len(rois) - len(tables)
    notes = [f"{others:,} selection(s) that are not points were left out."] * bool(others)
    return IMAGEJ_ROI.declared(sheet, notes, spare=[Axis("plane", "px")])
