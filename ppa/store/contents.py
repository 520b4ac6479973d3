"""The files that belong to a result, which its record tells before any of them is written."""

from collections.abc import Callable

from ppa.store.record import RECORD, Record

REPORT = "report.html"


def files_of(record: Record) -> list[str]:
    """The names of a result's files, without any checkpoints."""
    if record["command"] == "theory":
        curves = ["curves.csv"] * (record["parameters"]["scale"] is not None)
        return ["values.csv", *curves, RECORD]
    return [*_BY_COMMAND[record["command"]](record), RECORD, REPORT]


def _is_pair(record: Record) -> bool:
    return bool(record["parameters"]["other"] or record["parameters"]["other_where"])


def _analyze(record: Record) -> list[str]:
    names = ["curves.csv", "nearest.csv", *["tests.csv"] * _is_pair(record)]
    if record["parameters"]["per_particle"] is not None:
        names += ["particles.csv", "particles.vtp"]
    names += ["projected.csv", "projected.vtp", "surface.vtp"] * bool(record.get("surface"))
    names += ["molecules.csv", "gaps.csv"] * bool(record.get("molecules"))
    names += ["regions.csv"] * bool(record["parameters"].get("per_region") and not _is_pair(record))
    return names + ["structure.csv"] * (record["parameters"].get("structure") is not None)


def _cluster(record: Record) -> list[str]:
    parameters, names = record["parameters"], ["points.csv", "clusters.csv"]
    names += ["subclusters.csv"] * (parameters["inner_factor"] is not None)
    names += ["cell_sizes.csv"] * (parameters["method"] != "bayes")
    names += ["cells.vtp"] * (parameters["cells"] is not None)
    names += ["localisations.csv"] * parameters.get("merge_blinks", False)
    return names + [f"other_{name}" for name in names] * _is_pair(record)


def _batch(record: Record) -> list[str]:
    stems = "images", "image_curves", "groups", "group_curves", "comparisons", "skipped"
    return [f"{stem}.csv" for stem in stems]


def _marks(record: Record) -> list[str]:
    of_types = ["pairs.csv", "effects.csv", "p_adjusted.csv"]
    return [*of_types * (record["kind"] == "types"), "curves.csv"]


def _orientations(record: Record) -> list[str]:
    names = [
        "neighbours.mrc",
        "sites.csv",
        *["relative.csv", "turns.csv"] * bool(record["relative"]),
    ]
    return [
        *names,
        *["normals.csv", "surface.vtp"] * bool(record["normals"]),
        "particles.csv",
        "particles.vtp",
    ]


def _simulate(record: Record) -> list[str]:
    pair = ["points.csv", "other.csv"]
    special = {"image": ["image.tif", "labels.tif"], "pair": pair, "linked": pair}
    return special.get(record["parameters"]["model"], ["points.csv"])


_BY_COMMAND: dict[str, Callable[[Record], list[str]]] = {
    "analyze": _analyze,
    "cluster": _cluster,
    "measure": lambda _: ["cells.csv", "curves.csv"],
    "batch": _batch,
    "marks": _marks,
    "orientations": _orientations,
    "simulate": _simulate,
    "bias": lambda record: [
        "bias.csv",
        *["comparison.csv"] * bool(record["parameters"].get("against")),
    ],
    "check": lambda _: ["checks.csv"],
    "power": lambda _: ["power.csv", "k_standard_error.csv"],
    "validate": lambda record: [*record["figures"], "claims.csv", "index.html"],
}
