"""Wall time and peak memory of notebooks, beside GetFEM if it is installed.

With notebook numbers as arguments, each runs alone. Without, all run as `./run_all.sh` runs them.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from timing import getfem, row, table


def peer():
    return [result["seconds"] for result in getfem("hertz", changes=[{}] * 15) or ()]


columns = "Seconds", "Largest kernel (GB)", "GetFEM's hertz, mean seconds", "In GetFEM solves"
table("Notebooks", "Notebook", *columns)
for names in [[name] for name in sys.argv[1:]] or [[]]:
    label, solves = " ".join(names) or "all", peer()
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "contactrom", "reproduce", *names, "--out", out]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
        seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"{label} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    solves += peer()  # before and after, since a shared machine's speed drifts
    unit = statistics.mean(solves) if solves else None
    row(label, round(seconds), round(peak, 1), unit, unit and round(seconds / unit))
