"""The one error that reading a claims file raises."""


class ClaimsFileError(ValueError):
    """A claims file cannot be read; the message names the cause and what settles it."""


def quote(cell: str) -> str:
    """Show a cell in a message: short, on one line, and without control characters."""
    text = "".join(char for char in " ".join(cell.split()) if char.isprintable())
    return f'"{text}"' if len(text) <= 40 else f'"{text[:37]}..."'


def listing(names: list[str | int], most: int = 15) -> str:
    """Show names and positions in a message, as they would be written in a problem file."""
    shown = [quote(name) if isinstance(name, str) else str(name) for name in names[:most]]
    return ", ".join(shown) + (", ..." if len(names) > most else "")
