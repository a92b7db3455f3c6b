"""Evidence that a matrix of balls is regular, in time that follows its sparsity.

Take a random b in [-1, 1]^n, and any x with |A·x - b| < e. If A is singular, or if its inverse is
much larger than x, b must lie near one fixed hyperplane, and the chance of that is below 2e·n
(Dixon, 1983). So one solution bounds the inverse. With the unit vectors for b it is a proof.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from math import inf
from random import Random

from prolong.interface import Reals, Row, Solver

# The chance that a bound is wrong is below 2 to minus this.
_CONFIDENCE = 32
_REFINEMENTS = 6


def inverse_bound(
    reals: Reals, rows: Sequence[Row], solve: Solver, random: Random | None
) -> float | None:
    """A k such that every matrix in the balls has a right inverse of norm below 2^k, or None.

    `solve` is for any nearby matrix. Without `random`, the bound is proved.
    """
    n = len(rows)
    bits = n.bit_length() + (2 if random is None else _CONFIDENCE + 2)
    if random is None:
        sides = [[reals.number(int(i == k)) for i in range(n)] for k in range(n)]
    else:
        sides = [[reals.number(2 * random.random() - 1) for _ in range(n)]]
    largest = -inf
    for side in sides:
        x = solve(side)
        for _ in range(_REFINEMENTS):
            left = list(map(operator.sub, reals.times(rows, x), side))
            if max(map(reals.size, left)) < -bits:
                break
            x = {k: reals.middle(x[k] - change) for k, change in solve(left).items()}
        else:
            return None
        largest = max(largest, *map(reals.size, x.values()))
    # Radii add up in a sum, so this is how far apart two of the matrices can be.
    spread = max(map(reals.spread, reals.times(rows, dict.fromkeys(x, reals.number(1)))))
    return largest + bits + 1 if largest + bits + spread < -3 else None


def are_independent(
    reals: Reals,
    rows: Sequence[Row],
    random: Random | None,
    rough: Callable[[Sequence[Row]], Solver | None] | None = None,
) -> bool:
    """False also where the precision is too low to tell. A `rough` solver is tried first."""
    rest = _without_triangular_part(reals, rows)
    if not rest:
        return True
    solve = rough and rough(rest)
    if solve and inverse_bound(reals, rest, solve, random) is not None:
        return True
    solve = reals.solver(rest) if all(rest) else None
    return solve is not None and inverse_bound(reals, rest, solve, random) is not None


def _without_triangular_part(reals: Reals, rows: Sequence[Row]) -> list[Row]:
    """An entry that is not zero, and alone in its row or its column, is a pivot at no cost."""
    left = dict(enumerate(map(dict, rows)))
    users: defaultdict[int, set[int]] = defaultdict(set)
    for index, row in left.items():
        for column in row:
            users[column].add(index)
    pending = [(min(own), column) for column, own in users.items() if len(own) == 1]
    pending += [(index, min(row)) for index, row in left.items() if len(row) == 1]
    for index, column in pending:
        if column in left.get(index, ()) and not reals.holds_zero(left[index][column]):
            for other in left.pop(index):
                users[other].discard(index)
                if len(users[other]) == 1 and other != column:
                    pending.append((min(users[other]), other))
            for other in users.pop(column):
                del left[other][column]
                if len(left[other]) == 1:
                    pending.append((other, min(left[other])))
    return list(left.values())
