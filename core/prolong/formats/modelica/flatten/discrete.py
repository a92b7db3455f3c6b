"""The operators that remember, each as a hidden discrete variable (§3.7.5 and §8.3.5)."""

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

from prolong.expressions.graph import HELD, TIME
from prolong.formats.modelica.flat import INITIAL, WHEN
from prolong.formats.modelica.flatten.values import Value, like, numbers
from prolong.formats.modelica.syntax.tree import Braces, Call, Expression, Name, Step

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

# The name of the slots that `stepwise` makes.
INTEGER = "integer()"
_INITIAL = Call(Name((Step("initial"),)), (), {})


def pre(evaluator: "Evaluator", node: int) -> int:
    graph = evaluator.graph
    if evaluator.switches.constant(node) is not None:
        return node
    held = node
    if graph.nodes[node][0] != HELD:
        held, slot = evaluator.variables.hidden(("pre", node), "a left limit", "left limit")
        if slot is not None:
            slot.update = node
    return like(node, graph.node(HELD, graph.nodes[held][1], 1))


def initial(evaluator: "Evaluator") -> int:
    held, slot = evaluator.variables.hidden("initial", INITIAL)
    if slot is not None:
        slot.update, slot.first = evaluator.graph.zero, evaluator.graph.one
    return held


def edge(evaluator: "Evaluator", node: int) -> int:
    return evaluator.switches.both(node, evaluator.switches.negation(pre(evaluator, node)))


def rising(evaluator: "Evaluator", condition: int) -> int:
    """Whether the condition has just become true. It never has at the start."""
    held, slot = evaluator.variables.hidden(("when", condition), WHEN)
    if slot is not None:
        slot.update, slot.before = condition, held
    idle = evaluator.switches.negation(initial(evaluator))
    return evaluator.switches.both(idle, edge(evaluator, held))


def at_start(evaluator: "Evaluator", node: int) -> int:
    """The value that an expression had at the start."""
    held, slot = evaluator.variables.hidden(("at start", node), "start()")
    if slot is not None:
        slot.update = evaluator.graph.choice(initial(evaluator), node, pre(evaluator, held))
    return held


def trigger(evaluator: "Evaluator", item: Expression, value: Value) -> int:
    """Whether a `when` is active, whose condition has this value. At the start it is so only if
    it names initial() itself (§8.6)."""
    active, names_initial = (
        evaluator.graph.zero,
        _INITIAL in (item.items if isinstance(item, Braces) else [item]),
    )
    for condition in numbers(value):
        if condition in evaluator.graph.rational:
            continue
        if condition != initial(evaluator) or not names_initial:
            condition = rising(evaluator, condition)
        active = evaluator.switches.either(active, condition)
    return active


def sample(evaluator: "Evaluator", start: int, period: int) -> int:
    """It counts its instants, so that no rounding error adds up."""
    graph, switches, time = evaluator.graph, evaluator.switches, evaluator.graph.node(TIME)
    count, slot = evaluator.variables.hidden(("sample", start, period), "sample()")
    done = pre(evaluator, count)
    due = switches.relation(">=", time, graph.add(start, graph.mul(done, period)))
    due = switches.both(switches.negation(initial(evaluator)), due)
    if slot is not None:
        missed = graph.neg(switches.floor(graph.div(graph.sub(start, time), period)))
        slot.update = graph.choice(due, graph.add(done, graph.one), done)
        slot.first, slot.before = switches.derived("max", missed, graph.zero, event=False), count
    return due


def floor(evaluator: "Evaluator", events: bool, x: int) -> int:
    """With events, an integer that is held until x leaves the step above it."""
    plain = evaluator.switches.floor(x)
    return stepwise(evaluator, x, x, plain, int) if events else plain


def stepwise(
    evaluator: "Evaluator", key: Hashable, x: int, plain: int, beginning: Callable[[int], int]
) -> int:
    """The number of the step that x is in, with events. `plain` is that without events, and
    `beginning` gives the least x of a step."""
    graph, switches = evaluator.graph, evaluator.switches
    if plain in graph.rational:
        return plain
    held, slot = evaluator.variables.hidden(("step", key), INTEGER)
    if slot is not None:
        low = pre(evaluator, held)
        high, lower = graph.add(low, graph.one), graph.sub(low, graph.one)
        up = graph.choice(
            switches.less(x, beginning(high)),
            low,
            switches.derived("max", plain, high, event=False),
        )
        down = switches.derived("min", plain, lower, event=False)
        slot.update = graph.choice(switches.less(x, beginning(low)), down, up)
        slot.first, slot.before = plain, held
    return held


def terminal(evaluator: "Evaluator") -> int:
    return evaluator.variables.hidden("terminal", "terminal()", "end")[0]
