"""The functions of the language (§3.7 and §10.3)."""

from dataclasses import replace
from functools import partial, reduce
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from prolong.algebra.switches import DERIVED
from prolong.expressions.graph import DIV, FUNCTIONS, JET, MUL, PARAMETER, SUB
from prolong.formats.modelica import discrete
from prolong.formats.modelica.arrays import (
    Value,
    array,
    each,
    promoted,
    scalars,
    shape_of,
    stacked,
)
from prolong.formats.modelica.context import Context
from prolong.formats.modelica.syntax import Expression

if TYPE_CHECKING:
    from prolong.formats.modelica.values import Evaluator

# The number of a parameter that no model has.
HOMOTOPY_SHARE = 2**30
MATHEMATICAL = frozenset((*FUNCTIONS, *DERIVED, "sqrt"))
_KNOWN = (
    *("delay", "spatialDistribution", "inStream", "actualStream", "Clock", "hold", "previous"),
    *("subSample", "superSample", "shiftSample", "backSample", "interval", "transition"),
)
_STEPS = ("floor", "integer", "ceil", "div", "mod", "rem")
# Name -> the place and the name of the argument that it stands for.
_TRANSPARENT = {
    "smooth": (1, "expr"),
    "Integer": (0, ""),
    "pure": (0, ""),
}


def _blended(
    evaluator: "Evaluator", actual: Expression, simplified: Expression | None, context: Context
) -> Value:
    """share·actual + (1 - share)·simplified (§3.7.4.4). Only an equation has a share below 1."""
    graph, value = evaluator.graph, evaluator.evaluate(actual, context)
    if simplified is None or not context.events or context.frame or context.assigned is not None:
        return value
    simple = evaluator.evaluate(simplified, replace(context, events=False))
    share = graph.node(PARAMETER, HOMOTOPY_SHARE)

    def blend(real: int, easy: int) -> int:
        mixed = graph.add(graph.mul(share, real), graph.mul(graph.sub(graph.one, share), easy))
        return real if real == easy else mixed

    return each(blend, value, simple)


def builtin(
    evaluator: "Evaluator",
    name: str,
    items: list[Expression],
    named: dict[str, Expression],
    context: Context,
) -> Value:
    if name in _TRANSPARENT:
        place, key = _TRANSPARENT[name]
        return evaluator.evaluate(named.get(key) or items[place], context)
    if name == "homotopy":
        given = dict(zip(("actual", "simplified"), items, strict=False)) | named
        return _blended(evaluator, given["actual"], given.get("simplified"), context)
    if name == "noEvent":
        return evaluator.evaluate(items[0], replace(context, events=False))
    if name in ("String", "getInstanceName"):
        return "…"
    if name in ("size", "ndims"):
        read = evaluator.locate if items[0][0] == "name" else evaluator.evaluate
        sizes = list(map(evaluator.graph.number, shape := shape_of(read(items[0], context))))
        if name == "ndims":
            return evaluator.graph.number(len(shape))
        if len(items) == 1:
            return array(sizes, (len(sizes),))
        return sizes[evaluator.integer(evaluator.evaluate(items[1], context)) - 1]
    if name in ("cardinality", "rooted") or name.startswith("Connections."):
        return evaluator.functions.on_connections(name, evaluator.locate(items[0], context))
    values = [evaluator.evaluate(item, context) for item in [*items, *named.values()]]
    if items and items[0][0] == "for" and name in ("sum", "product", "min", "max"):
        return _reduction(evaluator, name, values[0], context, len(items[0][2]))
    if items and items[0][0] == "for" and name == "array":
        return values[0]
    if name in ("sum", "product") or (name in ("min", "max") and len(values) == 1):
        return _reduction(evaluator, name, values[0], context, len(shape_of(values[0])))
    if name in MATHEMATICAL:
        return each(partial(mathematical, evaluator, name, context), *values)
    if name == "der":
        return each(partial(evaluator.parser.call, name), *values)
    if name in _STEPS:
        return each(partial(_step, evaluator, name, context.events), *values)
    if name in discrete.OPERATORS:
        return each(partial(discrete.OPERATORS[name], evaluator), *values)
    if name == "semiLinear":
        return each(partial(_semi_linear, evaluator, context.events), *values)
    return _on_arrays(evaluator, name, values, context)


def mathematical(evaluator: "Evaluator", name: str, context: Context, *values: int) -> int:
    if len(values) != DERIVED.get(name, 1):
        raise evaluator.progress.error(f"{name} takes {DERIVED.get(name, 1)} arguments.")
    try:
        if name in DERIVED:
            return evaluator.switches.derived(name, *values, event=False)
        return evaluator.operators.exact(evaluator.parser.call(name, *values), context.folds)
    except ZeroDivisionError:
        return evaluator.operators.undefined()


def _step(evaluator: "Evaluator", name: str, events: bool, x: int, y: int | None = None) -> int:
    graph, floor = evaluator.graph, partial(discrete.floor, evaluator, events)
    if y is None:
        return graph.neg(floor(graph.neg(x))) if name == "ceil" else floor(x)
    ratio = evaluator.operators.scalar(DIV, x, y)
    whole = floor(ratio)
    if name != "mod":
        negative = evaluator.switches.less(ratio, graph.zero, events)
        whole = graph.choice(negative, graph.neg(floor(graph.neg(ratio))), whole)
    return whole if name == "div" else graph.sub(x, graph.mul(whole, y))


def _semi_linear(evaluator: "Evaluator", events: bool, x: int, ahead: int, back: int) -> int:
    graph = evaluator.graph
    negative = evaluator.switches.less(x, graph.zero, events)
    found = graph.mul(x, graph.choice(negative, back, ahead))
    if graph.nodes[x][0] == JET:
        evaluator.semi_linear[found] = x, ahead, back, negative
    return found


def _reduction(
    evaluator: "Evaluator", name: str, value: Value, context: Context, axes: int
) -> Value:
    shape = shape_of(value)
    terms = list(value.reshape(prod(shape[:axes]), *shape[axes:])) if shape else [value]
    if name == "sum":
        return evaluator.operators.total(terms, context)
    if name == "product":
        return reduce(partial(evaluator.operators.scalar, MUL), terms, evaluator.graph.one)
    if not terms:
        raise evaluator.progress.error(f"{name} of an empty array has no value.")
    return reduce(partial(mathematical, evaluator, name, context), terms)


def _on_arrays(evaluator: "Evaluator", name: str, values: list[Value], context: Context) -> Value:
    graph, first = evaluator.graph, values[0] if values else None
    if name in ("zeros", "ones", "fill", "identity"):
        filler = first if name == "fill" else graph.number(int(name == "ones"))
        shape = tuple(map(evaluator.integer, values[name == "fill" :])) * (1 + (name == "identity"))
        evaluator.progress.check_size(prod(shape + shape_of(filler)))
        found = array(scalars(filler) * prod(shape), shape + shape_of(filler))
        if name == "identity":
            np.fill_diagonal(found, graph.one)
        return found
    match name, len(values):
        case "transpose", 1:
            return promoted(first, 2).swapaxes(0, 1)
        case "scalar", 1:
            (found,) = scalars(first)
            return found
        case "vector", 1:
            return array(scalars(first), (len(scalars(first)),))
        case "matrix", 1:
            return array(scalars(first), shape_of(promoted(first, 2))[:2])
        case "array", count:
            return stacked(values, (count,))
        case "cat", count if count > 1:
            return np.concatenate(values[1:], axis=evaluator.integer(first) - 1)
        case "diagonal", 1:
            found = _on_arrays(evaluator, "identity", [graph.number(len(scalars(first)))], context)
            found[np.diag_indices(len(found))] = first
            return found
        case "symmetric", 1:
            return np.where(np.tri(len(values[0]), dtype=bool), values[0].T, first)
        case "outerProduct", 2:
            return evaluator.operators.product(promoted(first, 2), values[1][None], context)
        case "cross", 2:
            return _cross(evaluator, scalars(first), scalars(values[1]))
        case "skew", 1:
            (x, y, z), zero, minus = scalars(first), graph.zero, graph.neg
            return array([zero, minus(z), y, z, zero, minus(x), minus(y), x, zero], (3, 3))
        case "linspace", 3:
            count = evaluator.integer(values[2])
            evaluator.progress.check_size(count)
            step = graph.div(graph.sub(values[1], values[0]), graph.number(count - 1))
            return array(
                [graph.add(values[0], graph.scale(k, step)) for k in range(count)], (count,)
            )
    if name in _KNOWN:
        raise evaluator.progress.unsupported(f"the function '{name}'")
    raise evaluator.progress.error(
        context.scope.missing(name.split("."), "the function '{}' was not found.")
    )


def _cross(evaluator: "Evaluator", a: list[int], b: list[int]) -> Value:
    if len(a) != 3 or len(b) != 3:
        raise ValueError("cross takes two vectors of size 3")
    times, pairs = evaluator.graph.mul, ((1, 2), (2, 0), (0, 1))
    parts = [
        evaluator.operators.scalar(SUB, times(a[i], b[j]), times(a[j], b[i])) for i, j in pairs
    ]
    return array(parts, (3,))
