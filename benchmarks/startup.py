"""Whole commands against the time to import scipy.stats and pydantic.

``python -m benchmarks.startup [CLAIMS.csv]``. The file is the Danish fire losses, with amounts in
the column Loss. Without it, the demo's synthetic claims stand in.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.timing import best_times, report

DANISH = """\
model = "cramer-lundberg"
claims = {{ file = '{path}', column = "Loss" }}
claim_rate = 197
loading = 0.1
force_of_interest = 0.05
reserve = [300, 0]
"""


def python(*arguments: object) -> Callable[[], object]:
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, check=True, capture_output=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(__file__).parents[1] / "examples" / "demo.toml"
        if len(sys.argv) > 1:
            problem = Path(folder, "danish.toml")
            problem.write_text(DANISH.format(path=Path(sys.argv[1]).resolve()), encoding="utf-8")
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
