"""The standard library's tables, which it leaves to C, as piecewise polynomials in the graph."""

import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

from prolong.errors import InputError
from prolong.formats.modelica.arrays import Array
from prolong.formats.modelica.flatten import discrete, splines
from prolong.formats.modelica.flatten.frames import Frame
from prolong.formats.modelica.flatten.long_tables import long_curve
from prolong.formats.modelica.flatten.table_files import read_table
from prolong.formats.modelica.flatten.values import Table, Value, number, rows_of, scalars, text

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

# A table of more rows is looked up, so that the graph need not hold each piece.
_LONG = 500
_NEVER = Fraction(repr(sys.float_info.max))


def external(evaluator: "Evaluator", name: str, frame: Frame) -> Value:
    graph, action, has_two = evaluator.graph, name.rpartition("_")[2], "2D" in name

    def given(key: str) -> Value:
        if key not in frame:
            raise evaluator.progress.unsupported(f"the external function {frame.function.name}")
        return frame[key]

    if action.startswith("init"):
        return _table(evaluator, frame, given, has_two)
    if not isinstance(table := given("tableID"), Table):
        raise evaluator.progress.error("a table is needed here.")
    rows = table.rows
    if action == "nextTimeEvent":
        # The breaks of the table are events of their own.
        return graph.number(_NEVER)
    if action.startswith(("minimum", "maximum")):
        if not has_two:
            return rows[0 if action.startswith("min") else -1][0]
        place = 1 if action.startswith("min") else -1
        return Array([rows[place][0], rows[0][place]])
    if action != "getValue":
        raise evaluator.progress.unsupported(f"the external function {frame.function.name}")
    if has_two:
        if table.smoothness not in (splines.LINEAR, splines.CONSTANT):
            raise evaluator.progress.unsupported("a smooth table of two arguments")
        first, second = number(given("u1")), number(given("u2"))
        along = [_curve(evaluator, table, rows[0][1:], row[1:], second) for row in rows[1:]]
        return _curve(evaluator, table, [row[0] for row in rows[1:]], along, first)
    if not 0 < (output := evaluator.integer(given("icol"))) <= len(table.columns):
        raise evaluator.progress.error(f"the table has no output {output}.")
    xs, ys = [row[0] for row in rows], [row[table.columns[output - 1]] for row in rows]
    if table.start is None:
        return _curve(evaluator, table, xs, ys, number(given("u")))
    time = number(given("timeIn"))
    value = _curve(evaluator, table, xs, ys, graph.sub(time, table.shift))
    if (evaluator.switches.constant(table.start) or 0) < -1e59:
        return value
    return graph.choice(evaluator.switches.less(time, table.start), graph.zero, value)


def _table(
    evaluator: "Evaluator", frame: Frame, given: Callable[[str], Value], has_two: bool
) -> Table:
    graph, integer = evaluator.graph, evaluator.integer
    if (path := text(given("fileName"))) == "NoName":
        rows = rows_of(given("table"))
    else:
        layout = (
            (text(frame["delimiter"]), integer(frame["nHeaderLines"]))
            if "delimiter" in frame
            else (",", 0)
        )
        name = text(frame["tableName"]) if "tableName" in frame else ""
        try:
            rows = [list(map(graph.number, row)) for row in read_table(path, name, *layout)]
        except InputError as error:
            raise evaluator.progress.error(f"a table in the file {error}") from None
    columns = (
        [integer(column) - 1 for column in scalars(frame["columns"])] if "columns" in frame else []
    )
    width, least = len(rows[0]) if rows else 0, 2 if has_two else 1
    if min(len(rows), width) < least or not all(0 <= column < width for column in columns):
        raise evaluator.progress.error("the table is empty, or lacks a column that is asked for.")
    if (smoothness := integer(given("smoothness"))) not in splines.SMOOTHNESSES:
        raise evaluator.progress.error(f"a table has no smoothness {smoothness}.")
    is_timed = "startTime" in frame
    return Table(
        rows,
        columns,
        smoothness,
        integer(frame["extrapolation"]) if "extrapolation" in frame else splines.LAST_TWO,
        number(frame["startTime"]) if is_timed else None,
        number(given("shiftTime")) if is_timed else graph.zero,
    )


def _pieces(
    evaluator: "Evaluator", x: int, breaks: Sequence[int], pieces: Sequence[int], events: bool
) -> int:
    """Piece k holds from break k - 1 on. Halving keeps the graph shallow."""
    if not breaks:
        return pieces[0]
    middle = len(breaks) // 2
    below = evaluator.switches.less(x, breaks[middle], events)
    low = partial(_pieces, evaluator, x, breaks[:middle], pieces[: middle + 1], events)
    high = partial(_pieces, evaluator, x, breaks[middle + 1 :], pieces[middle + 1 :], events)
    if (known := evaluator.graph.rational.get(below)) is not None:
        return low() if known else high()
    return evaluator.graph.choice(below, low(), high())


def _curve(evaluator: "Evaluator", table: Table, xs: list[int], ys: list[int], x: int) -> int:
    graph = evaluator.graph
    if len(xs) == 1:
        return ys[0]
    # A step needs an event. The library also gives one to each corner of a table in time.
    events = table.start is not None or table.smoothness == splines.CONSTANT
    if table.extrapolation == splines.PERIODIC:
        period = graph.sub(xs[-1], xs[0])
        turns = discrete.floor(evaluator, events, graph.div(graph.sub(x, xs[0]), period))
        x = graph.sub(x, graph.mul(turns, period))
    if len(xs) > _LONG and None not in (numbers := [*map(evaluator.switches.constant, xs + ys)]):
        floats = tuple(value or 0.0 for value in numbers)
        value = long_curve(evaluator, table, floats[: len(xs)], floats[len(xs) :], x, events)
        evaluator.switches.rounded = True
        if table.extrapolation != splines.NONE:
            return value
        less = partial(evaluator.switches.less, event=False)
        return graph.choice(
            evaluator.switches.either(less(x, xs[0]), less(xs[-1], x)), graph.undefined, value
        )
    widths = [graph.sub(b, a) for a, b in pairwise(xs)]
    slopes = [
        graph.zero if graph.rational.get(width) == 0 else graph.div(graph.sub(b, a), width)
        for (a, b), width in zip(pairwise(ys), widths, strict=True)
    ]
    # Even a table of steps goes on along the line through its last two points.
    inner = [graph.zero] * len(slopes) if table.smoothness == splines.CONSTANT else slopes
    polynomials, ends = [[y, slope] for y, slope in zip(ys, inner, strict=False)], slopes
    if table.smoothness not in (splines.LINEAR, splines.CONSTANT) and len(xs) > 2:
        h, m = ([_number(evaluator, v) for v in vs] for vs in (widths, slopes))
        cubics, rates = splines.cubics(table.smoothness, h, m)
        ends = list(map(graph.number, rates))
        polynomials = [[y, *map(graph.number, own)] for y, own in zip(ys, cubics, strict=False)]
    outer = [
        [ys[k], graph.zero if table.extrapolation == splines.HOLD else ends[k]] for k in (0, -1)
    ]

    def piece(coefficients: list[int], origin: int) -> int:
        value = graph.zero
        for coefficient in reversed(coefficients):
            value = graph.add(graph.mul(value, graph.sub(x, origin)), coefficient)
        return value

    pieces = list(map(piece, [outer[0], *polynomials, outer[1]], [xs[0], *xs]))
    if table.extrapolation == splines.PERIODIC:
        xs, pieces = xs[1:-1], pieces[1:-1]
    elif table.extrapolation == splines.NONE:
        pieces[0] = graph.undefined
        beyond = evaluator.switches.less(xs[-1], x, False)
        pieces[-1] = graph.choice(beyond, graph.undefined, ys[-1])
    return _pieces(evaluator, x, xs, pieces, events)


def _number(evaluator: "Evaluator", node: int) -> Fraction:
    value = None if node in evaluator.graph.rational else evaluator.switches.constant(node)
    evaluator.switches.rounded |= value is not None
    return Fraction(evaluator.rational(node, "a smooth table") if value is None else value)
