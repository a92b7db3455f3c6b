"""The polynomials in the parameters at whose zeros a system's figures may change.

A decomposition with generic parameters, and the ranks modulo each of its chains, stay valid
wherever nothing that they divided by vanishes.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from prolong.algebra.polynomial import Budget, OverBudgetError, Poly
from prolong.algebra.real_arithmetic import is_unsatisfiable
from prolong.algebra.rings import Polynomial
from prolong.components.chains import Chain, Decomposer
from prolong.components.polynomial_form import PolynomialForm
from prolong.errors import NoSolutionError
from prolong.expressions.calculus import derivative, gradient
from prolong.expressions.graph import (
    ADD,
    CHOICE,
    DIV,
    INPUT,
    JET,
    MUL,
    NUMBER,
    PAIR,
    PARAMETER,
    SUB,
    TIME,
    Graph,
)
from prolong.index.ranks import Figures
from prolong.solutions.system import System
from prolong.strategy import SIDE_QUESTION


class Pivots(NamedTuple):
    form: PolynomialForm
    # The irreducible factors of all that was divided by. Some also hold unknowns or the time.
    factors: list[Poly]


def pivots_of(system: System, sigma: int) -> Pivots:
    """Raises `OverBudgetError`."""
    form = PolynomialForm(system, Budget(SIDE_QUESTION))
    decomposer = form.decomposer()
    decomposer.assumed = {}
    for chain in list(form.chains(decomposer)):
        for first in {(system.model.highest_order,) * system.unknowns, system.model.orders}:
            _eliminate(form, decomposer, chain, first, sigma + 1)
    return Pivots(form, list(decomposer.assumed))


def _eliminate(
    form: PolynomialForm, decomposer: Decomposer, chain: Chain, first: Sequence[int], levels: int
) -> None:
    """The rows of each J_k in turn, without fractions. The decomposer notes each pivot."""
    graph, budget, spare = form.system.graph, form.budget, len(form.system.model.parameters)
    echelon: list[tuple[int, dict[int, Poly]]] = []
    for level in range(levels):
        for equation in form.system.equations:
            slopes = gradient(graph, derivative(graph, equation, level))
            jets = [k for k in slopes if graph.nodes[k][2] >= max(1, first[graph.nodes[k][1]])]
            # One variable for each column keeps the entries over one denominator.
            leaves = {jet: graph.node(PARAMETER, spare + k) for k, jet in enumerate(jets)}
            terms = (graph.mul(slopes[jet], leaf) for jet, leaf in leaves.items())
            (whole,) = form.expand([graph.total(terms)])
            row = {jet: whole.partial(form.symbols.index(leaf)) for jet, leaf in leaves.items()}
            for column, other in echelon:
                if factor := row.get(column):
                    row = {
                        jet: budget.product(row.get(jet, Poly({})), other[column])
                        - budget.product(other.get(jet, Poly({})), factor)
                        for jet in row.keys() | other.keys()
                    }
            row = {
                jet: entry
                for jet, entry in sorted(row.items())
                if decomposer.remainder(entry, chain)
            }
            if row:
                column = min(row, key=lambda jet: (row[jet].total_degree(), len(row[jet].terms)))
                decomposer.factors(decomposer.remainder(row[column], chain))
                echelon.append((column, row))


def special_values(
    system: System, figures: Sequence[Figures], is_integer: Mapping[int, bool]
) -> tuple[list[tuple[int, int]], bool]:
    """Pairs of one of these parameters and a value at which a pivot vanishes, and whether they are
    all. `figures` are those of the components where the parameters are generic."""
    graph, rank = system.graph, system.unknowns - len(system.equations)
    leaves = [leaf for leaf in graph.cone(system.equations) if leaf in is_integer]
    independent = figures and all(own.dimension == rank for own in figures)
    if not leaves or (
        independent and all(system.linear) and are_only_terms(graph, system.equations, leaves)
    ):
        return [], True
    values = [(leaf, graph.zero) for leaf in leaves]
    try:
        form, factors = pivots_of(system, max((own.sigma for own in figures), default=0))
    except (OverBudgetError, NoSolutionError):
        return values, False
    # No pivot shows the zeros of a function.
    symbols, are_all = form.symbols, not graph.above(graph.functions(system.equations), leaves)
    for factor in factors:
        held = [v for v in factor.variables() if symbols.leaves[v] in is_integer]
        varying = [v for v in factor.variables() if symbols[v][0] in (JET, INPUT, TIME)]
        linear = [
            v for v in held if factor.degree(v) == 1 and not factor.split(v, 1)[0].variables()
        ]
        if varying:
            # Being irreducible, it vanishes throughout only at special values of several of them.
            are_all &= len(held) < 2 or any(
                not item.variables() for item in _coefficients(factor, varying)
            )
        elif linear:
            slope, rest = factor.split(linear[0], 1)
            value = graph.div(symbols.node(Poly({}) - rest), symbols.node(slope))
            leaf = symbols.leaves[linear[0]]
            if not is_integer[leaf] or graph.rational.get(value, 0).denominator == 1:
                values.append((leaf, value))
        elif held:
            is_whole = factor.variables() == held[:1] and is_integer[symbols.leaves[held[0]]]
            are_all &= is_whole or is_unsatisfiable(graph, [symbols.node(factor)])
    return values, are_all


def _coefficients(polynomial: Poly, variables: Sequence[int]) -> list[Poly]:
    """Of its monomials in these variables."""
    others = [variable for variable in polynomial.variables() if variable not in variables]
    groups: dict[tuple[int, ...], Polynomial] = {}
    for powers, value in polynomial.to_engine([*variables, *others]).items():
        groups.setdefault(powers[: len(variables)], {})[powers[len(variables) :]] = value
    return [Poly.from_engine(terms, others) for terms in groups.values()]


def are_only_terms(graph: Graph, equations: Sequence[int], leaves: Collection[int]) -> bool:
    """Whether the leaves are in no slope of the equations, so that they change no rank of linear
    ones."""
    with_leaf = set(graph.above(equations, leaves))
    with_jet = set(graph.above(equations, graph.jets(*equations)))
    for node in with_leaf & with_jet:
        op, a, b = graph.nodes[node]
        if op in (MUL, DIV) and len({a, b} & with_leaf) == len({a, b} & with_jet) == 1:
            scales_both = {a, b} & with_leaf == {a, b} & with_jet
            if scales_both and (op == MUL or a in with_jet):
                continue
        if op > NUMBER and op not in (ADD, SUB, PAIR, CHOICE):
            return False
    return True
