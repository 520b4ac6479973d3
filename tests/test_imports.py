"""No module imports itself through others, be it in a function or under TYPE_CHECKING."""

import tomllib
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest


def test_imports_form_no_circle():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    graph = grimp.build_graph(*project["tool"]["importlinter"]["root_packages"], cache_dir=None)
    importers = {name: graph.find_modules_that_directly_import(name) for name in graph.modules}
    assert "ppa_core.windows.digest" in importers["ppa_core.windows.window"]
    try:
        TopologicalSorter(importers).prepare()
    except CycleError as error:
        pytest.fail(f"Each imports the next: {', '.join(reversed(error.args[1]))}", pytrace=False)
