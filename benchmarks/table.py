"""Run every benchmark, each in a process of its own, and write the table in docs/benchmarks.md."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import ROWS_VARIABLE, machine

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs/benchmarks.md"
SCRIPTS = (
    "pairs",
    "envelope",
    "types_at_once",
    "molecules",
    "volumes",
    "neighbourhoods",
    "geodesics",
    "surfaces",
    "voronoi",
    "clustering",
    "inference",
    "images",
    "batch",
    "reading",
    "commands",
)
START, END = "<!-- make bench: start -->", "<!-- make bench: end -->"


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        collected = Path(folder, "rows")
        collected.touch()
        environment = {**os.environ, ROWS_VARIABLE: str(collected)}
        runs = [
            subprocess.run([sys.executable, HERE / f"{s}.py"], env=environment) for s in SCRIPTS
        ]
        rows = [json.loads(line) for line in collected.read_text(encoding="utf-8").splitlines()]
    heading = [["Job", "Ours", "Peer", "Ratio", "Target"], ["---"] * 5]
    table = "\n".join(f"| {' | '.join(row)} |" for row in heading + rows)
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(START)
    text = f"{before}{START}\n{table}\n\nMeasured on {machine()}.\n{END}{rest.partition(END)[2]}"
    PAGE.write_text(text, encoding="utf-8")
    failed = [script for script, run in zip(SCRIPTS, runs, strict=True) if run.returncode]
    print(f"Wrote {PAGE}.", f"Failed or missed a target: {', '.join(failed)}." if failed else "")
    return not failed


if __name__ == "__main__":
    sys.exit(not main())
