"""Functions that stay functions: those that iterate, and so have no expression of fixed length.

A graph calls one by an `APPLY` node. Floats evaluate such a node, and its slopes are calls too. The
exact stages never see one: see `modes/stand_ins.py`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import isfinite
from typing import NamedTuple

from prolong.expressions import limits
from prolong.expressions.calculus import derivative
from prolong.expressions.floats import node_value
from prolong.expressions.graph import APPLY, ARGUMENT, CHOICE, INPUT, NUMBER, PAIR, PARAMETER, Graph
from prolong.expressions.history import History, Past
from prolong.expressions.interpreter import CompiledInterpreter, Interpreter
from prolong.expressions.natives import Native
from prolong.expressions.rewriting import Rewriter

# The digits of a call's code: the routine's place, then one more than the input of each slope.
_BASE = 2**20
# A central difference of order four over this share of a value keeps about eleven digits, if the
# iteration keeps fourteen.
_STEP = Fraction(1, 512)
_WEIGHTS = {1: Fraction(2, 3), 2: Fraction(-1, 12)}


class Loop(NamedTuple):
    """Variable k is the leaf `PARAMETER` k. All take their `updates` at once, while `going`."""

    starts: tuple[int, ...]
    going: int
    updates: tuple[int, ...]


@dataclass(eq=False)
class Routine:
    """One number, from the leaves `INPUT` 0, 1, … of a graph of its own.

    With a `loop`, `value` is read after its last turn. `rate` is the derivative of the value in
    time, where that is known otherwise than from the value's own expression. A `native`
    routine has no expression.
    """

    name: str
    code: int
    graph: Graph
    inputs: int
    value: int
    loop: Loop | None = None
    rate: int | None = None
    native: Native | None = None
    _interpreter: Interpreter | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.native.reason if self.native else f"the function {self.name} iterates"

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_interpreter": None}

    @property
    def is_delay(self) -> bool:
        return isinstance(self.native, Past)

    @property
    def roots(self) -> list[int]:
        loop = self.loop
        return [self.value, *loop.starts, loop.going, *loop.updates] if loop else [self.value]

    @property
    def interpreter(self) -> Callable[[Sequence[float]], float]:
        if self.native is not None:
            return self.native
        if self._interpreter is None:
            self._interpreter = _interpreter_of(self)
        return self._interpreter

    def callees(self, with_rate: bool = False) -> list["Routine"]:
        roots = self.roots + ([self.rate] if with_rate and self.rate is not None else [])
        return list(dict.fromkeys(self.graph.called(k)[0] for k in self.graph.calls(roots)))


class Routines:
    """Those of one model. All copies of its graph share them, and their slopes."""

    def __init__(self) -> None:
        self._by_code: dict[int, Routine] = {}
        self._count = 0

    def add(
        self, name: str, graph: Graph, inputs: int, value: int, loop: Loop | None = None
    ) -> Routine:
        code = self._count = self._count + 1
        graph.routines = self
        self._by_code[code] = Routine(name, code, graph, inputs, value, loop)
        return self._by_code[code]

    def add_native(self, name: str, native: Native, inputs: int) -> Routine:
        graph = Graph()
        routine = self.add(name, graph, inputs, graph.undefined)
        routine.native = native
        return routine

    def history(self, code: int) -> History:
        past = self[code].native
        assert isinstance(past, Past)
        return past.history

    def for_run(self, start: float) -> "Routines":
        """With histories of its own, which are still empty."""
        other, fresh = Routines(), dict[History, History]()
        for code, routine in list(self._by_code.items()):
            if isinstance(past := routine.native, Past):
                history = fresh.setdefault(past.history, History(start))
                routine = replace(routine, native=Past(history, past.order))
            other._by_code[code] = routine
        return other

    def __getitem__(self, code: int) -> Routine:
        return self._by_code[code]

    def slope(self, routine: Routine, place: int) -> Routine:
        """Its partial derivative in one input."""
        digits = 1
        while digits <= routine.code:
            digits *= _BASE
        code = routine.code + (place + 1) * digits
        if code not in self._by_code:
            graph = routine.graph.copy()
            graph.routines = self
            slope = Routine(routine.name, code, graph, routine.inputs, graph.zero)
            if routine.native is None:
                slope.value = _slope(routine, graph, place)
            elif (native := routine.native.slope(place)) is not None:
                slope.value, slope.native = routine.value, native
            self._by_code.setdefault(code, slope)
        return self._by_code[code]

    def slope_node(self, graph: Graph, call: int, place: int) -> int:
        routine, arguments = graph.called(call)
        slope = self.slope(routine, place)
        if slope.value in slope.graph.rational:
            return graph.number(slope.graph.rational[slope.value])
        return graph.apply(slope.code, arguments)

    def rate(self, graph: Graph, call: int) -> int:
        """The derivative of a call in time, by the chain rule."""
        rates = [derivative(graph, argument) for argument in graph.called(call)[1]]
        return graph.total(
            graph.mul(self.slope_node(graph, call, place), rate)
            for place, rate in enumerate(rates)
            if rate != graph.zero
        )

    def constant(self, graph: Graph, call: int) -> int:
        """A call on constants, as the float that it gives."""
        values: dict[int, float] = {}
        for node in graph.cone([call]):
            values[node] = node_value(graph, node, values.__getitem__)
        value = values[call]
        return graph.number(Fraction(repr(value))) if isfinite(value) else graph.undefined


def _slope(routine: Routine, graph: Graph, place: int) -> int:
    if routine.rate is None and routine.loop is not None:
        return _difference(routine, graph, place)
    rate = derivative(graph, routine.value) if routine.rate is None else routine.rate
    unit = {graph.node(INPUT, k, 1): graph.number(int(k == place)) for k in range(routine.inputs)}
    return Rewriter(graph, unit)(rate)


def _difference(routine: Routine, graph: Graph, place: int) -> int:
    """The steps of an iteration say nothing of its slope: one that starts at its end takes none."""
    inputs = [graph.node(INPUT, k) for k in range(routine.inputs)]
    value = inputs[place]
    step = graph.scale(_STEP, graph.choice(value, value, graph.one))

    def at(count: int) -> int:
        moved = graph.add(value, graph.scale(count, step))
        return graph.apply(routine.code, [*inputs[:place], moved, *inputs[place + 1 :]])

    terms = (graph.scale(weight, graph.sub(at(k), at(-k))) for k, weight in _WEIGHTS.items())
    return graph.div(graph.total(terms), step)


def _interpreter_of(routine: Routine) -> Interpreter:
    graph, loop = routine.graph, routine.loop or Loop((), routine.graph.zero, ())
    given = [(INPUT, k, 0) for k in range(routine.inputs)]
    given += [(PARAMETER, k, 0) for k in range(len(loop.starts))]
    place_of = {key: place for place, key in enumerate(given)}
    slot: dict[int, int] = {}
    steps: list[tuple[int, float, Sequence[int]]] = [(op, 0.0, ()) for op, _, _ in given]
    callees: dict[Routine, int] = {}
    for node in graph.cone([*routine.roots, loop.going]):
        op, a, b = key = graph.nodes[node]
        if op in (PAIR, ARGUMENT):
            continue
        if key in place_of:
            slot[node] = place_of[key]
            continue
        slot[node] = len(steps)
        if op <= NUMBER or node in graph.rational:
            steps.append((NUMBER, node_value(graph, node, float), ()))
        elif op == APPLY:
            callee, arguments = graph.called(node)
            number = callees.setdefault(callee, len(callees))
            steps.append((op, number, [slot[argument] for argument in arguments]))
        elif op == CHOICE:
            steps.append((op, 0, [slot[part] for part in (a, *graph.nodes[b][1:])]))
        else:
            steps.append((op, b, [slot[part] for part in graph.operands(node)]))
    interpreters = [callee.interpreter for callee in callees]
    # The kernel cannot call Python in the middle of a run.
    is_compiled = all(isinstance(own, CompiledInterpreter) for own in interpreters)
    return (CompiledInterpreter if is_compiled else Interpreter)(
        steps,
        interpreters,
        slot[routine.value],
        [(slot[start], slot[update]) for start, update in zip(*loop[::2], strict=True)],
        slot[loop.going],
        limits.ROUTINE_TURNS,
    )
