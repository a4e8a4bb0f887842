"""Catching a user's own module that hides one of our packages."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("mdp", "envs", "policies")


def check_packages() -> None:
    """Raise ImportError if importing one of our packages would give some other file."""
    home = Path(__file__).resolve().parent.parent
    for name in PACKAGES:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(find_spec(name), "origin", None)
        if origin is not None and Path(origin).resolve().parent != home / name:
            culprit = Path(origin).parent if Path(origin).stem == "__init__" else Path(origin)
            message = (
                f"{origin} hides definetti's own package '{name}'. Rename '{culprit.name}' (to "
                f"'my_{culprit.name}', say), or run Python from another folder."
            )
            if _is_the_command():
                print(f"definetti: {message}", file=sys.stderr)
                raise SystemExit(2)
            raise ImportError(message, name=name, path=origin)


def _is_the_command() -> bool:
    """Say whether `definetti` or `python -m definetti` is starting, and owes no traceback."""
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python has not found the module yet; its name comes before the arguments
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "definetti"
    return Path(program).name in ("definetti", "definetti.exe")
