"""Differential elimination on one component: into fewer unknowns, or one derivative at a time."""

from collections.abc import Callable
from typing import NamedTuple

from prolong.algebra.ideals import Algebra, factorise
from prolong.algebra.polynomial import Budget, Poly
from prolong.components.polynomial_form import PolynomialForm
from prolong.components.sampling import Component
from prolong.index.generic import modified_sigma
from prolong.solutions.system import System

_EFFORT = 300_000_000


def relations_among(system: System, component: Component, kept: set[int]) -> list[int]:
    """A characteristic set of the relations among the kept unknowns."""
    graph, form = system.graph, PolynomialForm(system, Budget(_EFFORT))
    level = dict.fromkeys(kept, 1)
    for atom in form.functions.atoms:
        held = {graph.nodes[jet][1] for jet in graph.jets(atom.argument)}
        if held <= kept:
            level |= {graph.nodes[leaf][1]: int(bool(held)) for leaf in atom.unknowns}
    decomposer = form.decomposer(lambda unknown, order: (level.get(unknown, 2), order, unknown))
    chain = form.chain_through(decomposer, component)
    identities = [item.primitive() for item in form.expand(form.functions.definitions)]
    links = [
        link
        for unknown, (leader, link) in sorted(
            chain.links.items(), key=lambda item: decomposer.rank(item[1][0])
        )
        if unknown in kept
        or (level.get(unknown) == 1 and not form.symbols[leader][2] and link not in identities)
    ]
    return [_shown(form, link, decomposer.rank) for link in links]


class ImplicitEquation(NamedTuple):
    """The minimal polynomial of one derivative, over the free values."""

    unknown: int
    order: int
    # The derivatives of this unknown below that order are free.
    free_below: int
    equation: int
    degree: int
    # The bound of [DJS] §5.3.1 on the degree, as a base and an exponent.
    bound: tuple[int, int]


def implicit_equations(
    system: System, component: Component, modified: bool
) -> list[ImplicitEquation]:
    """One for each unknown that is not arbitrary."""
    model, figures, e = system.model, component.figures, system.model.highest_order
    form = PolynomialForm(system, Budget(_EFFORT))
    symbols = form.symbols
    shift = model.orders if modified else [0] * system.unknowns
    decomposer = form.decomposer(lambda unknown, order: (order - shift[unknown], unknown))
    chain = form.chain_through(decomposer, component)
    algebra, ideal, z = decomposer.algebra(chain), decomposer.ideal(chain), symbols.fresh()
    sigma = modified_sigma(component.tangent, model.orders, figures) if modified else figures.sigma
    degree = max(item.total_degree() for item in form.equations)
    found = []
    for j, (leader, _) in sorted(chain.links.items()):
        lowest = symbols[leader][2]
        order = model.orders[j] if modified else e if lowest else e - 1
        target = Poly.variable(symbols.jet(j, order))
        relation = decomposer.remainder(Poly.variable(z) - target, chain)
        (minimal,) = algebra.ordered([z]).eliminate([*ideal, relation], algebra.variables)
        factors = (f.composed(z, target) for f, _ in factorise(algebra.engine, [minimal])[0])
        own = next(filter(form.vanishing_on(component), factors))
        levels = (sigma or 0) + bool(modified or lowest)
        node, bound = _shown(form, own, decomposer.rank), (degree, levels * len(system.equations))
        found.append(ImplicitEquation(j, order, lowest, node, own.total_degree(), bound))
    return found


def _shown(form: PolynomialForm, polynomial: Poly, rank: Callable[[int], tuple[int, ...]]) -> int:
    """With its highest derivative first, and a positive leading coefficient."""
    jets = sorted(form.symbols.jets(polynomial), key=rank, reverse=True)
    others = sorted(set(polynomial.variables()) - set(jets), key=form.symbols.__getitem__)
    algebra = Algebra(form.system.space.engine, [[jet] for jet in jets], known=others)
    return form.ordered(algebra.signed([polynomial])[0], algebra)
