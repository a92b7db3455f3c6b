"""Expressions and their Jacobian in floating point. Outside the real domain a value is NaN."""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prolong.expressions.graph import Graph
from prolong.numerics.program import Places as Places
from prolong.numerics.program import Program, run_steps
from prolong.numerics.program import Vector as Vector
from prolong.numerics.sweep import RepeatedSweep, Sweep

Mask = NDArray[np.bool_]

# From this many steps on, the latest sweeps are kept.
_REMEMBERED = 5_000
# The values of many points, as far as they fit in the cache.
_MOST_VALUES = 200_000


class Linearisation(NamedTuple):
    residual: Vector
    entries: Vector
    # For each expression, how far it moves if each value inside it changes by its own size.
    # Its rounding error is this times the machine's precision.
    sizes: Vector


class Tape:
    """The discrete variable k has its values at 2k and 2k + 1 in `held`, which may change between
    calls."""

    def __init__(
        self,
        graph: Graph,
        roots: Sequence[int],
        variables: Sequence[int],
        held: Vector | None = None,
    ) -> None:
        self._program = program = Program(graph, roots, variables, held is not None)
        self._held = np.zeros(0) if held is None else held
        self._value_steps = program.steps[: program.needed]
        self._latest: deque[tuple[object, tuple[Vector, Vector]]] = deque(maxlen=3)
        self.shape, self.size = (len(roots), program.count), program.needed
        # The places in `held` that it reads.
        self.reads = program.reads
        self.has_calls = bool(program.callees)
        # How often it has run. Searches stop by this count.
        self.evaluations = 0

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self._program)

    @cached_property
    def _entries(self) -> Places:
        return np.flatnonzero(self._sweep.slots < self._program.count)

    @cached_property
    def rows(self) -> Places:
        """The row of each entry of the Jacobian."""
        return self._sweep.rows[self._entries]

    @cached_property
    def columns(self) -> Places:
        return self._sweep.slots[self._entries]

    def _inputs(self, values: Vector, t: float | Vector, y: Vector) -> Vector:
        count, given = self._program.count, self._program.given
        values[:count], values[count] = y, t
        if len(self.reads):
            values[count + 1 : given].T[:] = self._held[self.reads]
        return values

    def residual(self, t: float, y: Vector) -> Vector:
        program = self._program
        self.evaluations += 1
        values = self._inputs(program.blank.copy(), t, y)
        run_steps(self._value_steps, program.first, values, program.callees)
        residual: Vector = values.take(program.outputs)
        return residual

    def residuals(self, times: Vector, points: Vector) -> Vector:
        """At many points, one in each column."""
        program, parts = self._program, []
        width = max(1, _MOST_VALUES // len(program.blank))
        constants = slice(program.given, program.first)
        for batch in (slice(k, k + width) for k in range(0, len(times), width)):
            values = np.empty((len(program.blank), len(times[batch])))
            values[constants] = program.blank[constants, None]
            self._inputs(values, times[batch], points[:, batch])
            run_steps(self._value_steps, program.first, values, program.callees)
            parts.append(values[program.outputs])
        return np.hstack(parts)

    def _swept(self, t: float, y: Vector) -> tuple[Vector, Vector]:
        """The value of each slot, and the weight of each pair."""
        self.evaluations += 1
        # The searches often come back to a point, or to that point shaken.
        remembers = self.size >= _REMEMBERED and not len(self.reads)
        key = (t, np.asarray(y, dtype=float).tobytes()) if remembers else None
        for known, swept in self._latest:
            if known == key:
                return swept
        values = self._inputs(self._program.blank.copy(), t, y)
        swept = values, self._sweep.weights(values)
        if remembers:
            self._latest.appendleft((key, swept))
        return swept

    def repeated_sweep(self) -> RepeatedSweep:
        return RepeatedSweep(self._sweep)

    def entries(self, t: float, y: Vector) -> Vector:
        return self._swept(t, y)[1][self._entries]

    def doubted_entries(self, t: float, y: Vector, error: float) -> Vector:
        """With each slope of each call off by about that share."""
        values = self._inputs(self._program.blank.copy(), t, y)
        errors = error * np.random.default_rng(0).normal(size=len(values))
        return self._sweep.weights(values, errors)[self._entries]

    def pattern(self, t: float, y: Vector) -> Mask:
        """The entries that the discrete variables do not make 0, whatever the point is."""
        values = self._inputs(self._program.blank.copy(), t, y)
        return np.asarray(self._sweep.reach(values)[self._entries] != 0)

    def linearised(self, t: float, y: Vector) -> Linearisation:
        values, weights = self._swept(t, y)
        with np.errstate(all="ignore"):
            effects = np.abs(weights * values[self._sweep.slots])
        sizes = np.bincount(self._sweep.rows, np.where(effects < np.inf, effects, 0), self.shape[0])
        return Linearisation(values[self._program.outputs], weights[self._entries], sizes)
