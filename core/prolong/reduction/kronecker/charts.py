"""The geometric resolution of a regular form, as expressions in the states and one more leaf."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, islice
from math import lcm
from typing import Any, NamedTuple

from prolong.algebra.expansion import Symbols
from prolong.algebra.polynomial import Poly
from prolong.algebra.rings import Polynomial
from prolong.errors import LimitError, UnableError
from prolong.expressions.calculus import gradient
from prolong.expressions.graph import ADD, JET, NUMBER, SUB, Graph
from prolong.reduction.dummy import Key
from prolong.reduction.kronecker.lifting import Equations
from prolong.reduction.kronecker.regions import Region
from prolong.reduction.kronecker.resolution import Coefficients, Resolver
from prolong.reduction.kronecker.substitution import Core, substituted
from prolong.solutions.system import System

_CHARTS = 6
_MOST_EQUATIONS = 12
_LOW_DEGREE = 8


class Chart(NamedTuple):
    """On `minimal` = 0, and where no divisor is zero, each bound leaf has its value.

    The leaf `v` stands for the combination `weights` of the bound leaves.
    """

    v: int
    weights: dict[int, int]
    minimal: int
    values: dict[int, int]
    divisors: list[int]
    # Whether it holds multiplied-out polynomials of a high degree.
    is_dense: bool = False


def chart(system: System, equations: list[int], bound: list[int], region: Region) -> Chart:
    """Charts are tried until one holds at the start (§3.6). The engine checks it at the witness."""
    graph = system.graph
    core = substituted(graph, equations, bound, region.is_unit)
    for found in islice(_charts(system, core, bound[0], region.point), _CHARTS):
        v = graph.total(graph.scale(weight, leaf) for leaf, weight in found.weights.items())
        claims = [found.minimal, *(graph.sub(*pair) for pair in found.values.items())]
        if all(map(region.is_unit, graph.substitute(found.divisors, {found.v: v}))):
            if not all(region.zeros(graph.substitute(claims, {found.v: v}))):
                raise UnableError("the resolution does not hold on the model's solutions")
            return found
    raise UnableError("no chart holds at the initial point, which may be singular")


def _charts(system: System, core: Core, first: int, point: Mapping[Key, float]) -> Iterator[Chart]:
    graph = system.graph
    if not core.bound:
        minimal = graph.sub(first, core.values[first])
        yield Chart(first, {first: 1}, minimal, core.values | {first: first}, core.pivots)
    elif len(core.bound) == 1:
        (v,), (minimal,) = core.bound, core.equations
        separant = gradient(graph, minimal, [v]).get(v, graph.zero)
        yield Chart(v, {v: 1}, minimal, core.values | {v: v}, [separant, *core.pivots])
    elif len(core.bound) > _MOST_EQUATIONS:
        raise LimitError(
            f"{len(core.bound)} equations are nonlinear in each of their unknowns, and the limit"
            f" is {_MOST_EQUATIONS}"
        )
    else:
        yield from _lifted_charts(system, core, point)


def _lifted_charts(system: System, core: Core, point: Mapping[Key, float]) -> Iterator[Chart]:
    graph, cone = system.graph, system.graph.cone(core.equations)
    free = [node for node in cone if graph.nodes[node][0] < NUMBER and node not in core.bound]
    numbers = [graph.rational[node].denominator for node in cone if node in graph.rational]
    equations = Equations(graph, core.equations, core.bound, free)
    resolver = Resolver(system.space.engine, equations, system.space.random, numbers)
    for vector in resolver.primitive_elements(_CHARTS // 2):
        weights = {leaf: weight for leaf, weight in zip(core.bound, vector, strict=True) if weight}
        v = min(weights) if sum(vector) == 1 else graph.node(JET, system.unknowns)
        minimal, tops = resolver.resolution(vector)
        slope = [item * Poly.constant(k) for k, item in enumerate(minimal)][1:]
        start = {graph.node(JET, *key): x for key, x in point.items() if len(slope) > _LOW_DEGREE}
        start[v] = sum(weight * start.get(leaf, 0) for leaf, weight in weights.items())
        q, separant, *numerators = _nodes(graph, [minimal, slope, *tops], [*free, v], start)
        own = {
            leaf: v if leaf == v else graph.div(top, separant)
            for leaf, top in zip(core.bound, numerators, strict=True)
        }
        values = dict(zip(core.values, graph.substitute(core.values.values(), own), strict=True))
        divisors = [separant, *graph.substitute(core.pivots, own)]
        yield Chart(v, weights, q, values | own, divisors, len(slope) > 2 * _LOW_DEGREE)


def _nodes(
    graph: Graph, parts: list[Coefficients], leaves: list[int], start: Mapping[int, float]
) -> list[int]:
    """By Horner's rule in the last leaf. Powers are of the distance from a point near the start,
    since a long sum in the leaves themselves cancels to nothing in floating point.
    """
    symbols, last, layout = Symbols(graph), len(leaves) - 1, range(len(leaves) - 1)
    centres = [Fraction(f"{start.get(leaf, 0):.2g}") for leaf in leaves]
    for leaf, centre in zip(leaves, centres, strict=True):
        symbols.index(graph.combine(SUB if centre > 0 else ADD, leaf, graph.number(abs(centre))))
    scale = lcm(*(c.denominator for part in parts for item in part for c in item.terms.values()))
    nodes = []
    for part in parts:
        terms = {
            (*key, k): value.numerator * (scale // value.denominator)
            for k, item in enumerate(part)
            for key, value in item.to_engine(layout).items()
        }
        by_power: list[dict[tuple[int, ...], Any]] = [{} for _ in part]
        for key, value in _recentred(terms, centres).items():
            by_power[key[-1]][key[:-1]] = value
        node = graph.zero
        for own in reversed(by_power):
            coefficient = symbols.node(Poly.from_engine(own, layout))
            node = graph.add(graph.mul(node, symbols.leaves[last]), coefficient)
        nodes.append(node)
    return nodes


def _recentred(terms: Polynomial, centres: Sequence[Fraction]) -> dict[tuple[int, ...], Fraction]:
    """In powers of the distances from the centres. Fractions would be ten times slower."""
    below = 1
    for variable, (top, bottom) in enumerate(map(Fraction.as_integer_ratio, centres)):
        degree = max((key[variable] for key in terms), default=0)
        lines: dict[tuple[int, ...], list[int]] = defaultdict(lambda: [0] * (degree + 1))  # noqa: B023
        for key, value in terms.items():
            others = (*key[:variable], *key[variable + 1 :])
            lines[others][key[variable]] = value * bottom ** (degree - key[variable])
        terms, below = {}, below * bottom**degree
        for others, line in lines.items():
            while not line[-1]:
                line.pop()
            # Each division by x - top leaves the next coefficient.
            line.reverse()
            for power in range(len(line)):
                *line, value = accumulate(line, lambda total, term: total * top + term)  # noqa: B023
                terms[(*others[:variable], power, *others[variable:])] = value * bottom**power
        terms = {key: value for key, value in terms.items() if value}
    return {key: Fraction(value, below) for key, value in terms.items()}
