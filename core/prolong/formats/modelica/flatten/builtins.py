"""The functions of the language on scalars, and those with a meaning of their own (§3.7)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from prolong.algebra.switches import DERIVED
from prolong.expressions.graph import DIV, FUNCTIONS, JET, PARAMETER
from prolong.formats.modelica.flat import HOMOTOPY_SHARE, SemiLinear
from prolong.formats.modelica.flatten import discrete
from prolong.formats.modelica.flatten.array_functions import ARRAY_FUNCTIONS, array_function
from prolong.formats.modelica.flatten.clocks import operators as clocked
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.values import (
    Tick,
    Truth,
    Value,
    each,
    like,
    number,
    on_numbers,
    record_type,
)
from prolong.formats.modelica.syntax.tree import Call, Expression, Name

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

MATHEMATICAL = frozenset((*FUNCTIONS, *DERIVED, "sqrt"))
_NOT_SUPPORTED = (
    *("spatialDistribution", "transition", "initialState", "activeState"),
    *("ticksInState", "timeInState"),
)
_DELAY = ("expr", "delayTime", "delayMax")
_ON_CONNECTIONS = ("cardinality", "rooted", "inStream", "actualStream")
# Name -> the names of its arguments.
_SIGNATURES: dict[str, Sequence[str]] = {
    **dict.fromkeys(("initial", "terminal", "getInstanceName"), ()),
    **dict.fromkeys(("der", "pre", "edge", "change", "noEvent", "pure", "Integer"), "x"),
    **dict.fromkeys(("floor", "integer", "ceil"), "x"),
    **dict.fromkeys(("div", "mod", "rem"), "xy"),
    "smooth": ("p", "expr"),
    "homotopy": ("actual", "simplified"),
    "semiLinear": ("x", "positiveSlope", "negativeSlope"),
}


def builtin(evaluator: "Evaluator", call: Call, context: Context) -> Value:
    name, progress = str(call.function), evaluator.progress
    if name in ARRAY_FUNCTIONS and (name not in MATHEMATICAL or len(call.arguments) == 1):
        return array_function(evaluator, name, call, context)
    if name in MATHEMATICAL:
        items = (*call.arguments, *call.named.values())
        values = [evaluator.evaluate(item, context) for item in items]
        return on_numbers(partial(mathematical, evaluator, name, context), *values)
    if name in clocked.SIGNATURES or name in ("Clock", "delay"):
        return _in_time(evaluator, name, call, context)
    if name in _SIGNATURES:
        given = dict(zip(_SIGNATURES[name], call.arguments, strict=False)) | dict(call.named)
        if given.keys() != set(_SIGNATURES[name]) or len(call.arguments) > len(given):
            raise progress.error(f"{name} takes {len(_SIGNATURES[name])} arguments.")
        return _special(evaluator, name, [given[key] for key in _SIGNATURES[name]], context)
    if name == "String" and call.arguments:
        return _string(evaluator, call, context)
    if name in _ON_CONNECTIONS or name.startswith("Connections."):
        if len(call.arguments) != 1 or not isinstance(call.arguments[0], Name):
            raise progress.error(f"{name} takes the name of one part of a connector.")
        parts = evaluator.references.locate(call.arguments[0], context)
        return each(lambda part: evaluator.functions.on_connections(name, part, context), parts)
    if name in _NOT_SUPPORTED:
        raise progress.unsupported(f"the function '{name}'")
    raise progress.error(context.scope.missing(name.split("."), "the function '{}' was not found."))


def _special(evaluator: "Evaluator", name: str, items: list[Expression], context: Context) -> Value:
    def values(own: Context = context) -> list[Value]:
        return [evaluator.evaluate(item, own) for item in items]

    # These speak of the variable itself, and not of what an algorithm has assigned to it so far.
    unassigned, switches = context._replace(assigned=None), evaluator.switches
    match name:
        case "smooth" | "pure":
            return evaluator.evaluate(items[-1], context)
        case "noEvent":
            return evaluator.evaluate(items[0], context.without_events)
        case "Integer":
            return on_numbers(int, *values())
        case "homotopy":
            return _blended(evaluator, items[0], items[1], context)
        case "getInstanceName":
            instance = context.scope.instance
            top = instance
            while top.parent is not None:
                top = top.parent
            return top.kind.name if instance is top else f"{top.kind.name}.{instance.name}"
        case "der":
            return _on_fields(
                evaluator, partial(evaluator.parser.call, "der"), values(unassigned)[0]
            )
        case "pre":
            return _on_fields(evaluator, partial(discrete.pre, evaluator), values(unassigned)[0])
        case "edge" | "change":
            (now,), before = (
                values(),
                on_numbers(partial(discrete.pre, evaluator), *values(unassigned)),
            )
            if name == "edge":
                return on_numbers(
                    lambda a, b: Truth(switches.both(a, switches.negation(b))), now, before
                )
            return on_numbers(lambda a, b: Truth(switches.relation("<>", a, b, False)), now, before)
        case "initial":
            return Truth(discrete.initial(evaluator))
        case "terminal":
            return Truth(discrete.terminal(evaluator))
        case "semiLinear":
            return on_numbers(partial(_semi_linear, evaluator, context.events), *values())
    return on_numbers(partial(_step, evaluator, name, context.events), *values())


def _in_time(evaluator: "Evaluator", name: str, call: Call, context: Context) -> Value:
    """The operators that schedule, or that reach back in time."""
    context = context._replace(assigned=None) if name == "previous" else context
    values = [evaluator.evaluate(item, context) for item in call.arguments]
    named = {key: evaluator.evaluate(item, context) for key, item in call.named.items()}
    if name == "Clock":
        return evaluator.clocks.clock(values, named)
    every = [*values, *named.values()]
    is_periodic = (
        name == "sample" and len(every) > 1 and not any(isinstance(v, Tick) for v in every)
    )
    keys = ("start", "interval") if is_periodic else clocked.SIGNATURES.get(name, _DELAY)
    given = dict(zip(keys, values, strict=False)) | named
    ordered = [given[key] for key in keys if key in given]
    if len(ordered) != len(every) or (name == "delay" and given.keys() < set(keys[:2])):
        raise evaluator.progress.error(f"{name} takes {', '.join(keys)}.")
    if is_periodic:
        return on_numbers(lambda *nodes: Truth(discrete.sample(evaluator, *nodes)), *ordered)
    if name == "delay":
        return on_numbers(evaluator.delays.delayed, *ordered)
    if (
        "u" in given
        and record_type(given["u"]) is not None
        and name not in ("interval", "firstTick")
    ):
        return _on_fields(
            evaluator, lambda u: number(evaluator.clocks.call(name, given | {"u": u})), given["u"]
        )
    return evaluator.clocks.call(name, given)


def _on_fields(evaluator: "Evaluator", function: Callable[[int], int], value: Value) -> Value:
    if record_type(value) is None:
        return on_numbers(function, value)

    def on_record(item: Value) -> Value:
        record = evaluator.references.record(item)
        fields = {key: _on_fields(evaluator, function, own) for key, own in record.fields.items()}
        return replace(record, fields=fields)

    return each(on_record, value)


def _string(evaluator: "Evaluator", call: Call, context: Context) -> Value:
    first, *rest = (evaluator.evaluate(item, context.without_events) for item in call.arguments)
    named = {key: evaluator.evaluate(item, context) for key, item in call.named.items()}
    if record_type(first) is not None:
        return evaluator.functions.overloaded("String", [first, *rest], named) or ""
    options = dict(zip(("minimumLength", "leftJustified"), rest, strict=False)) | named
    return each(lambda item: evaluator.strings.formatted(item, options), first)


def _blended(
    evaluator: "Evaluator", actual: Expression, simplified: Expression, context: Context
) -> Value:
    """share·actual + (1 - share)·simplified (§3.7.4.4). Only an equation has a share below 1."""
    graph, value = evaluator.graph, evaluator.evaluate(actual, context)
    if not context.events or context.frame is not None or context.assigned is not None:
        return value
    simple = evaluator.evaluate(simplified, context.without_events)
    share = graph.node(PARAMETER, HOMOTOPY_SHARE)

    def blend(real: int, easy: int) -> int:
        mixed = graph.add(graph.mul(share, real), graph.mul(graph.sub(graph.one, share), easy))
        return real if real == easy else mixed

    return on_numbers(blend, value, simple)


def mathematical(evaluator: "Evaluator", name: str, context: Context, *nodes: int) -> int:
    if len(nodes) != DERIVED.get(name, 1):
        raise evaluator.progress.error(f"{name} takes {DERIVED.get(name, 1)} arguments.")
    try:
        if name in DERIVED:
            node = evaluator.switches.derived(name, *nodes, event=False)
            return like(nodes[0], node) if name in ("min", "max") else node
        return evaluator.operators.exact(evaluator.parser.call(name, *nodes), context.folds)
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
    value = graph.mul(x, graph.choice(negative, back, ahead))
    if graph.nodes[x][0] == JET:
        evaluator.semi_linear[value] = SemiLinear(x, ahead, back, negative)
    return value
