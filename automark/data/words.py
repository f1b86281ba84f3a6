"""Numbers and names as they appear in notes and messages."""

from collections.abc import Iterable

WARNING = "Warning: "  # opens each note that could change what the result means


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def number(value: float) -> str:
    """Four significant digits, or all of those before the point."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def printable(text: object, longest: int = 80) -> str:
    """Text from a file, cut short and with no control characters."""
    clean = "".join(c if c.isprintable() else " " for c in str(text)[: longest + 1]).strip()
    return clean if len(clean) <= longest else clean[: longest - 1] + "…"


def listed(items: Iterable[object], most: int = 12) -> str:
    names = [printable(item) for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
