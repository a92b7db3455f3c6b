"""A proved bound on the chance that ranks at random points modulo random primes are wrong.

It exists where the Jacobian is evaluated at a uniformly random point: for generic systems and
for linear ones, both rational. This is the argument of [DJS] §5.3.2, with the prime added.
"""

from math import comb, log2

from prolong.expressions.graph import ADD, DIV, MUL, NAMED, NUMBER, POWER, SUB, Graph

# Draws beyond those that must agree, before a disagreement counts as a failure.
SPARE_DRAWS = 7

# Bounds on the degree, and on log2 of the sum of absolute coefficients, of both a numerator
# and a denominator with integer coefficients.
Size = tuple[float, float]


def _sizes(graph: Graph, equations: list[int]) -> list[Size]:
    size: dict[int, Size] = {}
    for node in graph.cone(equations):
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            value = graph.rational[node]
            size[node] = 0, log2(max(abs(value.numerator), value.denominator))
        elif op < NUMBER:
            size[node] = 1, 0
        elif op in (ADD, SUB, MUL, DIV):
            size[node] = size[a][0] + size[b][0], size[a][1] + size[b][1] + (op in (ADD, SUB))
        else:
            assert op in (NAMED, POWER)
            times = abs(b) if op == POWER else 1
            size[node] = size[a][0] * times, size[a][1] * times
    return [size[equation] for equation in equations]


def one_draw(graph: Graph, equations: list[int], levels: int, prime_bits: int) -> float:
    """The chance that one draw misses a rank among the first `levels` prolongations.

    A rank is missed only if one fixed nonzero minor vanishes: at the point (Schwartz and Zippel),
    or because the prime divides one fixed coefficient of it.
    """
    sizes, rows = _sizes(graph, equations), levels * len(equations)
    # Each of the levels + 1 differentiations of a row multiplies by the denominator once more.
    factor = levels * (levels + 1)
    degree = factor * sum(d for d, _ in sizes)
    height = factor * sum(h + log2(2 * levels * max(d, 1)) for d, h in sizes) + rows * log2(
        rows + 1
    )
    smallest = 2.0 ** (prime_bits - 1)
    # There are over x / (3 ln 2x) primes between x and 2x (Finsler); at least half are drawn.
    primes = smallest / (6 * prime_bits)
    chance = degree / smallest + height / (prime_bits - 1) / primes
    # Six sequences of ranks and one basis are read. Draws with a zero denominator are discarded.
    return 2 * (6 * levels + 1) * chance


def after_vote(chance: float, agreeing: int) -> float | None:
    """A wrong answer needs `agreeing` bad draws among all that a vote allows. None if vacuous."""
    if chance >= 1:
        return None
    bound = max(comb(agreeing + SPARE_DRAWS, agreeing) * chance**agreeing, 1e-300)
    return bound if bound < 1 else None
