"""A report as a browser lays it out."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=900,1200 --dump-dom"
)
# Appended to a copy of the report, to leave what the browser saw in the page's title.
PROBE = """<script>onload = () => { document.title = JSON.stringify({
  heading: document.querySelector("h1").innerText,
  first: document.querySelector("h1 + *").innerText,
  sections: [...document.querySelectorAll("h2")].map(h => h.innerText),
  widths: [...document.images].map(image => image.naturalWidth),
  overflow: document.documentElement.scrollWidth - innerWidth,
  fetched: performance.getEntriesByType("resource").length,
}) }</script>"""


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_a_report_leads_with_its_answer_and_needs_no_other_file(ppa, tmp_path):
    name = "cells&amp;1.txt"
    np.savetxt(tmp_path / name, np.random.default_rng(0).normal(size=(300, 2)))
    run = ppa(f"analyze {name} --n-sim 39")
    page = tmp_path / "probe.html"
    page.write_bytes((tmp_path / "ppa-analyze/report.html").read_bytes() + PROBE.encode())
    flags = [*FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root with it
    dom = subprocess.run([BROWSER, *flags, page.as_uri()], capture_output=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom.decode())[1]))

    assert seen["heading"].endswith(name)
    assert seen["first"].startswith("The points are clustered")
    assert seen["first"] in run.out
    assert seen["sections"][-2:] == ["Methods", "To repeat this run"]
    assert min(seen["widths"]) > 500
    assert seen["overflow"] <= 0
    assert seen["fetched"] == 0
