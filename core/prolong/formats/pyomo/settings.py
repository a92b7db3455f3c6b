"""A model from Pyomo with other values, as `--set` gives them to a file."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from prolong.errors import InputError
from prolong.expressions.calculus import derivative
from prolong.expressions.dae import OPEN, Dae
from prolong.expressions.graph import INPUT, NAMED, PARAMETER, Rational
from prolong.expressions.rewriting import Rewriter
from prolong.formats.dae.reader import parse_equation
from prolong.formats.pyomo.components import NAME


def with_settings(
    symbolic: Dae, numbers: Mapping[str, Rational], given: Mapping[str, object]
) -> Dae:
    """`symbolic` has each parameter as a leaf, and `numbers` are the values that Pyomo had."""
    graph, settings = symbolic.graph.copy(), {key: str(value) for key, value in given.items()}
    plain = {spelling: name for name, spelling in symbolic.source.dotted.items()}
    nodes = {name: graph.number(value) for name, value in numbers.items()}
    bare = Dae(NAME, (), (), (), graph, ())
    for key, text in settings.items():
        if (name := plain.get(key, key)) not in (*symbolic.parameters, *symbolic.inputs):
            raise InputError(
                f"{NAME}: cannot set '{key}': the model has no such parameter or input."
            )
        nodes.pop(name, None)
        if text != OPEN:
            nodes[name] = parse_equation(bare, graph, text, f"--set {key}")
    values = {
        k: graph.node(NAMED, nodes[k], j) for j, k in enumerate(symbolic.parameters) if k in nodes
    }
    images = {
        graph.node(PARAMETER, symbolic.parameters.index(k)): node for k, node in values.items()
    }
    left = [name for name in symbolic.inputs if name not in nodes]
    roots = [*symbolic.equations, *(side for pair in symbolic.fixed for side in pair)]
    for leaf in graph.cone(roots, range(INPUT, INPUT + 1)):
        name, order = symbolic.inputs[graph.nodes[leaf][1]], graph.nodes[leaf][2]
        images[leaf] = (
            graph.node(INPUT, left.index(name), order)
            if name in left
            else derivative(graph, nodes[name], order)
        )
    own = replace(symbolic, graph=graph).mapped(Rewriter(graph, images))
    source = replace(own.source, read_again=partial(with_settings, symbolic, numbers))
    lets = {name: nodes[name] for name in symbolic.inputs if name in nodes}
    return replace(
        own, inputs=tuple(left), values=values, lets=lets, settings=settings, source=source
    )
