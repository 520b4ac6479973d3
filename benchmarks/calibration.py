"""The false positive rate and the power of every test, as the tables of docs/calibration.md.

`--write` puts the tables into that page. Name some of the `PARTS` to run only those. The exit
status is 1 if a row is out of bounds. The results are seeded, and the same on any number of cores.
"""

import sys
from pathlib import Path

from calibrating import (
    battery,
    blinking,
    defaults,
    doubts,
    kinds,
    likelihood,
    marks,
    orientations,
    prediction,
    sizes,
    stains,
    studies,
    surfaces,
    uneven,
    uniform,
)
from page_tables import Tables, run_parts
from ppa_core.parallel import process_pool, thread_count

PAGE = Path(__file__).parents[1] / "docs" / "calibration.md"
PARTS = {
    "specimens": defaults.specimens,
    "limits": defaults.limits,
    "spots": defaults.spots,
    "structures": studies.structures,
    "comparisons": studies.groups,
    "pooled-sizes": studies.sizes,
    "patterns": uniform.patterns,
    "groups": uniform.groups,
    "narrow": uniform.narrow_effect,
    "orderings": uniform.orderings,
    "drawn": uniform.drawn,
    "blinking": blinking.tables,
    "movies": blinking.other_movies,
    "sites": blinking.sites,
    "combined": blinking.combined,
    "uneven": uneven.tables,
    "intensity": uneven.inhomogeneous_k,
    "doubts": doubts.tables,
    "likelihood": likelihood.precision,
    "shapes": likelihood.shapes,
    "sizes": sizes.stills,
    "sized-movies": sizes.movies,
    "kinds": kinds.kinds,
    "values": kinds.values,
    "named": kinds.power,
    "marks": marks.marks,
    "types": marks.types,
    "orientations": orientations.default,
    "spins": orientations.named,
    "normals": orientations.normals,
    "battery": battery.right_estimators,
    "mistakes": battery.wrong_estimators,
    "batteries": battery.default_methods,
    "methods": battery.wrong_methods,
    "scatter": battery.scatter_of_k,
    "predicted": prediction.kernels,
    "predicted-processes": prediction.processes,
    "predicted-range": prediction.limits,
    "predicted-sizes": prediction.own_sizes,
    "surfaces": surfaces.tables,
    "stains": stains.tables,
}


def main() -> bool:
    with process_pool(thread_count()) as pool:
        return run_parts(PARTS, Tables(PAGE, pool))


if __name__ == "__main__":
    sys.exit(not main())
