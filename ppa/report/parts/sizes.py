"""The size, the count and the shape of the clusters of one image."""

from collections.abc import Iterator

from ppa.report import inferred
from ppa.report.answer import Caution, Item, Row, Table
from ppa.report.digits import length, percent, rounded, spans, with_interval
from ppa.report.wording import estimated
from ppa.sections import Findings, Record
from ppa.verdict.rule import HAS_CLUSTERS
from ppa_core import Note
from ppa_estimators import CorrectedSizes
from ppa_estimators.likelihood.shapes.best import MISFIT, PAIRS, SEGMENTATION, UNLIKE
from ppa_estimators.sizes.results import QUANTITIES

# With fewer clusters than this in the window, the intervals cover less often than they say.
_FEW_CLUSTERS = 30
_OBSTACLES = {
    MISFIT: "No shape fits",
    PAIRS: "The clusters are mostly pairs",
    UNLIKE: "The clusters differ too much for one shape",
}
_CONTENDS = 0.1  # a weight among the shapes


def items(found: Findings) -> Iterator[Item]:
    """The size by likelihood or, where there is none, any other estimates of it."""
    record, displays = found.record, found.displays
    if record["shape"] is not None:
        yield from _on_shape(found)
        return
    yield displays.get("unfitted", "")
    has_blinks = "molecules" in record and displays["blinks"].found  # H then peaks at their scale
    if has_blinks or record["verdict"] not in HAS_CLUSTERS:
        return
    if record["aggregation"] and (record["fits"] or displays["close_pairs"] is None):
        yield _on_peak(found)
    if "sizes" in displays and not displays.get("is_uneven"):
        yield from _on_corrected(displays["sizes"], record)


def _on_shape(found: Findings) -> Iterator[Item]:
    record, test = found.record, found.displays["shape_test"]
    shape, unit = record["shape"], record["unit"]
    yield from inferred.amounts(shape, unit, shape["of"])
    yield f"Sizes {'exclude the' if shape['error'] else 'include any'} localisation error."
    total = record["molecules"]["n"] if shape["of"] == "molecules" else record["n"]
    if shape["n_used"] < total:
        yield f"Sizes were estimated from a sample of {shape['n_used']:,} {shape['of']}."
    yield from inferred.unconverged(shape)
    if shape["source"] == SEGMENTATION:
        yield f"{_OBSTACLES[shape['obstacle']]}, so sizes are measured on the segmented clusters."
        return
    if shape["mu"] >= inferred.MOSTLY_PAIRS:
        yield Row(f"Unclustered {shape['of']}", percent(found.displays["background_share"]))
    name = "Best shape" if len(shape["scores"]) > 1 else "Shape"
    yield from inferred.on_model(name, shape, test, record["dim"], unit)
    likely = (name for name, weight in shape["weights"].items() if weight > _CONTENDS)
    others = [inferred.name_of(name, record["dim"]) for name in likely if name != shape["model"]]
    if others and test.fits:
        yield f"Other shapes fit nearly as well: {', '.join(others)}."


def _on_peak(found: Findings) -> Item:
    peak = found.record["aggregation"]
    at = length(peak["radius"], found.record["unit"])
    if peak["interior"]:
        return Row("Peak of H", at, "not the radius of a cluster")
    size = "larger" if peak["radius"] > found.displays["h"].r.min() else "smaller"
    return Caution(Note("peak-at-end-of-range", r=at, size=size))


def _on_corrected(sizes: CorrectedSizes, record: Record) -> Iterator[Item]:
    """The size for any shape and for Gaussian clusters, from the peak of H."""
    if (gaussian := sizes["gaussian"]).problem:
        yield Caution(f"There is no corrected cluster size: {gaussian.problem}.")
        return
    yield Row("Half radius", spans([sizes.across_models()], sizes.unit), "depending on the shape")
    yield estimated("Gaussian σ", gaussian.scale, sizes.unit, level=sizes.level)
    yield estimated("Points per cluster", gaussian.mu, level=sizes.level)
    yield inferred.HALF_RADIUS
    yield "σ and the count assume Gaussian clusters, with no unclustered points."
    if (clusters := gaussian.kappa.value * record["window"]["volume"]) < _FEW_CLUSTERS:
        yield Caution(
            f"The window contains only about {rounded(clusters, 2)} clusters, which is too few to "
            "trust the intervals. The peak of H may also come from an uneven density."
        )


def shapes_tried(record: Record) -> list[str]:
    """Their names, the best first."""
    return [inferred.name_of(name, record["dim"]) for name in record["shape"]["scores"]]


def shape_table(record: Record) -> Table:
    """The weight of each shape that was tried, for the report."""
    weights = record["shape"]["weights"]
    rows = [
        [inferred.name_of(name, record["dim"]), percent(weights.get(name, 0))]
        for name in record["shape"]["scores"]
    ]
    return Table(rows, ["Shape", "Weight"])


def corrected_table(sizes: CorrectedSizes, dim: int) -> Table:
    """A row for each shape and method, for the report. One without an estimate says why."""
    rows = [
        [
            inferred.name_of(size.model, dim),
            size.method,
            *(with_interval(getattr(size, name)) for name in QUANTITIES),
            size.problem or "",
        ]
        for size in sizes.sizes
    ]
    density = f"Clusters per unit {'area' if dim == 2 else 'volume'}"
    heading = ["Shape", "From", "Scale", "Half radius", density, "Points per cluster", "Problem"]
    return Table(rows, heading).without_empty_columns()


def fit_table(record: Record) -> Table:
    """The parameters of each model that was fitted to K or g, for the report."""
    rows = []
    for fit in record["fits"]:
        numbers = (
            f"{name.replace('_', ' ')} {rounded(value)}"
            for name, value in fit.items()
            if isinstance(value, float) and name != "contrast"
        )
        outcome = "; ".join(numbers) if fit["converged"] else f"no fit: {fit['message']}"
        rows.append([fit["model"], "g" if fit["model"] == "exponential" else "K", outcome])
    return Table(rows, ["Model", "Fitted to", "Estimates"])
