"""The least and the greatest value of each output in each column of a picture.

Values at equal intervals can show a quick wave as a slow one, and miss a pulse. These come from
within every step of the solver, and from both sides of every event.
"""

import numpy as np

from prolong.numerics.tape import Vector
from prolong.runtime.native.outputs import Canvas
from prolong.runtime.settings import Grid

# A small model gets more columns than a screen has, so that there is something to zoom in on.
_FEWEST, _MOST, _CELLS = 600, 20_000, 400_000


class Envelope:
    def __init__(self, count: int, grid: Grid) -> None:
        self.first, self.last = grid.first, grid.last
        self.columns = min(max(_CELLS // max(count, 1), _FEWEST), _MOST)
        # By column and output: the least value and its time, and then the greatest and its time.
        self.cells = np.zeros((self.columns, count, 4))
        self.cells[:, :, 0], self.cells[:, :, 2] = np.inf, -np.inf

    def canvas(self) -> Canvas:
        return Canvas(self.cells.reshape(-1), self.columns, self.first, self.last)

    def add(self, rows: Vector) -> None:
        """Rows of a time, a residual and the outputs."""
        for row in rows:
            share = (row[0] - self.first) / (self.last - self.first)
            cells, values = self.cells[min(int(share * self.columns), self.columns - 1)], row[2:]
            for k, is_beyond in ((0, values < cells[:, 0]), (2, values > cells[:, 2])):
                cells[is_beyond, k], cells[is_beyond, k + 1] = values[is_beyond], row[0]

    def curve(self, output: int) -> tuple[Vector, Vector]:
        """Times and values, in the order of the run. Each is a point of the solution."""
        points = self.cells[:, output].reshape(-1, 2, 2).copy()
        is_falling = (points[:, 0, 1] - points[:, 1, 1]) * (self.last - self.first) > 0
        # Both sides of a jump have the same time. The later one is nearer to what follows.
        after = np.roll(points[:, 0, 0], -1)
        is_tied = points[:, 0, 1] == points[:, 1, 1]
        with np.errstate(invalid="ignore"):
            is_falling |= is_tied & (abs(after - points[:, 0, 0]) < abs(after - points[:, 1, 0]))
        points[is_falling] = points[is_falling, ::-1]
        values, times = points.reshape(-1, 2).T
        return times[np.isfinite(values)], values[np.isfinite(values)]
