"""Writing measured figures into docs/performance.md."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def rewrite(name: str, *paragraphs: str) -> None:
    """Replace what stands between <!-- name --> and <!-- /name -->."""
    page = DOCS / "performance.md"
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, rest = page.read_text(encoding="utf-8").split(opening)
    _, after = rest.split(closing)
    section = "\n\n".join([opening, *paragraphs, closing])
    page.write_text(before + section + after, encoding="utf-8")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def duration(seconds: float) -> str:
    """To two or three digits, in ms or s."""
    return f"{figure(seconds)} s" if seconds >= 1 else f"{figure(1000 * seconds)} ms"


def figure(number: float) -> str:
    """Whole from 10 up, and to two digits below."""
    return f"{number:,.0f}" if number >= 9.95 else f"{number:#.2g}"


def machine(*distributions: str) -> str:
    """The hardware, and the versions of Python and of these libraries."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    threads = os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS")
    cap = f", library threads capped at {threads}" if threads else ""
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", *distributions))
    return (
        f"{processor}, {os.cpu_count()} cores{cap}, {platform.system()}; "
        f"Python {platform.python_version()}, {versions}"
    )
