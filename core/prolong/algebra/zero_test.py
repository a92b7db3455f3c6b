"""The one test of whether an expression is zero as a function, for all that divides or splits.

Nonzero is certain where a ball that excludes 0 encloses a real value, however small. Zero is
certain by a normal form modulo the identities of the functions. A ball that keeps shrinking around
0 as the precision grows shows zero numerically.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from math import log2
from random import Random

from prolong.algebra.expansion import Symbols
from prolong.algebra.functions import AlgebraicForm
from prolong.algebra.polynomial import Budget, OverBudgetError
from prolong.expressions.graph import ADD, CALL, FUNCTIONS, NUMBER, PI, POWER, TIME, Graph, bit_size

_BUDGET = 40_000
_LEAST_BITS = 384
_MOST_BITS = 100_000
_SAMPLES = 24
_ENOUGH = 6
_EXPONENTIAL = ("exp", "sinh", "cosh", "tanh")


class Verdict(Enum):
    NONZERO = "nonzero"
    ZERO = "zero"
    NUMERICALLY_ZERO = "numerically zero"
    # No value was found, or it is zero on one sheet of a root and not on another.
    UNKNOWN = "unknown"


def decide(graph: Graph, node: int, start: float = 0) -> Verdict:
    """Unknowns, parameters and inputs are generic, and t lies just after `start`.

    >>> import prolong
    >>> model = prolong.parse("unknowns: x \\n sin(2*x) = 2*sin(x)*cos(x) \\n sin(1e-900*x) = 0")
    >>> [decide(model.graph, equation).value for equation in model.equations]
    ['zero', 'nonzero']
    """
    if node in graph.rational:
        return Verdict.NONZERO if graph.rational[node] else Verdict.ZERO
    if graph.calls([node]):
        return Verdict.UNKNOWN
    vanishes = _normal_form_vanishes(graph, node)
    if vanishes:
        return Verdict.ZERO
    if vanishes is not None and not graph.functions([node]):
        return Verdict.NONZERO
    return _sampled(graph, node, start)


def _normal_form_vanishes(graph: Graph, node: int) -> bool | None:
    """None if it is too large to multiply out."""
    unknowns = 1 + max((graph.nodes[jet][1] for jet in graph.jets(node)), default=0)
    budget, symbols = Budget(_BUDGET), Symbols(graph)
    try:
        form, expander = AlgebraicForm(graph, [node], unknowns), symbols.expander(budget)
        (top,) = expander.numerators(form.rewrite([node]))
        for atom in reversed(form.atoms):
            if atom.identity is not None:
                (identity,) = expander.numerators([atom.identity])
                top = top.remainder(identity, symbols.index(atom.unknowns[-1]), budget)
    except (OverBudgetError, ZeroDivisionError):
        return None
    return not top


def exponents(graph: Graph, roots: Sequence[int]) -> list[int]:
    """The arguments of the exponential and hyperbolic functions in the expressions."""
    calls = map(graph.nodes.__getitem__, graph.functions(roots))
    return [a for op, a, b in calls if op == CALL and FUNCTIONS[b] in _EXPONENTIAL]


def saturates(size: float, bits: int) -> bool:
    """Whether an exponent up to 2^size can make a term look like 0 at that precision.

    The slope of tanh(u) is about 2^(-2.9 u), and floats take what is below 2^(-bits/2) for 0.
    """
    return size > log2(bits / 8)


def precision_for(graph: Graph, cone: Sequence[int]) -> int:
    """Enough bits that a product of a few of these nodes' numbers is not taken for zero."""
    sizes = [bit_size(graph.rational[node]) for node in graph.rational.keys() & cone]
    sizes += [abs(graph.nodes[node][2]) for node in graph.cone(cone, range(POWER, POWER + 1))]
    return 320 + 16 * max(sizes, default=0) + 4 * _range_of_constants(graph, cone)


def _range_of_constants(graph: Graph, cone: Sequence[int]) -> int:
    """How many bits lie between 1 and the furthest irrational constant."""
    constants = constant_nodes(graph, cone)
    if not graph.functions(constants):
        return 0
    from prolong.algebra.balls import Intervals

    intervals, furthest = Intervals(_LEAST_BITS), 0.0
    done = {}
    for node in graph.cone(constants):
        op, a, b = graph.nodes[node]
        with suppress(ZeroDivisionError, KeyError):
            if node in graph.rational or op == PI:
                done[node] = intervals.pi() if op == PI else intervals.number(graph.rational[node])
            else:
                done[node] = intervals.step(op, done[a], done[b] if op >= ADD else b)
            if not intervals.holds_zero(done[node]):
                furthest = max(furthest, abs(intervals.size(done[node])))
    return int(min(furthest, _MOST_BITS))


def fits_floats(graph: Graph, cone: Sequence[int]) -> bool:
    """Whether each constant is within the range of floating point."""
    values = (graph.rational[node] for node in cone if graph.rational.get(node))
    return (
        all(1e-307 < max(v, -v) < 1e308 for v in values) and _range_of_constants(graph, cone) < 1020
    )


def constant_nodes(graph: Graph, cone: Sequence[int]) -> list[int]:
    """Those that hold only numbers and pi, and are not known to be rational."""
    if graph.flat:
        return list(graph.flat.constants(list(cone)))
    nodes, rational = graph.nodes, graph.rational
    found: dict[int, None] = {}
    for node in cone:
        op, a, b = nodes[node]
        if op == PI or (
            op > NUMBER
            and (a in found or a in rational)
            and (op < ADD or b in found or b in rational)
            and node not in rational
        ):
            found[node] = None
    return list(found)


def _sampled(graph: Graph, node: int, start: float) -> Verdict:
    cone, random = graph.cone([node]), Random(0)
    leaves = [leaf for leaf in cone if graph.nodes[leaf][0] < PI]
    bits = min(max(_LEAST_BITS, precision_for(graph, cone)), _MOST_BITS)
    verdicts = []
    for sample in range(_SAMPLES if leaves else 1):
        values = {
            leaf: Fraction(start) + Fraction(random.uniform(1, 2)) / 2**30
            if graph.nodes[leaf][0] == TIME
            else Fraction(random.uniform(-1, 1)) * 4 ** (sample % 6)
            for leaf in leaves
        }
        if (verdict := _at(graph, node, values, bits)) is not Verdict.UNKNOWN:
            verdicts.append(verdict)
        # Without roots, logarithms and inverses there is one sheet, and one value decides.
        if len(verdicts) >= (_ENOUGH if graph.branch_points([node]) else 1):
            break
    return verdicts[0] if len(set(verdicts)) == 1 else Verdict.UNKNOWN


def _at(graph: Graph, node: int, values: Mapping[int, Fraction], bits: int) -> Verdict:
    from prolong.algebra.balls import Intervals

    sizes = []
    for intervals in (Intervals(bits), Intervals(4 * bits)):
        balls = {leaf: intervals.number(value) for leaf, value in values.items()}
        try:
            ball = intervals.enclose(graph, node, balls.__getitem__)
        except ZeroDivisionError:
            return Verdict.UNKNOWN
        if not intervals.holds_zero(ball):
            return Verdict.NONZERO
        sizes.append(intervals.size(ball))
    arguments = (intervals.enclose(graph, k, balls.__getitem__) for k in exponents(graph, [node]))
    if any(saturates(intervals.size(argument), 4 * bits) for argument in arguments):
        return Verdict.UNKNOWN
    shrinks = sizes[1] <= min(sizes[0], 0) - bits
    return Verdict.NUMERICALLY_ZERO if shrinks else Verdict.UNKNOWN
