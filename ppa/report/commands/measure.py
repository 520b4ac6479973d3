"""What `ppa measure` found in the cells, as sentences and a figure."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ppa.report.answer import Answer, Caution, Item, Row, Table, cautions
from ppa.report.digits import length, p_is, p_text, rounded
from ppa.report.wording import counted, sentence
from ppa.sections import Findings, Record
from ppa_core import Note
from ppa_core.io.names import listed, printable
from ppa_core.plotting import COLORS, literal, panels
from ppa_estimators.measures.degree import TWO_IMAGES, draw_null_band

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LISTED, _TROUBLES_SHOWN = 12, 3
_NUMBERED, _MOST_PIXELS = 60, 1024
_OUTLINE = np.array([230, 159, 0, 255], np.uint8)


def answer(found: Findings) -> Answer:
    record = found.record
    tested = [cell for cell in record["cells"] if cell["p_value"] is not None]
    verdicts = Counter(cell["verdict"] for cell in tested if cell["verdict"] != "no evidence")
    own = _on_blur(record, tested) if reads_blur(record) else _on_degree(found, tested, verdicts)
    return Answer.of(
        _headline(record, tested, verdicts),
        own,
        _on_cells(found, tested, verdicts),
        cautions(found.warnings),
    )


def figures(found: Findings) -> dict[str, Figure]:
    record = found.record
    figure, (picture, curves, *spectra) = panels(3 if reads_blur(record) else 2)
    figure.set_size_inches(13.5 if spectra else 10.5, 4.6)
    _draw_picture(picture, found.displays["picture"], record["spacing"])
    titles = {cell["label"]: title_of(cell) for cell in record["cells"]}
    omega = record["parameters"]["omega"]
    _draw_indices(curves, found.tables["curves"], titles, omega, record["unit"])
    if spectra:
        _draw_spectra(spectra[0], found.tables["spectra"], record["unit"])
    return {"cells": figure}


def reads_blur(record: Record) -> bool:
    """Whether the cells had the default test."""
    return "sigma" in record["cells"][0]


def title_of(cell: Record) -> str:
    """The label of a cell, with the name of an outline that has one."""
    return f"{cell['label']} ({printable(cell['name'])})" if "name" in cell else str(cell["label"])


def _headline(record: Record, tested: list[Record], verdicts: Counter[str]) -> str:
    options = record["parameters"]
    if options["other_channel"] is not None:
        clause = f"channels {options['channel']} and {options['other_channel']} are related"
    elif reads_blur(record):
        clause = "the stain has structure beyond its blur"
    else:
        clause = "the intensity is not random"
    if not verdicts:
        clause = f"there is no evidence that {clause}"
    if len(tested) == 1:
        n_sim = None if reads_blur(record) else options["n_sim"]
        return sentence(clause, ", ".join([*verdicts, p_is(tested[0]["p_value"], n_sim)]))
    kinds = ", ".join(f"{count:,} {word}" for word, count in verdicts.most_common())
    return sentence(f"{clause} in {verdicts.total() or 'any'} of {len(tested):,} cells", kinds)


def _on_cells(found: Findings, tested: list[Record], verdicts: Counter[str]) -> Iterator[Item]:
    cells, troubles = found.record["cells"], found.displays["troubles"]
    if len(cells) > 1:
        yield cell_table(found.record).cut(_LISTED, "cells.csv")
    if verdicts and len(tested) > 1:
        alpha = found.record["parameters"]["alpha"]
        yield (
            f"Each cell is tested at level {alpha:g}, so chance alone gives up to "
            f"{rounded(alpha * len(tested), 2)} significant cells on average."
        )
    if failed := len(cells) - len(tested):
        yield Caution(f"{failed:,} of {counted(len(cells), 'cell')} could not be tested.")
    for note, names in list(troubles.items())[:_TROUBLES_SHOWN]:
        yield Caution(f"{'Cells' if len(names) > 1 else 'Cell'} {listed(names, _LISTED)}: {note}")
    if len(troubles) > _TROUBLES_SHOWN:
        yield Caution("cells.csv has further notes.")


def _median(
    name: str, cells: list[Record], key: str, unit: str | None = None, verdict: str | None = None
) -> Iterator[Row]:
    """The row of the median over the `cells` that have this `key`, and any given `verdict`."""
    among = [cell for cell in cells if verdict in (None, cell["verdict"])]
    if values := [cell[key] for cell in among if cell.get(key) is not None]:
        detail = f"median of {len(values):,} cells" if len(values) > 1 else ""
        yield Row(name, length(float(np.median(values)), unit, 2), detail)


def _on_blur(record: Record, cells: list[Record]) -> Iterator[Item]:
    """What the default test read from the `cells`."""
    unit, is_one = record["unit"], record["parameters"]["other_channel"] is None
    if is_one:
        yield from _median("Cluster σ", cells, "scale", unit)
        yield from _median("Other molecules in a molecule's cluster", cells, "excess")
    for verdict in () if is_one else (TWO_IMAGES.above, TWO_IMAGES.below):
        yield from _median(f"Correlation where {verdict}", cells, "correlation", None, verdict)
        yield from _median(f"Scale where {verdict}", cells, "scale", unit, verdict)
    yield from _median("Blur σ", cells, "sigma", unit)
    yield from _median("Blur σ along z", cells, "sigma_z", unit)
    yield from _median("Blur σ of the other channel", cells, "other_sigma", unit)
    if not is_one:
        yield "Noise lowers the correlation, and bleed-through raises it."
        return
    yield "The blur is measured in the image. Clusters smaller than it look like single molecules."
    if any(cell["verdict"] == "no evidence" for cell in cells):
        yield "If your PSF is much narrower than the blur, the spots are clusters of dim molecules."


def _on_degree(found: Findings, cells: list[Record], verdicts: Counter[str]) -> Iterator[Item]:
    """What the test against a named null found, and what else could have caused that."""
    record, options = found.record, found.record["parameters"]
    yield from _median("Degree of clustering", cells, "degree", record["unit"])
    yield Row("Distances tested", f"up to {length(record['r'][-1], record['unit'])}")
    yield "The degree of clustering is the area of H* above 1. It is not the size of a cluster."
    if "mixed" in verdicts:
        yield "A mixed cell lies above the envelope at some radii and below it at others."
    if verdicts.keys() & {"dispersed", "segregated", "mixed"} and not options["centered"]:
        yield Caution(Note("rim-may-disperse"))
    if verdicts and options["other_channel"] is not None:
        yield Caution(Note("patches-may-overlap", channel=options["channel"]))
    if (fewest := found.displays["fewest_blocks"]) is not None:
        gaps = np.multiply(found.displays["gap"], record["spacing"])
        widths = (length(gap / 2, record["unit"]) for gap in (gaps if np.ptp(gaps) else gaps[:1]))
        yield Row("Fewest blocks in a cell", f"{fewest:,}")
        yield Note("psf-within-gap", width=" x ".join(widths))
    elif verdicts:
        yield Caution(Note("blur-rejects-null"))


def cell_table(record: Record, *, whole: bool = False) -> Table:
    """The verdict and the figures of each cell. The `whole` table is the report's."""
    unit = record["unit"]
    columns = {"degree": f"Degree ({unit})"}
    if reads_blur(record):
        columns = {"sigma": f"Blur σ ({unit})", "scale": f"Scale ({unit})"}
        columns |= {"excess": "Others in a cluster", "correlation": "Correlation"}
    if whole:
        columns |= {"h_star_max": "Highest H*", "r_at_max": f"At r ({unit})"}
        columns |= {"voxels_tested": "Voxels tested", "mean": "Mean"}
    rows = [
        [
            title_of(cell),
            cell["verdict"],
            p_text(cell["p_value"]),
            *("" if cell.get(key) is None else rounded(cell[key]) for key in columns),
            cell["note"] or "" if whole else "",
        ]
        for cell in record["cells"]
    ]
    return Table(rows, ["Cell", "Verdict", "p", *columns.values(), "Note"]).without_empty_columns()


def picture_of(values: NDArray[Any], labels: NDArray[Any], chosen: Sequence[int]) -> dict[str, Any]:
    """A 2D or 3D image as it is drawn: summed along z, in 256 greys, and binned if it is large."""
    from scipy.ndimage import uniform_filter

    planes = values.reshape(-1, *labels.shape[-2:])
    total = planes.sum(axis=0, dtype=float, where=np.isfinite(planes))
    flat = labels.reshape(planes.shape).max(axis=0)
    low, high = total.min(), np.percentile(total[flat != 0], 99.8)
    step = math.ceil(max(flat.shape) / _MOST_PIXELS)
    means = uniform_filter(total, step, origin=-(step // 2))[::step, ::step]

    framed = np.pad(kept := flat[::step, ::step], 1)
    around = framed[2:, 1:-1], framed[:-2, 1:-1], framed[1:-1, 2:], framed[1:-1, :-2]
    numbered = [k for k in chosen if (flat == k).any()] if len(chosen) <= _NUMBERED else []
    return {
        "greys": (256 * (means - low) / ((high - low) or 1)).clip(0, 255).astype(np.uint8),
        "outlines": (kept != 0) & np.any([side != kept for side in around], axis=0),
        "step": step,
        "centres": {int(k): np.argwhere(flat == k).mean(axis=0).tolist() for k in numbered},
    }


def _draw_picture(ax: Axes, picture: Mapping[str, Any], spacing: Sequence[float]) -> None:
    """Draw what `picture_of` gave, on axes that count the pixels of the whole image."""
    bottom, right = np.multiply(picture["greys"].shape, picture["step"]) - 0.5
    place: dict[str, Any] = {"extent": (-0.5, right, bottom, -0.5)}
    place["aspect"] = spacing[1] / spacing[0]
    ax.imshow(picture["greys"], cmap="gray", vmin=0, vmax=255, **place)
    ax.imshow(np.multiply.outer(picture["outlines"], _OUTLINE), **place)
    box = {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.8}
    for label, (y, x) in picture["centres"].items():
        ax.text(x, y, str(label), ha="center", va="center", fontsize=7, bbox=box)
    ax.set(xlabel="x (pixels)", ylabel="y (pixels)")


def _draw_indices(
    ax: Axes, curves: pd.DataFrame, titles: Mapping[Any, str], omega: float, unit: str
) -> None:
    """Draw H* of each cell over the band from -1 to 1. Many cells share a colour."""
    draw_null_band(ax, omega, unit)
    cells = curves.groupby("label", sort=False)
    for label, curve in cells:
        if len(cells) <= len(COLORS):
            ax.plot(curve["r"], curve["h_star"], ".-", label=f"cell {literal(titles[label])}")
        else:
            ax.plot(curve["r"], curve["h_star"], color=COLORS[0], linewidth=0.6, alpha=0.5)
    if len(cells) > len(COLORS):
        median = curves.groupby("r")["h_star"].median()
        ax.plot(median.index, median, color=COLORS[1], label=f"median of {len(cells)} cells")
    ax.set_xlim(0, None)
    ax.legend(frameon=False)


def _draw_spectra(ax: Axes, spectra: pd.DataFrame, unit: str) -> None:
    """Draw the power in each cell against that of random molecules, in the colours of H*."""
    cells = spectra.groupby("label", sort=False)
    for k, (_, each) in enumerate(cells):
        color, alpha = (COLORS[k], 1) if len(cells) <= len(COLORS) else (COLORS[0], 0.3)
        ax.semilogy(each["frequency"], each["power"], ".", color=color, alpha=alpha, markersize=4)
        ax.semilogy(each["frequency"], each["random"], color=color, alpha=alpha, linewidth=0.8)
    ax.plot([], [], ".", color="0.3", label="observed")
    ax.plot([], [], color="0.3", linewidth=0.8, label="random molecules, blur and noise")
    ax.set(xlabel=f"frequency (cycles per {unit})", ylabel="power (random molecules: 1)")
    ax.legend()
