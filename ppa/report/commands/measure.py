"""What `ppa measure` found in the cells, as sentences and a figure."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ppa.report.wording import counted, warned
from ppa.sections import Findings, Record
from ppa_core.io.names import listed, printable
from ppa_core.plotting import COLORS, literal, panels, with_unit
from ppa_estimators.measures.degree import TWO_IMAGES, draw_null_band

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LISTED, _TROUBLES_SHOWN = 12, 3
_NUMBERED, _MOST_PIXELS = 60, 1024
_OUTLINE = np.array([230, 159, 0, 255], np.uint8)


def summary(found: Findings) -> list[str]:
    return [*sentences(found), "", *_table(found.record)]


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


def length(value: float, unit: str, digits: int = 3) -> str:
    """A length to so many digits, with its unit."""
    return f"{float(f'{value:.{digits}g}'):,g} {unit}"


def sentences(found: Findings) -> list[str]:
    """The answer, and then what qualifies it."""
    record, options, unit = found.record, found.record["parameters"], found.record["unit"]
    tested = [cell for cell in record["cells"] if cell["p_value"] is not None]
    verdicts = Counter(cell["verdict"] for cell in tested if cell["verdict"] != "no evidence")
    cells, alpha = counted(len(tested), "cell"), options["alpha"]
    scope = f"(global test at level {alpha:g}, r up to {length(record['r'][-1], unit)})"
    if reads_blur(record):
        scope = f"(at level {alpha:g})"
    if options["other_channel"] is None and reads_blur(record):
        finding, nothing = "The stain has structure beyond its blur", "No structure beyond the blur"
    elif options["other_channel"] is None:
        finding, nothing = "The intensity is not random", "No departure from randomness"
    else:
        pair = f"{options['channel']} and {options['other_channel']}"
        finding, nothing = f"Channels {pair} are linked", f"No link between channels {pair}"
    if verdicts:
        kinds = ", ".join(f"{count} {word}" for word, count in verdicts.most_common())
        lines = [f"{finding} in {verdicts.total()} of {cells}: {kinds} {scope}."]
    else:
        lines = [f"{nothing} was found in {cells} {scope}."]
    if verdicts and len(tested) > 1:
        lines.append(f"By chance alone, expect up to {alpha * len(tested):.2g} such cells.")
    if reads_blur(record):
        lines += _blur_and_effect(tested, unit)
    else:
        degree = length(np.median([cell["degree"] for cell in tested]), unit)
        lines.append(
            f"The {'median degree' if len(tested) > 1 else 'degree'} of clustering is {degree}. "
            "That is the area of H* above 1, and not the size of a cluster."
        )
        lines += _caveats(found, set(verdicts))
    if failed := len(record["cells"]) - len(tested):
        lines.append(f"{failed} of {len(record['cells'])} cells could not be tested.")
    return [*lines, *_troubles(found.displays["troubles"]), *warned(found.warnings)]


def _blur_and_effect(cells: list[Record], unit: str) -> Iterator[str]:
    """What the default test read from the `cells`, as medians."""

    def median(name: str, verdict: str | None = None) -> float:
        among = [cell for cell in cells if verdict in (None, cell["verdict"])]
        values = [cell[name] for cell in among if cell.get(name) is not None]
        return float(np.median(values)) if values else math.nan

    if not math.isnan(excess := median("excess")):
        yield (
            f"The clusters have a sigma of about {length(median('scale'), unit, 2)}. On average, a "
            f"molecule shares its cluster with about {float(f'{excess:.2g}'):,g} others."
        )
    for verdict in (TWO_IMAGES.above, TWO_IMAGES.below):
        if not math.isnan(correlation := median("correlation", verdict)):
            scale = length(median("scale", verdict), unit, 2)
            yield (
                f"Where they are {verdict}, their details of about {scale} have a correlation of "
                f"{correlation:.2f}."
            )
    blur = f"The blur has a sigma of {length(median('sigma'), unit, 2)}"
    if not math.isnan(along := median("sigma_z")):
        blur += f" ({length(along, unit, 2)} along z)"
    if not math.isnan(other := median("other_sigma")):
        yield f"{blur}, and of {length(other, unit, 2)} in the other channel."
    else:
        yield f"{blur}, as read from the image. Clusters smaller than that look like molecules."
        if any(cell["verdict"] == "no evidence" for cell in cells):
            yield "If your PSF is much narrower, the spots are clusters of very dim molecules."


def _caveats(found: Findings, verdicts: set[str]) -> Iterator[str]:
    record, options = found.record, found.record["parameters"]
    if "mixed" in verdicts:
        yield "A mixed cell lies above the envelope at some radii and below it at others."
    if verdicts & {"dispersed", "segregated", "mixed"} and not options["centered"]:
        yield (
            "A bright rim can put a cell below the envelope, because it has fewer neighbours "
            "inside the cell. --centered takes that out."
        )
    if verdicts and options["other_channel"] is not None:
        yield (
            f"The null has channel {options['channel']} at random. If it has patches of its own, "
            "a chance overlap with the other channel is rejected too often. The default test, with "
            "no --null or --block, allows for that."
        )
    if (fewest := found.displays["fewest_blocks"]) is not None:
        gaps = np.multiply(found.displays["gap"], record["spacing"])
        widths = (length(gap / 2, record["unit"]) for gap in (gaps if np.ptp(gaps) else gaps[:1]))
        yield (
            f"The gaps between blocks allow for a PSF up to {' x '.join(widths)} wide at half "
            f"maximum. The smallest number of blocks in a cell is {fewest:,}."
        )
    elif verdicts:
        yield (
            "Optical blur alone correlates neighbouring pixels, so this test rejects nearly "
            "every raw image. Leave --null out to test for structure beyond the blur."
        )


def _troubles(troubles: dict[str, list[str]]) -> Iterator[str]:
    for note, cells in list(troubles.items())[:_TROUBLES_SHOWN]:
        yield f"{'Cells' if len(cells) > 1 else 'Cell'} {listed(cells, _LISTED)}. {note}"
    if len(troubles) > _TROUBLES_SHOWN:
        yield "cells.csv has the other notes."


def columns(record: Record) -> dict[str, tuple[str, str]]:
    """The heading and the format of each number that is shown for a cell."""
    unit = record["unit"]
    if not reads_blur(record):
        return {"degree": (with_unit("degree", unit), ",.1f")}
    every = {
        "sigma": (with_unit("blur", unit), ".3g"),
        "scale": (with_unit("scale", unit), ".3g"),
        "excess": ("excess", ",.1f"),
        "correlation": ("correlation", ".2f"),
    }
    return {name: each for name, each in every.items() if name in record["cells"][0]}


def shown(cell: Record, name: str, style: str) -> str:
    """One number of a cell, or nothing. Rounding comes first, so that no exponent is shown."""
    if cell[name] is None:
        return ""
    return f"{float(f'{cell[name]:.3g}'):,g}" if style == ".3g" else format(cell[name], style)


def p_of(cell: Record) -> str:
    """The p-value of a cell. The far tail of a fitted law is not to be trusted to its digits."""
    if (p_value := cell["p_value"]) is None:
        return ""
    return f"{p_value:.3g}" if p_value >= 1e-4 else "<0.0001"


def _table(record: Record) -> Iterator[str]:
    """The first cells, for the terminal."""
    cells, numbers = record["cells"], columns(record)
    names = "  name" if any("name" in cell for cell in cells) else ""
    headings = "".join(f"{heading:>14}" for heading, _ in numbers.values())
    yield f"{'label':>6}  {'verdict':<14}{'p':>9}{headings}{names}"
    for cell in cells[:_LISTED]:
        values = "".join(f"{shown(cell, key, style):>14}" for key, (_, style) in numbers.items())
        start = f"{cell['label']:>6}  {cell['verdict']:<14}{p_of(cell):>9}"
        yield f"{start}{values}  {printable(cell.get('name', ''))}".rstrip()
    if len(cells) > _LISTED:
        yield f"and {len(cells) - _LISTED} more"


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
    ax.legend(frameon=False, loc="upper right")
