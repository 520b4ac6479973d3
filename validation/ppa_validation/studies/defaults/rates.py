"""Claims that something happens seldom enough, or often enough."""

from scipy import stats

from ppa_core.types import Floats
from ppa_validation.claims import Claim, Criterion, Relation, Source
from ppa_validation.montecarlo import FALSE_FAILURE, share_error


def at_most(source: Source, key: str, what: str, events: Floats, rate: float = 0.05) -> Claim:
    """That the share of the `events` is no more than `rate`, within its Monte Carlo error."""
    most = stats.binom.isf(FALSE_FAILURE, len(events), rate)
    criterion = _bound(rate, most + 0.5, len(events), "<")
    return source.holds(key, what, f"at most {rate:g}", events.mean(), criterion)


def at_least(source: Source, key: str, what: str, events: Floats, rate: float = 0.9) -> Claim:
    """That it is no less than `rate`."""
    least = stats.binom.ppf(FALSE_FAILURE, len(events), rate)
    criterion = _bound(rate, least - 0.5, len(events), ">")
    return source.holds(key, what, f"at least {rate:g}", events.mean(), criterion)


def _bound(rate: float, count: float, trials: int, relation: Relation) -> Criterion:
    reason, limit = f"Monte Carlo error: binomial, {trials} trials", count / trials
    return Criterion(rate, -abs(limit - rate), reason, relation, share_error(limit, trials))
