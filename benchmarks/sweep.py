"""A sweep of optimal solves at 30 vehicles: its time, and its memory as the drops grow."""

import os
import subprocess
import sys
import tempfile
from time import perf_counter

for drops, jobs in ((10_000, 1), (10_000, 2), (100_000, 2)):
    with tempfile.TemporaryDirectory() as folder:
        options = f"--method optimal --drops {drops} --jobs {jobs} --out {folder}/rows.csv"
        began = perf_counter()
        command = [sys.executable, "-m", "arvem_cvx", "sweep", *options.split()]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        print(
            f"{drops:>7,} drops, {jobs} jobs: status {status}, {perf_counter() - began:.1f} s, "
            f"largest process {usage.ru_maxrss / 1024:.0f} MB"
        )
