import runpy
from pathlib import Path


def test_the_headline_figures_are_those_that_their_script_writes():
    script = runpy.run_path(Path(__file__).parents[1] / "docs/headlines.py")
    text = script["README"].read_text(encoding="utf-8")
    assert "spatstat" in text
    assert script["updated"]() == text
