"""The API reference, which is made from the docstrings and the subjects that api.md lists.

Run this script to copy the first line of each docstring into api.md. The site's build (conf.py)
calls `site_pages` for the full entries, with one page for each subject.
"""

import inspect
import re
from collections.abc import Mapping
from pathlib import Path

import ppa

INDEX = Path(__file__).with_name("api.md")
LISTED = re.compile(r"^- `(\w+)`:? ?(.*)", re.MULTILINE)
_SUBJECT = re.compile(r"^## (.*)\n((?:(?!## ).*\n)*)", re.MULTILINE)
_BUILT_IN = "object, str, tuple, BaseException"  # the bases whose methods are left out


def index():
    """The text of api.md with the current summaries. Those of constants are written by hand."""
    return LISTED.sub(_summarized, INDEX.read_text(encoding="utf-8"))


def _summarized(line):
    if not callable(value := getattr(ppa, line[1])):
        return line[0]
    summary = " ".join(inspect.getdoc(value).partition("\n\n")[0].split())
    summary = re.sub(r"(`[^`]*`)|\*", lambda found: found[1] or r"\*", summary)
    return f"- `{line[1]}`: {summary}"


def site_pages():
    """The index with a link on each name, and the page of each subject by its file name."""
    text, pages = index(), {}
    for title, body in _SUBJECT.findall(text):
        entries = "".join(_entry(*line) for line in LISTED.findall(body))
        body = _linked(body.replace("](", "](../"))
        pages["-".join(re.findall(r"\w+", title.lower())) + ".md"] = f"# {title}\n{body}\n{entries}"
    contents = "".join(f"api/{name}\n" for name in pages)
    return f"{_linked(text)}\n```{{toctree}}\n:hidden:\n{contents}```\n", pages


def _linked(text):
    return LISTED.sub(r"- {py:obj}`\1 <ppa.\1>`: \2", text)


def _entry(name, summary):
    """A public name's heading, and the directive that documents it."""
    value = getattr(ppa, name)
    data = f"py:data:: ppa.{name}\n\n   {summary}\n\n"
    if inspect.isclass(value):
        directive = f"autoclass:: ppa.{name}\n   :members:\n   :inherited-members: {_BUILT_IN}"
    elif callable(value):
        directive = f"autofunction:: ppa.{name}"
    elif inspect.ismodule(value):
        directive = f"{data}.. automodule:: {value.__name__}"
    else:
        label = "Keys" if isinstance(value, Mapping) else "Values"
        directive = f"{data}   {label}: {', '.join(f'`{each}`' for each in value)}."
    return f"## {name}\n\n```{{eval-rst}}\n.. {directive}\n```\n\n"


if __name__ == "__main__":
    INDEX.write_text(index(), encoding="utf-8")
