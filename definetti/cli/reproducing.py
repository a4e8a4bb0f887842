def reproduce() -> None:
    """Recompute the tables of the five papers."""
