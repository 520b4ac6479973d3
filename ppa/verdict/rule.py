"""From the tests of one pattern to its verdict. An image and a group of images share this rule."""

from collections.abc import Sequence

from ppa.sections import Record
from ppa_estimators import ClusteringTest, Envelope
from ppa_estimators.inference.verdicts import NO_EVIDENCE, ONE_PATTERN, UNDECIDED

UNEVEN = "uneven"
#: The verdicts that call for a size.
HAS_CLUSTERS = "clustered", "mixed"
#: The tests that a verdict can rest on.
EXCESS, LACK, ENVELOPE = "excess of close pairs", "lack of close pairs", "envelope"
#: A verdict and its p-value. One that is undecided has no p.
Outcome = tuple[float | None, str]


def evidence_of(close: ClusteringTest | None, envelope: Envelope | None) -> list[Record]:
    """Each `test`, its `p_value` and what it `finds` if it rejects. The first to reject decides.

    If a null model was named, there is no test of `close` pairs, and only the `envelope` counts.
    """
    if envelope is None or (close is not None and close.problem):
        return []
    if close is None:
        return [row(ENVELOPE, envelope.p_value, ONE_PATTERN[envelope.side])]
    # No outline and no trend can take close pairs away.
    is_sparse = envelope.side == "below" and envelope.below[0][0] <= close.largest
    return [
        row(EXCESS, close.p_clustered, "clustered"),
        row(LACK, close.p_regular, "regular"),
        row(ENVELOPE, envelope.p_value, "regular" if is_sparse else UNEVEN),
    ]


def row(test: str, p_value: float, finds: str) -> Record:
    """One piece of evidence."""
    return {"test": test, "p_value": p_value, "finds": finds}


def deciding(evidence: Sequence[Record], alpha: float, key: str = "p_value") -> Record:
    """The first of the `evidence` whose p-value under this `key` rejects, with its `verdict`."""
    if not evidence:
        return {"test": None, "p_value": None, key: None, "verdict": UNDECIDED}
    rejecting = (each | {"verdict": each["finds"]} for each in evidence if each[key] <= alpha)
    return next(rejecting, evidence[0] | {"verdict": NO_EVIDENCE})


def lengths_of(verdict: str, close: ClusteringTest | None) -> Record:
    """The `scale` of any clustering, and the distance of any `exclusion`."""
    return {
        "scale": close.scale if close and verdict == "clustered" else None,
        "exclusion": close.known_exclusion if close else None,
    }
