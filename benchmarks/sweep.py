"""A sweep of 1,000 Danish cases, on one core and on two.

    python -m benchmarks.sweep [danishuni.csv]

Each run is a fresh command that writes its CSV file, so starting the workers counts. Only elapsed
time shows a speed-up: run this on a quiet machine.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.danish import write_problem
from benchmarks.timing import report

GRID = ["--vary", "loading=0.055:0.25:0.005", "--vary", "interest=0.02:0.068:0.002"]


def seconds(folder: Path, jobs: int) -> float:
    command = [sys.executable, "-m", "definetti", "sweep", "danish.toml", *GRID]
    start = time.perf_counter()
    subprocess.run([*command, "--jobs", str(jobs), "--out", f"{jobs}.csv"], cwd=folder, check=True)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_problem(folder)
        one, two = seconds(folder, 1), seconds(folder, 2)
        rows = (folder / "1.csv").read_text()
        if rows != (folder / "2.csv").read_text() or rows.count(",ok,") != 1000:
            sys.exit("The two runs differ, or not every case was solved.")
    print(f"1,000 cases: {one:.1f} s on one core, {two:.1f} s on two, with identical files")
    sys.exit(0 if report("Speed-up on two cores", one / two, at_least=1.6) else 1)


if __name__ == "__main__":
    main()
