"""Phrases that messages and reports share."""

from collections.abc import Sequence


def shortened(items: tuple[str, ...] | list[str], most: int = 12) -> str:
    """A list that fits a line or two."""
    rest = f", and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest if items else "none"


def line_list(numbers: Sequence[int]) -> str:
    return f"line{'s' * (len(numbers) > 1)} {shortened([str(number) for number in numbers], 20)}"
