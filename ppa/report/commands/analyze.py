"""What `ppa analyze` says and draws, of one kind of point or of two."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ppa.report.answer import Answer, cautions
from ppa.report.digits import length
from ppa.report.inferred import fit_figure, name_of
from ppa.report.parts import further, one_kind, sizes, two_kinds, verdict
from ppa.report.wording import DIRECTIONS, density_unit
from ppa.sections import Findings
from ppa_core.plotting import COLORS, literal, panels, with_unit
from ppa_core.surfaces.drawing import draw_face_on, draw_in_3d

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["answer", "figures", "further", "one_kind", "sizes", "two_kinds"]


def answer(found: Findings) -> Answer:
    """The verdict is that on the molecules, where there are frames."""
    record = found.record
    doubts = cautions([*record["doubt_reasons"], *found.warnings])
    if "colocalization" in record:
        return Answer.of(two_kinds.headline(record), two_kinds.items(found), doubts)
    return Answer.of(
        verdict.headline(record),
        verdict.items(found),
        sizes.items(found),
        further.on_molecules(found),
        one_kind.items(found),
        further.on_regions(found),
        further.on_structure(found),
        doubts,
    )


def figures(found: Findings) -> dict[str, Figure]:
    """The points with their tests, and then a figure for each further section."""
    record = found.record
    others = {
        "molecules": _draw_molecules,
        "regions": _draw_regions,
        "structure": _draw_structure,
        "shape": lambda found: fit_figure(found.displays["shape_test"]),
        "surface": _draw_surface,
    }
    points = (_draw_two_kinds if "colocalization" in record else _draw_one_kind)(found)
    drawn = {"points": points} | {key: of(found) for key, of in others.items() if record.get(key)}
    close = found.displays.get("close_pairs") or found.displays.get("association")
    if close is not None and not close.problem:
        drawn["close_pairs"], (ax,) = panels()
        close.plot(ax).set_title("Against the surrounding density")
    return drawn


def _draw_one_kind(found: Findings) -> Figure:
    """The points, the test and g; a side view of 3D points, G and F."""
    record, displays = found.record, found.displays
    figure, (top, test, correlation, side, *nearest) = panels(3, 2)
    displays["points"].plot(top).set_title(_title(found))
    if record["dim"] == 3:
        displays["points"].plot(side, view="xz").set_title("From the side")
    else:
        nearest.insert(0, side)
    for ax, (name, each) in zip(nearest, displays["nearest"].items(), strict=False):
        each.plot(ax).set_title("Nearest neighbour" if name == "G" else "Empty space")
    for ax in nearest[len(displays["nearest"]) :]:
        ax.set_visible(False)
    (h := displays["h"]).plot(test).set_title("Against random points")
    if (peak := record["aggregation"]) and peak["interior"]:
        label = f"$r_a$ = {length(peak['radius'], record['unit'])}"
        test.plot(peak["radius"], h.observed.values[h.r == peak["radius"]][0], "o", label=label)
        test.legend()
    (g := displays["g"]).plot(correlation).set_title("Pair correlation")
    if (model := displays.get("shape_g")) is not None:
        name = literal(name_of(record["shape"]["model"], record["dim"]))
        correlation.plot(g.r, model, label=f"best shape: {name}")
    if (uneven := displays["inhomogeneous_g"]) is not None:
        correlation.plot(uneven.r, uneven.values, label="inhomogeneous")
    correlation.legend()
    return figure


def _draw_two_kinds(found: Findings) -> Figure:
    """The points, the cross-K and g; then both G and the mean distances."""
    record, displays = found.record, found.displays
    figure, (points, cross, correlation, *nearest, means) = panels(3, 2)
    for name in ("points", "other_points"):
        displays[name].plot(points)
    points.set_title(f"{_title(found)}, from above" if record["dim"] == 3 else _title(found))
    points.legend(points.lines[-2:], ["first", "other"])
    displays["h"].plot(cross).set_title("Cross-K, as H = L - r")
    displays["g"].plot(correlation).set_title("Cross pair correlation")
    for ax, test, direction in zip(nearest, displays["nearest"], DIRECTIONS, strict=True):
        test.plot(ax).set_title(f"Nearest neighbour, {direction}")
        ax.lines[-1].set_label("analytic null")
        ax.legend()
    for values, name, color in zip(displays["means"], DIRECTIONS, COLORS, strict=False):
        means.hist(values[1:], bins=20, color=color, alpha=0.35)
        means.axvline(values[0], color=color, label=name, ls="--" if means.lines else "-")
    means.set(xlabel=with_unit("mean nearest distance", record["unit"]), ylabel="simulations")
    means.set_title("Observed (lines) and by chance")
    means.legend()
    return figure


def _title(found: Findings) -> str:
    counts = {"points": found.record["n"], "other_points": found.record["n_other"]}
    is_whole = all(len(found.displays[name].points) == n for name, n in counts.items() if n)
    return "The points" if is_whole else "A part of the points"


def _draw_molecules(found: Findings) -> Figure:
    """K against the gap and, if that settles it, the molecules and their test."""
    test = found.displays["molecule_h"]
    figure, (gaps, *rest) = panels(3 if test else 1)
    found.displays["blinks"].plot(gaps).set_title("K against the gap")
    if test is not None:
        found.displays["bursts"].plot(rest[0]).set_title("The merged bursts")
        test.plot(rest[1]).set_title("Against random molecules")
    return figure


def _draw_regions(found: Findings) -> Figure:
    """The density of each region against its size."""
    import pandas as pd

    rows, unit, dim = found.record["regions"], found.record["unit"], found.displays["region_dim"]
    factor, per = density_unit(unit, dim)
    figure, (ax,) = panels()
    for finding, own in pd.DataFrame(rows).groupby(f"{further.prefix_of(rows)}verdict"):
        volume, density = (own[name].astype(float) for name in ("volume", "density"))
        ax.plot(volume / factor, density * factor, "o", markersize=4, label=str(finding))
    size = with_unit("area" if dim == 2 else "volume", unit if factor == 1 else "µm", dim)
    ax.set(xlabel=size, ylabel=f"density {literal(per)}", xlim=0, ylim=0)
    ax.set_title("Each region")
    ax.legend()
    return figure


def _draw_structure(found: Findings) -> Figure:
    """The density against the distance to a structure, and its test."""
    test = found.displays["structure"]
    figure, (density, *further) = panels(1 if test.envelope is None else 2)
    test.plot(density).set_title("Density against the distance")
    for shares in further:
        test.envelope.plot(shares).set(
            title="The test", xlabel=density.get_xlabel(), ylabel="share up to that distance"
        )
    return figure


def _draw_surface(found: Findings) -> Figure:
    """The surface in 3D and face on, and the heights of the points."""
    figure, (above, face_on, below, heights) = panels(2, 2)
    figure.set_size_inches(13.8, 6.4)
    relief, groups = found.displays["relief"], found.displays["on_surface"]
    solid, unit = figure.add_subplot(1, 2, 1, projection="3d"), found.record["unit"]
    above.remove()
    below.remove()
    draw_in_3d(solid, relief, groups, unit)
    draw_face_on(face_on, relief, groups, unit)
    heights.hist(found.displays["heights"], bins=20, stacked=True)
    heights.set(xlabel=with_unit("height over the front", unit), ylabel="points")
    heights.set_title("Before the projection")
    return figure
