"""Keeping the user's text as text, wherever it is shown."""

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def printable(text: str) -> str:
    """A simulation's output may hold control codes, which a terminal would obey."""
    return "".join(c if c.isprintable() or c in "\n\t" else " " for c in text)


def not_a_formula(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
