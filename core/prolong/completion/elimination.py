"""Differential elimination on one component: into fewer unknowns, or one derivative at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from prolong.algebra.fractions import lowest_terms
from prolong.algebra.ideals import Algebra, factorise
from prolong.algebra.polynomial import Budget, Poly
from prolong.analysis.edges import Edges
from prolong.analysis.planner import all_components
from prolong.components.implication import refutes
from prolong.components.polynomial_form import PolynomialForm
from prolong.components.realness import is_real
from prolong.components.sampling import Component
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.rewriting import Rewriter
from prolong.index.generic import modified_sigma
from prolong.solutions.system import System

_EFFORT = 300_000_000


@dataclass
class Relations:
    equations: list[int]
    # What is at least 0, as a root that was eliminated is, and the roots that give no such thing.
    inequalities: list[int] = field(default_factory=list)
    unsigned: list[int] = field(default_factory=list)


def relations_among(system: System, component: Component, kept: set[int]) -> Relations:
    """A characteristic set of the relations among the kept unknowns."""
    graph, form = system.graph, PolynomialForm(system, Budget(_EFFORT))
    level, roots = dict.fromkeys(kept, 1), []
    for atom in form.functions.atoms:
        held = {graph.nodes[jet][1] for jet in graph.jets(atom.argument)}
        if held <= kept:
            level |= {graph.nodes[leaf][1]: int(bool(held)) for leaf in atom.unknowns}
        elif atom.kind == "root":
            roots.append(atom)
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
    relations, z = (
        Relations([_shown(form, link, decomposer.rank) for link in links]),
        form.symbols.fresh(),
    )
    for atom in roots:
        root = Poly.variable(form.symbols.index(atom.unknowns[0]))
        below, rest = decomposer.remainder(Poly.variable(z) - root, chain).split(z, 1)
        if not all(form.symbols[jet][1] in level for jet in form.symbols.jets(below * rest)):
            relations.unsigned.append(atom.meanings[0])
        elif form.symbols.jets(below * rest):
            top, below = lowest_terms(system.space.engine, Poly({}) - rest, below)
            relations.inequalities += form.restore([top * below])
    return relations


def with_edges(system: System, equations: list[int], kept: set[int]) -> list[int]:
    """Products that hold also on the solutions where a root stays 0, which a division has lost."""
    graph, edges = system.graph, Edges(system)
    for edge in islice(edges, 1, None):
        try:
            components = all_components(edge.system).components
        except NoSolutionError:
            edges.leave_out(edge)
            continue
        there = Rewriter(graph, dict.fromkeys(edge.roots, graph.zero))
        for component in components:
            asked = replace(edge.system, questions=there.all(equations))
            lost = [row for row in equations if refutes(asked, component.tangent, there(row))]
            if lost and is_real(edge.system, component) is not False:
                own = relations_among(edge.system, component, kept).equations
                products = [graph.mul(factor, row) for row in lost for factor in own]
                equations = [row for row in equations if row not in lost] + products
    if not edges.are_all:
        raise UnableError(f"{system.model.name}: unable to eliminate: too many roots may be 0.")
    return equations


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
    degree = max((item.total_degree() for item in form.equations), default=0)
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
