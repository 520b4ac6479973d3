"""What `ppa bias` found. The lab words the figures of each study."""

from matplotlib.figure import Figure
from scipy import special

from ppa.report.wording import warned
from ppa.sections import Findings
from ppa_core.plotting import panels
from ppa_validation.lab.compare.figure import score_figure
from ppa_validation.lab.compare.table import Table
from ppa_validation.lab.figures import Outline, draw_study, draw_sweep

_HEADLINES = {
    "too few values": "FAILED: too few replicates gave a value to judge the bias.",
    "biased": "The estimator is biased, by more than chance explains.",
    "no evidence": "No bias was found beyond what chance explains.",
    "exceeds": "FAILED: the bias exceeds {limit}.",
    "may exceed": "FAILED: the bias exceeds {limit}. That may be chance; raise --n-rep to tell.",
    "too many failed": "FAILED: more replicates failed than --max-failed {max_failed}.",
    "within": "Passed: the bias is within {limit}.",
    "may be within": "Passed: the bias is within {limit}. Chance could hide a larger one; raise "
    "--n-rep to be sure.",
}


def summary(found: Findings) -> list[str]:
    given = found.record["parameters"]
    bound = given["max_bias"] or 0
    limit = f"{bound:g}" if given["absolute"] else f"{100 * bound:g}%"
    headline = _HEADLINES[found.record["verdict"]].format(limit=limit, **given)
    return [headline, *found.displays["lines"], *warned(found.warnings)]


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
    table = Table(frame, keys, labels, {"bias": 0, "sd_ratio": 1}, n_rep)
    return score_figure(table, None, list(frame["method"].unique()))
