"""The standard library's tables, which it leaves to C, as piecewise polynomials in the graph."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from prolong.formats.modelica import discrete
from prolong.formats.modelica.arrays import Value, array, scalars

if TYPE_CHECKING:
    from prolong.formats.modelica.functions import Frame
    from prolong.formats.modelica.values import Evaluator

# The literals of Smoothness and of Extrapolation in Modelica.Blocks.Types.
_LINEAR, _AKIMA, _CONSTANT, _FRITSCH_BUTLAND, _STEFFEN, _MODIFIED_AKIMA = range(1, 7)
_HOLD, _LAST_TWO, _PERIODIC, _NONE = range(1, 5)
_NEVER = Fraction(repr(sys.float_info.max))


@dataclass(frozen=True)
class Table:
    values: Value
    columns: list[int]
    smoothness: int
    extrapolation: int
    # Of a table in time: its output is 0 before `start`, and its time is `shift` late.
    start: int | None
    shift: int


def _pieces(
    evaluator: "Evaluator", x: int, breaks: Sequence[int], pieces: Sequence[Value], events: bool
) -> Value:
    """Piece k holds from break k - 1 on. Halving keeps the graph shallow."""
    if not breaks:
        return pieces[0]
    middle = len(breaks) // 2
    below = evaluator.switches.less(x, breaks[middle], events)
    known = evaluator.graph.rational.get(below)
    low = (
        _pieces(evaluator, x, breaks[:middle], pieces[: middle + 1], events) if known != 0 else None
    )
    high = (
        None if known else _pieces(evaluator, x, breaks[middle + 1 :], pieces[middle + 1 :], events)
    )
    return evaluator.choice(below, low, high)


def external(evaluator: "Evaluator", name: str, frame: "Frame") -> Value:
    graph, action = evaluator.graph, name.rpartition("_")[2]
    if action.startswith("init"):
        if frame["fileName"] != "NoName":
            raise evaluator.progress.unsupported(f"a table in the file {frame['fileName']}")
        timed = "startTime" in frame
        columns = scalars(frame["columns"]) if "columns" in frame else []
        return Table(
            frame["table"],
            [evaluator.integer(column) - 1 for column in columns],
            evaluator.integer(frame["smoothness"]),
            evaluator.integer(frame["extrapolation"]) if "extrapolation" in frame else _LAST_TWO,
            frame["startTime"] if timed else None,
            frame["shiftTime"] if timed else graph.zero,
        )
    table: Table = frame["tableID"]
    values = table.values
    if action == "nextTimeEvent":
        # The breaks of the table are events of their own.
        return graph.number(_NEVER)
    if action.startswith(("minimum", "maximum")):
        if "2D" not in name:
            return values[0 if action.startswith("min") else -1, 0]
        place = 1 if action.startswith("min") else -1
        return array([values[place, 0], values[0, place]], (2,))
    if action != "getValue":
        raise evaluator.progress.unsupported(f"the external function {frame.function.name}")
    if "2D" in name:
        if table.smoothness not in (_LINEAR, _CONSTANT):
            raise evaluator.progress.unsupported("a smooth table of two arguments")
        rows = [_curve(evaluator, table, values[0, 1:], row[1:], frame["u2"]) for row in values[1:]]
        return _curve(evaluator, table, values[1:, 0], rows, frame["u1"])
    column = values[:, table.columns[evaluator.integer(frame["icol"]) - 1]]
    if table.start is None:
        return _curve(evaluator, table, values[:, 0], column, frame["u"])
    time = frame["timeIn"]
    found = _curve(evaluator, table, values[:, 0], column, graph.sub(time, table.shift))
    if (evaluator.switches.constant(table.start) or 0) < -1e59:
        return found
    return graph.choice(evaluator.switches.less(time, table.start), graph.zero, found)


def _curve(evaluator: "Evaluator", table: Table, xs: Value, ys: Value, x: int) -> int:
    graph, xs, ys = evaluator.graph, list(xs), list(ys)
    if len(xs) == 1:
        return int(ys[0])
    # A step needs an event. The library also gives one to each corner of a table in time.
    events = table.start is not None or table.smoothness == _CONSTANT
    if table.extrapolation == _PERIODIC:
        period = graph.sub(xs[-1], xs[0])
        turns = discrete.floor(evaluator, events, graph.div(graph.sub(x, xs[0]), period))
        x = graph.sub(x, graph.mul(turns, period))
    widths = [graph.sub(b, a) for a, b in pairwise(xs)]
    slopes = [
        graph.zero
        if table.smoothness == _CONSTANT or graph.rational.get(width) == 0
        else graph.div(graph.sub(b, a), width)
        for (a, b), width in zip(pairwise(ys), widths, strict=True)
    ]
    polynomials, ends = [[y, slope] for y, slope in zip(ys, slopes, strict=False)], slopes
    if table.smoothness not in (_LINEAR, _CONSTANT) and len(xs) > 2:
        h, m = ([_number(evaluator, v) for v in vs] for vs in (widths, slopes))
        rates = _RATES[table.smoothness](h, m)
        ends = list(map(graph.number, rates))
        for k, (a, b) in enumerate(pairwise(rates)):
            cubic = a, (3 * m[k] - 2 * a - b) / h[k], (a + b - 2 * m[k]) / h[k] ** 2
            polynomials[k][1:] = map(graph.number, cubic)
    outer = [[ys[k], graph.zero if table.extrapolation == _HOLD else ends[k]] for k in (0, -1)]

    def piece(coefficients: list[int], origin: int) -> int:
        found = graph.zero
        for coefficient in reversed(coefficients):
            found = graph.add(graph.mul(found, graph.sub(x, origin)), coefficient)
        return found

    pieces = list(map(piece, [outer[0], *polynomials, outer[1]], [xs[0], *xs]))
    if table.extrapolation == _PERIODIC:
        xs, pieces = xs[1:-1], pieces[1:-1]
    elif table.extrapolation == _NONE:
        pieces[0] = graph.undefined
        beyond = evaluator.switches.less(xs[-1], x, False)
        pieces[-1] = graph.choice(beyond, graph.undefined, ys[-1])
    return int(_pieces(evaluator, x, xs, pieces, events))


def _number(evaluator: "Evaluator", node: int) -> Fraction:
    value = None if node in evaluator.graph.rational else evaluator.switches.constant(node)
    evaluator.switches.rounded |= value is not None
    return Fraction(evaluator.rational(node, "a smooth table") if value is None else value)


def _akima(
    widths: list[Fraction], slopes: list[Fraction], modified: bool = False
) -> list[Fraction]:
    """Akima (1970). The modified weights are those of Ionita (2019)."""
    m = list(slopes)
    for _ in range(2):
        m = [2 * m[0] - m[1], *m, 2 * m[-1] - m[-2]]
    gaps = [abs(b - a) + modified * abs(a + b) / 2 for a, b in pairwise(m)]
    return [
        (right * m[k + 1] + left * m[k + 2]) / (left + right)
        if left + right
        else (m[k + 1] + m[k + 2]) / 2
        for k, (left, right) in enumerate(zip(gaps, gaps[2:], strict=False))
    ]


def _monotone(inner: Callable[..., Fraction]) -> Callable[..., list[Fraction]]:
    def rates(widths: list[Fraction], slopes: list[Fraction]) -> list[Fraction]:
        pairs = zip(pairwise(widths), pairwise(slopes), strict=True)
        found = [inner(*h, *m) if m[0] * m[1] > 0 else Fraction(0) for h, m in pairs]
        return [slopes[0], *found, slopes[-1]]

    return rates


_RATES: dict[int, Callable[..., list[Fraction]]] = {
    _AKIMA: _akima,
    _MODIFIED_AKIMA: lambda widths, slopes: _akima(widths, slopes, modified=True),
    # Fritsch and Butland (1984), and Steffen (1990).
    _FRITSCH_BUTLAND: _monotone(
        lambda g, h, a, b: 3 * (g + h) / ((g + 2 * h) / a + (h + 2 * g) / b)
    ),
    _STEFFEN: _monotone(lambda g, h, a, b: min(2 * a, 2 * b, (a * h + b * g) / (g + h), key=abs)),
}


def search_from_top(frame: "Frame") -> None:
    """The block TimeTable searches from where it last was, and such a loop has no fixed length.
    A search from the top finds the same row."""
    if frame.function.kind.name == "getInterpolationCoefficients" and "TimeEps" in frame:
        frame.store["last"] = frame.evaluator.graph.one
