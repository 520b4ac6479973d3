"""The bias atlas: the size estimators and the edge corrections, against exact theory."""

STUDIES = ("sizes", "intervals", "edges")
