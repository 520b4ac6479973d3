"""Run the examples of the manual's pages, and write what they print into the pages.

    python docs/examples.py                    # every page that shows output
    python docs/examples.py docs/verdict.md    # the pages named

A page runs from top to bottom, in an empty temporary folder:

- Every `python` block runs. The blocks of a page share their variables.
- A `python` block whose first line is a file name, as in `# mine.py`, is also saved as that file.
- An `sh` block runs only if a `text` block follows it. Other commands may need the reader's files.
- A `text` block directly after a block of code is replaced by what that code printed.
- The last figure of a gallery page is saved as its picture.
"""

import io
import re
import shlex
import subprocess
import sys
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import matplotlib
from matplotlib import pyplot

from ppa_cli.app import main

ROOT = Path(__file__).resolve().parents[1]
GALLERY = ROOT / "docs/gallery"
PAGES = sorted(page for folder in (ROOT, ROOT / "docs", GALLERY) for page in folder.glob("*.md"))

_LINES = r"(?:(?!```).*\n)*"
_BLOCK = re.compile(
    rf"^```(?P<language>python|sh)\n(?P<code>{_LINES})```$(?:\n\n```text\n(?P<shown>{_LINES})```)?",
    re.MULTILINE,
)
# A line with one `ppa` command, and no variable, pipe or pattern for the shell to expand.
_PLAIN_COMMAND = re.compile(r"""^(ppa (?:'.*?'|"[^"$\n]*"|[^'"$|&;<>*#\n])*(?:#.*)?)$""", re.M)


def examples(text):
    """The blocks of a page that run, as matches with the groups language, code and shown."""
    blocks = _BLOCK.finditer(text)
    return [each for each in blocks if each["language"] == "python" or each["shown"] is not None]


def run(page):
    """The text of a page with what its examples print now, and the last figure that they draw."""
    text = page.read_text(encoding="utf-8")
    variables, pieces, end = {}, [], 0
    with _empty_folder():
        for block in examples(text):
            with redirect_stdout(io.StringIO()) as printed:
                if block["language"] == "python":
                    lines_before = text.count("\n", 0, block.start("code"))
                    _run_python(block["code"], variables, page, lines_before)
                else:
                    _run_shell(block["code"])
            if block["shown"] is not None:
                lines = [line.rstrip() + "\n" for line in printed.getvalue().splitlines()]
                pieces += [text[end : block.start("shown")], *lines]
                end = block.end("shown")
    last_figure = pyplot.gcf() if pyplot.get_fignums() else None
    return "".join(pieces) + text[end:], variables.get("figure", last_figure)


@contextmanager
def _empty_folder():
    """Work in a new folder, and then forget its modules: another page may use their names."""
    with TemporaryDirectory() as name, chdir(name), patch("sys.path", [name, *sys.path]):
        try:
            yield
        finally:
            for script in Path(name).glob("*.py"):
                sys.modules.pop(script.stem, None)


def _run_python(code, variables, page, lines_before):
    if file := re.match(r"# (\w+\.py)\n", code):
        Path(file[1]).write_text(code, encoding="utf-8")
    # The empty lines make a traceback point to the right line of the page.
    exec(compile("\n" * lines_before + code, page, "exec"), variables)


def _run_shell(code):
    """Run plain `ppa` commands in this process, which saves their imports, and the rest in bash."""
    for part in _PLAIN_COMMAND.split(code.replace("\\\n", "")):
        if _PLAIN_COMMAND.fullmatch(part):
            _run_command(part)
        elif part.strip():
            script = f'ppa() {{ {shlex.quote(sys.executable)} -m ppa_cli "$@"; }}\n{part}'
            print(subprocess.check_output(["bash", "-ec", script], encoding="utf-8"), end="")


def _run_command(line):
    try:
        with patch("sys.argv", shlex.split(line, comments=True)):
            main()
    except SystemExit as stop:
        if stop.code not in (0, 1):  # 1 is a check that failed, which a page may want to show
            raise RuntimeError(f"This command was refused: {line}") from None


def shows_output(page):
    return any(each["shown"] is not None for each in examples(page.read_text(encoding="utf-8")))


def update(page):
    """Write what a page's examples print into the page, and save the picture of a gallery page."""
    text, figure = run(page)
    page.write_text(text, encoding="utf-8")
    if page.parent == GALLERY:
        picture = GALLERY / "pictures" / f"{page.stem}.png"
        figure.savefig(picture, dpi=100, metadata={"Software": None})
    pyplot.close("all")


if __name__ == "__main__":
    matplotlib.use("agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or filter(shows_output, PAGES):
        print(page, flush=True)
        update(page)
