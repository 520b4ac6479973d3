"""What counts as a wrong answer of a test or a segmentation, and how to say so."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

import numpy as np

from ppa_core import PpaError
from ppa_estimators.inference.verdicts import ONE_PATTERN
from ppa_sim import Sample
from ppa_validation.lab.battery.rates.sequential import Answer
from ppa_validation.lab.engine.p_values import decided, read_p_value
from ppa_validation.lab.scores import read_labels, score_segmentation

#: A verdict that speaks of the specimen's shape, and so claims nothing about clusters.
_UNEVEN = "uneven"
#: The least and the most of each score. The first four are shares of the true clusters.
LIMITS = {
    "merges": (0, 1 / 3),
    "splits": (0, 1 / 3),
    "missed": (0, 1 / 3),
    "false": (0, 1 / 3),
    "count_bias": (-0.25, 0.25),
    "radius_bias": (-0.5, 0.5),
    "ari": (0.6, 1),
}
COUNTED = tuple(LIMITS)[:4]
_WORDS = {
    "merges": "{:.0f} mergers for 100 true clusters",
    "splits": "{:.0f} splits for 100 true clusters",
    "missed": "{:.0f}% of the clusters missed",
    "false": "{:.0f} false clusters for 100 true ones",
    "count_bias": "counts off by {:+.0f}%",
    "radius_bias": "radii off by {:+.0f}%",
    "ari": "an ARI of {:.0f}%",
}


class Decision(NamedTuple):
    """A test's `p_value`, whether it `rejects`, and its `verdict` if it gave one."""

    p_value: float
    rejects: bool
    verdict: str | None

    def __str__(self) -> str:
        return f"p = {self.p_value:.3g}" + (f", {self.verdict}" if self.verdict else "")


class Labelling(NamedTuple):
    """The numbers of found and of true clusters, the share of points `labelled`, and scores."""

    n_found: int
    n_true: int
    labelled: float
    scores: dict[str, float]

    def __str__(self) -> str:
        found = f"{self.labelled:.0%} of the points in clusters"
        return f"{found}, which number {self.n_found} where {self.n_true} are true"


@dataclass(frozen=True)
class Judge(ABC, Generic[Answer]):
    """The judge of the answers for a specimen that is `clustered` or not, and perhaps `hard`."""

    alpha: float
    clustered: bool
    hard: bool

    @abstractmethod
    def read(self, result: Any, sample: Sample) -> Answer:
        """What a method returned for `sample`. A result of no use raises a PpaError."""

    @abstractmethod
    def is_wrong(self, answer: Answer) -> bool:
        """Whether this one answer is wrong."""

    @abstractmethod
    def fault(self, wrong: Sequence[Answer]) -> str:
        """What the method did in the `wrong` answers, as the start of a sentence."""

    def excuse(self, wrong: Sequence[Answer]) -> str:
        """Why the `wrong` answers may be right after all, or nothing."""
        return ""


class JudgeOfTests(Judge[Decision]):
    """NaN is no rejection. "regular" is correct for hard particles, but does not find clusters."""

    def read(self, result: Any, sample: Sample) -> Decision:
        if result is None:
            raise PpaError("returned-no-p-value", values="None")
        if (values := read_p_value(result)).size != 1:
            raise PpaError("several-p-values", count=values.size)
        p_value = float((~values if values.dtype == bool else values).item())
        verdict = getattr(result, "verdict", None)
        rejects = bool(decided(np.array(p_value), self.alpha) == 1)
        return Decision(p_value, rejects, verdict if isinstance(verdict, str) else None)

    def is_wrong(self, answer: Decision) -> bool:
        claims = answer.rejects and answer.verdict != _UNEVEN
        if self.clustered or self.hard:
            claims = claims and answer.verdict != ONE_PATTERN.below
        return claims != self.clustered

    def fault(self, wrong: Sequence[Decision]) -> str:
        return "It missed obvious clusters" if self.clustered else "It gave a false positive"

    def excuse(self, wrong: Sequence[Decision]) -> str:
        if self.hard and not self.clustered and all(each.verdict is None for each in wrong):
            return (
                "Hard particles are regular, so a two-sided test is right to reject them. Return a "
                'result with a `p_value` and a `verdict`, "clustered" or "regular".'
            )
        return ""


class JudgeOfSegmentations(Judge[Labelling]):
    """Any cluster among random points is wrong, and so is any score beyond its `LIMITS`."""

    def read(self, result: Any, sample: Sample) -> Labelling:
        labels = read_labels(result, sample.pattern.n)
        found = score_segmentation(sample.pattern, sample.labels, labels)._asdict()
        n_found, n_true = int(found["n_found"]), int(found["n_true"])
        scores = {name: found[name] / (max(n_true, 1) if name in COUNTED else 1) for name in LIMITS}
        return Labelling(n_found, n_true, float(np.mean(labels >= 0)), scores)

    def is_wrong(self, answer: Labelling) -> bool:
        return bool(beyond_limits(answer.scores)) if self.clustered else answer.n_found > 0

    def fault(self, wrong: Sequence[Labelling]) -> str:
        if not self.clustered:
            share = np.median([each.labelled for each in wrong])
            return f"It found clusters, with typically {share:.0%} of the points,"
        scores = typical_scores(wrong)
        names = beyond_limits(scores) or beyond_limits(scores := wrong[0].scores)
        return f"It had {', '.join(_WORDS[name].format(100 * scores[name]) for name in names)}"


def beyond_limits(scores: dict[str, float]) -> list[str]:
    """The names of the `scores` that are too poor."""
    return [
        name for name, (low, high) in LIMITS.items() if scores[name] < low or scores[name] > high
    ]


def typical_scores(answers: Sequence[Labelling]) -> dict[str, float]:
    """The median of each score. Where nothing was found, sizes are not off."""
    return {
        x: float(np.median(np.nan_to_num([each.scores[x] for each in answers]))) for x in LIMITS
    }
