"""The localisation guide on real files. Only the number of simulations is not the guide's."""

import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import roifile
import shapely
import tifffile

from ppa_core import Mask
from ppa_core.windows.regions import pieces

GUIDE = Path(__file__).parents[2] / "docs/localisation.md"


def write_files(folder):
    """Two cells of the public E. coli data, outlined as in ImageJ, and a corner of two colours."""
    table = pd.read_csv(folder / "ecoli_lacy_07_storm.csv")
    table[table["frame"] % 4 == 0].to_csv("storm.csv", index=False)
    cells = pieces(Mask(tifffile.imread(folder / "ecoli_binary_storm.tif")[6], 1, 0.5))
    hulls = (shapely.MultiPoint(cell.spread(500)).convex_hull for cell in [*cells.values()][:2])
    rois = [roifile.ImagejRoi.frompoints(np.array(hull.exterior.coords)) for hull in hulls]
    rois[0].tofile("cell.roi")
    roifile.roiwrite("RoiSet.zip", rois)
    both = pd.read_parquet(folder / "C15_EGFR647_EREG568_FOV7.parquet")
    both[::10].to_csv("two-colour.csv", index=False)


@pytest.mark.slow
def test_each_command_of_the_guide_runs(shared, ppa, undrawn):
    write_files(shared / "data/light/smlm")
    blocks = re.findall(r"```sh\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)
    lines = "".join(blocks).replace("\\\n", "").splitlines()
    assert len(lines) == 11
    for line in lines:
        program, name, *words = shlex.split(line)
        if program == "ppa":
            run = ppa(
                name,
                *words,
                *["--n-sim", "19"] * (name != "info"),
                *["--n-boot", "0"] * (name == "analyze"),
            )
            assert run.status == 0, (line, run.err)
        else:
            subprocess.run(line, shell=True, check=True)
