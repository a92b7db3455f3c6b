"""Every real solution of rational equations, from a lex basis and the real roots of one polynomial.

On each maximal ideal a linear form z has an irreducible polynomial f, and every unknown is a
polynomial in z of lower degree (the shape lemma). So the real solutions are the real roots of f. An
unknown is 0 at one of them only if its polynomial is 0, and else its sign shows on a narrow enough
interval.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from random import Random

from prolong.algebra.expansion import Symbols
from prolong.algebra.ideals import Algebra, factorise, is_whole
from prolong.algebra.polynomial import ONE, Budget, Poly, product
from prolong.algebra.radical import maximal_ideals, quotient_dimension
from prolong.errors import UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET, NUMBER
from prolong.interface import Engine, Interval

_EXPANSION = 5_000_000
# Each value is known to this many bits.
_BITS = 64


def is_rational(model: Dae) -> bool:
    graph = model.graph
    roots = [*model.equations, *(side for bound in model.bounds for side in bound[:2])]
    leaves = (graph.nodes[node][0] for node in graph.cone(roots, range(JET + 1, NUMBER)))
    return not (model.is_hybrid or graph.functions(roots) or any(leaves))


def real_solutions(model: Dae, engine: Engine, random: Random) -> list[list[float]]:
    """Those within the bounds, as the value of each unknown. The model has no derivatives."""
    graph, symbols = model.graph, Symbols(model.graph)
    unknowns = [symbols.jet(j, 0) for j in range(len(model.unknowns))]
    expander = symbols.expander(Budget(_EXPANSION))
    given = expander.numerators(model.equations)
    gaps = expander.quotients([graph.sub(bound.high, bound.low) for bound in model.bounds])
    slacks, inverse = [symbols.fresh() for _ in gaps], symbols.fresh()
    for slack, (top, below) in zip(slacks, gaps, strict=True):
        given.append(expander.multiplied(Poly.variable(slack), below) - top)
    given.append(product([*expander.denominators, Poly.variable(inverse)]) - ONE)
    algebra = Algebra(engine, [[inverse, *slacks, *unknowns]])
    if is_whole(basis := algebra.basis(given)):
        return []
    if algebra.independent(basis):
        raise UnableError(
            f"{model.name}: with the conserved totals held, the equations at rest have infinitely"
            " many complex solutions, so the steady states cannot be counted. Leave --all out."
        )
    solutions = []
    for minimal, parts in _shapes(algebra, basis, symbols.fresh(), random):
        for values in _at_real_roots(engine, minimal, [parts[k] for k in (*unknowns, *slacks)]):
            pairs = zip(model.bounds, values[len(unknowns) :], strict=True)
            if all(gap > 0 or (gap == 0 and not bound.strict) for bound, gap in pairs):
                solutions.append(list(map(float, values[: len(unknowns)])))
    return sorted(solutions)


def _coefficients(polynomial: Poly, z: int) -> list[Fraction]:
    terms = polynomial.to_engine([z])
    return [Fraction(terms.get((k,), 0)) for k in range(polynomial.degree(z) + 1 if terms else 0)]


def _shapes(
    algebra: Algebra, basis: list[Poly], z: int, random: Random, is_maximal: bool = False
) -> Iterator[tuple[list[Fraction], dict[int, list[Fraction]]]]:
    """For each maximal ideal over the basis: f, and the polynomial of each variable."""
    variables, size = algebra.variables, quotient_dimension(algebra, basis)
    ordered = algebra.ordered(variables, [z])
    for spread in range(99 if is_maximal else 2):
        weights = [random.randint(0, 9 * spread) for _ in variables[1:]] + [1]
        form = sum(
            (Poly.constant(w) * Poly.variable(v) for w, v in zip(weights, variables, strict=True)),
            Poly({}),
        )
        minimal, *rest = ordered.basis([*basis, Poly.variable(z) - form])
        if minimal.degree(z) == size:
            for factor, _ in factorise(algebra.engine, [minimal])[0]:
                factor, *own = (
                    [minimal, *rest] if factor.degree(z) == size else ordered.basis([factor, *rest])
                )
                parts = {}
                for element in own:
                    (variable,) = set(element.variables()) - {z}
                    scale, other = element.split(variable, 1)
                    parts[variable] = [-c / scale.terms[0] for c in _coefficients(other, z)]
                yield _coefficients(factor, z), parts
            return
    if is_maximal:
        raise UnableError("no linear form was found that tells the steady states apart.")
    # A multiple solution may have no such form, but its maximal ideal has.
    for ideal in maximal_ideals(algebra, basis):
        yield from _shapes(algebra, ideal, z, random, is_maximal=True)


def _value(coefficients: Sequence[Fraction], interval: Interval) -> Fraction | None:
    """None unless the interval is narrow enough for the sign and the leading bits."""
    middle, radius = (interval[0] + interval[1]) / 2, (interval[1] - interval[0]) / 2
    value = error = Fraction(0)
    for coefficient in reversed(coefficients):
        value, error = (
            value * middle + coefficient,
            error * (abs(middle) + radius) + abs(value) * radius,
        )
    return value if error * 2**_BITS <= abs(value) else None


def _at_real_roots(
    engine: Engine, minimal: list[Fraction], parts: list[list[Fraction]]
) -> list[list[Fraction]]:
    whole, bits = list(map(int, minimal)), 2 * _BITS
    while True:
        rows = [[_value(part, root) for part in parts] for root in engine.real_roots(whole, bits)]
        known = [[value for value in row if value is not None] for row in rows]
        if known == rows:
            return known
        bits *= 2
