"""Wall time and peak memory of each notebook, run alone. Arguments: notebook numbers."""

import os
import subprocess
import sys
import tempfile
import time

from contactrom.report._notebooks import find_notebooks
from timing import row, table

table("Each notebook alone", "Notebook", "Seconds", "Peak memory (GB)")
for notebook in find_notebooks(sys.argv[1:]):
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "contactrom", "reproduce", notebook.stem, "--out", out]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit(f"{notebook.stem} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    row(notebook.stem, round(time.perf_counter() - start), round(peak, 1))
