"""Relations among the rows of a system Jacobian, with expressions as their weights."""

from collections.abc import Sequence
from heapq import heapify, heappop, heappush

from prolong.algebra.expansion import Symbols
from prolong.algebra.fractions import factored
from prolong.algebra.polynomial import Budget, OverBudgetError
from prolong.engines.point import Point
from prolong.expressions.calculus import gradient
from prolong.interface import Row, Scalar

# An expression, with its value at the point. The value decides what is zero.
Entry = tuple[int, Scalar]
Line = dict[int, Entry]

_BUDGET = 30_000
_MOST_TERMS = 300


def left_kernel(
    point: Point,
    rows: Sequence[int],
    tops: Sequence[Sequence[int]],
    partials: Sequence[Row],
    constant: bool,
) -> list[tuple[int, dict[int, int]]]:
    """For each relation: the row that its combination may replace, and its weights.

    Rows and pivots that are numbers go first, so that weights have no denominators if that can
    be. With `constant`, only such rows take part.
    """
    graph = point.space.graph
    lines: dict[int, Line] = {}
    for index, row in enumerate(rows):
        slopes = gradient(graph, row, [jet for jet in tops[index] if jet in partials[index]])
        lines[index] = {graph.nodes[j][1]: (node, partials[index][j]) for j, node in slopes.items()}

    def varying(line: Line) -> int:
        return sum(node not in graph.rational for node, _ in line.values())

    order = sorted(lines, key=lambda index: (varying(lines[index]), len(lines[index])))
    # Column -> (when it became a pivot, its line). Row i's weight rides along in column ~i.
    pivots: dict[int, tuple[int, Line]] = {}
    kernel = []
    used: set[int] = set()
    for index in order:
        line = lines[index]
        if constant and varying(line):
            break
        line[~index] = graph.one, point.arithmetic.reduce(1)
        queue = [(pivots[column][0], column) for column in line if column in pivots]
        heapify(queue)
        while queue:
            column = heappop(queue)[1]
            if column in line:
                for new in _subtract(point, line, pivots[column][1], column):
                    if new in pivots:
                        heappush(queue, (pivots[new][0], new))
        columns = [column for column in line if column >= 0]
        if columns:
            best = min(columns, key=lambda column: line[column][0] not in graph.rational)
            pivots[best] = len(pivots), line
        else:
            weights = _without_denominators(point, {~key: node for key, (node, _) in line.items()})
            # Replacing a row whose weight is a number adds no solution. So that the changes stay
            # invertible together, a pivot row is taken only if no earlier relation holds it.
            options = [index, *(row for row in weights if row not in used)]
            kernel.append(
                (min(options, key=lambda row: weights[row] not in graph.rational), weights)
            )
            used.update(weights)
    return kernel


def _without_denominators(point: Point, weights: dict[int, int]) -> dict[int, int]:
    """The same relation with coprime polynomial weights, if they are small enough to find.

    A pivot may vanish on the very solutions that are sought, and must not be divided by.
    """
    graph = point.space.graph
    if not graph.denominators(weights.values()):
        return weights
    symbols = Symbols(graph)
    try:
        quotients = symbols.expander(Budget(_BUDGET)).quotients(list(weights.values()))
    except (OverBudgetError, ZeroDivisionError):
        return weights
    if not all(
        0 < len(part.terms) <= _MOST_TERMS for top, below in quotients for part in (top, *below)
    ):
        return weights
    products = [[(top, 1), *((part, -k) for part, k in below.items())] for top, below in quotients]
    found = factored(point.space.engine, products)
    least = {f: min(other[f] for _, other in found) for _, powers in found for f in powers}
    result = {}
    for row, (number, powers) in zip(weights, found, strict=True):
        result[row] = graph.number(number)
        for factor, floor in least.items():
            result[row] = graph.mul(
                result[row], graph.power(symbols.node(factor), powers[factor] - floor)
            )
    return result


def _subtract(point: Point, line: Line, other: Line, pivot: int) -> list[int]:
    """Clear the pivot's column of `line`. Returns the columns that this fills."""
    graph, arithmetic = point.space.graph, point.arithmetic
    node, value = line.pop(pivot)
    factor, ratio = graph.div(node, other[pivot][0]), arithmetic.divide(value, other[pivot][1])
    filled = [column for column in other if column not in line and column != pivot]
    for column, (node, value) in other.items():
        if column != pivot:
            old_node, old_value = line.pop(column, (graph.zero, 0))
            value = arithmetic.reduce(old_value - ratio * value)
            if not arithmetic.is_zero(value):
                line[column] = graph.sub(old_node, graph.mul(factor, node)), value
    return filled
