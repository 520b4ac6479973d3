"""SymPy's derivation under a time limit.

SymPy can work on an integral for hours, and cannot be interrupted without the risk of leaving its
tables half built. So it works in a process of its own, which is ended when the time is up.
"""

import os
import pickle
import subprocess
import sys

from ppa_theory.symbolic.derivation import ClosedForms, kernel_forms, normalised, pcf_forms
from ppa_theory.symbols import Expr

_PROGRAM = "from ppa_theory.symbolic.time_limit import serve; serve()"


def closed_forms_within(
    seconds: float, shape: Expr, dim: int, *, is_kernel: bool
) -> ClosedForms | str:
    """The closed forms of a kernel or of a PCF, or why there are none."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _PROGRAM],
            input=pickle.dumps((shape, dim, is_kernel)),
            capture_output=True,
            timeout=seconds,
            check=True,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
    except subprocess.TimeoutExpired:
        return f"SymPy found none within the time_limit of {seconds:g} s"
    except (OSError, subprocess.CalledProcessError, pickle.PicklingError) as error:
        return f"SymPy could not be run in a process of its own ({type(error).__name__})"
    forms: ClosedForms | None = pickle.loads(done.stdout)
    return forms or "SymPy found none"


def serve() -> None:
    """Answer one request on the standard streams."""
    shape, dim, is_kernel = pickle.load(sys.stdin.buffer)
    try:
        forms = kernel_forms(normalised(shape, dim), dim) if is_kernel else pcf_forms(shape, dim)
    except Exception:  # SymPy gives up with errors of many kinds
        forms = None
    pickle.dump(forms, sys.stdout.buffer)
