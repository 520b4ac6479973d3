"""A claim: what a publication says, what is computed now, and the verdict that follows."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum
from statistics import NormalDist
from typing import Any, Literal, NamedTuple

import numpy as np

#: An error this many standard errors beyond a bound is detected nine times in ten.
NINE_IN_TEN = NormalDist().inv_cdf(0.9)
Relation = Literal["=", ">", "<"]


class Verdict(StrEnum):
    """The result of checking a claim. Each member is also a string, such as "not reproduced".

    Attributes
    ----------
    REPRODUCED
        The computed value agrees with the publication.
    CORRECTED
        The published value is wrong, and two independent calculations agree on another value.
    STAND_IN
        The publication's data or parameters are not available. The claim is true for substitutes.
    NOT_REPRODUCED
        The computed value differs from the publication for an unknown reason. It agrees with the
        value that the study has recorded.
    FAILED
        The result is not what the study expects.
    NOT_JUDGED
        The claim is about the published parameters, and the run used other values.
    """

    REPRODUCED = "reproduced"
    CORRECTED = "corrected"
    STAND_IN = "stand-in"
    NOT_REPRODUCED = "not reproduced"
    FAILED = "failed"
    NOT_JUDGED = "not judged"


class Power(NamedTuple):
    """The smallest `error` that a claim detects nine times in ten, and the quantity it is `of`."""

    error: float
    of: str


@dataclass(frozen=True)
class Criterion:
    """The condition that a computed value must meet. NaN never meets it.

    Parameters
    ----------
    expected
        The value to compare with.
    tolerance
        The margin for rounding or for Monte Carlo error, in the unit of the value.
    reason
        Why the tolerance has this size. The report shows this text.
    relation
        "=" requires a value within the tolerance of `expected`. ">" and "<" require a value above
        or below `expected` by more than the tolerance.
    error
        The standard error of the value, if it is simulated. Only `detects` uses it.
    power
        What `detects` returns, for a value such as a p-value whose own size says little.
        `catching` sets it.

    Examples
    --------
    >>> above = ppa.Criterion(1.0, 0.1, "the precision of the instrument", ">")
    >>> above.met_by(1.05), above.met_by(1.2)
    (False, True)
    """

    expected: float
    tolerance: float
    reason: str
    relation: Relation = "="
    error: float = 0.0
    power: Power | None = None

    def met_by(self, value: float) -> bool:
        """Whether `value` meets the criterion."""
        gap = value - self.expected
        if self.relation == "=":
            return bool(abs(gap) <= self.tolerance)
        return bool((gap if self.relation == ">" else -gap) > self.tolerance)

    def detects(self, value: float) -> Power:
        """The smallest error in a value that would make it fail nine times in ten.

        Parameters
        ----------
        value
            The computed value. The error is taken in the direction that is harder to detect.

        Returns
        -------
        A named tuple with the size of the `error`, and the quantity that it is an error `of`.

        Examples
        --------
        >>> round(ppa.as_printed("1.48").detects(1.482).error, 3)
        0.007
        """
        if self.power is not None:
            return self.power
        gap = value - self.expected
        if self.relation == "=":  # a gap within the noise would differ on another seed
            room = self.tolerance + max(abs(gap) - 2 * self.error, 0)
        else:
            room = max((gap if self.relation == ">" else -gap) - self.tolerance, 0)
        return Power(room + NINE_IN_TEN * self.error, "the value")

    def catching(self, error: Any, of: str) -> Criterion:
        """A copy of the criterion that states which error it detects in another quantity.

        Parameters
        ----------
        error
            The smallest error that makes the claim fail nine times in ten.
        of
            The name of the quantity that has this error.

        Returns
        -------
        A criterion that accepts the same values, and whose `detects` returns `error` and `of`.

        Examples
        --------
        >>> significant = ppa.Criterion(0.05, 0, "the level of the test", "<")
        >>> significant.catching(0.02, "the mean volume").detects(0.01).of
        'the mean volume'
        """
        return replace(self, power=Power(float(error), of))

    def __str__(self) -> str:
        adds = (self.relation == ">") == (self.tolerance > 0)
        sign = "±" if self.relation == "=" else "+" if adds else "-"
        margin = f" {sign} {abs(self.tolerance):.2g}" if self.tolerance else ""
        return f"{self.relation} {self.expected:.7g}{margin}"


def as_printed(number: str) -> Criterion:
    """The criterion that a value agrees with a published number, to its last digit.

    Parameters
    ----------
    number
        The number as it is printed. It is a string, because "1.50" is more precise than "1.5".

    Returns
    -------
    A `Criterion` whose tolerance is half a unit of the last digit.

    Examples
    --------
    >>> ppa.as_printed("1.48").met_by(1.484), ppa.as_printed("1.48").met_by(1.486)
    (True, False)
    """
    return Criterion(float(number), _half_unit(number), "printed rounding")


def from_printed(function: Callable[..., float], *numbers: str) -> Criterion:
    """The criterion for a `function` of published `numbers`, which allows for their rounding."""
    values = [float(number) for number in numbers]
    centre, spread = function(*values), 0.0
    for k, number in enumerate(numbers):
        shifted = [*values[:k], values[k] + _half_unit(number), *values[k + 1 :]]
        spread += abs(function(*shifted) - centre)
    return Criterion(centre, spread, "printed rounding, propagated")


def exactly(value: float) -> Criterion:
    """The criterion that a value agrees with an exact result, to 9 significant digits.

    Parameters
    ----------
    value
        The exact result, from a formula or from precise numerical integration.

    Returns
    -------
    A `Criterion` with a relative tolerance of 1e-9. For a value of 0, the tolerance is 1e-9.

    Examples
    --------
    >>> ppa.exactly(0.3).met_by(0.1 + 0.2)
    True
    """
    return Criterion(float(value), 1e-9 * (abs(float(value)) or 1), "numerical precision")


def furthest(values: Iterable[Any], *, target: float = 0) -> float:
    """The value furthest from `target`. Unlike the built-in `max`, it never skips a NaN."""
    array = np.array([float(value) for value in values])
    return float(array[np.abs(array - target).argmax()])


def _half_unit(number: str) -> float:
    return float(Decimal(5).scaleb(int(Decimal(number).as_tuple().exponent) - 1))


@dataclass(frozen=True)
class Claim:
    """One statement of a publication, after it was checked. The methods of `Source` make claims.

    Attributes
    ----------
    id
        The name of the claim, such as "shivanandan.fig1.c".
    source
        The publication, and the place in it.
    statement
        What is claimed, in words.
    published
        The published value, or the publication's words.
    computed
        The value that the study computed.
    criterion
        The `Criterion` that the computed value had to meet.
    verdict
        The `Verdict`.
    note
        An explanation, such as the reason for a correction.
    free
        The parameters that can change while the claim is still judged. None means all of them.
    """

    id: str
    source: str
    statement: str
    published: float | str
    computed: float
    criterion: Criterion
    verdict: Verdict
    note: str = ""
    free: tuple[str, ...] | None = ()

    def after_changing(self, names: Collection[str]) -> Claim:
        """The claim as it counts in a run that changed the parameters with these `names`."""
        if self.free is None or set(names) <= set(self.free):
            return self
        nothing = Criterion(math.nan, math.nan, "it is about the published parameters")
        return replace(self, verdict=Verdict.NOT_JUDGED, criterion=nothing, note="")

    @property
    def tolerance(self) -> float:
        """The tolerance of the criterion."""
        return self.criterion.tolerance

    @property
    def detects(self) -> float:
        """The smallest error that would make the claim fail nine times in ten."""
        return self.criterion.detects(self.computed).error

    @property
    def detects_in(self) -> str:
        """The quantity that `detects` refers to: "the value", or the quantity behind a score."""
        return self.criterion.detects(self.computed).of

    def to_dict(self) -> dict[str, Any]:
        """The claim as a flat dict, with the columns of claims.csv as its keys."""
        return {
            "id": self.id,
            "source": self.source,
            "statement": self.statement,
            "published": self.published,
            "computed": self.computed,
            "relation": self.criterion.relation,
            "expected": self.criterion.expected,
            "tolerance": self.tolerance,
            "tolerance_reason": self.criterion.reason,
            "verdict": self.verdict.value,
            "note": self.note,
            "detects": self.detects,
            "detects_in": self.detects_in,
        }


@dataclass(frozen=True)
class NotRun:
    """A statement of a `source` that could not be checked, and the `reason`."""

    id: str
    source: str
    statement: str
    published: float | str
    reason: str


@dataclass(frozen=True)
class Source:
    """A place in a publication, such as one table. Its methods check the claims made there.

    Each method stands for the verdict that the study expects. If the result is different, the
    verdict is "failed". A wrong value therefore never becomes a correction by accident.

    Parameters
    ----------
    prefix
        The first part of each claim's id, which is `prefix.key`.
    citation
        The publication and the place in it, as the report shows them.
    free
        The parameters that can change while the claims are still judged. `for_any` sets them.

    Examples
    --------
    >>> table = ppa.Source("mine.table1", "Our paper, Table 1")
    >>> claim = table.printed("pi", "The value of π", "3.14", np.pi)
    >>> print(claim.id, claim.verdict)
    mine.table1.pi reproduced
    """

    prefix: str
    citation: str
    free: tuple[str, ...] | None = ()

    def for_any(self, *parameters: str) -> Source:
        """A copy of the source, for claims that stay true when some parameters are changed.

        Other claims get the verdict "not judged" as soon as any parameter of their study changes.

        Parameters
        ----------
        parameters
            The names of the parameters that may change. With no names, all of them may change.

        Returns
        -------
        A `Source` with the same prefix and citation.

        Examples
        --------
        >>> ppa.Source("mine.fig1", "Our paper, Fig. 1").for_any("n").free
        ('n',)
        """
        return replace(self, free=parameters or None)

    def printed(
        self, key: str, statement: str, number: str, computed: Any, note: str = ""
    ) -> Claim:
        """Check that a published number is right to its last digit.

        Parameters
        ----------
        key
            The last part of the claim's id.
        statement
            What is claimed, in words.
        number
            The number as it is printed, as a string.
        computed
            The value that the study computed.
        note
            An explanation for the report.

        Returns
        -------
        A `Claim` with the verdict "reproduced" or "failed".

        Examples
        --------
        >>> table = ppa.Source("mine.table1", "Our paper, Table 1")
        >>> print(table.printed("pi", "The value of π", "3.15", np.pi).verdict)
        failed
        """
        return self.holds(key, statement, float(number), computed, as_printed(number), note)

    def holds(
        self,
        key: str,
        statement: str,
        published: float | str,
        computed: Any,
        criterion: Criterion,
        note: str = "",
    ) -> Claim:
        """Check a published statement with any criterion.

        Parameters
        ----------
        key
            The last part of the claim's id.
        statement
            What is claimed, in words.
        published
            The published value, or the publication's words.
        computed
            The value that the study computed.
        criterion
            The `Criterion` that the computed value must meet.
        note
            An explanation for the report.

        Returns
        -------
        A `Claim` with the verdict "reproduced" or "failed".

        Examples
        --------
        >>> table = ppa.Source("mine.table1", "Our paper, Table 1")
        >>> print(table.holds("root", "The root of 4", 2, 4**0.5, ppa.exactly(2)).verdict)
        reproduced
        """
        name, value = f"{self.prefix}.{key}", float(computed)
        verdict = Verdict.REPRODUCED if criterion.met_by(value) else Verdict.FAILED
        return Claim(
            name, self.citation, statement, published, value, criterion, verdict, note, self.free
        )

    def stand_in(
        self,
        key: str,
        statement: str,
        published: float | str,
        computed: Any,
        criterion: Criterion,
        note: str = "",
    ) -> Claim:
        """Check a statement on substitute data, because the publication's data are not available.

        Parameters
        ----------
        key
            The last part of the claim's id.
        statement
            What is claimed, in words.
        published
            The published value, or the publication's words.
        computed
            The value that the study computed from the substitute.
        criterion
            The `Criterion` that the computed value must meet.
        note
            A description of the substitute.

        Returns
        -------
        A `Claim` with the verdict "stand-in" or "failed".

        Examples
        --------
        >>> table = ppa.Source("mine.table1", "Our paper, Table 1")
        >>> near = ppa.as_printed("20")
        >>> print(table.stand_in("size", "The radius", 20, 20.3, near, "Simulated cells").verdict)
        stand-in
        """
        claim = self.holds(key, statement, published, computed, criterion, note)
        return _counted_as(Verdict.STAND_IN, claim)

    def corrects(
        self,
        key: str,
        statement: str,
        published: Criterion,
        computed: Any,
        second_route: Criterion,
        note: str,
        wording: str = "",
    ) -> Claim:
        """Check that a published value is wrong, and that two calculations agree on another one.

        Parameters
        ----------
        key
            The last part of the claim's id.
        statement
            What is claimed, in words.
        published
            The `Criterion` of the published value. The computed value must not meet it.
        computed
            The value that the study computed.
        second_route
            The `Criterion` from an independent calculation. The computed value must meet it.
        note
            Why the published value is wrong.
        wording
            The publication's words. The report shows them in place of the published value.

        Returns
        -------
        A `Claim` with the verdict "corrected" or "failed".

        Examples
        --------
        >>> table = ppa.Source("mine.table1", "Our paper, Table 1")
        >>> printed, second = ppa.as_printed("3.41"), ppa.exactly(4 * np.arctan(1))
        >>> print(table.corrects("pi", "π", printed, np.pi, second, "A misprint").verdict)
        corrected
        """
        verdict = Verdict.FAILED if published.met_by(float(computed)) else Verdict.CORRECTED
        shown = wording or published.expected
        return _counted_as(verdict, self.holds(key, statement, shown, computed, second_route, note))

    def misses(
        self,
        key: str,
        statement: str,
        published: Criterion,
        computed: Any,
        ours: Criterion,
        tried: str,
        wording: str = "",
    ) -> Claim:
        """Record a published result that the study does not get, for an unknown reason.

        Parameters
        ----------
        key
            The last part of the claim's id.
        statement
            What is claimed, in words.
        published
            The `Criterion` of the published value. The recorded value must not meet it.
        computed
            The value that the study computed.
        ours
            The `Criterion` of the value that you recorded from a long run. The computed value
            must meet it, so that a later change is noticed.
        tried
            What you did to find the reason. It becomes the note of the claim.
        wording
            The publication's words. The report shows them in place of the published value.

        Returns
        -------
        A `Claim` with the verdict "not reproduced" or "failed".

        Examples
        --------
        >>> table = ppa.Source("mine.table1", "Our paper, Table 1")
        >>> printed, ours = ppa.as_printed("2.0"), ppa.as_printed("1.7")
        >>> print(table.misses("ratio", "The ratio", printed, 1.72, ours, "Two methods").verdict)
        not reproduced
        """
        verdict = Verdict.FAILED if published.met_by(ours.expected) else Verdict.NOT_REPRODUCED
        shown = wording or published.expected
        return _counted_as(verdict, self.holds(key, statement, shown, computed, ours, tried))

    def left_out(self, key: str, statement: str, published: float | str) -> Claim:
        """Make the claim for a case that this run did not compute, because of changed parameters.

        Parameters
        ----------
        key
            The last part of the claim's id.
        statement
            What is claimed, in words.
        published
            The published value, or the publication's words.

        Returns
        -------
        A `Claim` that is "not judged" if a parameter was changed, and "failed" otherwise.

        Examples
        --------
        >>> table = ppa.Source("mine.table1", "Our paper, Table 1")
        >>> table.left_out("disk", "The radius of the disk", 1.5).computed
        nan
        """
        bound = replace(self, free=())
        return bound.holds(key, statement, published, math.nan, Criterion(0, 0, "not computed"))

    def not_run(self, key: str, statement: str, published: float | str, reason: str) -> NotRun:
        """Record a statement that cannot be checked, because its data files are missing.

        Parameters
        ----------
        key
            The last part of the claim's id.
        statement
            What is claimed, in words.
        published
            The published value, or the publication's words.
        reason
            What is missing, and how to supply it.

        Returns
        -------
        A record for the list `not_run` of `Findings`.

        Examples
        --------
        >>> table = ppa.Source("mine.table1", "Our paper, Table 1")
        >>> table.not_run("mean", "The mean distance", 121, "It needs cells.csv").id
        'mine.table1.mean'
        """
        return NotRun(f"{self.prefix}.{key}", self.citation, statement, published, reason)


def _counted_as(verdict: Verdict, claim: Claim) -> Claim:
    """The `claim` with this `verdict`, unless it has failed."""
    return claim if claim.verdict == Verdict.FAILED else replace(claim, verdict=verdict)
