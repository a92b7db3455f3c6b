"""The commonest block: one equation of degree 1 or 2 in its jet, which needs no expansion."""

from collections.abc import Callable

from prolong.algebra.primes import power, square_root
from prolong.algebra.zeros import DegenerateError
from prolong.engines.point import Point
from prolong.expressions.graph import ADD, DIV, MUL, NAMED, NUMBER, POWER, SUB, Graph
from prolong.host import kernel


def quadratic_roots(point: Point, equation: int, jet: int, prime: int) -> list[int] | None:
    """The roots modulo the prime, increasing. None if some part has a higher degree."""
    graph = point.space.graph

    def value_of(node: int) -> int:
        own = graph.rational.get(node)
        return int(point[node] if own is None else point.arithmetic.number(own))

    if graph.flat and not prime >> 63:
        found = kernel.compiled.coefficients(
            graph.flat, equation, jet, prime, value_of, point.drawn
        )
    else:
        found = _coefficients(graph, equation, jet, prime, value_of)
    if found is None:
        return None
    a, b, c = found
    if not (discriminant := (b * b - 4 * a * c) % prime):
        raise DegenerateError
    if not c:
        return [-a * pow(b, -1, prime) % prime]
    if (root := square_root(discriminant, prime)) is None:
        return []
    scale = power(2 * c % prime, prime - 2, prime)
    return sorted((own - b) * scale % prime for own in (root, -root))


def _coefficients(
    graph: Graph, equation: int, jet: int, prime: int, value_of: Callable[[int], int]
) -> tuple[int, int, int] | None:
    """Of 1, the jet and its square. `value_of` gives those of numbers and other leaves."""
    values: dict[int, tuple[int, int, int]] = {}
    for node in graph.cone([equation]):
        op, left, right = graph.nodes[node]
        if op < NUMBER or node in graph.rational:
            values[node] = (0, 1, 0) if node == jet else (value_of(node), 0, 0)
            continue
        a, b, c = values[left]
        x, y, z = values[right] if op >= ADD else (a, b, c)
        if op == ADD:
            a, b, c = a + x, b + y, c + z
        elif op == SUB:
            a, b, c = a - x, b - y, c - z
        elif op == MUL or (op == POWER and right == 2):
            if (c and (y or z)) or (b and z):
                return None
            a, b, c = a * x, a * y + b * x, a * z + b * y + c * x
        elif op == DIV and x and not y and not z:
            x = pow(x, -1, prime)
            a, b, c = a * x, b * x, c * x
        elif op == POWER and a and not b and not c:
            a = pow(a, right, prime)
        elif op != NAMED:
            return None
        values[node] = a % prime, b % prime, c % prime
    return values[equation]
