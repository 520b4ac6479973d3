"""The test of one pattern, in words."""

from ppa.report.sentences import sizes
from ppa.report.wording import STATES, counted, global_verdict, length, per_area, rounded, spans
from ppa.sections import Findings, Record
from ppa_estimators import Envelope

_NEAREST = {
    ("G", "clustered"): "nearest neighbours are closer than chance",
    ("G", "regular"): "nearest neighbours are further than chance",
    ("F", "clustered"): "there is more empty space than by chance",
    ("F", "regular"): "there is less empty space than by chance",
}


def sentences(found: Findings) -> list[str]:
    """The verdict on the points, where they differ from chance, and the size of any clusters."""
    record, test = found.record, found.displays["h"]
    subject = "localisations" if "molecules" in record else "points"
    lines = [verdict_on(subject, record["verdict"], test)]
    if record["null_is_uneven"]:
        lines.append(f"Chance means {record['null']}.")
    lines += [*on_surface(record), *on_range("H = L - r", test)]
    if "molecules" in record and found.displays["blinks"].found:
        return lines  # their scale is that of the blinks
    lines += on_neighbours("Points", test)
    return lines + (sizes.sentences(found) if test.above else [])


def verdict_on(subject: str, verdict: str, test: Envelope) -> str:
    """A sentence with the verdict and its p-value."""
    return global_verdict(STATES[verdict].format(subject), test.p_value, test.n_sim)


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
    return f"{test['verdict']}: {meaning} at r = {spans(test['ranges'], unit)}"


def details(found: Findings) -> list[str]:
    """One line each for G and F."""
    return [
        f"  {name}: D = {test['statistic']:<+8.3g} p = {test['p_value']:<6.3g} "
        + outcome(name, test, found.record["unit"])
        for name, test in found.record["nearest"].items()
    ]
