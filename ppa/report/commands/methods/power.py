"""What `ppa power` found."""

import numpy as np
from matplotlib.figure import Figure

from ppa.report.answer import Answer, Item, Row, Table, cautions
from ppa.report.digits import percent, percent_range
from ppa.sections import Findings
from ppa_core.plotting import panels
from ppa_validation import PowerStudy


def study_of(found: Findings) -> PowerStudy:
    """The study, which the record holds whole."""
    given, table = found.record["parameters"], found.record["power"]
    return PowerStudy(
        vary=given["vary"],
        sizes=np.array(table[given["vary"] or "images"]),
        rejections=np.array(table["rejections"]),
        n_rep=given["n_rep"],
        target=given["target"],
        alpha=given["alpha"],
        errors=found.record["errors"],
    )


def answer(found: Findings) -> Answer:
    study = study_of(found)
    shares = [
        (percent(value), percent_range(lower, upper))
        for value, lower, upper in zip(study.power, study.lower, study.upper, strict=True)
    ]
    items: list[Item] = [*cautions(found.warnings)]
    if study.vary is None:
        value, interval = shares[0]
        verdict = (
            f"The test detects the effect in {value} of {study.n_rep:,} simulated experiments."
        )
        items.append(Row("Power", value, f"95% interval {interval}"))
    else:
        verdict = study.lines()[0]
        rows = [[f"{size:,}", *share] for size, share in zip(study.sizes, shares, strict=True)]
        items.append(Table(rows, [study.vary.capitalize(), "Power", "95% interval"]))
    return Answer.of(
        verdict,
        items,
        ["All images share one set of parameters. Real cells differ, so you will need more data."],
    )


def figures(found: Findings) -> dict[str, Figure]:
    figure, (ax,) = panels()
    figure.set_size_inches(6.4, 4)
    study_of(found).plot(ax)
    return {"power": figure}
