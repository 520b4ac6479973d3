"""What editors and the manual's reference show of the public names."""

import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest

import ppa

DOCS = Path(__file__).parents[1] / "docs"


def test_the_stub_is_that_of_the_declared_options():
    """If not, run `python docs/signatures.py`."""
    script = runpy.run_path(DOCS / "signatures.py")
    assert script["STUB"].read_text(encoding="utf-8") == script["stub"]()


def test_the_reference_lists_every_public_name_once():
    lines = re.findall(r"^- .*", (DOCS / "api.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", "".join(lines))) == ppa.__all__


@pytest.mark.parametrize("package", ["core", "theory", "sim", "estimators", "validation"])
def test_ppa_has_every_public_name_of_the_other_packages(package):
    assert set(import_module(f"ppa_{package}").__all__) - set(ppa.__all__) == set()
