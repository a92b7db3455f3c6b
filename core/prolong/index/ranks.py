"""mu, sigma, index and order, from the ranks of the prolonged Jacobian.

The definitions are those of D'Alfonso, Jeronimo and Solernó [DJS], sections 3 and 4.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from prolong.engines.point import transposed
from prolong.expressions.graph import JET
from prolong.index.stages import staged_relations
from prolong.index.tangent import Tangent, WitnessTangent
from prolong.interface import Row
from prolong.solutions.witness.regular_form import RegularForm
from prolong.strategy import LARGE
from prolong.structure.matching import restricted


class Figures(NamedTuple):
    """What is reported of one component. Tuples compare by size of the family first."""

    dimension: int
    order: int
    index: int  # type: ignore[assignment]  # hides tuple.index, which is not needed
    sigma: int
    mu: tuple[int, ...]


class Stabilisation(NamedTuple):
    sigma: int
    mu: tuple[int, ...]
    # How many equations are differentially independent, and the constraints that they give.
    rank: int
    constraints: int


def _relations(tangent: Tangent, levels: list[list[Row]], count: int) -> list[int]:
    """For k up to `count`, how many linear relations there are among the first k levels."""
    stages = [0, *accumulate(map(len, levels))]
    found = tangent.independent([row for level in levels for row in level], stages[1:])
    stages += stages[-1:] * (count - len(levels))
    return [stop - bisect_left(found, stop) for stop in stages]


def _counted(tangent: Tangent, first: Sequence[int], levels: int) -> tuple[list[int], list[int]]:
    """For k up to `levels`: mu_k, and how many constraints there are."""
    n = tangent.unknowns
    if n > LARGE and (mu := staged_relations(tangent, first, levels)) is not None:
        return mu, mu
    low = {order * n + j for j, stop in enumerate(first) for order in range(stop)}
    rows = tangent.levels(tangent.depths(first, levels))
    mu = _relations(tangent, [restricted(own, low, False) for own in rows], levels)
    if mu[-1] == mu[-2] or tangent.schedule is not None:
        return mu, mu
    return mu, [a - b for a, b in zip(mu, _relations(tangent, rows, levels), strict=True)]


def stabilise(tangent: Tangent, first: Sequence[int], levels: int, step: int = 0) -> Stabilisation:
    """Prolong until no new constraint appears. J_k has unknown j from order `first[j]` on.

    F, ..., F^(k-1) give rank(all columns) - rank(J_k) constraints. For independent equations
    that is mu_k. For dependent ones mu grows for ever, and sigma is where the constraints stop
    growing, as in Theorem 17 of [DJS]. Too few `levels` grow by `step`, or else double.
    """
    r = len(tangent.equations)
    while True:
        mu, counts = _counted(tangent, first, levels)
        for k in range(levels):
            if counts[k] == counts[k + 1]:
                return Stabilisation(k, tuple(mu[: k + 2]), r - mu[k + 1] + mu[k], counts[k])
        levels += step or levels


def figures(tangent: Tangent, orders: Sequence[int], levels: int) -> Figures:
    """`levels` is a guess at sigma + 1.

    The first-order form is never built. Its new equations only identify columns, so its J_k is
    that of the model with each unknown taken from its own order on, and at least from order 1.
    """
    own = [max(1, order) for order in orders]
    e, n = max(own, default=1), tangent.unknowns
    found = stabilise(tangent, [e] * n, levels)
    # The index is at most sigma, and below it when an unknown of lower order comes last.
    index = (
        found.sigma
        if min(own, default=e) == e
        else stabilise(tangent, own, max(found.sigma, 1), 1).sigma
    )
    return Figures(n - found.rank, e * found.rank - found.constraints, index, found.sigma, found.mu)


class FreeValues(NamedTuple):
    # (unknown, order) of each free initial value, and the unknowns that are arbitrary functions.
    initial: list[tuple[int, int]]
    arbitrary: list[int]


def free_states(tangent: WitnessTangent, form: RegularForm) -> list[tuple[int, int]]:
    """The derivatives below the offsets that the constraints leave free. Low ones are kept."""
    d, solved = form.offsets.d, tangent.witness.solved
    # Those furthest below their offsets come last, and later unknowns before earlier ones.
    keys, left = [], sorted(d, reverse=True)
    for depth in range(1, max(d.values(), default=0) + 1):
        left = [j for j in left if d[j] >= depth]
        keys += [(j, d[j] - depth) for j in left]
    jets = [form.graph.node(JET, j, order) for j, order in keys]
    if solved is not None and len(d) > LARGE:
        return sorted(key for key, jet in zip(keys, jets, strict=True) if jet not in solved)
    dependent = set(tangent.independent(transposed(tangent.jacobian(form.constraints), jets)))
    return sorted(key for index, key in enumerate(keys) if index not in dependent)


def free_values(tangent: Tangent, orders: Sequence[int], found: Figures) -> FreeValues:
    """The columns without a pivot, when high derivatives are eliminated first ([DJOSS] §3.3)."""
    n, e = tangent.unknowns, max((1, *orders))
    if (
        n > LARGE
        and not found.dimension
        and isinstance(tangent, WitnessTangent)
        and not tangent.functions
    ):
        # The constraints of the regular form are far fewer rows, and nearly always enough.
        states = free_states(tangent, tangent.witness.form)
        if all(order < e for _, order in states):
            return FreeValues(states, [])
    rows = tangent.rows(found.sigma + bool(found.dimension))

    present = {column for row in rows for column in row}

    def pivots(height: Callable[[int, int], float]) -> set[int]:
        heights = {column: height(*divmod(column, n)) for column in present}
        columns = sorted(present, key=lambda column: (heights[column], column), reverse=True)
        counts = Counter(heights[column] for column in columns)
        stages = list(accumulate(counts.values())) if n > LARGE else []
        return {columns[k] for k in tangent.independent(transposed(rows, columns), stages)}

    arbitrary = []
    if found.dimension:
        # Only an orderly ranking gives arbitrary functions that keep the order ([DJS] §5.2.2).
        fixed = pivots(lambda order, j: order + orders[j] / (e + 1))
        arbitrary = [j for j in range(n) if e * n + j not in fixed]
    given = set(arbitrary)
    # Forces and other unknowns that are not differentiated come first, and so are not left free.
    fixed = pivots(
        lambda order, j: e if order >= e else -e - 1 if j in given else order - orders[j]
    )
    determined = sorted(set(range(n)) - given)
    initial = [(j, q) for j in determined for q in range(e) if q * n + j not in fixed]
    return FreeValues(initial, arbitrary)
