"""The reports and the manual's site, as a browser lays them out on a desktop and on a phone."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
needs_browser = pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files "
    "--enable-logging=stderr --virtual-time-budget=5000 --dump-dom"
)
WIDTHS = 1280, 375
# Each page is in a frame of one width. This leaves what the browser saw in the title.
PROBE = """<title></title><script>onload = () => setTimeout(() => {
  document.title = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = name => [...page.querySelectorAll(name)];
    return {
      name: frame.name,
      heading: page.querySelector("h1")?.innerText,
      first: page.querySelector("h1 + *")?.innerText,
      sections: all("h2").map(h => h.innerText),
      widths: all("img").map(image => image.naturalWidth),
      formulas: all("math").filter(math => math.getBoundingClientRect().width).length,
      found: all("ul.search a").map(link => link.innerText),
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      fetched: all("[src], link[href]").map(each => each.src || each.href)
        .filter(address => !address.startsWith("data:")),
    };
  }))
}, 3000)</script>"""
QUICK = "--n-sim 39"
REPORTS = {
    "pair": f"analyze p.csv --where channel=a --other-where channel=b {QUICK}",
    "cluster": "cluster p.csv",
    "bayes": "cluster p.csv --method bayes --max-sweeps 20",
    "types": f"marks p.csv --types channel {QUICK}",
    "values": f"marks p.csv --values size {QUICK}",
    "orientations": f"orientations motl.csv {QUICK}",
    "batch": f"batch all.csv {QUICK} --n-perm 19 --workers 1 --group-by group",
    "points": "simulate csr --n 9",
    "image": "simulate image --n 1",
    "measure": f"measure image/image.tif --mask image/labels.tif {QUICK} --n-radii 2",
    "check": "check ppa:ripley_k --statistic K --dims 2 --windows square --n-rep 30 --workers 1",
    "bias": "bias k --n 9 --n-rep 30 --against k/border",
    "compare": "compare tests --method clustering --n 50 --level --n-rep 5",
    "power": "power gaussian --kappa 9 --scale 0.02 --mu 3 --n-rep 30 --n-sim 19",
    "predict": "predict r_a --model gaussian --kappa 99 --scale 0.02 --mu 3 --crowding 0.02,0.1",
    "validate": "validate shivanandan.powerlaw",
}


def opened(addresses, folder):
    """What the browser sees of each page at each width. It fails on a fault in any."""
    frames = (
        f'<iframe name="{name} at {width}" src="{address}" width={width} height=800></iframe>'
        for name, address in addresses.items()
        for width in WIDTHS
    )
    (harness := folder / "frames.html").write_text(PROBE + "".join(frames))
    flags = [*FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root with it
    run = subprocess.run([BROWSER, *flags, harness.as_uri()], capture_output=True, timeout=240)
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", run.stdout.decode())[1]))
    assert re.findall(r".*:CONSOLE.*", run.stderr.decode()) == []
    assert [page["name"] for page in seen if page["overflow"] > 0] == []
    assert [page["name"] for page in seen if 0 in page["widths"]] == []
    return {page["name"]: page for page in seen}


@needs_browser
@pytest.mark.slow
def test_each_kind_of_report_leads_with_its_answer_and_needs_no_other_file(ppa, tmp_path):
    rng, name = np.random.default_rng(0), "cells&amp;1.txt"
    np.savetxt(name, rng.normal(size=(300, 2)))
    points = rng.random((20, 3)).repeat(8, axis=0) + rng.normal(0, 0.01, (160, 3))
    table = pd.DataFrame(points, columns=list("xyz"))
    table.assign(channel=list("ab") * 80, size=rng.random(160)).to_csv("p.csv", index=False)
    table.assign(image=list("abcd") * 40, group=list("uv") * 80).to_csv("all.csv", index=False)
    angles = dict(zip(["phi", "the", "psi"], rng.uniform(0, 180, (3, 160)), strict=True))
    table.add_prefix("orig_").assign(**angles).to_csv("motl.csv", index=False)
    lines = {"analyze": f"analyze {name} {QUICK}", **REPORTS}
    runs = {kind: ppa(f"{line} --out {kind}") for kind, line in lines.items()}
    assert {kind: run.err for kind, run in runs.items() if run.status} == {}

    seen = opened({kind: f"{kind}/report.html" for kind in lines}, tmp_path)
    for page in seen.values():
        assert (page["sections"][-1], page["fetched"]) == ("Methods", [])
        assert page["first"] == runs[page["name"].split()[0]].out.splitlines()[0]
        assert min(page["widths"]) > 500
    analysis = seen["analyze at 1280"]
    assert analysis["heading"].endswith(name)


@pytest.mark.docs
def test_the_site_has_typeset_formulas_and_a_search_and_fetches_nothing(tmp_path):
    pytest.importorskip("sphinx")
    build = [sys.executable, "-m", "sphinx", "-qW", "-c", "docs", ".", tmp_path / "site"]
    subprocess.run(build, cwd=ROOT, check=True)
    if BROWSER is None:
        pytest.skip("the site builds, but Chromium is not installed")
    pages = (page.relative_to(tmp_path) for page in tmp_path.glob("site/**/*.html"))
    addresses = {page.with_suffix("").as_posix(): page.as_posix() for page in pages}
    seen = opened(addresses | {"search": "site/search.html?q=Onsager"}, tmp_path)
    assert seen["site/docs/theory at 375"]["formulas"] > 10
    assert any(title.startswith("Simulation") for title in seen["search at 1280"]["found"])
    fetched = {address for page in seen.values() for address in page["fetched"]}
    assert [address for address in fetched if not address.startswith("file:")] == []
