"""Whole commands against the time to import scipy.stats and pydantic.

python -m benchmarks.startup [danishuni.csv]
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.danish import write_problem
from benchmarks.timing import best_times, report


def python(*arguments: object) -> Callable[[], object]:
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, check=True, capture_output=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        problem = write_problem(Path(folder))
        times = best_times(
            {
                "import": python("-c", "import scipy.stats, pydantic"),
                "solve": python("-m", "definetti", "solve", problem),
                "help": python("-m", "definetti", "--help"),
            },
            repeats=9,
        )
    print(", ".join(f"{name} {seconds:.3f} s" for name, seconds in times.items()))
    report(f"solve {problem.name} / import", times["solve"] / times["import"], at_most=1.5)
    report("--help / import", times["help"] / times["import"], at_most=0.5)


if __name__ == "__main__":
    main()
