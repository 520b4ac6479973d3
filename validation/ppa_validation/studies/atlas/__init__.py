"""The bias atlas: the size estimators and the edge corrections, against exact theory."""

STUDIES = {
    "sizes": ["atlas-sizes", "atlas-scatter"],
    "own_pairs": [],
    "intervals": ["atlas-intervals"],
    "precision": ["atlas-precision"],
    "edges": ["atlas-edges"],
}
