"""Time and memory of reading large synthetic claims files: ``python -m benchmarks.reading``."""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from definetti.claims_files import ClaimsFile, read_claims

BLOCK_ROWS = 100_000
TO_GERMAN = str.maketrans(",.", ".,")


class Case(NamedTuple):
    """A kind of file: its header, its line for a day and an amount, and its date column."""

    header: str
    line: Callable[[str, float], str]
    date_column: str | None = None


CASES = {
    "one column": Case("Loss", lambda day, amount: f"{amount:.2f}"),
    "dates and amounts": Case("Date,Loss", lambda day, amount: f"{day},{amount:.2f}", "Date"),
    "1.234,56 €": Case(
        "Date;Loss", lambda day, amount: f"{day};{amount:,.2f} €".translate(TO_GERMAN)
    ),
    "one of ten columns": Case(
        "Policy,Date,Status,Loss,Deductible,Entity,Cause,Cover,Class,County",
        lambda day, amount: f'120003,{day},Closed,{amount:.2f},500,Town,"fire, roof",BC,4,Dunn',
    ),
}


def write(path: Path, case: Case, blocks: int) -> float:
    """Write one block of lognormal claims several times over, and return their mean."""
    random = np.random.default_rng(0)
    amounts = random.lognormal(8, 1.5, BLOCK_ROWS).round(2)
    days = (np.datetime64("2010-01-01") + random.integers(3650, size=BLOCK_ROWS)).astype(str)
    block = "".join(f"{line}\n" for line in map(case.line, days.tolist(), amounts.tolist()))
    with path.open("w", encoding="utf-8") as file:
        file.write(case.header + "\n")
        file.writelines([block] * blocks)
    return float(amounts.mean())


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure(spec: ClaimsFile) -> tuple[int, float, float, float]:
    """Read a file, and give its rows, its mean, the processor time and the peak memory."""
    start = time.process_time()
    claims = read_claims(spec)
    seconds = time.process_time() - start
    return claims.rows, float(claims.amounts.mean()), seconds, peak_megabytes()


def main() -> None:
    """Print a line for each kind of file."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    blocks = max(parser.parse_args().rows // BLOCK_ROWS, 1)
    print(f"{'file':20} {'rows':>11} {'file MB':>8} {'seconds':>8} {'peak MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "synthetic.csv"
        for name, case in CASES.items():
            expected = write(path, case, blocks)
            spec = ClaimsFile(file=path, column="Loss", date_column=case.date_column)
            # A new process, so that the peak is that of this file alone.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                rows, mean, seconds, peak = pool.submit(measure, spec).result()
            if rows != blocks * BLOCK_ROWS or not np.isclose(mean, expected, rtol=1e-12):
                raise SystemExit(f"{name}: read {rows} rows with mean {mean}, not {expected}")
            size = path.stat().st_size / 1e6
            print(f"{name:20} {rows:11,} {size:8.0f} {seconds:8.1f} {peak:8.0f}")


if __name__ == "__main__":
    main()
