"""`make docs` builds site/ from the README and these pages, which stay plain Markdown."""

import html
import json
import re
import runpy
import shutil
import tomllib
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

ROOT = Path(__file__).parents[1]

project = "ppa-toolkit"
release = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "docs/api/*.md",
    "docs/gallery/*.md",
]
exclude_patterns = [".*", "site"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # they would turn --flags into dashes
html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_title = project
html_show_copyright = html_copy_source = html_use_index = False
html_math_renderer = "mathml"  # browsers typeset that themselves, so nothing is fetched
default_role = "code"  # docstrings have names in single backticks
add_module_names = toc_object_entries = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = napoleon_attr_annotations = False
napoleon_use_param = False  # it would repeat a description that several parameters share
# By default, a sentence under Returns is taken for a type, and each attribute for a member.
napoleon_custom_sections = ["Returns", "Yields", ("Attributes", "params_style")]

_FIGURES = "paper_figures"
_SUBJECTS = ROOT / "docs/api"  # Sphinx reads only files, so these pages exist during a build
_API_INDEX, _SUBJECT_PAGES = runpy.run_path(ROOT / "docs/reference.py")["site_pages"]()
# A doctest, or code with the character that follows it; or else a bar or a star.
_CODE_OR_MARKUP = re.compile(r"(>>> .*(?:\n.+)*|`+[^`]+`+)(\w?)|[|*]")


def contents(readme):
    """The side bar: the pages in the tables under "Manual", below the heading of each table."""
    trees, manual = [], readme.partition("\n## Manual\n")[2]
    for caption, rows in re.findall(r"^\| (.+?) \|.*\n((?:\|.*\n)+)", manual, re.MULTILINE):
        pages = "\n".join(dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", rows)))
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```")
    return "\n\n".join(trees)


def notebook(page):
    """A page of the gallery without its saved output, as the text of a notebook."""
    page = re.sub(r"```text\n.*?```|!\[.*?\)", "", page, flags=re.DOTALL)
    page = re.sub(r"\[([^][]*)\]\([^)]*\)", r"\1", page)  # its links would lead nowhere
    cells = []
    for k, text in enumerate(re.split(r"```python\n(.*?)```", page, flags=re.DOTALL)):
        code = {"cell_type": "code", "execution_count": None, "outputs": []}
        kind = code if k % 2 else {"cell_type": "markdown"}
        cells.append({**kind, "id": f"cell-{k}", "metadata": {}, "source": text.strip()})
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False)


def escape(app, what, name, value, options, lines):
    """Keep the bars and stars of a docstring's formulas, and the ² in `r`², from being markup."""
    text = _CODE_OR_MARKUP.sub(_escaped, "\n".join(lines))
    lines[:] = text.split("\n")


def _escaped(found):
    code, suffix = found.groups()
    if code is None:
        return "\\" + found[0]
    return f"{code}\\ {suffix}" if suffix else code


def punctuate(app, what, name, value, options, lines):
    """Put a colon after a parameter's name. Napoleon's two hyphens look like a flag."""
    lines[:] = [line.replace("** -- ", "**: ") for line in lines]


def prepare(app, name, source):
    text, page = source[0], Path(name)
    text = re.sub(rf"\[([^]]*)\]\(([./]*{_FIGURES}/index\.html)\)", r'<a href="\2">\1</a>', text)
    text = text.replace("```csv", "```text")
    if name == root_doc:
        text += "\n" + contents(text)
    elif name == "docs/api":
        text = _API_INDEX
    elif name == "docs/gallery/README":
        pages = "\n".join(dict.fromkeys(re.findall(r"\]\(([\w-]+)\.md\)", text)))
        text += f"\n```{{toctree}}\n:hidden:\n{pages}\n```\n"
    elif page.parent.name == "gallery":
        (saved := Path(app.outdir, f"{name}.ipynb")).parent.mkdir(parents=True, exist_ok=True)
        saved.write_text(notebook(text), encoding="utf-8")
        text += f'\n<a href="{saved.name}" download>This example as a notebook</a>\n'
    source[0] = text


def start(app):
    _SUBJECTS.mkdir(exist_ok=True)
    for name, text in _SUBJECT_PAGES.items():
        (_SUBJECTS / name).write_text(text, encoding="utf-8")


def finish(app, error):
    shutil.rmtree(_SUBJECTS)
    if error is None:
        out = Path(app.outdir)
        shutil.copy(out / f"{root_doc}.html", out / "index.html")
        untracked = shutil.ignore_patterns(".*", "report.html")
        shutil.copytree(ROOT / _FIGURES, out / _FIGURES, ignore=untracked, dirs_exist_ok=True)


def typeset(writer, node):
    is_block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if is_block else "inline")
    if "\\" in markup:
        raise ValueError(f"Cannot typeset {node.astext()}: {html.unescape(markup)}")
    writer.body.append(f'<div class="math">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("autodoc-process-docstring", escape, priority=400)  # before napoleon adds markup
    app.connect("autodoc-process-docstring", punctuate, priority=600)
    app.connect("builder-inited", start)
    app.connect("source-read", prepare)
    app.connect("build-finished", finish)
