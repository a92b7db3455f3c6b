"""Expressions in floating point, with all nodes of one depth and operation in one array step.

Outside the real domain a value is NaN. The gradients come from one reverse sweep, over the pairs of
an expression and a node that it holds.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from itertools import pairwise
from math import inf, isfinite
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prolong.errors import UnableError
from prolong.expressions.graph import (
    ADD,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    FUNCTIONS,
    HELD,
    LESS,
    LESS_NOW,
    MUL,
    NAMED,
    PAIR,
    PI,
    POWER,
    ROOT,
    SUB,
    TIME,
    Graph,
    Node,
    Rational,
)
from prolong.solutions.start.scripts import DROP, KEEP, Script, script

if TYPE_CHECKING:
    from prolong.solutions.start.compiled import Compiled

Vector = NDArray[Any]
Mask = NDArray[np.bool_]
Places = NDArray[np.intp]

# A function's code is its place in FUNCTIONS, after those of the operations.
_CALLS = DROP + 1
# Up to this many nodes for each array step, plain Python is the quicker. It repays its compilation
# after some calls.
_NODES_A_STEP = 25
_WARM = 12
# From this many nodes on, the latest sweeps are kept.
_REMEMBERED = 5_000
# Compiling costs about as much as running this many nodes, and this many more for each node.
_COMPILING, _COMPILING_A_NODE = 300_000, 30
_Rule = Callable[[Any, Any, Any], tuple[Any, Any]]
# Code -> the value from the operands, and the slopes in them from the operands and the value.
_RULES: dict[int, tuple[Callable[[Any, Any], Any], _Rule]] = {
    ADD: (np.add, lambda a, b, v: (1, 1)),
    SUB: (np.subtract, lambda a, b, v: (1, -1)),
    MUL: (np.multiply, lambda a, b, v: (b, a)),
    DIV: (np.divide, lambda a, b, v: (1 / b, -v / b)),
    NAMED: (lambda a, b: a, lambda a, b, v: (1, 0)),
    POWER: (np.power, lambda a, b, v: (b * a ** np.where(b, b - 1, 0), 0)),
    ROOT: (lambda a, b: a ** (1 / b), lambda a, b, v: (a ** (1 / b - 1) / b, 0)),
    **dict.fromkeys((LESS, LESS_NOW), (np.less, lambda a, b, v: (0, 0))),
    FLOOR: (lambda a, b: np.floor(a / b), lambda a, b, v: (0, 0)),
    KEEP: (lambda a, b: np.where(b, a, 0), lambda a, b, v: (b != 0, 0)),
    DROP: (lambda a, b: np.where(b, 0, a), lambda a, b, v: (b == 0, 0)),
}
_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "sin": lambda a, v: np.cos(a),
    "cos": lambda a, v: -np.sin(a),
    "tan": lambda a, v: 1 + v * v,
    "exp": lambda a, v: v,
    "log": lambda a, v: 1 / a,
    "sinh": lambda a, v: np.cosh(a),
    "cosh": lambda a, v: np.sinh(a),
    "tanh": lambda a, v: np.cosh(a) ** -2,
    "atan": lambda a, v: 1 / (1 + a * a),
}


def _call_rule(name: str) -> tuple[Callable[[Any, Any], Any], _Rule]:
    function, slope = getattr(np, name), _SLOPES[name]
    return lambda a, b: function(a), lambda a, b, v: (slope(a, v), 0)


_RULES |= {_CALLS + index: _call_rule(name) for index, name in enumerate(FUNCTIONS)}


class FloatRangeError(UnableError):
    def __init__(self, message: str = "a number of the model is beyond floating point.") -> None:
        super().__init__(message)


def as_float(value: Rational) -> float:
    try:
        return float(value)
    except OverflowError:
        raise FloatRangeError from None


class Linearisation(NamedTuple):
    residual: Vector
    entries: Vector
    # For each expression, how far it moves if each value inside it changes by its own size.
    # Its rounding error is this times the machine's precision.
    sizes: Vector


def _without_choices(graph: Graph, cone: list[int]) -> tuple[list[Node], list[int]]:
    """Each choice becomes the sum of two new nodes, of which the one not taken is 0."""
    nodes, found = list(graph.nodes), []
    for node in cone:
        op, condition, pair = nodes[node]
        if op == CHOICE:
            found += [len(nodes), len(nodes) + 1]
            nodes[node] = ADD, len(nodes), len(nodes) + 1
            nodes += [(KEEP, nodes[pair][1], condition), (DROP, nodes[pair][2], condition)]
        found += [node] * (op != PAIR)
    return nodes, found


def _layers(
    graph: Graph, roots: Sequence[int], leaves: list[int], guarded: bool
) -> tuple[list[int], Places]:
    """The rational nodes, and for each inner one its three parts, its index and its depth."""
    if graph.flat and not guarded:
        with suppress(KeyError):
            numbers, packed = graph.flat.layers(list(roots), leaves)
            return numbers, np.frombuffer(packed, np.intc).astype(np.intp).reshape(-1, 5)
    cone = graph.cone(roots)
    nodes, cone = _without_choices(graph, cone) if guarded else (graph.nodes, cone)
    numbers = [node for node in cone if node in graph.rational]
    depth, table = dict.fromkeys(leaves + numbers, 0), []
    for node in cone:
        if node not in depth:
            op, a, b = nodes[node]
            depth[node] = 1 + (depth[a] if op < ADD or depth[a] > depth[b] else depth[b])
            table.append((op, a, b, node, depth[node]))
    return numbers, np.array(table, dtype=np.intp).reshape(-1, 5)


class Tape:
    """`rows` and `columns` give the place of each entry of the Jacobian.

    The discrete variable k has its values at 2k and 2k + 1 in `held`, which may change between
    calls. Without `slopes` there is only `residual`.
    """

    def __init__(
        self,
        graph: Graph,
        roots: Sequence[int],
        variables: Sequence[int],
        held: Vector | None = None,
        slopes: bool = True,
    ) -> None:
        leaves, pi = [*variables, graph.node(TIME)], graph.node(PI)
        self._guarded = graph.has_switches and bool(graph.cone(roots, range(LESS, CHOICE + 1)))
        discrete = [] if held is None else graph.cone(roots, range(HELD, HELD + 1))
        self._held = np.zeros(0) if held is None else held
        # The places in `held` that it reads.
        reads = [2 * a + b for _, a, b in map(graph.nodes.__getitem__, discrete)]
        self.reads = np.array(reads, dtype=np.intp)
        numbers, table = _layers(graph, roots, [*leaves, *discrete, pi], self._guarded)
        constants, inner, depths = [*discrete, pi, *numbers], table[:, 3], table[:, 4]
        codes = np.where(table[:, 0] == CALL, _CALLS + table[:, 2], table[:, 0])
        order = np.lexsort((codes, depths))
        table, codes, depths = table[order], codes[order], depths[order]
        first = len(leaves) + len(constants)
        slot = np.zeros(max(len(graph.nodes), inner.max(initial=0) + 1), dtype=np.intp)
        slot[leaves + constants] = np.arange(first)
        slot[inner[order]] = first + np.arange(len(inner))
        binary = table[:, 0] >= ADD
        left, right = slot[table[:, 1]], np.where(binary, slot[table[:, 2] * binary], -1)
        self._count = len(variables)
        self._blank = np.zeros(first + len(inner))
        self._discrete = slice(len(leaves), len(leaves) + len(discrete))
        floats = (as_float(graph.rational[node]) for node in numbers)
        self._blank[self._discrete.stop : first] = [math.pi, *floats]
        self._outputs = slot[list(roots)]
        cuts = np.flatnonzero(np.diff(depths * 64 + codes, prepend=-1, append=-1)).tolist()
        self._groups = [
            (
                _RULES[codes[low]],
                slice(first + low, first + high),
                left[low:high],
                right[low:high] if binary[low] else table[low:high, 2].astype(float),
                bool(binary[low]),
            )
            for low, high in pairwise(cuts)
        ]
        self._first, self._calls = first, [0, 0]
        self.compiled: Compiled | None = None
        self._due = inf
        self._latest: deque[tuple[object, tuple[Vector, Vector]]] = deque(maxlen=3)
        self._scripts: list[Script | None] = [None, None]
        self._steps = np.array([table[:, 0], left, np.where(binary, right, table[:, 2])]).T
        padding = np.zeros(first, dtype=np.intp)
        # Nothing has a slope in a condition.
        left = np.where((table[:, 0] > DIV) & (table[:, 0] < PAIR), -1, left)
        right = np.where(table[:, 0] > DIV, -1, right)
        operands = [np.concatenate([padding, side]) for side in (left, right)]
        if slopes:
            constant = range(len(leaves), first)
            self._plan_sweep(np.concatenate([padding, depths]), operands, constant)

    def _plan_sweep(self, depths: Places, operands: list[Places], constants: range) -> None:
        """Pair 0 is the seed. Each other pair sums the shares that its parents' pairs give it."""
        count, size = max(len(self._outputs), 1), len(depths)
        waiting: defaultdict[int, list[Any]] = defaultdict(list)

        # NumPy sorts short integers by radix.
        depths = depths.astype(np.min_scalar_type(-int(depths.max(initial=0)) - 1))

        def send(slots: Places, rows: Places, sources: Places, slopes: Places) -> None:
            live = np.flatnonzero(
                (slots >= constants.stop) | ((slots >= 0) & (slots < constants.start))
            )
            live = live[np.argsort(depths[slots[live]], kind="stable")]
            slots = slots[live]
            shares = np.array([slots * count + rows[live], sources[live], slopes[live]])
            levels = depths[slots]
            for low, high in pairwise(np.flatnonzero(np.diff(levels, prepend=-1, append=-1))):
                waiting[int(levels[low])].append(shares[:, low:high])

        rows = np.arange(len(self._outputs))
        send(self._outputs, rows, 0 * rows, 0 * rows + 2 * size)
        self._sweep, keys, done = [], [], 1
        for level in range(int(depths.max(initial=0)), -1, -1):
            shares = np.concatenate(waiting.pop(level, [np.zeros((3, 0), dtype=np.intp)]), axis=1)
            own, target = np.unique(shares[0], return_inverse=True)
            self._sweep.append((slice(done, done + len(own)), target, shares[1], shares[2]))
            keys.append(own)
            slots, rows = np.divmod(own, count)
            for side in (0, 1) if level else ():
                send(operands[side][slots], rows, done + np.arange(len(own)), slots + side * size)
            done += len(own)
        self._slots, self._rows = np.divmod(np.concatenate(keys), count)
        self._entries = np.flatnonzero(self._slots < self._count)
        self.rows, self.columns = self._rows[self._entries], self._slots[self._entries]
        self.shape = len(self._outputs), self._count

    @property
    def evaluations(self) -> int:
        """How often it has run. Searches stop by this count."""
        return sum(self._calls)

    def _values(self, t: float, y: Vector, slopes: Vector | None = None) -> Vector:
        values = self._blank.copy()
        values[: self._count], values[self._count] = y, t
        values[self._discrete] = self._held[self.reads]
        for (function, rule), own, left, right, binary in self._groups:
            a, b = values[left], values[right] if binary else right
            values[own] = found = function(a, b)
            if slopes is not None:
                slopes[0, own], slopes[1, own] = rule(a, b, found)
        return values

    def _is_small(self, sweep: bool) -> bool:
        work = len(self._steps) + (len(self._slots) if sweep else 0)
        return work <= _NODES_A_STEP * len(self._groups) * (1 + 2 * sweep)

    def _scripted(self, t: float, y: Vector, sweep: bool) -> Any:
        """None unless a script is worth having, and all its values are inside their domains."""
        self._calls[sweep] += 1
        if self._calls[sweep] == _WARM and self._is_small(sweep):
            shares, size = [], len(self._blank)
            for own, target, sources, places in self._sweep if sweep else ():
                slopes = np.where(places < 2 * size, 2 * (places % size) + places // size, -1)
                shares += np.array([own.start + target, sources, slopes]).T.tolist()
            leaves, outputs = self._blank[: self._first].tolist(), self._outputs.tolist()
            counts, steps = (self._count, len(self.reads)), self._steps.tolist()
            self._scripts[sweep] = script(leaves, counts, steps, outputs, shares if sweep else None)
        try:
            function = self._scripts[sweep]
            if function is None:
                return None
            held = self._held[self.reads].tolist() if len(self.reads) else []
            return function(float(t), y.tolist(), held)
        except (ArithmeticError, ValueError):
            return None

    def expect_many_calls(self) -> None:
        """Have CasADi compile it, if that is installed, once the calls would repay that."""
        if len(self._steps) and len(self.rows) and find_spec("casadi"):
            work = min(len(self._steps), _NODES_A_STEP * len(self._groups))
            self._due = (_COMPILING + _COMPILING_A_NODE * len(self._steps)) / work

    def _quick(self, t: float, y: Vector, entries: bool) -> Vector | None:
        if (compiled := self.compiled) is None:
            if self._calls[0] + 3 * self._calls[1] < self._due:
                return None
            from prolong.solutions.start.compiled import Compiled

            leaves, groups = self._blank[: self._first], [group[1] for group in self._groups]
            pattern = self.rows, self.columns, self._count
            self.compiled = compiled = Compiled(
                leaves, self._discrete.stop, self._steps, groups, self._outputs, pattern
            )
        self._calls[entries] += 1
        inputs, count = compiled.inputs, self._count
        inputs[:count], inputs[count] = y, t
        if len(self.reads):
            inputs[count + 1 :] = self._held[self.reads]
        return compiled.run(entries)

    def residual(self, t: float, y: Vector) -> Vector:
        if (quick := self._quick(t, y, False)) is not None:
            return quick
        if (found := self._scripted(t, y, False)) is not None:
            return np.array(found, dtype=float)
        with np.errstate(all="ignore"):
            return self._values(t, y)[self._outputs]

    def _swept(self, t: float, y: Vector) -> tuple[Vector, Vector]:
        """The value of each slot, and the weight of each pair."""
        if (found := self._scripted(t, y, True)) is not None:
            return np.array(found[0], dtype=float), np.array(found[1], dtype=float)
        if len(self._steps) < _REMEMBERED or len(self.reads):
            return self._sweep_arrays(t, y)
        # The searches often come back to a point, or to that point shaken.
        key = t, np.asarray(y, dtype=float).tobytes()
        found = next((own for known, own in self._latest if known == key), None)
        if found is None:
            self._latest.appendleft((key, found := self._sweep_arrays(t, y)))
        return found

    def _sweep_arrays(self, t: float, y: Vector) -> tuple[Vector, Vector]:
        size = len(self._blank)
        slopes, weights = np.ones(2 * size + 1), np.ones(len(self._slots) + 1)
        with np.errstate(all="ignore"):
            values = self._values(t, y, slopes[:-1].reshape(2, size))
            for own, target, sources, places in self._sweep:
                above, local = weights[sources], slopes[places]
                shares = above * local
                if self._guarded:
                    # A branch that is not taken may have no value.
                    shares[(above == 0) | (local == 0)] = 0
                weights[own] = np.bincount(target, shares)
        return values, weights[1:]

    def entries(self, t: float, y: Vector) -> Vector:
        # Only the sweep knows that a branch which is not taken may have no slope.
        if (quick := self._quick(t, y, True)) is not None and isfinite(quick.sum()):
            return quick
        return self._swept(t, y)[1][self._entries]

    def linearised(self, t: float, y: Vector) -> Linearisation:
        values, weights = self._swept(t, y)
        with np.errstate(all="ignore"):
            effects = np.abs(weights * values[self._slots])
        sizes = np.bincount(self._rows, np.where(effects < np.inf, effects, 0), self.shape[0])
        return Linearisation(values[self._outputs], weights[self._entries], sizes)
