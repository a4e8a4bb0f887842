"""Checking, before the work starts, that its output can be written and destroys no input."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from envs.errors import ProblemError


def require_writable(path: Path, inputs: Iterable[Path]) -> None:
    """Raise unless `path` is, or can become, an ordinary file that is none of the inputs."""
    try:
        if not path.exists():
            target = Path(os.path.realpath(path))
            target.touch(exist_ok=False)
            target.unlink()
        elif not path.is_file():
            kind = "a folder" if path.is_dir() else "a pipe or device"
            raise ProblemError(f"cannot write {path}: it is {kind}. Give the name of a file.")
        elif any(os.path.exists(source) and path.samefile(source) for source in inputs):
            raise ProblemError(f"{path} is an input of this problem. Write to another file.")
        else:
            path.open("ab").close()
    except FileNotFoundError:
        raise ProblemError(f"cannot write {path}: there is no folder {path.parent}.") from None
    except OSError as error:
        raise ProblemError(f"cannot write {path}: {error.strerror}.") from None


def require_page(path: Path, inputs: Iterable[Path]) -> None:
    """Raise unless a report can go to `path`. It may replace a page, but no other kind of file."""
    require_writable(path, inputs)
    if path.exists() and path.suffix.lower() not in (".html", ".htm"):
        with path.open("rb") as stream:
            if stream.read(14).lower() not in (b"", b"<!doctype html"):
                raise ProblemError(
                    f"{path} exists and is not a web page. Give a name that ends in .html."
                )
