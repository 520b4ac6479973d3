"""Point pattern analysis for microscopy: the analyses as functions, and every public name.

A name's package is imported when the name is first used. The names are those that `__init__.pyi`
imports, which is also where editors and type checkers find them. `_signatures.pyi` spells out the
options of the analyses for those editors that cannot follow `takes`.
"""

from functools import cache as _cache


@_cache
def _homes() -> dict[str, str]:
    import ast
    from pathlib import Path

    stub = ast.parse(Path(__file__).with_suffix(".pyi").read_bytes())
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom))
    return {alias.name: str(node.module) for node in imports for alias in node.names}


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name == "__all__":
        return sorted(_homes())
    if name == "__version__":
        return import_module("importlib.metadata").version("ppa-toolkit")
    if name not in _homes():
        raise AttributeError(f"module 'ppa' has no attribute {name!r}")
    home = _homes()[name].replace("_signatures", f"analyses.{name}")
    globals()[name] = getattr(import_module(home), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(_homes())
