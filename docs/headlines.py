"""Write the README's headline figures, from the claims, the tests, the atlas and the benchmarks."""

import re
import runpy
import textwrap
from pathlib import Path

import pandas as pd

from ppa_validation.studies.atlas.setting import CELLS
from ppa_validation.studies.atlas.size_claims import BOUND, MISSES

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"
_SECTION = re.compile(r"(?<=<!-- headlines: start -->\n).*?(?=<!-- headlines: end -->)", re.DOTALL)


def claims() -> str:
    table = pd.read_csv(ROOT / "paper_figures/claims.csv", index_col="id")
    run, count = table[table.verdict != "not run"], table.verdict.value_counts()
    is_own = run.source.str.contains("toolkit|Onsager|Montroll")
    is_own |= run.index.str.match("consistency|references")
    cauchy = table.loc["shivanandan.table95.cauchy.u95"]
    return (
        f"`ppa validate` checks {len(run)} [claims](docs/claims.md): {sum(~is_own)} from "
        f"[five publications](docs/papers.md), and {sum(is_own)} about the toolkit itself. Of "
        f"those, {count['stand-in']} use stand-in data, {count['corrected']} correct their source, "
        f"and {count['not reproduced']} are [not reproduced](docs/claims.md#not-reproduced). "
        f"Another {count['not run']} need files that you must download. The largest correction is "
        f"the 95% radius of a Cauchy cluster, which is {cauchy.computed:.3f} and not "
        f"{cauchy.published}."
    )


def spatstat() -> str:
    held = runpy.run_path(str(ROOT / "tests/estimators/test_spatstat.py"))
    exact = f"{held['EXACT']:.0e}".replace("e-0", "e-")
    return (
        f"K agrees with spatstat to {exact} in boxes and to {held['IN_POLYGONS']:.1%} in polygons. "
        f"Fitted models agree to {held['FITS']:.0%}."
    )


def atlas() -> str:
    raw = [1 + float(row[2]) / 100 for row in _rows("Median bias")]
    single = sorted((row[-1] for row in _rows("Crowded clusters")), key=float)
    met = len(CELLS) - len({cell for cell, _ in MISSES})
    return (
        f"In the [bias atlas](docs/atlas.md), the peak of H lies at {min(raw):.1f} to "
        f"{max(raw):.1f} times the scale of a cluster. The median corrected size is within "
        f"{BOUND:.0%} in {met} of {len(CELLS)} settings, if the shape is known and the radii are "
        f"chosen from the true size. Nine in ten single estimates are within "
        f"{single[0]}% in the best setting, and within {single[-1]}% in the worst."
    )


def speed() -> str:
    threads = re.findall(r"(\d+) threads, Python", _text("docs/benchmarks.md"))[0]
    k, corrfunc = _measured("<!-- pairs -->", 2), _measured("| Corrfunc,", 4)
    return (
        f"[On {threads} cores](docs/benchmarks.md), K of a million uniform 3D points takes about "
        f"{k} s, for radii up to 5% of the cube's side. Without an edge correction it is about "
        f"{corrfunc} times as fast as Corrfunc. The Voronoi volumes of ten million points take "
        f"about {_measured('Voronoi volumes of 10M', 2)} s."
    )


def _text(page: str) -> str:
    return (ROOT / page).read_text(encoding="utf-8")


def _rows(heading: str) -> list[list[str]]:
    """The cells in each row of the atlas's table under a `heading`, without the table's head."""
    section = _text("docs/atlas.md").partition(f"### {heading}\n")[2].partition("\n#")[0]
    return [line.split(" | ") for line in re.findall(r"^\| (.*) \|$", section, re.MULTILINE)[1:]]


def _measured(label: str, column: int) -> str:
    """A figure of the benchmarks, to the one digit that a second run would repeat."""
    (row,) = (line for line in _text("docs/benchmarks.md").splitlines() if label in line)
    value = float(re.findall(r"[\d.]+", row.split("|")[column])[0])
    return f"{float(f'{value:.1g}'):g}"


def updated() -> str:
    """The text of the README with today's figures."""
    wrapper = textwrap.TextWrapper(100, "- ", "  ", break_long_words=False, break_on_hyphens=False)
    items = "".join(wrapper.fill(each()) + "\n" for each in (claims, spatstat, atlas, speed))
    return _SECTION.sub(lambda _: items, _text("README.md"))


if __name__ == "__main__":
    README.write_text(updated(), encoding="utf-8")
