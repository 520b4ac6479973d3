"""An image with its cells, and their clustering indices."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.plotting import COLORS, literal
from ppa_estimators.measures.index import draw_null_band

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_NUMBERED, _MOST_PIXELS = 60, 1024
_OUTLINE = np.array([230, 159, 0, 255], np.uint8)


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


def draw_picture(ax: Axes, picture: Mapping[str, Any], spacing: Sequence[float]) -> None:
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


def draw_indices(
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
