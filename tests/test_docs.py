import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

from ppa_cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
GALLERY = runpy.run_path(ROOT / "docs/gallery.py")
COMMANDS = get_command(app).commands


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.docs
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_the_examples_run_without_an_error_or_a_warning(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(examples(page)), page, "exec"), {})


@pytest.mark.docs
@pytest.mark.parametrize("page", GALLERY["PAGES"], ids=lambda page: page.stem)
def test_each_example_of_the_gallery_prints_the_figures_and_verdicts_of_its_page(page):
    printed, figure = GALLERY["run"](page)
    shown = GALLERY["PRINTED"].search(page.read_text(encoding="utf-8"))[0]
    ours, theirs = (list(map(float, re.findall(r"-?\d+\.?\d*", text))) for text in (printed, shown))
    assert ours == pytest.approx(theirs, rel=0.05)
    verdicts = re.compile(r"clustered|no evidence|True|False|\['.*'\]")
    assert verdicts.findall(printed) == verdicts.findall(shown)
    assert figure.axes


def shown_commands():
    """Each `ppa` command in a shell block of the manual, or in the example of a --help."""
    texts = [command.epilog.removeprefix("Example:") for command in COMMANDS.values()]
    for page in PAGES:
        texts += re.findall(r"```(?:sh|console)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    return re.findall(r"^[ $]*ppa (.*)", "\n".join(texts).replace("\\\n", ""), re.MULTILINE)


@pytest.mark.parametrize("line", shown_commands())
def test_the_commands_shown_have_real_flags_and_values(line):
    name, *words = shlex.split(line, comments=True)
    assert COMMANDS[name].make_context(name, words).args == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_to_its_heading():
    links = [
        (page.parent / target if target else page, anchor)
        for page in [*PAGES, *ROOT.glob("docs/gallery/*.md")]
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    ]
    assert links
    assert [file for file, _ in links if not file.exists()] == []
    assert [
        (file, anchor) for file, anchor in links if anchor and anchor not in anchors(file)
    ] == []
