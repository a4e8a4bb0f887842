"""The one error that reading a claims file raises."""


class ClaimsFileError(ValueError):
    """A claims file cannot be read; the message names the cause and what settles it."""
