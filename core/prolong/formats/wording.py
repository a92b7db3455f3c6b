"""Phrases that messages and reports share."""

import re
from collections.abc import Mapping, Sequence


def shortened(items: tuple[str, ...] | list[str], most: int = 12) -> str:
    """A list that fits a line or two."""
    rest = f", and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest if items else "none"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def line_list(numbers: Sequence[int]) -> str:
    return f"line{'s' * (len(numbers) > 1)} {shortened([str(number) for number in numbers], 20)}"


def in_spelling(text: str, dotted: Mapping[str, str]) -> str:
    """With each plain name as the modeller wrote it.

    >>> in_spelling("load_w' = load.tau", {"load_w": "load.w"})
    "load.w' = load.tau"
    """
    if not dotted:
        return text
    return re.sub(r"(?<![\w./])\w+(?![\w/]|\.\w)", lambda word: dotted.get(word[0], word[0]), text)
