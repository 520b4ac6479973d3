from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings
from matplotlib import pyplot

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def shared():
    """The folder of public data and reference values, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared are absent")
    return folder


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")
