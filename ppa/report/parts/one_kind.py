"""The tests of one pattern against simulations, and its density on a surface."""

from collections.abc import Iterator

from ppa.report.answer import Caution, Item, Row, Table
from ppa.report.digits import length, p_text, rounded, spans
from ppa.report.wording import counted, density_unit, departures
from ppa.sections import Findings, Record
from ppa_estimators import Envelope

_OF_H = {
    "clustered": "more neighbours than chance",
    "regular": "fewer neighbours than chance",
    "mixed": "more neighbours than chance at some distances, and fewer at others",
}
_FUNCTIONS = {"G": "G (nearest neighbour)", "F": "F (empty space)"}
_NEAREST = {
    ("G", "clustered"): "closer than chance",
    ("G", "regular"): "further than chance",
    ("F", "clustered"): "more empty space than chance",
    ("F", "regular"): "less empty space than chance",
}


def items(found: Findings) -> Iterator[Item]:
    """Where the points or their molecules differ from a named null, and any density."""
    record = found.record
    if found.displays["close_pairs"] is None and record["p_value"] is not None:
        yield from departures(record.get("molecules", record), record["unit"])
        yield from against_null(record, found.displays["h"])
    yield from on_surface(record)


def against_null(record: Record, test: Envelope) -> Iterator[Item]:
    """The radii of the `test` against a named null, and that null."""
    tested = test.r[test.tested]
    yield Row("Distances tested", spans([(tested.min(), tested.max())], record["unit"]))
    if untested := len(test.r) - len(tested):
        yield Caution(f"K is undefined at {untested} of the radii, which were not tested.")
    yield f"The null model is {record['null']}."


def on_surface(record: Record) -> Iterator[Row]:
    """The density of each kind on a surface, if the window is one."""
    if (surface := record.get("surface")) is None:
        return
    factor, per = density_unit(record["unit"], 2)
    area = surface["area"] / factor
    size = f"an area of {rounded(area)}" if surface["area_um2"] is None else length(area, "µm²")
    for name, n in (("Density", record["n"]), ("Density of the other kind", record["n_other"])):
        if n is not None:
            yield Row(name, f"{rounded(n / area)} {per}", f"{counted(n, 'point')} on {size}")


def simulated_tests(record: Record) -> Table:
    """H, G and F against the simulations, for the report."""
    h = record["envelope"]
    rows = [["H = L - r", _OF_H.get(h["verdict"], h["verdict"]), "", p_text(h["p_value"])]]
    for name, test in record["nearest"].items():
        outcome = test["verdict"]
        if meaning := _NEAREST.get((name, outcome)):
            outcome = f"{meaning} at r = {spans(test['ranges'], record['unit'])}"
        gap = f"{test['statistic']:+.2f} at r = {length(test['radius'], record['unit'])}"
        rows.append([_FUNCTIONS[name], outcome, gap, p_text(test["p_value"])])
    return Table(rows, ["Function", "Outcome", "Largest difference", "p"])
