"""Functions that the graph lacks, in forms that are exact and also keep their digits in floats.

The textbook forms do not: log(1 + x) is 0 at x = 1e-18, and log(x + sqrt(x² + 1)) is -inf at -1e9.
"""

from collections.abc import Callable
from fractions import Fraction

from prolong.expressions.graph import PI, ROOT, Graph

_HALF = Fraction(1, 2)


def _one_beside(graph: Graph, x: int) -> int:
    """1. Beside a number it is written pi/pi, or the sum would be folded, and its error lost."""
    return graph.div(graph.node(PI), graph.node(PI)) if graph.rational.get(x) else graph.one


def _log_near_one(graph: Graph, u: int, excess: int, one: int, weight: int) -> int:
    """log(u), where `excess` is u - 1 without cancellation. The second term is 0, except in
    floats, where it makes up for the rounding of u (Higham, 2002, §1.14.1)."""
    return graph.add(graph.call("log", u), graph.div(graph.sub(excess, graph.sub(u, one)), weight))


def _log1p(graph: Graph, x: int) -> int:
    u = graph.add(one := _one_beside(graph, x), x)
    return _log_near_one(graph, u, x, one, u)


def _expm1(graph: Graph, x: int) -> int:
    return graph.mul(
        graph.call("tanh", graph.scale(_HALF, x)), graph.add(graph.call("exp", x), graph.one)
    )


def _asinh(graph: Graph, x: int) -> int:
    """p = r + x and q = r - x are reciprocal. u is the mean of p and 1/q, with all the weight on
    the one that has not cancelled."""
    square = graph.add(graph.power(x, 2), graph.one)
    r = graph.node(ROOT, square, 2)
    p, q = graph.add(r, x), graph.sub(r, x)
    u = graph.div(graph.add(graph.power(p, 3), q), graph.add(graph.power(p, 2), graph.power(q, 2)))
    excess = graph.add(x, graph.div(graph.power(x, 2), graph.add(graph.one, r)))
    return _log_near_one(graph, u, excess, graph.one, graph.mul(u, graph.power(square, 2)))


def _acosh(graph: Graph, x: int) -> int:
    product = graph.mul(graph.sub(x, graph.one), graph.add(x, graph.one))
    return graph.call("log", graph.add(x, graph.node(ROOT, product, 2)))


def _atanh(graph: Graph, x: int) -> int:
    if graph.rational.get(x) in (1, -1):
        raise ZeroDivisionError
    return graph.scale(_HALF, graph.sub(_log1p(graph, x), _log1p(graph, graph.neg(x))))


ELEMENTARY: dict[str, Callable[[Graph, int], int]] = {
    "log1p": _log1p,
    "expm1": _expm1,
    "asinh": _asinh,
    "acosh": _acosh,
    "atanh": _atanh,
}
