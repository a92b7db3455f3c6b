"""Routines that have no expression, and are run by Python."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan, nan


class Native:
    """Unless it says otherwise, it changes only in steps."""

    # Why a model that calls it has no expressions for its equations.
    reason = ""
    # Whether its arguments alone decide its value.
    is_pure = True

    def __call__(self, arguments: Sequence[float]) -> float:
        raise NotImplementedError

    def slope(self, place: int) -> "Native | None":
        """None for 0."""
        return None


@dataclass(frozen=True)
class Lookup(Native):
    """The entry at a place, which counts from 0."""

    entries: Sequence[float]
    reason = "a long table is looked up"

    def __call__(self, arguments: Sequence[float]) -> float:
        (place,) = arguments
        return self.entries[int(place)] if 0 <= place < len(self.entries) else nan


@dataclass(frozen=True)
class Search(Native):
    """How many of the increasing entries are at most the argument."""

    entries: Sequence[float]
    reason = Lookup.reason

    def __call__(self, arguments: Sequence[float]) -> float:
        (value,) = arguments
        return nan if isnan(value) else bisect_right(self.entries, value)
