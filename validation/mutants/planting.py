"""Running one study with one fault. The source is changed as it is imported, never on disk."""

import json
import sys
import warnings
from collections.abc import Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from mutants.faults import FAULTS, Fault

ROOT = Path(__file__).parents[2]


def source_of(fault: Fault) -> str:
    """The source of the fault's module, as it is."""
    return ROOT.joinpath(*fault.module.split(".")).with_suffix(".py").read_text(encoding="utf-8")


def mutated(fault: Fault) -> str:
    """That source with the fault in it."""
    source = source_of(fault)
    if (count := source.count(fault.right)) != 1:
        raise ValueError(
            f"The fault {fault.name} needs {fault.right!r} once in {fault.module}, and it is there "
            f"{count} times. Bring validation/mutants/faults.py up to date."
        )
    return source.replace(fault.right, fault.wrong)


class _Planter(MetaPathFinder):
    def __init__(self, fault: Fault) -> None:
        self.fault = fault

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == self.fault.module else None
        if spec is None:
            return None
        code = compile(mutated(self.fault), str(spec.origin), "exec")

        class Loader(SourceFileLoader):
            def get_code(self, fullname: str) -> CodeType:  # no bytecode is read or written
                return code

        spec.loader = Loader(name, str(spec.origin))
        return spec


def failed_claims(study: str, fault: Fault | None) -> list[str]:
    """The claims of `study` that fail. It needs a process that has imported none of ours."""
    if fault is not None:
        sys.meta_path.insert(0, _Planter(fault))
    from ppa_validation import Verdict, validate

    with warnings.catch_warnings(action="ignore"):
        return [claim.id for claim in validate(study).claims if claim.verdict == Verdict.FAILED]


if __name__ == "__main__":
    study, *names = sys.argv[1:]
    print(json.dumps(failed_claims(study, next((f for f in FAULTS if f.name in names), None))))
