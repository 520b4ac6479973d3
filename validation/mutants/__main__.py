"""Plant each fault in turn, and list the claims that catch it. Name some to plant only those."""

import json
import os
import subprocess
import sys
from functools import cache
from tempfile import TemporaryDirectory

from mutants.faults import FAULTS, Fault
from mutants.planting import ROOT, mutated, source_of


def failed_claims(study: str, fault: Fault | None = None) -> list[str] | str:
    """The claims that fail in a new process, or the error with which it stopped."""
    with TemporaryDirectory() as folder:
        env = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "validation")])}
        if fault and "ppa_core.jit" in source_of(fault):  # the cache would not see the fault
            env["NUMBA_CACHE_DIR"] = folder
        command = [
            sys.executable,
            "-m",
            "mutants.planting",
            study,
            *([fault.name] if fault else []),
        ]
        run = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    if run.returncode:
        return run.stderr.strip().rpartition("\n")[2] or f"status {run.returncode}"
    return list(json.loads(run.stdout))


@cache
def _without_a_fault(study: str) -> list[str] | str:
    return failed_claims(study)


def outcome(fault: Fault) -> tuple[bool, str]:
    """Whether a claim caught the fault, and which. A crash is no catch."""
    if before := _without_a_fault(fault.study):
        return False, f"UNTESTED: {fault.study} fails without it: {before}"
    failed = failed_claims(fault.study, fault)
    if isinstance(failed, str):
        return False, f"CRASHED {fault.study}: {failed}"
    if not failed:
        return False, f"SURVIVED {fault.study}"
    return True, f"{failed[0]} and {len(failed) - 1} more" if len(failed) > 1 else failed[0]


def main(names: list[str]) -> int:
    """The exit status: 1 if a fault was not caught."""
    if unknown := set(names) - {fault.name for fault in FAULTS}:
        known = ", ".join(fault.name for fault in FAULTS)
        sys.exit(f"Unknown fault {min(unknown)!r}. Choose from: {known}.")
    chosen, caught = [fault for fault in FAULTS if not names or fault.name in names], 0
    for fault in chosen:
        mutated(fault)  # a stale one stops the run before it begins
    for fault in chosen:
        found, words = outcome(fault)
        caught += found
        print(f"{fault.name:26}{fault.module:40}{words}", flush=True)
    print(f"{caught} of {len(chosen)} faults were caught.")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
