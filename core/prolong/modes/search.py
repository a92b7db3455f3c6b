"""The one search for a mode that agrees with its own solution: at the start, and at each event."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np

from prolong.errors import UnableError
from prolong.numerics.tape import Mask

_ROUNDS = 100
MOST_COMBINED = 8


class EventError(UnableError):
    """The model cannot go on from this instant."""


class Trial(Protocol):
    """A mode, with its solution."""

    def key(self) -> bytes:
        """What tells the mode from others."""

    def wrong(self) -> Mask:
        """The relations whose truth the solution contradicts."""

    def flip(self, relations: Mask) -> bool:
        """Go to the mode with these changed. False if that is this one.

        Raises `EventError` if it has no solution, and then stays as it was.
        """

    def is_cycling(self) -> None:
        """Called when a mode is met for the second time."""


class Pivoted(NamedTuple):
    agrees: bool
    # The relations that were wrong at some time, and why a mode had no solution.
    involved: Mask
    failure: EventError | None = None


def pivot(trial: Trial) -> Pivoted:
    """All wrong relations change at once. In a cycle only the first does (Murty, 1974)."""
    seen, together, wrong = set[bytes](), True, trial.wrong()
    involved = wrong.copy()
    for _ in range(_ROUNDS + 4 * len(wrong)):
        if trial.key() in seen:
            if not together:
                break
            seen, together = set(), False
            trial.is_cycling()
            wrong = trial.wrong()
        seen.add(trial.key())
        involved |= wrong
        try:
            if not trial.flip(wrong if together else wrong & (np.cumsum(wrong) == 1)):
                return Pivoted(True, involved)
        except EventError as error:
            # A mode on the way may be singular where the right one is not.
            return Pivoted(False, involved, error)
        wrong = trial.wrong()
    return Pivoted(False, involved)


class Combinable(Trial, Protocol):
    def truths(self) -> Mask: ...

    def is_spent(self) -> bool:
        """Whether the search has used up its budget."""


def combine(trial: Combinable, places: Sequence[int]) -> bool:
    """Where pivoting fails: the combinations of a few relations, with the fewest changes first."""
    first, places = trial.truths(), places[:MOST_COMBINED]
    for count in range(1, len(places) + 1):
        for pick in combinations(places, count):
            wanted = first.copy()
            wanted[list(pick)] ^= True
            with suppress(EventError):
                trial.flip(wanted != trial.truths())
                if not trial.flip(trial.wrong()):
                    return True
            if trial.is_spent():
                return False
    return False
