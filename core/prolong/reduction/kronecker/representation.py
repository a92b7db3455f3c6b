"""The system of Definition 4 in [DJOSS]: a vector field on one hypersurface, and the way back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import count, islice
from operator import or_
from typing import NamedTuple

from prolong.algebra.expansion import Symbols, ordered_node
from prolong.algebra.fractions import factored, lowest_terms
from prolong.algebra.ideals import Algebra, factorise
from prolong.algebra.polynomial import ONE, Poly, product
from prolong.completion.transformations import derivative_name
from prolong.components.sampling import Component
from prolong.engines.point import transposed
from prolong.errors import UnableError
from prolong.expressions.graph import JET, NUMBER, TIME
from prolong.formats.dae.writer import Printer, fresh_name, taken_names, write
from prolong.reduction.dummy import Key
from prolong.reduction.kronecker.lifting import Fibre
from prolong.reduction.kronecker.resolution import Quotient, Resolution, resolve, separates
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm

_CHARTS = 6


class KroneckerForm(NamedTuple):
    text: str
    back: dict[str, str]
    condition: str
    components: tuple[str, ...]
    specialised: tuple[str, ...]


def kronecker_form(
    system: System,
    form: RegularForm,
    component: Component,
    states: list[Key],
    point: dict[Key, float],
) -> KroneckerForm:
    """`states` is the set U. With a point, charts are tried until one holds there (§3.6)."""
    graph, d = system.graph, form.offsets.d
    equations = form.constraints + form.top
    keys = sorted(
        ((j, q) for j in d for q in range(d[j] + 1) if (j, q) not in states),
        key=lambda key: key[::-1],
    )
    bound = [graph.node(JET, *key) for key in keys]
    free = [graph.node(JET, *key) for key in states]
    free += [node for node in graph.cone(equations) if JET < graph.nodes[node][0] < NUMBER]
    wanted = [k for k, (j, q) in enumerate(keys) if not q or (j, q - 1) in states]
    fibre = Fibre(system, equations, bound, free)
    for weights in islice(_primitive_elements(fibre, system), _CHARTS):
        chart = _Chart(
            system,
            states,
            free,
            resolve(system, equations, bound, free, weights, wanted),
            [keys[k] for k in wanted],
        )
        values = [
            point.get(graph.nodes[leaf][1:]) if graph.nodes[leaf][0] == JET else None
            for leaf in free
        ]
        if point:
            values = [
                system.intent.time if graph.nodes[leaf][0] == TIME else v
                for leaf, v in zip(free, values, strict=True)
            ]
            values.append(sum(weight * point[keys[k]] for k, weight in weights.items()))
        if not point or chart.holds_at(values):
            own = keys[min(weights)] if list(weights.values()) == [1] else None
            return chart.written(own, values if point else [], _specialised(system, component))
    raise UnableError(
        f"{system.model.name}: no chart holds at the initial point, which may be singular."
        " Use --form dummy."
    )


def _primitive_elements(fibre: Fibre, system: System) -> Iterator[dict[int, int]]:
    """Single derivatives first, then random combinations, as long as they tell the points apart."""
    size, random = len(fibre.points[0]), system.space.random
    singles = [weights for k in range(size) if separates(fibre, weights := {k: 1})]
    yield from singles[: _CHARTS // 2]
    for spread in count(2):
        chosen = range(min(size, spread))
        if separates(fibre, weights := {k: random.randint(1, spread) for k in chosen}):
            yield weights


def _specialised(system: System, component: Component) -> tuple[str, ...]:
    """W of §3.1: the derivatives above order e that F, ..., F^(sigma) leave free.

    The regular form holds none of them, so every value of W gives this same resolution.
    """
    n, e, sigma = system.unknowns, system.model.highest_order, component.figures.sigma
    columns = list(range((e + sigma + 1) * n - 1, (e + 1) * n - 1, -1))
    fixed = set(
        component.tangent.independent(transposed(component.tangent.rows(sigma + 1), columns))
    )
    free = sorted(column for index, column in enumerate(columns) if index not in fixed)
    return tuple(system.model.leaf_name(JET, column % n, column // n) for column in free)


class _Chart:
    """Polynomials in the free leaves by number, and in v as the last variable."""

    def __init__(
        self,
        system: System,
        states: list[Key],
        free: list[int],
        resolution: Resolution,
        wanted: list[Key],
    ) -> None:
        self.system, self.states, self.free = system, states, free
        self.engine, self.v = system.space.engine, len(free)
        top, below = self._joined(resolution.minimal)
        self.minimal, separant = top.primitive(), top.partial(self.v)
        self.quotients = {}
        for key, coefficients in zip(wanted, resolution.numerators, strict=True):
            own, under = self._joined(coefficients)
            self.quotients[key] = lowest_terms(self.engine, own * below, under * separant)
        divisors = [separant, *(under for _, under in self.quotients.values())]
        self.condition = list(
            {f: None for found in factorise(self.engine, divisors) for f, _ in found}
        )

    def _joined(self, coefficients: Sequence[Quotient]) -> Quotient:
        """A polynomial in v over its least common denominator."""
        found = factored(self.engine, [[(below, 1)] for _, below in coefficients])
        common = reduce(or_, (powers for _, powers in found))
        total = Poly({})
        for k, ((top, _), (number, powers)) in enumerate(zip(coefficients, found, strict=True)):
            total += product(
                [
                    top,
                    Poly.constant(1 / number),
                    Poly.variable(self.v, k),
                    *(common - powers).elements(),
                ]
            )
        return total, product(common.elements())

    def holds_at(self, values: Sequence[float | None]) -> bool:
        known = {k: value for k, value in enumerate(values) if value is not None}
        sizes = {k: max(abs(value), 1e-3) for k, value in known.items()}
        return all(
            max(map(abs, factor.at(known).terms.values()), default=0)
            > 1e-7
            * max(Poly({m: abs(c) for m, c in factor.terms.items()}).at(sizes).terms.values())
            for factor in self.condition
        )

    def written(
        self, own: Key | None, values: Sequence[float | None], specialised: tuple[str, ...]
    ) -> KroneckerForm:
        """`own` is the derivative that v is, if it is one."""
        model, graph, taken = self.system.model, self.system.graph, taken_names(self.system.model)
        keys = [*self.states, own]
        names = [
            fresh_name("v", taken)
            if key is None
            else derivative_name(model.unknowns[key[0]], key[1], taken)
            if key[1]
            else model.unknowns[key[0]]
            for key in keys
        ]
        leaves = [graph.node(JET, k) for k in range(len(keys))]
        symbols, order = Symbols(graph), len(self.states)
        for leaf in (*leaves[:-1], *self.free[order:], leaves[-1]):
            symbols.index(leaf)
        algebra = Algebra(self.engine, [[self.v], range(order)])

        def node(polynomial: Poly) -> int:
            return ordered_node(polynomial, algebra, symbols)

        def value(key: Key) -> int:
            return (
                leaves[keys.index(key)]
                if key in keys
                else graph.div(*map(node, self.quotients[key]))
            )

        (minimal,) = algebra.signed([self.minimal])
        sides = [(graph.node(JET, k, 1), value((j, q + 1))) for k, (j, q) in enumerate(self.states)]
        guess = [*values[:order], *values[-1:]]
        reduced = replace(
            model,
            unknowns=tuple(names),
            graph=graph,
            sides=(*sides, (node(minimal), graph.zero)),
            lines=(),
            lets={},
            fixed=(),
            nominal={},
            initial={
                leaf: graph.number(Fraction(f"{x:.15g}"))
                for leaf, x in zip(leaves, guess, strict=False)
            },
        )
        show = Printer(reduced, graph).plain
        back = {name: show(value((j, 0))) for j, name in enumerate(model.unknowns)}
        condition = show(reduce(graph.mul, map(node, algebra.signed(self.condition)), node(ONE)))
        factors = algebra.signed([f for f, _ in factorise(self.engine, [minimal])[0]])
        components = tuple(show(node(factor)) for factor in factors)
        lines = ["# The original unknowns, and what must not vanish:"]
        lines += [f"let {name} = {text}" for name, text in back.items() if name not in names]
        lines.append(f"let {fresh_name('condition', taken)} = {condition}")
        lines += [f"# Component: {text} = 0" for text in components if len(components) > 1]
        return KroneckerForm(
            write(reduced) + "\n".join(lines) + "\n", back, condition, components, specialised
        )
