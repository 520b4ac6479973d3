import io

from ppa_core.parallel import on_one_thread
from ppa_validation import validate


def drawn(study):
    pictures = []
    for plate in validate(study).plates:
        buffer = io.BytesIO()
        plate.figure.savefig(buffer, format="png")
        pictures.append((plate.name, plate.caption, buffer.getvalue()))
    return pictures


def test_the_figures_of_cost_are_the_same_bytes_in_every_run_and_on_one_thread():
    first = drawn("martinez.volumes")
    assert len(first) == 4
    assert first == on_one_thread(drawn, "martinez.volumes")
