"""What was simulated, as an answer and a figure."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

import tifffile

from ppa.report.answer import Answer, Row
from ppa.report.wording import counted
from ppa.sections import Findings
from ppa_core.plotting import panels
from ppa_core.windows.drawing import PointMap

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def answer(found: Findings) -> Answer:
    record, given = found.record, found.record["parameters"]
    seed = f"with seed {record['seed']}"
    if given["model"] == "image":
        height, width = found.displays["shape"]
        rows = [
            Row("Image", f"{width} x {height} pixels of {given['voxel_size']:g} nm"),
            Row("Odd cells", f"clusters with σ = {given['scale']:g} nm"),
            Row("Even cells", "random molecules"),
        ]
        return Answer(f"Simulated {counted(given['n'], 'cell')}, {seed}.", rows)
    points = counted(record["n"], "localisation" if "error" in given else "point")
    lost = Row("Localisations outside the window", f"{record['n_dropped']:,}", "left out")
    return Answer(
        f"Simulated {points} of the {given.get('kind', given['model'])} model, {seed}.",
        [lost] if record["n_dropped"] else [],
    )


def figures(found: Findings) -> dict[str, Figure]:
    if found.record["parameters"]["model"] == "image":
        return {"image": _image(found)}
    figure, (ax,) = panels()
    for stem in (stems := found.displays["stems"]):
        points = found.tables[stem].filter(list("xyz")).to_numpy(float)
        PointMap(points, found.displays["backdrop"], None).plot(ax)
    if len(names := [f"{stem}.csv" for stem in stems]) > 1:
        figure.legend(ax.lines[-2:], names, loc="outside upper center", ncols=2, frameon=False)
    return {"points": figure}


def _image(found: Findings) -> Figure:
    image, labels = (
        tifffile.imread(io.BytesIO(found.content(name) or b""))
        for name in ("image.tif", "labels.tif")
    )
    figure, (ax,) = panels()
    figure.set_size_inches(6.2, 4.8)
    figure.colorbar(ax.imshow(image, cmap="gray"), label="photons")
    ax.contour(labels > 0, [0.5], colors="#e69f00", linewidths=0.8)
    ax.set(xlabel="x (pixels)", ylabel="y (pixels)")
    return figure
