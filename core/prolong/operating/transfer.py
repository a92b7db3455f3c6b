"""The transfer function of a small model, in its own parameters.

With each derivative as a factor s, the linearised equations are linear over the rational functions
of s and the parameters. An engine eliminates the unknowns from them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import nan

import numpy as np

from prolong.algebra.admission import Metered
from prolong.algebra.expansion import Symbols, ordered_node
from prolong.algebra.fractions import lowest_terms
from prolong.algebra.ideals import Algebra
from prolong.algebra.polynomial import Budget, Poly
from prolong.expressions.calculus import gradient
from prolong.expressions.dae import OPEN, Dae
from prolong.expressions.floats import real_value
from prolong.expressions.graph import INPUT, JET, PARAMETER, TIME
from prolong.formats.dae.reader import parse_equation
from prolong.formats.dae.writer import fresh_name, taken_names
from prolong.interface import Engine
from prolong.modes.parameters import with_values
from prolong.operating.state_space import StateSpace
from prolong.operating.variants import plain_name, set_inputs

# The work grows quickly with the order, the number of symbols and the entries.
MOST_STATES, _MOST_SYMBOLS, MOST_ENTRIES, _OPERATIONS = 6, 20, 40, 1_000_000


def with_symbols(model: Dae) -> Dae:
    """Every input and parameter is a leaf. The last parameter is s."""
    is_modelica = model.source.with_symbols is not None
    names = [*set_inputs(model), *(() if is_modelica else model.values)]
    own = with_values(model, dict.fromkeys(names, OPEN)) if names else model
    own = own.source.with_symbols() if own.source.with_symbols else own
    variable = fresh_name("s", taken_names(own))
    return replace(own, graph=own.graph.copy(), parameters=(*own.parameters, variable))


def transfer_function(
    model: Dae,
    inputs: Sequence[str],
    outputs: Sequence[str],
    point: Mapping[str, float],
    engine: Engine,
) -> list[int] | None:
    """Row by row, as nodes of a model `with_symbols`. An unknown there stands for its value at the
    point, unless that is 0."""
    graph, symbols = model.graph, Symbols(model.graph)
    s = graph.node(PARAMETER, len(model.parameters) - 1)
    driven = [
        graph.nodes[parse_equation(model, graph, plain_name(model, name))][:2] for name in inputs
    ]
    read = [parse_equation(model, graph, text) for text in outputs]
    keys = [*((JET, j) for j in range(len(model.unknowns))), *driven]
    # The transforms of the unknowns, of the inputs and of the outputs are further parameters.
    leaves = [
        graph.node(PARAMETER, len(model.parameters) + k) for k in range(len(keys) + len(read))
    ]
    transform, variables = dict(zip(keys, leaves, strict=False)), list(map(symbols.index, leaves))

    def linear(node: int) -> int:
        own = [
            k for k in graph.cone([node], range(PARAMETER + 1)) if graph.nodes[k][:2] in transform
        ]
        slopes = gradient(graph, node, own)
        zeros = {
            k: graph.zero
            for k in graph.cone([node], range(INPUT + 1))
            if point.get(model.leaf_name(*graph.nodes[k])) == 0
        }
        return graph.total(
            graph.mul(
                graph.mul(slope, graph.power(s, graph.nodes[k][2])), transform[graph.nodes[k][:2]]
            )
            for k, slope in zip(slopes, graph.substitute(slopes.values(), zeros), strict=True)
        )

    rows = list(map(linear, model.equations))
    rows += [
        graph.sub(linear(node), leaf) for node, leaf in zip(read, leaves[len(keys) :], strict=True)
    ]
    given = symbols.expander(Budget(_OPERATIONS)).numerators(rows)
    if len(symbols.leaves) - len(variables) > _MOST_SYMBOLS:
        return None
    inner, us, ys = (
        variables[: len(model.unknowns)],
        variables[len(model.unknowns) : len(keys)],
        variables[len(keys) :],
    )
    metered = Metered(engine, Budget(_OPERATIONS))
    basis = Algebra(metered, [ys, us]).eliminate(given, inner)
    order, entries = Algebra(engine, [[symbols.index(s)]]), []
    for y in ys:
        element = next((own for own in basis if y in own.variables()), None)
        if element is None or len(basis) != len(ys):
            return None
        for u in us:
            top, below = Poly({}) - element.split(u, 1)[0], element.split(y, 1)[0]
            top, below = lowest_terms(engine, top, below) if top else (top, Poly.constant(1))
            key = next(iter(below.terms))
            if order.signed([below])[0].terms[key] * below.terms[key] < 0:
                top, below = Poly({}) - top, Poly({}) - below
            entries.append(
                graph.div(*(ordered_node(part, order, symbols) for part in (top, below)))
            )
    return entries


def agrees(
    model: Dae, entries: Sequence[int], values: Mapping[str, float], space: StateSpace
) -> bool:
    """Whether it is that of the state-space model, at one s. Away from a steady state it need not
    be, as the derivatives of the constraints add terms."""
    s = 1.37 * (1 + float(np.abs(np.linalg.eigvals(space.A)).max(initial=0)))
    inner = np.linalg.solve(s * np.eye(len(space.A)) - space.A, space.B)
    right = space.C @ inner + sum(part * s**k for k, part in enumerate([space.D, *space.E]))
    known = {**values, model.parameters[-1]: s}

    def leaf(key: tuple[int, int, int]) -> float:
        return known.get("t" if key[0] == TIME else model.leaf_name(*key), nan)

    try:
        ours = [real_value(model.graph, entry, leaf) for entry in entries]
    except ValueError:
        return False
    return bool(np.allclose(ours, right.ravel(), 1e-6, 1e-12 * np.abs(right).max(initial=0)))
