"""JSON documents, and the features of those that are GeoJSON."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ppa_core.errors import PpaError
from ppa_core.io.source import Source

_START = re.compile(r'\s*(\{\s*"|\[\s*\{)')
_GAP = re.compile(r"[\s\x1a]*")


def is_json(source: Source) -> bool:
    """Whether the file opens with an object, or a list of objects."""
    return bool(_START.match(source.opening))


def read_documents(source: Source) -> list[tuple[int, Any]]:
    """Each document with its first line. There is one, unless the file has one on each line."""
    text, decoder = source.text().decode(), json.JSONDecoder()
    documents, end, line, counted = [], 0, 1, 0
    try:
        while (gap := _GAP.match(text, end)) and (start := gap.end()) < len(text):
            document, end = decoder.raw_decode(text, start)
            line, counted = line + text.count("\n", counted, start), start
            documents.append((line, document))
    except (ValueError, RecursionError) as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise PpaError(
            "invalid-json",
            path=source.path,
            place=place,
            cause=getattr(error, "msg", "too deep or long"),
        ) from None
    return documents


@dataclass(frozen=True)
class Feature:
    """One GeoJSON geometry, with QuPath's `name`, class (`kind`), `plane` and `time` point.

    `object_type` is "annotation", "cell" or the like, and a cell may have a `nucleus`.
    """

    geometry: dict[str, Any]
    name: str
    kind: str
    plane: int
    time: int
    object_type: str = ""
    nucleus: dict[str, Any] | None = None


def features(document: Any, properties: Any = None, nucleus: Any = None) -> Iterator[Feature]:
    """The geometries in a GeoJSON document, however they are nested."""
    if isinstance(document, list):
        for item in document:
            yield from features(item, properties, nucleus)
    elif isinstance(document, dict) and "coordinates" in document and "type" in document:
        about, plane = properties or {}, document.get("plane", {})
        kind = about.get("classification") or ""
        kind = kind.get("name", "") if isinstance(kind, dict) else kind
        name = str(about.get("name") or "")
        place = plane.get("z") or 0, plane.get("t") or 0
        object_type = str(about.get("objectType") or about.get("object_type") or "")
        yield Feature(document, name, str(kind), *place, object_type, nucleus)
    elif isinstance(document, dict):
        about = document.get("properties", properties)
        for key in ("features", "geometry", "geometries"):
            yield from features(document.get(key), about, document.get("nucleusGeometry"))
        yield from features((document.get("properties") or {}).get("childObjects"))
