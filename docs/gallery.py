"""Run the gallery's examples, or those named, and write what each prints and draws to its page."""

import io
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib
from matplotlib import pyplot

PAGES = sorted(page for page in Path(__file__).parent.glob("gallery/*.md") if page.stem != "README")
PRINTED = re.compile(r"(?<=```text\n).*?(?=```)", re.DOTALL)


def run(page):
    """What the page's code prints, and the last figure that it draws."""
    (code,) = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    with redirect_stdout(io.StringIO()) as printed:
        exec(compile(code, page, "exec"), names := {})
    return printed.getvalue(), names.get("figure") or pyplot.gcf()


if __name__ == "__main__":
    matplotlib.use("agg")
    for page in (page for page in PAGES if page.stem in sys.argv or len(sys.argv) == 1):
        printed, figure = run(page)
        before, after = PRINTED.split(page.read_text("utf-8"))
        page.write_text(before + printed + after, encoding="utf-8")
        figure.savefig(page.with_suffix(".png"), dpi=100, metadata={"Software": None})
        pyplot.close("all")
