"""The verdicts on the published claims, and their figures. Those are saved as pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ppa.report.answer import Answer, Table
from ppa.report.digits import rounded
from ppa.report.pages import figure_of
from ppa.sections import Findings, Record
from ppa_core import PpaError
from ppa_core.io.names import listed
from ppa_validation.catalog import is_script
from ppa_validation.claims import Criterion, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOT_RUN = "not run"
#: The title and the subject of each package of studies. Those outside a package are "checks".
PAPERS = {
    "shivanandan": (
        "Shivanandan et al. (2016)",
        "The sizes of clusters, from Ripley's K and the pair correlation.",
    ),
    "martinez": (
        "Martinez-Sanchez et al. (2022)",
        "Particles with a size, in the volumes and membranes of tomograms.",
    ),
    "bobiac": ("The BoBiAC lecture", "The colocalization of two kinds of points."),
    "levet": ("Levet (2023)", "Clusters from the sizes of Voronoi cells."),
    "warrell": ("Warrell et al. (preprint)", "Tests for clustering of the intensity in an image."),
    "atlas": ("The bias atlas", "The size estimators and edge corrections, against exact theory."),
    "defaults": ("The defaults", "The calls with no options, on specimens whose truth is known."),
    "checks": ("Further checks", "The simulations and the estimators, against exact theory."),
}


def answer(found: Findings) -> Answer:
    """The tally and the misses. Every claim has its row in claims.csv and in the report."""
    claims = by_verdict(found.record["claims"])
    rows = [
        [c["id"], c["verdict"], shown(c["computed"]), criterion(c)]
        for c in claims.get(Verdict.FAILED, [])
    ]
    rows += [
        [c["id"], c["verdict"], shown(c["computed"], 3), shown(c["published"])]
        for c in claims.get(Verdict.NOT_REPRODUCED, [])
    ]
    limits = [f"Not run: {c['reason']}" for c in found.record["not_run"]]
    if Verdict.NOT_JUDGED in claims:
        limits.append("Claims about the published parameters are not judged with other ones.")
    misses = Table(rows, ["Claim", "Verdict", "Computed", "Expected"])
    return Answer.of(f"{found.displays['tally']}.", [misses, *limits])


def pictures(found: Findings, kind: str = "png") -> dict[str, bytes]:
    """The file of this `kind` of each figure, by its name."""
    names = [f"{plate['name']}.{kind}" for plate in found.record["plates"]]
    if missing := [name for name in names if name not in found.files()]:
        raise PpaError("figures-not-saved", names=listed(missing))
    return {name: found.content(name) or b"" for name in names}


def figures(found: Findings) -> dict[str, Figure]:
    return {name: figure_of(picture) for name, picture in pictures(found).items()}


def all_claims(found: Findings) -> list[Record]:
    """The claims, and then those that were not run."""
    return found.record["claims"] + [c | {"verdict": NOT_RUN} for c in found.record["not_run"]]  # type: ignore[no-any-return]


def papers(found: Findings) -> dict[str, Record]:
    """For each paper its "title", "subject", "claims" and "plates", each with its own "claims"."""
    claims, grouped = all_claims(found), dict[str, Record]()
    for study in found.record["parameters"]["studies"]:
        name = study.partition(".")[0] if "." in study else "checks"
        name = study if is_script(study) else name
        title, subject = PAPERS.get(name, (name, ""))
        paper = grouped.setdefault(
            name, {"title": title, "subject": subject, "claims": [], "plates": []}
        )
        paper["claims"] += (own := [c for c in claims if c["study"] == study])
        for plate in (plate for plate in found.record["plates"] if plate["study"] == study):
            # The claims levet.fig4.* are about levet-fig4. Any other figure shows its whole study.
            named = [c for c in claims if c["id"].startswith(plate["name"].replace("-", ".") + ".")]
            paper["plates"].append(plate | {"claims": named or own})
    return grouped


def by_verdict(claims: list[Record]) -> dict[str, list[Record]]:
    """The `claims` of each verdict that occurs, from the best to the worst."""
    groups = {str(v): [c for c in claims if c["verdict"] == v] for v in (*Verdict, NOT_RUN)}
    return {verdict: group for verdict, group in groups.items() if group}


def shown(value: float | str | None, digits: int = 7) -> str:
    """A claim's number, or its words."""
    if value is None:
        return "not finite"
    return value if isinstance(value, str) else f"{value:.{digits}g}"


def criterion(claim: Record) -> str:
    """What the computed value must do."""
    if None in (numbers := (claim["expected"], claim["tolerance"])):
        return shown(None)
    return str(Criterion(*numbers, claim["tolerance_reason"], claim["relation"]))


def power(claim: Record) -> str:
    """What the claim detects. A relative error is given in percent."""
    if (error := claim["detects"]) is None:
        return shown(None)
    is_relative = claim["detects_in"].endswith("relative")
    return f"{rounded(100 * error, 2)}%" if is_relative else rounded(error, 2)
