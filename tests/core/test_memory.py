import math
import subprocess
import sys

import pytest

from ppa_core.memory import group_limit

CAPPED = """
import resource, sys
import numpy as np
from ppa_core.memory import memory_size

def fits(size):
    try:
        return np.empty(int(size), np.uint8).size > 0
    except MemoryError:
        return False

memory_size()
held = np.empty(2**28, np.uint8)
cap = getattr(resource, sys.argv[1])
pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(cap, (pages * resource.getpagesize() + 2**27, resource.getrlimit(cap)[1]))
print(fits(memory_size() - 2**24), fits(memory_size() + 2**24))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these caps")
@pytest.mark.parametrize("cap", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_under_a_cap_the_size_is_what_can_still_be_allocated(cap):
    run = subprocess.run([sys.executable, "-c", CAPPED, cap], capture_output=True, text=True)
    assert run.stdout.split() == ["True", "False"], run.stderr


@pytest.mark.parametrize(
    ("groups", "limits", "least"),
    [
        ("0::/", {"memory.max": "500"}, 500),
        ("0::/", {"memory.max": "max"}, math.inf),
        ("0::/job/step", {"job/memory.max": "500", "job/step/memory.max": "max"}, 500),
        ("0::/job/step", {"job/memory.max": "500", "job/step/memory.max": "300"}, 300),
        ("0::/job", {"other/memory.max": "500"}, math.inf),
        ("5:cpu:/\n4:memory:/job\n0::/", {"memory/job/memory.limit_in_bytes": "700"}, 700),
        # A container sees its own group at the top, under the host's name for it.
        ("4:memory:/docker/1f", {"memory/memory.limit_in_bytes": "700"}, 700),
    ],
)
def test_the_tightest_control_group_above_the_process_counts(tmp_path, groups, limits, least):
    files = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert group_limit(tmp_path) == least


def test_a_system_without_control_groups_sets_no_limit(tmp_path):
    assert group_limit(tmp_path) == math.inf
