import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

import ppa
from ppa_cli.app import app

ROOT = Path(__file__).parents[1]
SCRIPT = runpy.run_path(ROOT / "docs/examples.py")
PAGES, examples, run = SCRIPT["PAGES"], SCRIPT["examples"], SCRIPT["run"]
COMMANDS = get_command(app).commands
NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")
VERDICT = re.compile(r"\b(?:clustered|regular|uneven|no evidence|True|False|PASSED|FAILED)\b")


def outputs(text):
    return [block["shown"] for block in examples(text) if block["shown"] is not None]


def numbers(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


@pytest.mark.docs
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples(page.read_text(encoding="utf-8"))],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_the_examples_print_the_numbers_and_verdicts_that_their_page_shows(page):
    """After a change that was intended, run `python docs/examples.py PAGE`."""
    text, figure = run(page)
    for printed, shown in zip(outputs(text), outputs(page.read_text("utf-8")), strict=True):
        assert shown, printed
        assert numbers(printed) == pytest.approx(numbers(shown), rel=0.05), printed
        assert VERDICT.findall(printed) == VERDICT.findall(shown), printed
    if page.parent == SCRIPT["GALLERY"]:
        assert figure.axes


def test_a_page_gets_the_output_of_each_block_that_a_text_block_follows(tmp_path):
    template = (
        "```python\n# mine.py\nside = 3\nprint('not shown')\n```\n\n"
        "```sh\nppa analyze absent.csv\n```\n\nProse.\n\n```text\nkept\n```\n\n"
        "```python\nprint(side**2)\n```\n\n```text\n{}```\n\n"
        "```sh\nhead -1 mine.py\nppa \\\n  --version  # it's a comment\n```\n\n```text\n{}```\n"
    )
    (page := tmp_path / "page.md").write_text(template.format("stale\n", ""))
    assert run(page)[0] == template.format("9\n", f"# mine.py\nppa-toolkit {ppa.__version__}\n")


def test_a_command_that_is_refused_stops_its_page(tmp_path):
    (page := tmp_path / "page.md").write_text("```sh\nppa analyse\n```\n\n```text\n```\n")
    with pytest.raises(RuntimeError, match="ppa analyse"):
        run(page)


def shown_commands():
    """Each `ppa` command in a shell block of the manual, or in the example of a --help."""
    texts = [command.epilog.removeprefix("Example:") for command in COMMANDS.values()]
    for page in PAGES:
        texts += re.findall(r"```(?:sh|console)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    return re.findall(r"^[ $]*ppa (.*)", "\n".join(texts).replace("\\\n", ""), re.MULTILINE)


@pytest.mark.parametrize("line", shown_commands())
def test_the_commands_shown_have_real_flags_and_values(line):
    name, *words = shlex.split(line.partition(" > ")[0], comments=True)
    assert COMMANDS[name].make_context(name, words).args == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_to_its_heading():
    links = [
        (page.parent / target if target else page, anchor)
        for page in PAGES
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    ]
    assert links
    assert [file for file, _ in links if not file.exists()] == []
    assert [
        (file, anchor) for file, anchor in links if anchor and anchor not in anchors(file)
    ] == []
