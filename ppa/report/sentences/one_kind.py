"""The test of one pattern, in words."""

from ppa.report.sentences import sizes
from ppa.report.wording import counted, length, per_area, rounded, spans
from ppa.sections import Findings, Record
from ppa.verdict.rule import HAS_CLUSTERS
from ppa_estimators import Envelope

_AGAINST_NULL = {
    "clustered": "more neighbours than chance",
    "regular": "fewer neighbours than chance",
    "mixed": "more neighbours than chance at some distances, and fewer at others",
    "not random": "not random",
    "no evidence": "no evidence",
}
_NEAREST = {
    ("G", "clustered"): "nearest neighbours are closer than chance",
    ("G", "regular"): "nearest neighbours are further than chance",
    ("F", "clustered"): "there is more empty space than by chance",
    ("F", "regular"): "there is less empty space than by chance",
}


def sentences(found: Findings) -> list[str]:
    """Where the points differ from a named null, their density on a surface, and any size."""
    record, test = found.record, found.displays["h"]
    lines = on_surface(record)
    if found.displays["close_pairs"] is None:
        if record["null_is_uneven"]:
            lines.insert(0, f"Chance means {record['null']}.")
        lines += on_range("H = L - r", test)
        if "molecules" not in record:
            lines += on_neighbours("Points", test)
    if "molecules" in record and found.displays["blinks"].found:
        return lines  # their scale is that of the blinks
    return lines + (sizes.sentences(found) if record["verdict"] in HAS_CLUSTERS else [])


def on_neighbours(subject: str, test: Envelope) -> list[str]:
    """The radii at which there are more neighbours than by chance, and those with fewer."""
    return [
        f"{subject} have {side} neighbours than chance within r = "
        f"{spans(ranges, test.observed.unit)}."
        for ranges, side in ((test.above, "more"), (test.below, "fewer"))
        if ranges
    ]


def on_range(subject: str, test: Envelope) -> list[str]:
    """The radii at which `subject` was tested."""
    tested = test.r[test.tested]
    end = length(tested.max(), test.observed.unit)
    lines = [f"{subject} was tested for r from {tested.min():.4g} to {end}."]
    if untested := len(test.r) - len(tested):
        lines.append(f"It is undefined at {untested} other radii, which were left out.")
    return lines


def on_surface(record: Record) -> list[str]:
    """The density on a surface, if the window is one."""
    if (surface := record.get("surface")) is None:
        return []
    area, unit, n, n_other = surface["area"], record["unit"], record["n"], record["n_other"]
    size = f"an area of {rounded(area, 4)}"
    if surface["area_um2"] is not None:
        size = f"{rounded(surface['area_um2'])} µm²"
    lines = [f"The density is {per_area(n / area, unit)}: {counted(n, 'point')} on {size}."]
    if n_other is not None:
        other = counted(n_other, "point")
        lines.append(f"That of the other {other} is {per_area(n_other / area, unit)}.")
    return lines


def outcome(name: str, test: Record, unit: str | None) -> str:
    """The verdict of G or F in words, with its distances."""
    if (meaning := _NEAREST.get((name, test["verdict"]))) is None:
        return str(test["verdict"])
    return f"{meaning} at r = {spans(test['ranges'], unit)}"


def details(found: Findings) -> list[str]:
    """One line each for H, G and F, which the default verdict does not rest on."""
    record, lines = found.record, []
    if found.displays["close_pairs"] is not None or "molecules" in record:
        subject, h = "localisations" if "molecules" in record else "points", record["envelope"]
        lines = [
            f"The {subject}, against {record['null']}:",
            f"  H: {'':12} p = {h['p_value']:<6.3g} {_AGAINST_NULL[h['verdict']]}",
        ]
    return lines + [
        f"  {name}: D = {test['statistic']:<+8.3g} p = {test['p_value']:<6.3g} "
        + outcome(name, test, record["unit"])
        for name, test in record["nearest"].items()
    ]
