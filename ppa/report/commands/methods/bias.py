"""What `ppa bias` found."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from ppa.report.answer import Answer, Item, Row, Table, cautions
from ppa.report.digits import in_unit, length, rounded, with_interval
from ppa.report.wording import estimate_in, estimated, times
from ppa.sections import Findings, Record
from ppa_core import Note
from ppa_core.plotting import panels
from ppa_estimators import Estimate
from ppa_validation.lab.compare.figure import score_figure
from ppa_validation.lab.compare.table import Table as Scores
from ppa_validation.lab.figures import Outline, draw_study, draw_sweep
from ppa_validation.lab.printing import describe

_HEADLINES = {
    "too few values": "FAILED: too few replicates gave a value to judge the bias.",
    "biased": "The estimator is biased, by more than chance explains.",
    "no evidence": "There is no evidence that the estimator is biased.",
    "exceeds": "FAILED: the bias exceeds {limit}.",
    "within": "Passed: the bias is within {limit}.",
}
#: The codes of the headlines that name an option.
_ADVISING = {
    "may exceed": "bias-may-exceed",
    "may be within": "bias-may-be-within",
    "too many failed": "bias-too-many-failed",
}
_MOST_ROWS = 100


def answer(found: Findings) -> Answer:
    record, given = found.record, found.record["parameters"]
    bound = given["max_bias"] or 0
    limit = f"{bound:g}" if given["absolute"] else f"{100 * bound:g}%"
    items: list[Item] = []
    for study, detectable in zip(record["studies"], found.displays["detectable"], strict=True):
        rows = list(_on_study(study, detectable, absolute=given["absolute"]))
        setting = study["parameters"]
        items += [Table(rows, title=f"With {describe(setting)}")] if setting else rows
    items.append(
        "The verdict uses the 99.9% level, over all radii and settings together. A single 95% "
        "interval can exclude 0 by chance."
    )
    if given["against"]:
        items.append(_against(found))
    if code := _ADVISING.get(record["verdict"]):
        verdict: str = Note(code, limit=limit, max_failed=given["max_failed"])
    else:
        verdict = _HEADLINES[record["verdict"]].format(limit=limit)
    return Answer.of(verdict, items, cautions([*found.displays["cautions"], *found.warnings]))


def _on_study(study: Record, detectable: list[float], *, absolute: bool) -> Iterator[Row]:
    """The figures where the bias is largest, as shares of the truth unless they are `absolute`."""
    values = {name: np.array(each, float) for name, each in study["values"].items()}
    if np.isnan(values["bias"]).all():
        return
    is_relative = bool(values["truth"].all()) and not absolute
    factors = 100 / np.abs(values["truth"]) if is_relative else np.ones(len(values["truth"]))
    k, unit = int(np.nanargmax(np.abs(factors * values["bias"]))), "%" if is_relative else ""
    bias, margin = (
        values["bias"][k],
        values["se"][k] * special.stdtrit(values["n_used"][k] - 1, 0.975),
    )
    name = "Largest bias" if len(factors) > 1 else "Bias"
    if "r" in values:
        name += f", at r = {rounded(values['r'][k])}"
    yield estimated(name, times(Estimate(bias, bias - margin, bias + margin), factors[k]), unit)
    if len(factors) == 1:  # sizes have a long tail, which the mean follows
        yield Row("Median bias", length(factors[k] * values["median_bias"][k], unit, 2))
    yield Row("RMSE", length(factors[k] * values["rmse"][k], unit, 2))
    if "coverage" in values:
        name = "Least coverage" if len(factors) > 1 else "Coverage"
        yield Row(f"{name} of its interval", length(100 * np.nanmin(values["coverage"]), "%", 3))
    if len(detectable):
        sizes = factors * detectable
        ends = dict.fromkeys(rounded(each, 2) for each in (sizes.min(), sizes.max()))
        shown = in_unit(" to ".join(ends), unit)
        yield Row("Smallest detectable bias", shown, "found 9 times in 10")


def _against(found: Findings) -> Table:
    """Each other estimator beside the first, where their RMSE differs most."""
    (first, _), *others = found.tables["comparison"].groupby("estimator", sort=False)
    rows = []
    for name, own in others:
        if (own := own[own["rmse_ratio"] > 0]).empty:
            rows.append([str(name), "cannot be compared", "", ""])
            continue
        row = own.to_dict("records")[int(np.abs(np.log(own["rmse_ratio"])).argmax())]
        rmse, time = (with_interval(estimate_in(row, f"{x}_ratio")) for x in ("rmse", "time"))  # type: ignore[arg-type]
        rows.append([str(name), rmse, rounded(row["r"]) if "r" in row else "", time])
    title = f"Ratios to {first}, with 95% intervals, where the RMSE differs most"
    return Table(rows, ["Estimator", "RMSE", "At r", "Time"], title)


def whole_table(found: Findings) -> Table:
    """bias.csv, for the report."""
    table = found.tables["bias"]
    rows = [
        [("" if np.isnan(x) else rounded(x)) if isinstance(x, float) else str(x) for x in row]
        for row in table.itertuples(index=False)
    ]
    return Table(rows, [name.replace("_", " ") for name in table.columns]).cut(
        _MOST_ROWS, "bias.csv"
    )


def figures(found: Findings) -> dict[str, Figure]:
    settings = [study["parameters"] for study in found.record["studies"]]
    outlines = [Outline(**each) for each in found.displays["outlines"]]
    figure, (ax,) = panels()
    figure.set_size_inches(6.4, 4)
    if settings[0]:
        draw_sweep(ax, settings, outlines)
    else:
        draw_study(ax, outlines[0])
    if not found.record["parameters"]["against"]:
        return {"bias": figure}
    return {"bias": figure, "comparison": _comparison(found)}


def _comparison(found: Findings) -> Figure:
    """The bias, the scatter against the first estimator's, and the time."""
    frame = found.tables["comparison"]
    frame = frame.assign(method=frame["estimator"].astype(str))
    is_relative = bool(frame["truth"].all())
    unit = frame["truth"].abs() if is_relative else 1
    bias = frame["bias"] / unit
    margin = special.stdtrit((frame["n_used"] - 1).clip(1), 0.975) * frame["se"] / unit
    frame = frame.assign(bias=bias, bias_lower=bias - margin, bias_upper=bias + margin)
    if "r" not in frame:
        frame["index"] = frame.groupby("method").cumcount()
    labels = {
        "bias": "bias / truth" if is_relative else "bias",
        "sd_ratio": "scatter / that of the first",
        "seconds": "time for a pattern (s)",
    }
    keys, n_rep = ["r" if "r" in frame else "index"], found.record["parameters"]["n_rep"]
    table = Scores(frame, keys, labels, {"bias": 0, "sd_ratio": 1}, n_rep)
    return score_figure(table, None, list(frame["method"].unique()))
