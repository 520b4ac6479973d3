"""What `ppa predict` found."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ppa.report.answer import Answer, Item, Row, Table, cautions
from ppa.report.digits import rounded
from ppa.sections import Findings
from ppa_core.plotting import panels
from ppa_validation import CrowdingPrediction

_MOST_ROWS = 5
_HEADINGS = {"limit": "On the exact K", "sd": "SD", "simulated_sd": "Simulated SD"}


def answer(found: Findings) -> Answer:
    record, name = found.record, found.record["parameters"]["estimator"]
    values = found.tables["prediction" if name else "k"]
    doubt = "" if record["in_range"] else ", but this is outside the prediction's range"
    items: list[Item] = [*cautions(found.warnings)]
    if name and len(values) > 1:
        verdict = f"{name} gives {len(values):,} values, each with its own bias and scatter{doubt}."
    else:
        last = values.iloc[-1]
        subject = name or f"K at r = {rounded(last['r'])}"
        scatter = f"{rounded(last['mean'])} with a standard deviation of {rounded(last['sd'], 2)}"
        verdict = f"On one pattern, {subject} has a mean of {scatter}{doubt}."
        if name:
            exact = "no value" if np.isnan(last["limit"]) else rounded(last["limit"])
            items.append(Row("On the exact K", exact))
            if not np.isnan(last["limit"]):
                items.append(
                    Row("Bias from the finite pattern", rounded(last["mean"] - last["limit"], 2))
                )
    if "crowding" in record:
        names = "crowding", "truth", "limit", "mean", "sd", "simulated_mean", "simulated_sd"
        items.append(_table(found.tables["crowding"].filter(names)))
    elif len(values) > 1:
        some = values.iloc[:: -max(len(values) // _MOST_ROWS, 1)][::-1]
        items.append(_table(some if "r" in some else some.reset_index()))
    return Answer.of(verdict, items)


def _table(frame: pd.DataFrame) -> Table:
    names = list(map(str, frame))
    rows = [
        [rounded(x, 2 if name.endswith("sd") else 3) for name, x in zip(names, row, strict=True)]
        for row in frame.to_numpy(float)
    ]
    headings = _HEADINGS | {"r": "r"}
    return Table(rows, [headings.get(x, x.replace("_", " ").capitalize()) for x in names])


def figures(found: Findings) -> dict[str, Figure]:
    k, (figure, (bias, scatter)) = found.tables["k"], panels(2)
    bias.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    bias.plot(k["r"], (100 * (k["mean"] / k["limit"] - 1)).round(6))
    bias.set(xlabel="r", ylabel="bias of K (% of the true K)")
    scatter.plot(k["r"], shares := 100 * k["sd"] / k["limit"])
    top = min(1.05 * shares.max(), 6 * shares.median())  # it grows without bound towards r = 0
    scatter.set(xlabel="r", ylabel="standard deviation (% of the true K)", ylim=(0, top))
    if "crowding" not in found.record:
        return {"k": figure}
    curves = CrowdingPrediction(found.record["crowding"], found.record["truth"])
    return {"crowding": curves.plot(), "k": figure}
