"""The names that files give to columns, images and channels."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import TypeVar

Name = TypeVar("Name")

#: How many labels or regions a message lists to choose from.
CHOICES_LISTED = 12
_LONGEST_SUFFIX = 60
# What µm and Å turn into in the wrong code page, or in a file that could not hold them.
_STRAY = r"[\x80-\u2fff\ufffd?]|\\x[0-9a-f]{2}"
_GARBLED = rf"(?:{_STRAY})(?:{_STRAY}|\d){{0,6}}[a-z]?m|(?:{_STRAY}){{1,2}}\.{{0,3}}|ï¿1⁄2"
_SUFFIX = re.compile(
    r"\s*[\[(]\s*([^\])]*?)\s*[\])]$"
    r"|(?:\s*/\s*|\s+in\s+|[_ .-])"
    rf"(nm|[uµμ]m|mm|px|pix|pixels?|microns?|Å|angstroms?|angst?|{_GARBLED})\.?$",
    re.IGNORECASE,
)
# Warp adds .tomostar to the name of a tilt series or of its .mdoc, which may have an ending too.
_ENDING = re.compile(r"(?i)(?<=.)\.(tomostar|mdoc|mrcs?|st|ali|rec|(ome\.)?(tiff?|zarr))$")
_MOST_ENDINGS = 4


@lru_cache(4096)
def bare(name: str) -> str:
    """A column's name for comparison: in lower case, without its unit, and with _ between words."""
    words = unicodedata.normalize("NFKC", name).strip().lstrip("# ")
    words = words[:-_LONGEST_SUFFIX] + _SUFFIX.sub("", words[-_LONGEST_SUFFIX:])
    return re.sub(r"[\s_.-]+", "_", words).casefold()


def stated_unit(name: str) -> str | None:
    """The unit in a column's name, as it is spelled there."""
    match = _SUFFIX.search(unicodedata.normalize("NFKC", name).strip()[-_LONGEST_SUFFIX:])
    return (match[1] or match[2] or None) if match else None


def is_garbled(unit: str) -> bool:
    """Whether `unit` looks like µm or Å read in the wrong encoding. Also true for µm and Å."""
    return bool(re.fullmatch(_GARBLED, unicodedata.normalize("NFKC", unit), re.IGNORECASE))


def find_name(names: Sequence[str], wanted: str) -> list[int]:
    """The places of `wanted`: exactly or, failing that, apart from case and unit."""
    exact = [k for k, name in enumerate(names) if name == wanted]
    return exact or [k for k, name in enumerate(names) if name and bare(name) == bare(wanted)]


def joined_name(*parts: str) -> str:
    """One name for a column that has several header rows.

    CellProfiler puts "Image" above what is the same for all objects, such as ImageNumber.
    """
    above = [part for part in parts[:-1] if part.casefold() != "image"]
    return "_".join(filter(None, [*above, parts[-1]]))


def tidy(name: str) -> str:
    """`name` without spaces around it, and with its accents in one Unicode form."""
    return unicodedata.normalize("NFC", name).strip()


def shortenings(name: str) -> list[str]:
    """The name of an image, and then that name with one more extension removed each time."""
    found = [name]
    while len(found) <= _MOST_ENDINGS and (shorter := _ENDING.sub("", found[-1])) != found[-1]:
        found.append(shorter)
    return found


def name_finder(names: Iterable[Name]) -> Callable[[str], list[Name]]:
    """A function that finds a text among `names`, ignoring as few file extensions as possible."""
    index: dict[str, dict[int, list[Name]]] = {}
    for name in names:
        for removed, text in enumerate(shortenings(tidy(str(name)))):
            index.setdefault(text, {}).setdefault(removed, []).append(name)

    def find(wanted: str) -> list[Name]:
        found = next((index[text] for text in shortenings(tidy(wanted)) if text in index), None)
        return found[min(found)] if found else []

    return find


def spellings(names: Iterable[Name], wanted: str) -> list[Name]:
    """Those of `names` that match `wanted`, as `name_finder` finds them."""
    stem = shortenings(tidy(wanted))[-1]
    return name_finder(name for name in names if tidy(str(name)).startswith(stem))(wanted)


def lookalikes(names: Iterable[object]) -> list[str]:
    """Those of `names` that differ from another only in case, width or a full stop."""
    groups: dict[str, list[str]] = {}
    for name in map(str, names):
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        groups.setdefault(key, []).append(name)
    return [name for group in groups.values() if len(group) > 1 for name in group]


def printable(name: object) -> str:
    """`name` on one line, without the control characters that a terminal would obey."""
    if (text := str(name)).isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(names: Iterable[object]) -> str:
    """`names` as the list that an option takes, for a message."""
    return "[" + ", ".join(f'"{name}"' for name in names) + "]"


def listed(names: Iterable[object], most: int = 6) -> str:
    """The first few of `names`, for a message."""
    shown = list(names)
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(printable(name)[:160] for name in shown[:most]) + rest
