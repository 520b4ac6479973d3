"""What `ppa batch` says and draws."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ppa.report import inferred
from ppa.report.answer import Answer, Caution, Item, Row, Table, cautions
from ppa.report.digits import p_is, p_text, rounded, spans
from ppa.report.effects import INDEPENDENT, name_groups, too_few_images
from ppa.report.parts import further, two_kinds, verdict
from ppa.report.wording import (
    DIFFERENCES,
    counted,
    density_unit,
    departures,
    estimate_in,
    estimated,
    sentence,
    sides,
    times,
)
from ppa.sections import Findings, Record
from ppa.verdict.rule import HAS_CLUSTERS
from ppa.verdict.two_kinds import AS_OF_ONE
from ppa_core import Note
from ppa_core.plotting import literal, panels, with_unit
from ppa_estimators import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {
    "L": "L, beyond its null",
    "g": "Pair correlation",
    "G": "Nearest neighbour",
    "F": "Empty space",
    "O": "Density of neighbours",
}
#: The verdicts on two kinds, by the words that result.json has for them.
_OF_TWO = {word: own for own, word in AS_OF_ONE.items()}
#: What groups are compared in. Any other function describes their arrangement.
_ASPECTS = {"density": "density", "size": "cluster size", "count": "count per cluster"}
_MOST_SHOWN = 8


def answer(found: Findings) -> Answer:
    """The verdict is on the difference between the groups, or on the only group."""
    record, groups = found.record, found.record["groups"]
    doubts = cautions([*record["doubt_reasons"], *found.warnings])
    rest = _on_images(record), _on_null(found), doubts, _on_absent(record)
    if len(groups) == 1:
        return Answer.of(_on_only_group(record), _on_group(record, groups[0]), *rest)
    return Answer.of(_on_difference(record), _between_groups(record), _each_group(record), *rest)


def _word(record: Record, found: str) -> str:
    return _OF_TWO.get(found, found) if record["two_kinds"] else found


def _subject(group: Record) -> str:
    return "molecules" if group.get("molecule_verdict") else "points"


def _on_only_group(record: Record) -> str:
    (group,) = record["groups"]
    states = two_kinds.STATES if record["two_kinds"] else verdict.STATES
    clause = states[_word(record, group["verdict"])].format(_subject(group))
    n_sim = record["parameters"]["n_sim"]
    evidence = "" if group["p_value"] is None else verdict.p_of(group, n_sim, "p_holm")
    return sentence(f"over {counted(group['n_images'], 'image')}, {clause}", evidence)


def _on_difference(record: Record) -> str:
    if not (made := [each for each in record["comparisons"] if each["p_holm"] is not None]):
        return "The groups have too few images to be compared."
    found = [each for each in made if each["verdict"] in DIFFERENCES]
    *some, last = dict.fromkeys(_ASPECTS.get(x["function"], "arrangement") for x in found or made)
    aspects = f"{', '.join(some)} {'and' if found else 'or'} {last}" if some else last
    clause = f"{'' if found else 'there is no evidence that '}the groups differ in {aspects}"
    return sentence(clause, f"adjusted {p_is(min(each['p_holm'] for each in made))}")


def _between_groups(record: Record) -> Iterator[Item]:
    tests = record["comparisons"]
    found = [each for each in tests if each["verdict"] in DIFFERENCES]
    yield comparison_table(record, found).cut(_MOST_SHOWN, "comparisons.csv")
    unmade = [_not_compared(each, record) for each in tests if each["p_holm"] is None]
    yield from list(dict.fromkeys(unmade))[:_MOST_SHOWN]
    if len(unmade) < len(tests):
        yield INDEPENDENT


def comparison_table(record: Record, tests: Sequence[Record]) -> Table:
    """The outcome of these `tests` between two groups."""
    rows = []
    for test in tests:
        outcome = test["verdict"]
        if outcome in DIFFERENCES:
            ranges = {f"{x} in {test['first']}": test[f"{x}_at"] for x in ("higher", "lower")}
            where = "" if test["function"] in _ASPECTS else sides(ranges, record["unit"])
            outcome = where or f"{outcome} in {test['first']}"
        aspect = (_ASPECTS | {"arrangement": "excess of close pairs"}).get(test["function"])
        pair = f"{test['first']} and {test['second']}"
        rows.append([pair, aspect or test["function"], outcome, p_text(test["p_holm"])])
    return Table(rows, ["Groups", "Compared in", "Outcome", "Adjusted p"])


def _not_compared(test: Record, record: Record) -> Caution:
    pair = f"{test['first']} and {test['second']}"
    if test["verdict"] != "undecided":
        return too_few_images(test, record)
    if test["function"] in ("size", "count"):
        return Caution(f"Cluster sizes of {pair} were not compared: each needs two sized images.")
    return Caution(f"The {test['function']} of {pair} is known in too few images to compare it.")


def _each_group(record: Record) -> Iterator[Item]:
    """A table for each group, with the rows that it would have alone."""
    for group in record["groups"][:_MOST_SHOWN]:
        evidence = "" if group["p_value"] is None else f"adjusted {p_is(group['p_holm'])}"
        name = f"Verdict on the {'two kinds' if record['two_kinds'] else _subject(group)}"
        items = [Row(name, _word(record, group["verdict"]), evidence), *_on_group(record, group)]
        title = f"Group {group['group']} ({counted(group['n_images'], 'image')})"
        yield Table([each for each in items if isinstance(each, Row)], title=title)
        yield from (each for each in items if not isinstance(each, Row))
    if (rest := len(record["groups"]) - _MOST_SHOWN) > 0:
        yield f"groups.csv has {counted(rest, 'more group')}."


def _on_group(record: Record, group: Record) -> Iterator[Item]:
    unit, level = record["unit"], 1 - record["parameters"]["alpha"]
    factor, per = _density_unit(record)
    density = estimate_in(group, "density")
    if not density.lower >= 0:
        density = Estimate(density.value)
    name = "Density of molecules" if _subject(group) == "molecules" else "Density"
    if record["two_kinds"]:
        name = "Density of the first kind"
    yield estimated(name, times(density, factor), per, level=level)
    if group["p_value"] is None:
        is_movie = _subject(group) == "molecules" and not record["two_kinds"]
        cause = "its frames do not separate the molecules" if is_movie else "it has too few points"
        yield Caution(f"Group {group['group']} has no verdict, because {cause}.")
    else:
        is_sized = bool(group.get("n_sized")) and group["verdict"] in HAS_CLUSTERS
        yield from verdict.lengths(group, unit, is_sized=is_sized)
        yield from two_kinds.sizes(group, unit)
        if is_sized:
            yield from _on_sizes(group, unit, level)
        if record["names_null"] and group["verdict"] != "no evidence":
            yield from departures(group, unit)
    if "structure_p" in group:
        found, p_value = str(group["structure_verdict"]), group["structure_p_holm"]
        evidence = "" if p_value is None else f"adjusted {p_is(p_value)}"
        yield Row("Distance to the structure", further.AT_STRUCTURE.get(found, found), evidence)
        yield from further.on_zone(group, unit, "structure_")


def _on_sizes(group: Record, unit: str | None, level: float) -> Iterator[Item]:
    sized = group["n_sized"]
    yield from inferred.amounts(group, unit, _subject(group), 0.95 if sized == 1 else level)
    if sized < group["n_images"]:
        yield Row("Images with a size", f"{sized:,} of {group['n_images']:,}")
    if sized == 1:
        yield Caution(
            f"In the group {group['group']!r}, only one image has a size, so the intervals leave "
            "out how images differ."
        )
    else:
        yield "The sizes of a group are geometric means over its images that have a size."


def _density_unit(record: Record) -> tuple[float, str]:
    return density_unit(record["unit"], 2 if record["on_surfaces"] else record["dim"])


def _on_images(record: Record) -> Iterator[Item]:
    images, alpha = record["images"], record["parameters"]["alpha"]
    rows = [further.tally("Verdicts", (_word(record, x["verdict"]) for x in images), alpha)]
    if "structure_p" in record["groups"][0]:
        found = (image["structure_verdict"] for image in images)
        rows.append(further.tally("Distance to the structure", found, alpha))
    yield Table(rows, title="Single images")


def _on_null(found: Findings) -> Iterator[str]:
    record = found.record
    if record["names_null"]:
        r = next(iter(found.displays["curves"].values()))["L"].r
        yield f"The null model of {record['images'][0]['image']} is {record['null']}."
        yield f"Distances of {spans([(r[0], r[-1])], record['unit'])} were tested."
    elif record["two_kinds"]:
        yield two_kinds.CHANCE
    else:
        yield verdict.CHANCE
        given = {each["verdict"] for each in (*record["groups"], *record["images"])}
        yield from (text for name, text in verdict.LIMITS.items() if name in given)


def _on_absent(record: Record) -> Iterator[Item]:
    if left_out := sum(each["status"] == "left out" for each in record["skipped"]):
        yield Note("images-filtered-out", images=counted(left_out, "image"))
    for each in record["skipped"]:
        if each["status"] == "skipped":
            yield Caution(f"Skipped {each['image']}: {each['reason']}")


def image_table(record: Record) -> Table:
    """The verdict on each image, for the report."""
    factor, per = _density_unit(record)
    rows = [
        [
            row["image"],
            row["group"],
            f"{row['n']:,}",
            rounded(factor * row["density"]),
            _word(record, row["verdict"]),
            *(p_text(row[key]) for key in ("p_value", "p_bh")),
        ]
        for row in record["images"]
    ]
    return Table(rows, ["Image", "Group", "Points", f"Density {per}", "Verdict", "p", "Adjusted p"])


def absent_table(record: Record) -> Table:
    """The images that are not in the results, for the report."""
    rows = [[row["image"], row["status"], row["reason"]] for row in record["skipped"]]
    return Table(rows, ["Image", "Status", "Reason"])


def figures(found: Findings) -> dict[str, Figure]:
    """The densities and each pooled function, and then any sizes of clusters."""
    figure, (densities, *axes) = panels(3, 2)
    _draw_densities(densities, found)
    groups = found.displays["curves"]
    titles = {name: title for name, title in _TITLES.items() if name in next(iter(groups.values()))}
    for ax, (function, title) in zip(axes, titles.items(), strict=False):
        for name, curves in groups.items():
            curves[function].plot(ax, label=literal(name))
        ax.set_title(f"{title}, first kind to other" if found.record["two_kinds"] else title)
    for ax in axes[len(titles) :]:
        ax.set_visible(False)
    if len(groups) <= _MOST_SHOWN:
        axes[0].plot([], [], "k--", linewidth=0.8, label="null")
        axes[0].legend(frameon=False, fontsize="small")
    if not any(group.get("n_sized") for group in found.record["groups"]):
        return {"study": figure}
    return {"study": figure, "sizes": _size_figure(found.record)}


def _draw_densities(ax: Axes, found: Findings) -> None:
    factor, per = _density_unit(found.record)
    _draw_each(ax, found.record, "density", factor)
    ax.set(title="Each image, and pooled", ylabel=f"density {literal(per)}")


def _size_figure(record: Record) -> Figure:
    figure, (radii, counts) = panels(2)
    points = "molecules" if "molecule_p" in record["groups"][0] else "points"
    _draw_each(radii, record, "radius").set(ylabel=with_unit("half radius", record["unit"]))
    _draw_each(counts, record, "mu").set(ylabel=f"{points} per cluster")
    radii.set_title("Size of the clusters")
    counts.set_title("Count in a cluster")
    figure.legend(
        radii.lines[:2], ["one image", "pooled"], loc="outside lower center", ncols=2, frameon=False
    )
    return figure


def _draw_each(ax: Axes, record: Record, key: str, factor: float = 1) -> Axes:
    """The value of each image, beside that of its group with its interval."""
    for place, group in enumerate(groups := record["groups"]):
        own = [image[key] for image in record["images"] if image["group"] == group["group"]]
        values = factor * np.array(own, float)
        ax.plot(place + np.linspace(-0.3, 0.1, len(own)), values, ".", alpha=0.7)
        pooled = times(estimate_in(group, key), factor)
        ax.plot(place + 0.25, pooled.value, "k_", markersize=12)
        ax.plot([place + 0.25] * 2, [pooled.lower, pooled.upper], "k")
    name_groups(ax, [group["group"] for group in groups])
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    return ax
