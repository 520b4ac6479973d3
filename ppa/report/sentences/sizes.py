"""The scale of clustering and the sizes of clusters, in words and as the rows of a table."""

from ppa.report import inferred
from ppa.report.wording import interval, length, rounded
from ppa.sections import Findings, Record
from ppa_core.io.names import listed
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


def on_shape(found: Findings) -> list[str]:
    """The half radius and the count, then the best shape, and what those rest on. Or why not."""
    record, displays = found.record, found.displays
    if (shape := record["shape"]) is None:
        return [displays["unfitted"]] if "unfitted" in displays else []
    test, unit, points = displays["shape_test"], record["unit"], shape["of"]
    best, outcome = inferred.shape_of(shape, record["dim"], unit), inferred.verdict_on(test)
    subject = "The best shape" if len(shape["scores"]) > 1 else "The shape"
    lines = [inferred.amounts(shape, unit, points)]
    is_segmented = shape["source"] == SEGMENTATION
    if is_segmented:
        cause = _OBSTACLES[shape["obstacle"]]
        lines.append(f"{cause}, so those figures are measured from the segmentation (ppa cluster).")
    if not test.fits:
        lines.append(f"{subject} is {best}. That is only a rough guide, since it {outcome}.")
    elif not is_segmented:
        lines.append(f"{subject} is {best}. It {outcome}.")
        likely = (name for name, weight in shape["weights"].items() if weight > _CONTENDS)
        if others := [name for name in likely if name != shape["model"]]:
            lines.append(f"These shapes fit nearly as well: {listed(others)}.")
        lines += inferred.on_background(shape, displays["background_share"])
    if shape["error"]:
        lines.append("These sizes are without the localisation error.")
    total = record["molecules"]["n"] if points == "molecules" else record["n"]
    if shape["n_used"] < total:
        lines.append(f"They rest on {shape['n_used']:,} {points} from all over the image.")
    return lines + inferred.unconverged(shape)


def sentences(found: Findings) -> list[str]:
    """The peak of H and, where there is no shape, any other estimates of the size."""
    record, displays, fits = found.record, found.displays, found.record["fits"]
    peak = record["aggregation"]
    lines = _on_peak(found) if peak and (fits or displays["close_pairs"] is None) else []
    if record["shape"] is not None or displays.get("is_uneven"):
        return lines
    if "sizes" in displays:
        lines += _on_corrected(displays["sizes"], record)
    scales = [
        f"{fit['model']} {length(fit['scale'], record['unit'])}"
        for fit in fits
        if fit["converged"] and "scale" in fit
    ]
    if peak and peak["interior"] and scales:
        lines.append(f"Fits to the whole of K give these scales: {', '.join(scales)}.")
    if failed := [fit["model"] for fit in fits if not fit["converged"]]:
        lines.append(f"These fits did not converge: {', '.join(failed)}.")
    return lines


def _on_peak(found: Findings) -> list[str]:
    peak = found.record["aggregation"]
    at = length(peak["radius"], found.record["unit"])
    if peak["interior"]:
        return [
            f"H peaks at r_a = {at}. That is not the radius of a cluster: the two differ by a "
            "factor that depends on shape and crowding."
        ]
    advice = "a larger" if peak["radius"] > found.displays["h"].r.min() else "a smaller"
    return [f"H is highest at the end of the range, r = {at}. For its peak, try {advice} --r-max."]


def _on_corrected(sizes: CorrectedSizes, record: Record) -> list[str]:
    """The size for any shape and for Gaussian clusters, and what it rests on."""
    if (gaussian := sizes["gaussian"]).problem:
        return [f"There is no corrected cluster size: {gaussian.problem}."]
    unit = f" {sizes.unit or ''}".rstrip()
    ends = interval(gaussian.scale, f"{sizes.level:.0%} interval ")
    least, most = sizes.across_models()
    lines = [
        f"Corrected for that factor, half of a cluster's points lie within {rounded(least)} "
        f"to {rounded(most)}{unit} of its centre, depending on the shape assumed.",
        f"Gaussian clusters would have σ = {rounded(gaussian.scale.value)}{unit}{ends} "
        f"and {rounded(gaussian.mu.value)} points each, if all points are in clusters.",
    ]
    if (clusters := gaussian.kappa.value * record["window"]["volume"]) < _FEW_CLUSTERS:
        lines.append(
            f"The window holds only about {rounded(clusters, 2)} such clusters, which is too "
            "few to trust the intervals. The peak may also reflect an uneven density."
        )
    return lines


def rows(sizes: CorrectedSizes) -> list[list[str]]:
    """A row for each shape and method. One without an estimate has 3 cells, the last why."""
    table = []
    for size in sizes.sizes:
        estimates = [getattr(size, name) for name in QUANTITIES]
        cells = [f"{rounded(each.value)}{interval(each)}" for each in estimates]
        table.append([size.model, size.method, *([size.problem] if size.problem else cells)])
    return table
