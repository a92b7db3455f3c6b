"""The functions of the language on arrays (§10.3)."""

from functools import partial, reduce
from math import prod
from typing import TYPE_CHECKING

from prolong.expressions.graph import MUL, SUB
from prolong.formats.modelica.arrays import Array, SizeError, concatenated, spelled
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.values import (
    Value,
    array_of,
    like,
    number,
    numbers,
    promoted,
    rows_of,
    scalars,
    shape_of,
    shaped,
    stacked,
)
from prolong.formats.modelica.syntax.tree import Call, Comprehension, Name

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

_REDUCTIONS = ("sum", "product", "min", "max")
ARRAY_FUNCTIONS = frozenset(
    """size ndims sum product min max zeros ones fill identity transpose scalar vector matrix array
    cat diagonal symmetric outerProduct cross skew linspace promote""".split()  # noqa: SIM905
)
# The language's own `inf`, which the least of no numbers is.
_LARGEST = 17976931348623157 * 10**292


def array_function(evaluator: "Evaluator", name: str, call: Call, context: Context) -> Value:
    items = [*call.arguments, *call.named.values()]
    if not items:
        raise evaluator.progress.error(f"{name} needs an argument.")
    first = items[0]
    if name == "size" and isinstance(first, Name) and len(items) == 2:
        axis = evaluator.integer(evaluator.evaluate(items[1], context)) - 1
        return evaluator.graph.number(evaluator.references.size(first, axis, context))
    if name in ("size", "ndims") and isinstance(first, Name):
        return _of_arrays(evaluator, name, [evaluator.references.locate(first, context)], context)
    values = [evaluator.evaluate(item, context) for item in items]
    is_loop = isinstance(first, Comprehension) and not first.has_braces
    if name in _REDUCTIONS and len(values) == 1:
        axes = len(first.indices) if is_loop and isinstance(first, Comprehension) else None
        return _reduction(evaluator, name, values[0], context, axes)
    return (
        values[0] if is_loop and name == "array" else _of_arrays(evaluator, name, values, context)
    )


def _reduction(
    evaluator: "Evaluator", name: str, value: Value, context: Context, axes: int | None
) -> Value:
    """Over the first `axes`, or over all."""
    graph, shape = evaluator.graph, shape_of(value)
    axes = len(shape) if axes is None else axes
    terms = Array(scalars(value), (prod(shape[:axes]), *shape[axes:])).rows()
    if name == "sum":
        return evaluator.operators.total(terms, context)
    nodes = [number(term) for term in terms]
    if name == "product":
        return reduce(partial(evaluator.operators.scalar, MUL), nodes, graph.one)
    if not nodes:
        return graph.number(_LARGEST if name == "min" else -_LARGEST)
    return like(nodes[0], reduce(partial(evaluator.switches.derived, name, event=False), nodes))


def _filled(evaluator: "Evaluator", filler: Value, sizes: list[Value]) -> Value:
    shape = tuple(map(evaluator.integer, sizes))
    if not shape or min(shape) < 0:
        raise SizeError(f"{spelled(shape)} is no size of an array")
    evaluator.progress.check_size(prod(shape + shape_of(filler)))
    return Array(list(scalars(filler)) * prod(shape), shape + shape_of(filler))


def _reshaped(value: Value, rank: int) -> Value:
    """Only axes of the size 1 may go."""
    shape, items = promoted(value, rank).shape, scalars(value)
    kept = (len(items),) if rank == 1 and sum(size > 1 for size in shape) <= 1 else shape[:rank]
    if prod(kept) != len(items):
        raise SizeError(f"an array of size {spelled(shape)} has more than {rank} axes")
    return shaped(items, kept)


def _of_arrays(evaluator: "Evaluator", name: str, values: list[Value], context: Context) -> Value:
    graph, operators, first = evaluator.graph, evaluator.operators, values[0]
    match name, len(values):
        case "ndims", 1:
            return graph.number(len(shape_of(first)))
        case "size", 1:
            return Array([graph.number(size) for size in shape_of(first)])
        case "size", 2 if 0 < (axis := evaluator.integer(values[1])) <= len(shape_of(first)):
            return graph.number(shape_of(first)[axis - 1])
        case "zeros" | "ones", _:
            return _filled(evaluator, graph.one if name == "ones" else graph.zero, values)
        case "fill", _:
            return _filled(evaluator, first, values[1:])
        case "identity", 1:
            return operators.identity(max(0, evaluator.integer(first)))
        case "transpose", 1:
            return promoted(first, 2).transposed()
        case "scalar" | "vector" | "matrix", 1:
            return _reshaped(first, ("scalar", "vector", "matrix").index(name))
        case "promote", 2:
            rank = evaluator.integer(values[1])
            evaluator.progress.check_size(rank)
            return promoted(first, max(rank, 1))
        case "array", _:
            return stacked(values)
        case "cat", count if count > 1:
            return concatenated(
                [array_of(part) for part in values[1:]], evaluator.integer(first) - 1
            )
        case "diagonal", 1:
            vector = numbers(array_of(first, 1))
            unit = operators.identity(len(vector))
            items = [
                vector[k // len(vector)] if own == graph.one else own
                for k, own in enumerate(unit.items)
            ]
            return Array(items, unit.shape)
        case "symmetric", 1 if len(set(shape_of(first))) == 1:
            rows, places = rows_of(first), range(shape_of(first)[0])
            return Array(
                [rows[min(i, j)][max(i, j)] for i in places for j in places], shape_of(first)
            )
        case "outerProduct", 2:
            left, right = (promoted(array_of(value, 1), 2) for value in values)
            return operators.product(left, right.transposed(), context)
        case "cross", 2 if shape_of(first) == shape_of(values[1]) == (3,):
            (a, b), pairs = map(numbers, values), ((1, 2), (2, 0), (0, 1))
            sides = [(graph.mul(a[i], b[j]), graph.mul(a[j], b[i])) for i, j in pairs]
            return Array([operators.scalar(SUB, *pair) for pair in sides])
        case "skew", 1 if shape_of(first) == (3,):
            (x, y, z), zero, minus = numbers(first), graph.zero, graph.neg
            return Array([zero, minus(z), y, z, zero, minus(x), minus(y), x, zero], (3, 3))
        case "linspace", 3 if (count := evaluator.integer(values[2])) > 1:
            evaluator.progress.check_size(count)
            start, stop = number(first), number(values[1])
            step = graph.div(graph.sub(stop, start), graph.number(count - 1))
            return Array([graph.add(start, graph.scale(k, step)) for k in range(count)])
    sizes = ", ".join(spelled(shape_of(value)) for value in values)
    raise evaluator.progress.error(f"{name} does not take these arguments, of the sizes {sizes}.")
