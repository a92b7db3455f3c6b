"""A table of many rows, as one polynomial whose coefficients are looked up."""

from itertools import pairwise
from typing import TYPE_CHECKING

from prolong.expressions.graph import FLOOR
from prolong.expressions.history import NEVER
from prolong.expressions.natives import Lookup, Search
from prolong.formats.modelica.flatten import discrete, splines
from prolong.formats.modelica.flatten.values import Table

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator


def long_curve(
    evaluator: "Evaluator",
    table: Table,
    xs: tuple[float, ...],
    ys: tuple[float, ...],
    x: int,
    events: bool,
) -> int:
    """Piece 0 lies before the table, and piece k begins at its row k."""
    graph, closures = evaluator.graph, evaluator.closures
    place = graph.combine(FLOOR, closures.native(Search(xs), [x]), graph.one)
    if events:
        beginnings = Lookup((-NEVER, *xs, NEVER))
        place = discrete.stepwise(
            evaluator, (x, xs), x, place, lambda k: closures.native(beginnings, [k])
        )
    since, value = graph.sub(x, closures.native(Lookup((xs[0], *xs)), [place])), graph.zero
    for entries in reversed(_coefficients(table, xs, ys)):
        value = graph.add(graph.mul(value, since), closures.native(Lookup(entries), [place]))
    return value


def _coefficients(
    table: Table, xs: tuple[float, ...], ys: tuple[float, ...]
) -> list[tuple[float, ...]]:
    """Of each power, in each piece."""
    widths = [b - a for a, b in pairwise(xs)]
    ends = slopes = [
        (b - a) / h if h else 0.0 for (a, b), h in zip(pairwise(ys), widths, strict=True)
    ]
    inner = [[0.0 if table.smoothness == splines.CONSTANT else slope] for slope in slopes]
    if table.smoothness not in (splines.LINEAR, splines.CONSTANT):
        inner, ends = splines.cubics(table.smoothness, widths, slopes)
    rest = [0.0] * (len(inner[0]) - 1)
    first, last = (
        [0.0 if table.extrapolation == splines.HOLD else ends[k], *rest] for k in (0, -1)
    )
    return [(ys[0], *ys), *zip(first, *inner, last, strict=True)]
