"""Expressions and their Jacobian in floating point, by the quickest means for their size and use.

Outside the real domain a value is NaN.
"""

from collections import deque
from collections.abc import Sequence
from importlib.util import find_spec
from math import inf, isfinite
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prolong.expressions.graph import Graph
from prolong.solutions.start.layers import Layers
from prolong.solutions.start.layers import Places as Places
from prolong.solutions.start.layers import Vector as Vector
from prolong.solutions.start.scripts import Script, script
from prolong.solutions.start.sweep import Sweep

if TYPE_CHECKING:
    from prolong.solutions.start.compiled import Compiled

Mask = NDArray[np.bool_]

# Up to this many nodes for each array step, plain Python is the quicker. It repays its compilation
# after some calls.
_NODES_A_STEP = 25
_WARM = 12
# From this many nodes on, the latest sweeps are kept.
_REMEMBERED = 5_000
# The values of many points, as far as they fit in the cache.
_MOST_VALUES = 200_000
# Compiling costs about as much as running this many nodes, and this many more for each node.
_COMPILING, _COMPILING_A_NODE = 300_000, 30


class Linearisation(NamedTuple):
    residual: Vector
    entries: Vector
    # For each expression, how far it moves if each value inside it changes by its own size.
    # Its rounding error is this times the machine's precision.
    sizes: Vector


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
        self._layers = layers = Layers(graph, roots, variables, held is not None)
        # The places in `held` that it reads.
        self._held, self.reads = np.zeros(0) if held is None else held, layers.reads
        self.compiled: Compiled | None = None
        self._calls, self._due = [0, 0], inf
        self._latest: deque[tuple[object, tuple[Vector, Vector]]] = deque(maxlen=3)
        self._scripts: list[Script | None] = [None, None]
        if slopes:
            self._sweep = sweep = Sweep(layers)
            self._entries = np.flatnonzero(sweep.slots < layers.count)
            self.rows, self.columns = sweep.rows[self._entries], sweep.slots[self._entries]
            self.shape = len(roots), layers.count

    @property
    def evaluations(self) -> int:
        """How often it has run. Searches stop by this count."""
        return sum(self._calls)

    def _inputs(self, values: Vector, t: float | Vector, y: Vector) -> Vector:
        count, given = self._layers.count, self._layers.given
        values[:count], values[count] = y, t
        if len(self.reads):
            values[count + 1 : given].T[:] = self._held[self.reads]
        return values

    def _is_small(self, sweep: bool) -> bool:
        work = len(self._layers.steps) + (len(self._sweep.slots) if sweep else 0)
        return work <= _NODES_A_STEP * len(self._layers.groups) * (1 + 2 * sweep)

    def _script(self, sweep: bool) -> Script:
        layers, shares = self._layers, None
        if sweep:
            (pairs, sources, places), size = self._sweep.shares.T, len(layers.blank)
            slopes = np.where(places < 2 * size, 2 * (places % size) + places // size, -1)
            shares = np.column_stack([pairs, sources, slopes]).tolist()
        leaves, counts = layers.blank[: layers.first].tolist(), (layers.count, len(self.reads))
        return script(leaves, counts, layers.steps.tolist(), layers.outputs.tolist(), shares)

    def _scripted(self, t: float, y: Vector, sweep: bool) -> Any:
        """None unless a script is worth having, and all its values are inside their domains."""
        self._calls[sweep] += 1
        if self._calls[sweep] == _WARM and self._is_small(sweep):
            self._scripts[sweep] = self._script(sweep)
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
        size = len(self._layers.steps)
        if size and len(self.rows) and find_spec("casadi"):
            work = min(size, _NODES_A_STEP * len(self._layers.groups))
            self._due = (_COMPILING + _COMPILING_A_NODE * size) / work

    def compile(self) -> "Compiled":
        from prolong.solutions.start.compiled import Compiled

        self.compiled = Compiled(self._layers, self.rows, self.columns)
        return self.compiled

    def _quick(self, t: float, y: Vector, entries: bool) -> Vector | None:
        if (compiled := self.compiled) is None:
            if self._calls[0] + 3 * self._calls[1] < self._due:
                return None
            compiled = self.compile()
        self._calls[entries] += 1
        self._inputs(compiled.inputs, t, y)
        return compiled.run(entries)

    def residual(self, t: float, y: Vector) -> Vector:
        if (quick := self._quick(t, y, False)) is not None:
            return quick
        if (found := self._scripted(t, y, False)) is not None:
            return np.array(found, dtype=float)
        with np.errstate(all="ignore"):
            values = self._layers.run(self._inputs(self._layers.blank.copy(), t, y))
        return values[self._layers.outputs]

    def residuals(self, times: Vector, points: Vector) -> Vector:
        """At many points, one in each column."""
        layers = self._layers
        width, found = max(1, _MOST_VALUES // len(layers.blank)), []
        for own in (slice(k, k + width) for k in range(0, len(times), width)):
            values = np.empty((len(layers.blank), len(times[own])))
            values[layers.given : layers.first] = layers.blank[layers.given : layers.first, None]
            with np.errstate(all="ignore"):
                layers.run(self._inputs(values, times[own], points[:, own]))
            found.append(values[layers.outputs])
        return np.hstack(found)

    def _swept(self, t: float, y: Vector) -> tuple[Vector, Vector]:
        """The value of each slot, and the weight of each pair."""
        if (found := self._scripted(t, y, True)) is not None:
            return np.array(found[0], dtype=float), np.array(found[1], dtype=float)
        if len(self._layers.steps) < _REMEMBERED or len(self.reads):
            return self._sweep_arrays(t, y)
        # The searches often come back to a point, or to that point shaken.
        key = t, np.asarray(y, dtype=float).tobytes()
        found = next((own for known, own in self._latest if known == key), None)
        if found is None:
            self._latest.appendleft((key, found := self._sweep_arrays(t, y)))
        return found

    def _sweep_arrays(self, t: float, y: Vector) -> tuple[Vector, Vector]:
        values = self._inputs(self._layers.blank.copy(), t, y)
        with np.errstate(all="ignore"):
            return values, self._sweep.weights(values)

    def entries(self, t: float, y: Vector) -> Vector:
        # Only the sweep knows that a branch which is not taken may have no slope.
        if (quick := self._quick(t, y, True)) is not None and isfinite(quick.sum()):
            return quick
        return self._swept(t, y)[1][self._entries]

    def linearised(self, t: float, y: Vector) -> Linearisation:
        values, weights = self._swept(t, y)
        with np.errstate(all="ignore"):
            effects = np.abs(weights * values[self._sweep.slots])
        sizes = np.bincount(self._sweep.rows, np.where(effects < np.inf, effects, 0), self.shape[0])
        return Linearisation(values[self._layers.outputs], weights[self._entries], sizes)
