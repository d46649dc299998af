"""Time and memory of reading a table of 1,000,000 rows, and the last step of a 500 MB trace.

Each time stands beside that of the standard library's bare parser on the same file.
"""

import csv
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from xml.parsers import expat

import numpy as np
from common import peak_megabytes, seconds

import arvem_cvx as av

STEPS, VEHICLES = 3900, 1000


def write_table(path):
    rng = np.random.default_rng(0)
    with path.open("w") as stream:
        stream.write("id,x,y,max_power (dBm),min_accuracy\n")
        for n in range(1_000_000):
            x, y, power, accuracy = rng.uniform((0, 0, 23, 0.5), (5000, 5000, 33, 0.9))
            stream.write(f"car{n},{x:.2f},{y:.2f},{power:.1f},{accuracy:.3f}\n")


def write_trace(path):
    rest = 'angle="90.00" type="DEFAULT_VEHTYPE" speed="9.01" pos="34.63" lane="D0E0_0" slope="0"'
    step = "".join(f'<vehicle id="{n}" x="{n}.25" y="-1.60" {rest}/>\n' for n in range(VEHICLES))
    with path.open("w") as stream:
        stream.write("<fcd-export>\n")
        for time in range(STEPS):
            stream.write(f'<timestep time="{time}.00">\n{step}</timestep>\n')
        stream.write("</fcd-export>\n")


def bare(path):
    with path.open("r" if path.suffix == ".csv" else "rb") as stream:
        if path.suffix == ".csv":
            sum(1 for _ in csv.reader(stream))
        else:
            expat.ParserCreate().ParseFile(stream)


def measure(path, keys):
    ours = seconds(lambda: av.load(vehicles=path, rsu=(0, 0), **keys))
    ratio, size = ours / seconds(lambda: bare(path)), path.stat().st_size / 1e6
    return f"{size:.0f} MB: {ours:.1f} s ({ratio:.1f} × bare), peak {peak_megabytes():.0f} MB"


if __name__ == "__main__":
    cases = [("table.csv", write_table, {}), ("trace.xml", write_trace, {"time": STEPS - 1})]
    with tempfile.TemporaryDirectory() as folder:
        for name, write, keys in cases:
            write(Path(folder, name))
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # for its own peak
                print(name, fresh.submit(measure, Path(folder, name), keys).result())
