"""Where equations have real values: no divisor is zero, and no root or logarithm negative."""

from collections.abc import Iterator, Sequence

import numpy as np

from prolong.expressions.graph import FUNCTIONS, ROOT, Graph
from prolong.numerics.linear import irregular
from prolong.numerics.projection import FREE, Local, satisfied
from prolong.numerics.tape import Mask, Tape, Vector

_ROUNDS = 40
_HALVINGS = 60


class Domain:
    """Its guards are expressions that must be positive, and then some that must not be zero."""

    def __init__(
        self,
        graph: Graph,
        positive: Sequence[int],
        nonzero: Sequence[int],
        variables: Sequence[int],
        held: Vector | None = None,
    ) -> None:
        self.guards = [*positive, *nonzero]
        self.tape = Tape(graph, self.guards, variables, held)
        self._positive = np.arange(len(self.guards)) < len(positive)

    @staticmethod
    def of(
        graph: Graph, equations: Sequence[int], variables: Sequence[int], held: Vector | None = None
    ) -> "Domain":
        positive, divisors = dict[int, None](), dict.fromkeys(graph.denominators(equations))
        for node in graph.functions(equations):
            op, argument, b = graph.nodes[node]
            if op == ROOT or FUNCTIONS[b] == "log":
                positive[argument] = None
            elif FUNCTIONS[b] == "tan":
                divisors[graph.call("cos", argument)] = None
        return Domain(graph, list(positive), list(divisors), variables, held)

    def entered(
        self, t: float, y: Vector, moving: Mask, margin: float = 0.5, scales: Vector | None = None
    ) -> Vector:
        """A nearby point that is strictly inside, as far as the moving entries can make it so."""
        tape, aims = self.tape, np.full(len(self.guards), np.nan)
        reached = np.bincount(tape.rows, moving[tape.columns], len(aims)) > 0
        for _ in range(_ROUNDS if reached.any() else 0):
            found = tape.linearised(t, y)
            outside = reached & np.where(self._positive, found.residual <= 0, found.residual == 0)
            if not outside.any():
                break
            sizes = found.sizes / 2
            if scales is not None:
                moves = np.nan_to_num(np.abs(found.entries), posinf=0) * scales[tape.columns]
                sizes = np.maximum(sizes, np.bincount(tape.rows, moves, len(aims)))
            wanted = margin * np.where(sizes > 0, sizes, 1)
            # A guard that is outside again had too high an aim, beside the others.
            aims = aims / 2 if (outside & (aims > 0)).any() else aims
            aims = np.where(outside & np.isnan(aims), wanted, aims)
            # One that is far inside would only hold the others back.
            rows = (aims > 0) & np.isfinite(found.residual) & (found.residual < 3 * aims)
            local = Local(tape, t, y, rows, np.where(moving, FREE, 0), found)
            right = (found.residual - aims)[rows]
            step = local.spread(local.solver(right)(right))
            if not step.any() or not np.isfinite(step).all():
                stuck = np.isin(np.arange(len(y)), tape.columns[outside[tape.rows]]) & moving
                step = -margin * stuck * np.abs(irregular(len(y))) * np.where(y != 0, np.abs(y), 1)
            y = y - step
        return y

    def is_across(self, t: float, y: Vector, other: Vector) -> bool:
        """Whether a divisor has lost its sign at the other point."""
        signs = np.where(self._positive, 0, np.sign(self.tape.residual(t, y)))
        return bool((signs * self.tape.residual(t, other) <= 0)[signs != 0].any())

    def before_a_pole(self, t: float, y: Vector, other: Vector) -> Iterator[Vector]:
        """Points ever closer to where that happens, on the way to the other."""
        near = y
        for halving in range(1, 1 + _HALVINGS * self.is_across(t, y, other)):
            middle = near + (other - near) / 2
            near, other = (near, middle) if self.is_across(t, y, middle) else (middle, other)
            if not halving % 10:
                yield near

    def touches_edge(self, t: float, y: Vector) -> bool:
        return bool(satisfied(self.tape, self.tape.linearised(t, y)).any())

    def is_near(self, t: float, y: Vector, later: float, other: Vector) -> bool:
        """Whether the other point is inside, and too close for a branch point to lie between."""
        first, values = self.tape.linearised(t, y), self.tape.residual(later, other)
        close = np.abs(values - first.residual) <= np.abs(first.residual) / 4
        inside = np.where(self._positive, values > 0, np.abs(values) > 0)
        return bool((inside & (close | satisfied(self.tape, first))).all())
