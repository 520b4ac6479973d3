"""What `ppa predict` found."""

import numpy as np
from matplotlib.figure import Figure

from ppa.report.wording import aligned, warned
from ppa.sections import Findings
from ppa_core.plotting import panels
from ppa_validation import CrowdingPrediction

_MOST_ROWS = 5


def summary(found: Findings) -> list[str]:
    table = "\n".join(aligned(rows(found)))
    return [headline(found), *table.splitlines(), *warned(found.warnings)]


def headline(found: Findings) -> str:
    name, record = found.record["parameters"]["estimator"], found.record
    doubt = "" if record["in_range"] else " This is outside the prediction's range."
    if name is None:
        last = found.tables["k"].iloc[-1]
        return (
            f"At r = {last['r']:.4g}, K is {last['limit']:.4g}. One pattern gives "
            f"{last['mean']:.4g} ± {last['sd']:.2g} (mean ± standard deviation).{doubt}"
        )
    if len(values := found.tables["prediction"]) > 1:
        return f"{name} gives {len(values):,} values, which are in prediction.csv.{doubt}"
    limit, mean, sd = values.iloc[0]
    exact = "no value" if np.isnan(limit) else f"{limit:.4g}"
    return (
        f"On one pattern, {name} gives {mean:.4g} ± {sd:.2g} (mean ± standard deviation). "
        f"On the exact K it gives {exact}.{doubt}"
    )


def rows(found: Findings) -> list[list[str]]:
    """The table below the answer, with its heading. It is empty where the answer says all."""
    if "crowding" in found.record:
        table = found.tables["crowding"]
        names = "crowding", "truth", "limit", "mean", "sd", "simulated_mean", "simulated_sd"
        table = table[[name for name in names if name in table]]
    else:
        table = found.tables["prediction" if found.record["parameters"]["estimator"] else "k"]
        table = table.iloc[:: -max(len(table) // _MOST_ROWS, 1)][::-1]
        if len(table) == 1:
            return []
        table = table if "r" in table else table.reset_index()
    heading = [str(name).replace("_", " ") for name in table]
    return [heading, *([f"{x:.4g}" for x in row] for row in table.to_numpy(float))]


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
