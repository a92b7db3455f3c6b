"""The same model with its inputs held or perturbed, or with another start."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from prolong.errors import InputError, UnableError
from prolong.expressions.calculus import derivative
from prolong.expressions.dae import OPEN, Dae
from prolong.expressions.graph import INPUT, JET, PARAMETER, TIME
from prolong.expressions.rewriting import Rewriter
from prolong.formats.dae.reader import parse_equation
from prolong.formats.dae.writer import fresh_name, taken_names
from prolong.modes.parameters import with_values


def plain_name(model: Dae, name: str) -> str:
    """From either spelling."""
    return next((k for k, own in model.source.dotted.items() if own == name.replace(" ", "")), name)


def set_inputs(model: Dae) -> dict[str, str]:
    """Those that were given a formula, which has then taken their place."""
    return {k: v for k, v in model.settings.items() if plain_name(model, k) not in model.parameters}


def _reopened(model: Dae, names: Sequence[str]) -> Dae:
    """On a graph of its own."""
    own = with_values(model, dict.fromkeys(names, OPEN)) if names else model
    return replace(own, graph=own.graph.copy())


def _formulas(model: Dae, opened: Dae) -> dict[int, int]:
    """Each input of `opened` that had a formula -> that formula."""
    graph, formulas = opened.graph, {}
    for name, text in set_inputs(model).items():
        if (plain := plain_name(opened, name)) in opened.inputs:
            # Only a Modelica formula says `time`.
            aliased = replace(opened, lets={"time": graph.node(TIME), **opened.lets})
            formulas[opened.inputs.index(plain)] = parse_equation(
                aliased, graph, text, f"--set {name}"
            )
    return formulas


def with_inputs(model: Dae, formulas: Mapping[int, int], images: Mapping[int, int]) -> Dae:
    graph = model.graph

    def rule(node: int) -> int | None:
        op, a, b = graph.nodes[node]
        if op == INPUT and a in formulas:
            rewrite.images[node] = derivative(graph, formulas[a], b)
        return None

    rewrite = Rewriter(graph, images, rule)
    return model.mapped(rewrite)


def held(model: Dae, time: float) -> Dae:
    """With the time and the inputs at their values at the start."""
    return perturbed(model, (), (), 0, time).model


class Perturbed(NamedTuple):
    """`chains` has, for each input, the unknowns that stand for its change and the derivatives
    of that. `outputs` are unknowns too."""

    model: Dae
    chains: list[list[int]]
    outputs: list[int]

    def pinned(self) -> Dae:
        """Tearing keeps an unknown whose rate has a guess, and so the chains stay states."""
        graph = self.model.graph
        rates = {graph.node(JET, j, 1): graph.zero for chain in self.chains for j in chain}
        return replace(self.model, initial={**self.model.initial, **rates})


def perturbed(
    model: Dae, inputs: Sequence[str], outputs: Sequence[str], depth: int, time: float | None = None
) -> Perturbed:
    """Each of these inputs or parameters gains a change, which is a polynomial in t that starts
    as 0. So the model is still closed, and is reduced and started like any other.

    With `time`, the time and the inputs are held.
    """
    if time is not None and model.events.delays:
        raise UnableError(f"{model.name}: a steady state is not found for a model with a delay.")
    known = {
        plain_name(model, name) for name in (*model.parameters, *model.inputs, *set_inputs(model))
    }
    for name in (name for name in inputs if plain_name(model, name) not in known):
        raise InputError(f"--inputs: {model.name} has no input or parameter '{name}'.")
    valued = [name for name in inputs if plain_name(model, name) in model.values]
    own = _reopened(model, [*set_inputs(model), *valued])
    graph, names, taken = own.graph, list(own.unknowns), taken_names(own)
    images = {} if time is None else {graph.node(TIME): graph.number(Fraction(repr(time)))}
    formulas = {k: Rewriter(graph, images)(node) for k, node in _formulas(model, own).items()}
    sides, fixed, chains, places = list[tuple[int, int]](), list[tuple[int, int]](), [], []

    def unknown(stem: str) -> int:
        names.append(fresh_name(stem, taken))
        return len(names) - 1

    for name in (plain_name(own, name) for name in inputs):
        chains.append([unknown(f"change_of_{name}") for _ in range(depth)])
        jets = [graph.node(JET, j) for j in chains[-1]]
        sides += zip(
            (graph.node(JET, j, 1) for j in chains[-1]), [*jets[1:], graph.zero], strict=True
        )
        fixed += [(jet, graph.zero) for jet in jets]
        if name in own.inputs:
            k = own.inputs.index(name)
            formulas[k] = graph.add(formulas.get(k, graph.zero), jets[0])
        else:
            (value,) = model.graph.exported([model.values.get(name, model.graph.zero)], graph)
            images[graph.node(PARAMETER, own.parameters.index(name))] = graph.add(value, jets[0])
    for text in outputs:
        op, j, order = graph.nodes[node := parse_equation(own, graph, text, "--outputs")]
        places.append(j if (op, order) == (JET, 0) else unknown("output"))
        sides += [] if (op, order) == (JET, 0) else [(graph.node(JET, places[-1]), node)]
    whole = with_inputs(own.extended(names, sides, fixed), formulas, images)
    # A guess or a size is a constant, and so has the parameter without its change.
    still = Rewriter(graph, {graph.node(JET, j): graph.zero for chain in chains for j in chain})
    leaves = {name: graph.node(PARAMETER, k) for k, name in enumerate(own.parameters)}
    whole = replace(
        whole,
        initial={leaf: still(node) for leaf, node in whole.initial.items() if leaf not in images},
        nominal={leaf: still(node) for leaf, node in whole.nominal.items()},
        values={
            **whole.values,
            **{k: still(images[leaf]) for k, leaf in leaves.items() if leaf in images},
        },
        inputs=() if len(formulas) == len(own.inputs) else own.inputs,
    )
    return Perturbed(whole, chains, places)


def started_at(model: Dae, values: Mapping[str, float]) -> Dae:
    """With these values as its guess, and nothing else that binds its start.

    A parameter that the start had to find keeps the value that it has there.
    """
    graph = model.graph.copy()
    numbers = {name: graph.number(Fraction(repr(value))) for name, value in values.items()}
    found = {
        leaf: numbers[name]
        for leaf in model.initial
        if graph.nodes[leaf][0] == PARAMETER
        and (name := model.leaf_name(*graph.nodes[leaf])) in numbers
    }
    own = replace(model, graph=graph, homotopy=None).mapped(Rewriter(graph, found))
    guess = {
        graph.node(JET, j, order): numbers.get(name + "'" * order, graph.zero)
        for j, name in enumerate(model.unknowns)
        for order in range(max(1, model.orders[j]))
        if name in numbers or model.orders[j]
    }
    # These may still be torn out.
    weak = {name for name, order in zip(model.unknowns, model.orders, strict=True) if not order}
    return replace(
        own,
        initial=guess,
        fixed=(),
        values={**own.values, **{model.leaf_name(*graph.nodes[k]): v for k, v in found.items()}},
        source=replace(own.source, defaults=own.source.defaults & weak),
    )
