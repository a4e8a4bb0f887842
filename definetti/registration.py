"""Registering the environment ids with Gymnasium."""


def register_environments() -> None:
    """Make the ids known, without importing Gymnasium before the user does."""
