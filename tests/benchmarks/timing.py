"""What the benchmarks share. Run them as scripts; each prints a Markdown table."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from reference import CASES, DATA

SYSTEM_PYTHON = "/usr/bin/python3"


def best(function, repeats=3):
    """Return the shortest of several wall times, and the function's result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def getfem(name, method="lagrange", changes=({},)):
    """Solve variants of a reference case in GetFEM. Returns None if GetFEM is not installed.

    Each result's `seconds` is the nonlinear solve alone, without the mesh and the model's set-up.
    """
    probe = [SYSTEM_PYTHON, "-c", "import getfem, meshio"]
    if not Path(SYSTEM_PYTHON).exists() or subprocess.run(probe, capture_output=True).returncode:
        return None
    case = CASES[name] | {"mesh": str(DATA / CASES[name]["mesh"])}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cases.json"
        path.write_text(json.dumps({str(i): case | change for i, change in enumerate(changes)}))
        driver = Path(__file__).with_name("getfem_solve.py")
        command = [SYSTEM_PYTHON, driver, path, "--method", method]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    results = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    if not all(result["converged"] for result in results):
        raise SystemExit(f"GetFEM did not converge on {name}")
    return results


def getfem_best(name, method="lagrange", repeats=3):
    results = getfem(name, method, [{}] * repeats)
    return results and min(result["seconds"] for result in results)


def table(title, *columns):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells):
    texts = ["" if c is None else f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells]
    print(f"| {' | '.join(texts)} |", flush=True)


def versus(label, seconds, peer):
    row(label, seconds, peer and seconds and peer / seconds)
