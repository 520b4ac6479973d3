"""Reading localisations, transcripts and plain tables, beside pandas.read_csv."""

import sys
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from measure import print_machine, record, seconds, timed
from ppa_core import read_points

ROWS, BLOCK = (1_000_000, 5_000_000), 250_000
MOST_RATIO = 1.5
COLUMNS = {
    "x [nm]": 40_000,
    "y [nm]": 40_000,
    "sigma [nm]": 200,
    "intensity [photon]": 5000,
    "offset [photon]": 200,
    "bkgstd [photon]": 20,
    "uncertainty_xy [nm]": 30,
}


def localisations() -> pd.DataFrame:
    values = np.random.default_rng(0).uniform(0, list(COLUMNS.values()), (BLOCK, len(COLUMNS)))
    block = pd.DataFrame(values.round(5), columns=list(COLUMNS))
    block.insert(0, "frame", 1 + np.arange(BLOCK) // 50)
    return block


def transcripts(gaps: float) -> pd.DataFrame:
    """MERSCOPE's columns. The cells have 19 digits, and a share of `gaps` is empty."""
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 5000, (BLOCK, 4)).round(4)
    block = pd.DataFrame(places, columns=["global_x", "global_y", "x", "y"])
    genes, cells = rng.integers(500, size=BLOCK), 1234567800001100001 + np.arange(BLOCK) // 50
    return block.assign(
        barcode_id=genes,
        fov=np.arange(BLOCK) // 1000,
        gene=[f"Gene{k}" for k in genes],
        cell_id=pd.Series(cells, dtype="Int64").mask(rng.random(BLOCK) < gaps),
    )


def samples() -> pd.DataFrame:
    """Ten samples on the same ground, each a mosaic of 25 fields."""
    sample, fov = np.divmod(np.arange(BLOCK) // 1000, 25)
    corners = np.column_stack(np.divmod(fov, 5))
    places = 200 * (corners + np.random.default_rng(0).random((BLOCK, 2)))
    block = pd.DataFrame(places.round(3), columns=["x", "y"])
    return block.assign(sample=[f"S{k}" for k in sample], fov=fov)


def write_grouped(path: Path, rows: int) -> None:
    """As a German spreadsheet saves numbers whose thousands are grouped."""
    values = np.random.default_rng(0).uniform(0, 5000, (BLOCK, 3))
    text = "".join(f"{x:,.2f};{y:,.2f};{photons:,.0f}\n" for x, y, photons in values)
    path.write_text("x;y;photons\n" + text.translate(str.maketrans(",.", ".,")) * (rows // BLOCK))


def write(path: Path, block: pd.DataFrame, rows: int, line_end: str = "\n") -> None:
    """Formatting numbers is slow and both readers parse every row, so one block is repeated."""
    header = ",".join(f'"{name}"' for name in block)
    text = block.to_csv(header=False, index=False, lineterminator=line_end)
    with path.open("w", newline="") as file:
        file.writelines([header + line_end, *[text] * (rows // BLOCK)])


def compare(path: Path, label: str, **options: Any) -> bool:
    """The two take turns, since the first to read a larger file also pays for fresh memory."""
    readers = partial(read_points, path), partial(pd.read_csv, path, **options)
    table, frame = (read() for read in readers)
    ours, theirs = np.median([[timed(read)[0] for read in readers] for _ in range(7)], axis=0)
    nanometres = 1000 if table.format == "MERSCOPE" else 1
    np.testing.assert_array_equal(table.points, nanometres * frame[list(table.columns)])
    return record(
        f"Reading {len(frame):,} rows of {table.format}, with {label}",
        seconds(ours),
        f"`pandas.read_csv`: {seconds(theirs)}",
        f"{ours / theirs:.2f} times as long",
        f"at most {MOST_RATIO}",
        ours / theirs <= MOST_RATIO,
    )


def main() -> bool:
    print_machine()
    met = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        for rows, (label, line_end) in product(ROWS, (("LF", "\n"), ("CRLF", "\r\n"))):
            write(path, localisations(), rows, line_end)
            met.append(compare(path, f"{label} line ends"))
        for gaps, label in ((0, "genes and long IDs"), (0.2, "gaps among the IDs")):
            write(path, transcripts(gaps), ROWS[0])
            met.append(compare(path, label))
        write(path, samples(), ROWS[0])
        met.append(compare(path, "only x, y, sample and fov"))
        write_grouped(path, ROWS[0])
        met.append(compare(path, "groups of thousands", sep=";", decimal=",", thousands="."))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
