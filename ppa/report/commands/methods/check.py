"""What `ppa check` found."""

from matplotlib.figure import Figure

from ppa.report.answer import Answer, Item, Row
from ppa.sections import Findings
from ppa_core.plotting import panels
from ppa_validation.lab.battery.figure import draw_checks, draw_conditions, size_of_figure

#: The report has the other kinds of failure below its figure.
FAULTS_SHOWN = 3
_STATES = {True: "passed", False: "FAILED", None: "not judged"}


def answer(found: Findings) -> Answer:
    """The listing has code that repeats each kind of failure."""
    record, checks = found.record, found.tables["checks"]
    skipped = checks[checks["kind"] == "skipped"]
    made, failed = len(checks) - len(skipped), len(record["failures"])
    outcome = f"Passed all {made:,}" if record["passed"] else f"FAILED {failed:,} of {made:,}"
    items: list[Item] = [Row("Likely mistake", each) for each in record["mistakes"]]
    if "holds" in record:
        reasons = dict(zip(skipped["condition"], skipped["problem"], strict=True))
        for name, holds in record["holds"].items():
            items.append(Row(name, _STATES[holds]))
            if holds is None and name in reasons:
                items.append(f"Not judged: {name}. {reasons[name]}")
    faults = found.displays["faults"]
    cases = ["\n".join([x["names"][0], x["explanation"], *x["case"]]) for x in faults]
    if len(cases) > FAULTS_SHOWN:
        cases[FAULTS_SHOWN:] = [
            f"checks.csv and the report have all {len(cases)} kinds of failure."
        ]
    items.append(found.displays["sensitivity"])
    verdict = f"{outcome} checks of {record['statistic']}."
    return Answer.of(verdict, items, listing="\n\n".join(cases))


def figures(found: Findings) -> dict[str, Figure]:
    figure, (ax,) = panels()
    draw = draw_conditions if "holds" in found.record else draw_checks
    draw(ax, found.tables["checks"], found.record["statistic"])
    figure.set_size_inches(size_of_figure(len(ax.get_yticks())))
    return {"checks": figure}
