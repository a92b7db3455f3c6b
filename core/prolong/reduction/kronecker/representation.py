"""The system of Definition 4 in [DJOSS]: a vector field on one hypersurface, and the way back."""

from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from prolong.completion.transformations import derivative_name
from prolong.components.sampling import Component
from prolong.engines.point import transposed
from prolong.errors import UnableError
from prolong.expressions.graph import JET
from prolong.expressions.rewriting import Rewriter
from prolong.formats.dae.writer import Printer, fresh_name, taken_names, write
from prolong.index.tangent import WitnessTangent
from prolong.reduction.dummy import Key
from prolong.reduction.kronecker.charts import Chart, chart
from prolong.reduction.kronecker.regions import Region
from prolong.reduction.kronecker.tidying import Tidier
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm

_HOLDS = "It holds where `condition` is not zero."
_WHOLE = "The hypersurface is too large to be factored, so it may have more components."
_DENSE = "Its long sums are exact, but lose digits in floating point. Integrate --form dummy."


class KroneckerForm(NamedTuple):
    text: str
    back: dict[str, str]
    condition: str
    components: tuple[str, ...]
    specialised: tuple[str, ...]
    notes: list[str]


def kronecker_form(
    system: System,
    form: RegularForm,
    component: Component,
    states: list[Key],
    point: dict[Key, float],
) -> KroneckerForm:
    """`states` is the set U, and `point` the start if there is one."""
    graph, d = system.graph, form.offsets.d
    keys = {(j, q) for j in d for q in range(d[j] + 1)}.difference(states)
    bound = [graph.node(JET, *key) for key in sorted(keys, key=lambda key: key[::-1])]
    assert isinstance(component.tangent, WitnessTangent)
    region = Region(graph, component.tangent, point, system.intent.time)
    try:
        found = chart(system, form.constraints + form.top, bound, region)
    except UnableError as error:
        raise type(error)(f"{system.model.name}: {error}. Use --form dummy.") from None
    return _written(system, states, found, point, _specialised(system, component))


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


def _written(
    system: System,
    states: list[Key],
    found: Chart,
    point: dict[Key, float],
    specialised: tuple[str, ...],
) -> KroneckerForm:
    model, graph, taken = system.model, system.graph, taken_names(system.model)
    keys = [*states, graph.nodes[found.v][1:]]
    names = [
        fresh_name("v", taken)
        if j == system.unknowns
        else derivative_name(model.unknowns[j], q, taken)
        if q
        else model.unknowns[j]
        for j, q in keys
    ]
    leaves = [graph.node(JET, k) for k in range(len(keys))]
    renamed = Rewriter(
        graph, {graph.node(JET, *key): k for key, k in zip(keys, leaves, strict=True)}
    )
    tidier = Tidier(system.space.engine, graph, leaves)

    def value(j: int, q: int) -> int:
        leaf = graph.node(JET, j, q)
        return tidier.quotient(renamed(found.values.get(leaf, leaf)))

    minimal, factors = tidier.surface(renamed(found.minimal))
    sides = [(graph.node(JET, k, 1), value(j, q + 1)) for k, (j, q) in enumerate(states)]
    guess = [point[key] for key in states if point]
    guess += [sum(w * point[graph.nodes[k][1:]] for k, w in found.weights.items())] if point else []
    reduced = replace(
        model,
        unknowns=tuple(names),
        graph=graph,
        sides=(*sides, (minimal, graph.zero)),
        lines=(),
        lets={},
        fixed=(),
        nominal={},
        initial={
            leaf: graph.number(Fraction(f"{x:.15g}"))
            for leaf, x in zip(leaves, guess, strict=False)
        },
    )
    divisor = reduce(graph.mul, tidier.factors(renamed.all(found.divisors)), graph.one)
    shown = [divisor, *(factors or [minimal]), *(value(j, 0) for j in range(system.unknowns))]
    printer = Printer(reduced, graph)
    if tidier.is_plain:
        condition, *texts = map(printer.plain, shown)
    else:
        roots = [*shown, *(side for pair in reduced.sides for side in pair)]
        condition, *texts = printer.shared(roots, taken=taken)[: len(shown)]
    components = tuple(texts[: -system.unknowns])
    back = dict(zip(model.unknowns, texts[-system.unknowns :], strict=True))
    lines = ["# The original unknowns, and what must not vanish:"]
    lines += [f"let {name} = {text}" for name, text in back.items() if name not in names]
    lines.append(f"let {fresh_name('condition', taken)} = {condition}")
    lines += [f"# Component: {text} = 0" for text in components if len(components) > 1]
    text = write(reduced, printer) + "\n".join(lines) + "\n"
    notes = [_HOLDS, *[_WHOLE] * (not factors), *[_DENSE] * found.is_dense]
    return KroneckerForm(text, back, condition, components, specialised, notes)
