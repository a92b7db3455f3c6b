"""What a user asks of a run."""

import os
from collections.abc import Callable
from typing import NamedTuple

from prolong.runtime.tolerances import Tolerances


class Grid(NamedTuple):
    """The times of the outputs: the ends of `points` equal intervals."""

    first: float
    last: float
    points: int


class Settings(NamedTuple):
    grid: Grid
    tolerances: Tolerances
    # The file that the rows go to as they come, and whether they are kept in memory.
    csv: str | os.PathLike[str] | None = None
    keeps: bool = True
    # Whether a picture will be drawn from the steps.
    draws: bool = False
    # Whether a name is among the outputs. None for all.
    only: Callable[[str], bool] | None = None
    # What the result must say about how the model was made ready.
    notes: tuple[str, ...] = ()
