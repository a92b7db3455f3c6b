"""What [DJS] derives for a system with generic right-hand sides, beyond sigma and the order."""

from collections.abc import Sequence
from dataclasses import dataclass

from prolong.engines.point import transposed
from prolong.index.ranks import Figures, stabilise
from prolong.index.tangent import Tangent
from prolong.solutions.system import System


@dataclass(frozen=True)
class HilbertKolchin:
    """H(i) counts the free derivatives of order up to i ([DJS] §4.2).

    `function` lists H(0), ..., H(e). From `regularity` on, H(i) = dimension·(i + 1) + order.
    """

    function: tuple[int, ...]
    polynomial: str
    regularity: int
    regularity_bound: int


@dataclass(frozen=True)
class Bounds:
    """Three bounds on the order ([DJS] §4.2.2), and inequality (7) on sigma."""

    greenspan: int
    ritt: int
    jacobi: int | None  # for square systems only
    sigma: int


def hilbert_kolchin(tangent: Tangent, found: Figures, e: int) -> HilbertKolchin:
    """By Theorem 17, sigma + 1 levels hold every relation of order up to e."""
    n, rows = tangent.unknowns, tangent.rows(found.sigma + 1)
    columns = sorted({column for row in rows for column in row}, reverse=True)
    orders = [columns[k] // n for k in tangent.independent(transposed(rows, columns))]
    values = tuple(n * (i + 1) - sum(order <= i for order in orders) for i in range(e + 1))
    off = [i for i, value in enumerate(values) if value != found.dimension * (i + 1) + found.order]
    polynomial = (
        f"{found.dimension}*(T + 1) + {found.order}" if found.dimension else str(found.order)
    )
    return HilbertKolchin(values, polynomial, max(off, default=-1) + 1, e - 1)


def bounds(system: System) -> Bounds:
    signature, orders, structural = system.signature, system.model.orders, system.structural
    e, greenspan = max((1, *orders)), sum(max(row.values(), default=0) for row in signature)
    jacobi = None if structural is None else structural[1]
    return Bounds(greenspan, sum(orders), jacobi, min(e * len(signature), e + greenspan))


def modified_sigma(tangent: Tangent, orders: Sequence[int], found: Figures) -> int | None:
    """[DJS] §5.1, for square systems. Its change of unknowns only moves each one's first column."""
    return None if found.dimension else stabilise(tangent, orders, found.sigma + 1).sigma
