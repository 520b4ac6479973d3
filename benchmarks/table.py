"""Run the named scripts of speed/ or all, each in its own process, and write docs/benchmarks.md."""

import json
import os
import re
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
    "sizes",
    "volumes",
    "neighbourhoods",
    "geodesics",
    "surfaces",
    "voronoi",
    "inference",
    "segmenting",
    "images",
    "batch",
    "theory",
    "small_calls",
    "comparisons",
    "prediction",
    "reading",
    "commands",
)
HEADING = "| Job | Ours | Peer or baseline | Ratio |\n| --- | --- | --- | --- |"
START, END = "<!-- make bench: start -->", "<!-- make bench: end -->"


def run(script: str) -> tuple[list[str], bool]:
    """The script's rows, of which the first is marked with its name, and whether it passed."""
    with tempfile.TemporaryDirectory() as folder:
        (collected := Path(folder, "rows")).touch()
        environment = {**os.environ, ROWS_VARIABLE: str(collected), "PYTHONPATH": str(HERE)}
        command = [sys.executable, next((HERE / "speed").rglob(f"{script}.py"))]
        status = subprocess.run(command, env=environment).returncode
        rows = [json.loads(line) for line in collected.read_text(encoding="utf-8").splitlines()]
    for row in rows[:1]:
        row[0] += f" <!-- {script} -->"
    return [f"| {' | '.join(row)} |" for row in rows], not status


def recorded(table: str) -> dict[str, list[str]]:
    """The rows of each script in the page's `table`."""
    found: dict[str, list[str]] = {}
    for line in re.findall(r"^\|.*", table, re.MULTILINE)[2:]:
        if mark := re.search(r"<!-- (\w+) -->", line):
            rows = found[mark[1]] = []
        rows.append(line)
    return found


def main(chosen: list[str]) -> bool:
    if unknown := set(chosen) - set(SCRIPTS):
        sys.exit(f"Unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(SCRIPTS)}.")
    runs = {script: run(script) for script in chosen or SCRIPTS}
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(START)
    old, _, after = rest.partition(END)
    rows = recorded(old) | {script: new for script, (new, _) in runs.items() if new}
    table = "\n".join([HEADING, *(row for script in SCRIPTS for row in rows.get(script, ()))])
    text = f"{before}{START}\n{table}\n\nMeasured on {machine()}.\n{END}{after}"
    PAGE.write_text(text, encoding="utf-8")
    failed = [script for script, (_, passed) in runs.items() if not passed]
    print(f"Wrote {PAGE}.", f"Failed or missed a target: {', '.join(failed)}." if failed else "")
    return not failed


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
