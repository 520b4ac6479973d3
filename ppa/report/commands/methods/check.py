"""What `ppa check` found. The battery words its own verdict."""

from matplotlib.figure import Figure

from ppa.sections import Findings
from ppa_core.plotting import panels
from ppa_validation.lab.battery.rates.results import draw_conditions
from ppa_validation.lab.battery.report import draw_checks, size_of_figure


def summary(found: Findings) -> list[str]:
    return list(found.displays["lines"])


def figures(found: Findings) -> dict[str, Figure]:
    figure, (ax,) = panels()
    draw = draw_conditions if "holds" in found.record else draw_checks
    draw(ax, found.tables["checks"], found.record["statistic"])
    figure.set_size_inches(size_of_figure(len(ax.get_yticks())))
    return {"checks": figure}
