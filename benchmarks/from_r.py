"""What a million-row batch costs from R, under each host, beyond its cost from Python.

Usage: python benchmarks/from_r.py   (after `ssalt setup-r`)
"""

import subprocess
import sys
from functools import partial
from pathlib import Path

from common import CASES, PAPER, print_machine, print_table, seconds

import ssalt

if __name__ == "__main__":
    print_machine()
    in_python = seconds({0: partial(ssalt.fit_many, PAPER, CASES["paper"].simulate(180, 10**6))})[0]
    rows = [["Python", f"{in_python:.2f} s", ""]]
    for host, command in {"`ssalt r`": [sys.executable, "-m", "ssalt", "r"], "Rscript": ["Rscript"]}.items():
        done = subprocess.run([*command, Path(__file__).with_suffix(".R")], capture_output=True, text=True, check=True)
        in_r, slope = map(float, done.stdout.split())
        assert slope == ssalt.fit_many(PAPER, CASES["paper"].simulate(180, 1)).coef[0, 1]
        rows.append([host, f"{in_r:.2f} s", f"{in_r - in_python:.2f} s"])
    print_table("A million fits", ["host", "time", "beyond Python"], rows)
