"""Changing the parameters of a study, and which claims are judged then."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from ppa_validation import Verdict, assert_claims, parameter, study_parameters, validate
from ppa_validation.catalog import figure_names, select_studies
from ppa_validation.parameters import declared_in
from ppa_validation.runner import planned
from records import refused

STUDY = """
from dataclasses import dataclass
from matplotlib.figure import Figure
import ppa

@dataclass(frozen=True)
class Parameters:
    a: float = ppa.parameter(1, "", 0, 9, full=2)
    b: int = 1

def run(settings, given):
    source, figure = ppa.Source("s", ""), Figure()
    figure.subplots().plot([0, 1], [given.a, given.b])
    sources = {"none": source, "a": source.for_any("a"), "all": source.for_any()}
    claims = [each.printed(key, "", "1", given.b) for key, each in sources.items()]
    return ppa.Findings(claims, [ppa.Plate("line", "A line.", figure)])
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Write that study, with one piece of it replaced."""
    monkeypatch.setattr("sys.path", list(sys.path))

    def write(old="", new="", name="mine.py"):
        assert old in STUDY
        (tmp_path / name).write_text(STUDY.replace(old, new))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("changes", "verdicts"),
    [
        ({}, ["reproduced"] * 3),
        ({"a": "1.0", "b": 1}, ["reproduced"] * 3),
        ({"a": 2}, ["not judged", "reproduced", "reproduced"]),
        ({"a": 2, "b": 3}, ["not judged", "not judged", "failed"]),
    ],
)
def test_a_claim_is_judged_only_if_it_holds_for_all_that_changed(study, changes, verdicts):
    result = validate(study(), set=changes)
    assert [claim.verdict for claim in result.claims] == verdicts
    assert result.passed == ("failed" not in verdicts)


def test_all_that_a_changed_run_gives_says_so_and_the_published_run_does_not(study):
    changed, published = validate(study(), set={"a": 2.5, "b": 1}), validate(study())
    (plate,), (plain,) = changed.plates, published.plates
    assert (changed.changed, published.changed) == ({"a": 2.5}, {})
    assert list(plate.to_frame().y) == [2.5, 1]
    for text in (plate.caption, plate.figure.get_suptitle(), changed.summary):
        assert "a=2.5" in text
    assert {*plate.to_frame().changed, *changed.to_frame().changed} == {"a=2.5"}
    assert (plain.caption, plain.figure.get_suptitle()) == ("A line.", "")
    assert "changed" not in {*plain.to_frame(), *published.to_frame()}


def test_the_full_tier_has_its_own_published_value(study):
    assert validate(study(), set={"a": 2}, full=True).changed == {}
    assert validate(study(), set={"a": 1}, full=True).changed == {"a": 1}


@dataclass
class Kinds:
    x: float = parameter(1, "", 0, 9)
    n: int = 1
    on: bool = False
    names: tuple[str, ...] = parameter(("a",), "", choices="ab")
    pair: tuple[int, int] = (1, 2)
    steps: tuple[float, ...] = parameter((1, 2), "", rising=True)


KINDS = {each.name: each for each in declared_in(Kinds, "")}


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("x", "9", 9.0),
        ("n", "1e3", 1000),
        ("on", "True", True),
        ("names", "b, a", ("b", "a")),
        ("pair", 5, (5, 5)),
        ("steps", "[0.5,2]", (0.5, 2.0)),
        ("steps", np.arange(2), (0.0, 1.0)),
    ],
)
def test_text_and_objects_are_read_as_the_declared_kind(name, given, value):
    assert repr(KINDS[name].read(given)) == repr(value)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        *(("x", given) for given in ("9.1", -1, "nan", "", "1,2", True, None, [1])),
        *(("n", given) for given in (1.5, "inf")),
        *(("names", given) for given in ("c", "a,a", [])),
        *(("steps", given) for given in ("2,1", "1,1", range(21))),
        ("pair", "1,2,3"),
        ("on", 2),
    ],
)
def test_any_other_value_is_not_read(name, given):
    with pytest.raises(ValueError):  # noqa: PT011
        KINDS[name].read(given)


@pytest.mark.parametrize(
    ("studies", "changes", "code"),
    [
        (["shivanandan"], {"moo": 5}, "unknown-parameter"),
        (["shivanandan.models"], {"mu": 5}, "no-parameters"),
        (["shivanandan"], {"mu": -5}, "bad-parameter-value"),
        (["martinez.bivariate"], {"mean": 5}, "parameters-disagree"),
        ([], {"mu": 5}, "set-without-study"),
        (["ising"], "length=5", "set-not-a-mapping"),
    ],
)
def test_a_bad_name_or_value_is_refused_before_any_study_runs(studies, changes, code, monkeypatch):
    monkeypatch.delattr("ppa_validation.runner.Study.run")
    with refused(code):
        validate(*studies, set=changes)


def test_the_error_lists_what_can_be_set():
    with refused("settable-parameters") as error:
        validate("shivanandan-fig2", set={"moo": 5})
    assert "mu=20" in error.value.note.values["others"][0].values["published"].split()


def test_a_name_reaches_each_study_that_has_it():
    changes = {
        study.name: own for study, own in planned(["shivanandan"], {"mu": "5"}, False) if own
    }
    assert changes == {
        "shivanandan.radius_simulated": {"mu": 5},
        "shivanandan.model_choice": {"mu": 5},
        "shivanandan.exponential_simulated": {"mu": (5,)},
    }


@pytest.mark.parametrize("full", [False, True])
def test_every_figure_of_a_paper_has_parameters_whose_listed_values_change_nothing(full):
    papers = select_studies(["shivanandan", "martinez", "bobiac", "levet", "warrell"])
    for name in (study for study in papers if figure_names([study])):
        listed = study_parameters(name, full=full)
        assert len(listed), name
        assert (
            planned([name], dict(zip(listed.name, listed.published, strict=True)), full)[0][1] == {}
        )


def test_a_figure_selects_its_study():
    assert select_studies(["shivanandan-figS1", "martinez-fig9"]) == [
        "shivanandan.radius_simulated",
        "martinez.ribosomes",
    ]


def test_the_redrawn_power_law_has_the_numbers_of_its_formula():
    result = validate("shivanandan.powerlaw", set={"exponent": 1.25, "amplitude": (2, 50)})
    numbers = result.plates[0].to_frame()
    assert (set(numbers.series), numbers.x.min(), numbers.x.max()) == ({"s = 1.25"}, 2, 50)
    assert list(numbers.y) == pytest.approx(list((1.5 * numbers.x) ** 0.8))
    assert (result.passed, result.not_judged) == (True, [])


@pytest.mark.slow
def test_more_points_in_a_cluster_are_drawn_and_not_judged():
    result = validate("shivanandan-fig5b", set={"mu": [5, 30], "scale": 0.004, "patterns": 10})
    fitted = result.plates[0].to_frame().query("series == 'Gaussian fit'")
    assert list(fitted.x) == [5, 30]
    assert list(fitted.y) == pytest.approx([5, 30], rel=0.3)  # six standard errors
    assert {claim.verdict for claim in result.claims} == {Verdict.NOT_JUDGED}


def test_an_edited_study_is_read_again_whatever_its_name(study):
    for name in ("mine.py", "json.py", "my-study.v2.py"):
        assert validate(study(name=name)).passed
        assert not validate(study("b: int = 1", "b: int = 2", name)).passed
    assert hasattr(sys.modules["json"], "loads")


def test_the_seed_and_not_the_path_fixes_the_random_numbers(study, monkeypatch):
    file = study('"1", given.b', '"1", settings.rng.random()')
    monkeypatch.chdir(file.parent)
    values = [
        validate(path, rng=seed).claims[0].computed
        for path, seed in ((file, 0), (Path(file.name), 0), (file, 1))
    ]
    assert values[0] == values[1] != values[2]


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("import ppa", "import ppa(", "import-failed"),
        ("def run", "def walk", "study-without-run"),
        ("[0, 1], [given.a", "[0, 1 / 0], [given.a", "study-stopped"),
        ("return ppa.Findings", "ppa.Findings", "study-without-findings"),
        ("Findings(claims,", "Findings([claims],", "study-without-findings"),
        ('"line"', '"../line"', "bad-figure-name"),
        ('"line"', '"Claims"', "bad-figure-name"),
        ("printed(key", 'printed("key"', "name-repeated"),
        ('for_any("a")', 'for_any("c")', "claim-names-no-parameter"),
        ("@dataclass(frozen=True)", "", "parameters-not-a-dataclass"),
        ("b: int = 1", "b: complex = 1", "parameter-of-unknown-kind"),
        ("b: int = 1", "b = 1", "parameter-of-unknown-kind"),
        ("b: int = 1", "b: int = 1.5", "bad-parameter-value"),
    ],
)
def test_a_mistake_in_a_study_is_named(study, old, new, code):
    with refused(code):
        validate(study(old, new))


def test_the_assertion_names_what_failed_and_needs_a_judged_claim(study):
    assert len(assert_claims(study()).claims) == 3
    with pytest.raises(AssertionError, match=r"s\.all is 3"):
        assert_claims(study(), set={"b": 3})
    with pytest.raises(AssertionError):
        assert_claims(study("source.for_any()", "source"), set={"b": 3})
