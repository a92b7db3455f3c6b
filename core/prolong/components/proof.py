"""The proved route: ranks modulo the prime ideals of a complete decomposition."""

from collections.abc import Sequence

from prolong.algebra.ideals import Algebra
from prolong.algebra.polynomial import Budget, Poly
from prolong.algebra.radical import maximal_ideals
from prolong.components.chains import Chain, Decomposer
from prolong.components.polynomial_form import PolynomialForm
from prolong.components.sampling import Component, Sampler, SingularFamilyError
from prolong.components.search import Census, no_solution, radical_system
from prolong.engines.point import transposed
from prolong.errors import UnableError
from prolong.expressions.calculus import derivative, gradient
from prolong.expressions.graph import PARAMETER
from prolong.host import progress
from prolong.index.ranks import figures
from prolong.index.tangent import Tangent
from prolong.interface import Row
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.structure.offsets import highest_orders

_EFFORT = 30_000_000


class IdealTangent(Tangent):
    """On the generic solution of one prime of a chain. Entries are nodes of the graph."""

    def __init__(
        self,
        equations: Sequence[int],
        form: PolynomialForm,
        decomposer: Decomposer,
        chain: Chain,
        prime: list[Poly],
    ) -> None:
        super().__init__(equations, form.system.unknowns)
        self.form = form
        self.decomposer = decomposer
        self.chain = chain
        self.prime = prime

    def _prolong(self, equations: list[int], start: int, stop: int) -> list[list[Row]]:
        graph, n = self.form.system.graph, self.unknowns

        def row(node: int) -> Row:
            slopes = gradient(graph, node)
            return {graph.nodes[jet][2] * n + graph.nodes[jet][1]: v for jet, v in slopes.items()}

        return [[row(derivative(graph, e, m)) for m in range(start, stop)] for e in equations]

    def independent(self, rows: Sequence[Row], stages: Sequence[int] = ()) -> tuple[int, ...]:
        """Give each row a variable and each column its linear form. Modulo a maximal ideal, the
        Gröbner basis of those forms is their echelon form."""
        form, graph = self.form, self.form.system.graph
        first = len(form.system.model.parameters)
        leaves = [graph.node(PARAMETER, first + index) for index in range(len(rows))]
        columns = transposed(rows, sorted({column for row in rows for column in row}))
        sums = [
            graph.total(graph.mul(v, leaves[i]) for i, v in column.items()) for column in columns
        ]
        forms = [self.decomposer.remainder(item, self.chain) for item in form.expand(sums)]
        variables = [form.symbols.index(leaf) for leaf in leaves]
        field = self.decomposer.algebra(self.chain)
        algebra: Algebra = field.ordered(variables, *field.blocks)
        leading = {
            v for leader in algebra.leaders(algebra.basis(self.prime + forms)) for v in leader
        }
        return tuple(index for index, variable in enumerate(variables) if variable in leading)


def no_proof(system: System, reason: str) -> UnableError:
    return UnableError(f"{system.model.name}: no proof, because {reason}. Try without --prove.")


def proved_components(system: System, generic: bool) -> Census:
    """Over the complex numbers. Raises `UnableError` unless every step is a proof."""
    system, _, reduced = (system, [], False) if generic else radical_system(system)
    form = PolynomialForm(
        system.with_equations([] if generic else system.equations),
        Budget(_EFFORT),
        system.equations,
    )
    decomposer = form.decomposer()
    census = Census(exhaustive=True, reduced=reduced)
    others = []
    for chain in form.chains(decomposer):
        progress.report("ranks modulo an ideal")
        ideal = decomposer.ideal(chain) if chain.links else []
        for prime in maximal_ideals(decomposer.algebra(chain), ideal) if ideal else [[]]:
            equations = form.restore(prime)
            if form.functions.atoms and not _keeps_identities(system, form, equations, chain):
                raise no_proof(system, "its functions hide identities")
            tangent = IdealTangent(system.equations, form, decomposer, chain, prime)
            found = figures(tangent, system.model.orders, 2)
            size = found[:2] if generic else _size(form, tangent, equations)
            if size == found[:2]:
                census.components.append(Component(found, equations, tangent, "proved"))
            else:
                others.append((size, found[:2]))
    sizes = {component.figures[:2] for component in census.components}
    if not sizes and not others:
        raise no_solution(system)
    if not sizes or any(size > max(sizes) for size, _ in others):
        raise no_proof(system, "its equations are not reduced")
    census.exhaustive &= all(tangent in sizes for _, tangent in others)
    return census


def _size(form: PolynomialForm, tangent: IdealTangent, equations: list[int]) -> tuple[int, int]:
    """The dimension and order of the chain's own solutions."""
    links, n = tangent.chain.links, form.system.unknowns
    if len(links) == form.functions.unknowns:
        return 0, sum(
            form.symbols[leader][2] for leader, _ in links.values()
        ) - form.functions.constants
    graph = form.system.graph
    own = IdealTangent(
        equations or [graph.zero], form, tangent.decomposer, tangent.chain, tangent.prime
    )
    order = max(highest_orders(graph, graph.jets(*equations)).values(), default=1)
    found = figures(own, [order] * n, 2)
    return found.dimension, found.order


def _keeps_identities(
    system: System, form: PolynomialForm, equations: list[int], chain: Chain
) -> bool:
    """Independence at one witness proves it, since a rank can only drop at a point."""
    try:
        Sampler(system, equations, form.restore(list(chain.nonzero))).modular(
            1, form.algebraic(chain.equations)
        )
    except NoWitnessError as error:
        return isinstance(error, SingularFamilyError)
    return True
