"""From the interpolant: the rows of a trajectory at equal intervals, and a picture's points."""

from math import inf
from typing import Any

from prolong.runtime.native.accuracy import NOISE
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.ode import Ode
from prolong.runtime.native.operations import OUTPUTS
from prolong.runtime.native.outcomes import BUSY, CHECK, NOTHING, OUTPUT
from prolong.runtime.native.primitives import Native
from prolong.runtime.native.switching import Switching
from prolong.runtime.native.watch import Watch

_ASIDE = 1e-11
# The points that a picture takes of a short step, and the outputs times points for a large model.
_DRAWN = 12
_WORK = 6000


class Sheet(Native):
    """Rows that wait to be handed on. Each has the time, the largest residual, and the values."""

    cells: Floats
    width: int
    capacity: int
    filled: int
    # Row k of all is at the time first + k·(last - first)/points.
    row: int
    points: int
    first: float
    last: float

    def __init__(self, table: Any, first: float, last: float, points: int) -> None:
        self.cells, self.capacity, self.width = self.floats(table), len(table), table.shape[1]
        self.first, self.last, self.points, self.filled, self.row = first, last, points, 0, 0

    def next_time(self) -> float:
        if self.row >= self.points:
            return self.last
        return self.row * ((self.last - self.first) / self.points) + self.first


class Canvas(Native):
    """The cells of an `Envelope`. They are filled up to the forward time `drawn`."""

    cells: Floats
    columns: int
    first: float
    width: float
    drawn: float

    def __init__(self, cells: Any, columns: int, first: float, last: float) -> None:
        self.cells, self.columns = self.floats(cells), columns
        self.first = self.drawn = first if last > first else -first
        self.width = abs(last - first) / max(columns, 1)


class Outputs(Native):
    """With `shows_all`, Python makes each row."""

    ode: Ode
    watch: Watch
    switching: Switching
    sheet: Sheet
    canvas: Canvas
    typical: Floats
    slots: Ints
    residuals: Ints
    residual_count: int
    shows_all: bool
    # In forward time.
    last: float
    interval: float

    def __init__(self, watch: Watch, switching: Switching, layout: Any, typical: Any) -> None:
        self.ode, self.watch, self.switching = watch.ode, watch, switching
        self.slots, self.typical = self.ints(layout.outputs), self.floats(typical)
        self.residuals, self.residual_count = self.ints(layout.residuals), len(layout.residuals)

    def begin_run(self, sheet: Sheet, canvas: Canvas, shows_all: bool) -> int:
        self.sheet, self.canvas, self.shows_all = sheet, canvas, shows_all
        self.last = sheet.last if sheet.last > sheet.first else -sheet.last
        self.interval = abs(sheet.last - sheet.first) / sheet.points
        return 0

    def is_done(self) -> bool:
        return self.sheet.row > self.sheet.points

    def up_to(self, end: float, with_end: bool) -> int:
        """The rows up to that forward time. One at an event has the values after it."""
        ode, sheet = self.ode, self.sheet
        if self.canvas.columns > 0 and not self.shows_all:
            self._draw(end)
        limit = end + (2 if with_end else -2) * NOISE * abs(end)
        while not self.is_done() and ode.direction * sheet.next_time() <= limit:
            if not with_end and ode.direction * sheet.next_time() == end:
                break
            if sheet.filled == sheet.capacity:
                return BUSY
            time = ode.direction * sheet.next_time()
            clock = ode.stop if time == ode.stop_time else time - ode.origin
            if not self._visit(min(clock, ode.interpolant.end)):
                ode.roots.guess(clock, ode.values)
                return OUTPUT
            if self.switching.has_alarm(self.switching.resets, self.switching.alarm_count):
                return CHECK
            if self.shows_all or self.watch.has_left_a_domain(0.0) or not self._write():
                return OUTPUT
        return NOTHING

    def _draw(self, end: float) -> int:
        ode, canvas, model = self.ode, self.canvas, self.ode.model
        failed, failure, length = model.failed, model.failure, end - canvas.drawn
        least = max(2, min(_DRAWN, _WORK // self.sheet.width))
        count: int = least + int(2 * length / canvas.width) if length > 0 else 0
        for k in range(count + 1):
            time = end - (count - k) * length / max(count, 1)
            if ode.visit(min(max(time - ode.origin, 0.0), ode.interpolant.end), OUTPUTS, True):
                self._mark(time)
        model.failed, model.failure, canvas.drawn = failed, failure, end
        return 0

    def _mark(self, time: float) -> int:
        canvas, count = self.canvas, self.sheet.width - 2
        column: int = int((time - canvas.first) / canvas.width)
        column = min(max(column, 0), canvas.columns - 1)
        for k in range(count):
            value, cell = self.ode.values[self.slots[k]], 4 * (column * count + k)
            if value < canvas.cells[cell]:
                canvas.cells[cell], canvas.cells[cell + 1] = value, self.ode.direction * time
            if value > canvas.cells[cell + 2]:
                canvas.cells[cell + 2], canvas.cells[cell + 3] = value, self.ode.direction * time
        return 0

    def _visit(self, clock: float) -> bool:
        """An output may fall on the very point where a flow reverses. Then it is taken just
        before."""
        if self.ode.visit(clock, OUTPUTS, True):
            return True
        return self.ode.visit(clock - _ASIDE * self.ode.span, OUTPUTS, True)

    def _write(self) -> bool:
        sheet, values, largest = self.sheet, self.ode.values, 0.0
        for k in range(self.residual_count):
            if not abs(values[self.residuals[k]]) < inf:
                return False
            largest = max(largest, abs(values[self.residuals[k]]))
        first = sheet.filled * sheet.width
        sheet.cells[first], sheet.cells[first + 1] = sheet.next_time(), largest
        for k in range(sheet.width - 2):
            sheet.cells[first + 2 + k] = values[self.slots[k]]
        sheet.filled, sheet.row = sheet.filled + 1, sheet.row + 1
        return True
