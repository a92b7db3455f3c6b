"""Memory, arithmetic and the running of steps. `primitives.pyx` is the same in C."""

from collections.abc import Callable, Sequence
from inspect import get_annotations
from typing import Any

import numpy as np

from prolong.expressions.floats import operate
from prolong.expressions.graph import APPLY, CALL, CHOICE, ROOT
from prolong.runtime.native.operations import CLAMPED_LOG, CLAMPED_ROOT, LOG


class Native:
    """`floats` and `ints` share the memory of a contiguous array of that type."""

    def __init_subclass__(cls) -> None:
        """The fields of a C structure begin as 0."""
        for name in get_annotations(cls):
            setattr(cls, name, 0)

    def floats(self, array: Any) -> Any:
        return array.reshape(-1)

    def ints(self, items: Any) -> Any:
        return np.ascontiguousarray(items, dtype=np.intp).reshape(-1)

    def new_floats(self, size: int) -> Any:
        return np.zeros(size)

    def new_ints(self, size: int) -> Any:
        return np.zeros(size, dtype=np.intp)

    def operate(self, op: int, a: float, b: float) -> float:
        if op in (CLAMPED_ROOT, CLAMPED_LOG):
            a = 0.0 if a < 0 else a
            op, b = (ROOT, b) if op == CLAMPED_ROOT else (CALL, LOG)
        return np.float64(operate(op, float(a), float(b)))


class Code(Native):
    """Segment k is the steps from `bounds[k]` to `bounds[k + 1]`. They work on `values`."""

    def __init__(
        self,
        steps: Any,
        bounds: Sequence[int],
        values: Any,
        callees: Sequence[Callable[[Sequence[float]], float]],
        arguments: Sequence[int],
    ) -> None:
        self._steps, self._bounds, self._values = steps.tolist(), bounds, values
        self._callees, self._arguments = callees, arguments

    def use(self, owner: object, entries: Any) -> None:
        """Machine code is of use only to the compiled twin."""

    def run(self, segment: int) -> int:
        values = self._values
        for op, slot, a, b, c in self._steps[self._bounds[segment] : self._bounds[segment + 1]]:
            if op == CHOICE:
                values[slot] = values[a if values[c] else b]
            elif op == APPLY:
                values[slot] = self._callees[a](values[self._arguments[b:c]].tolist())
            else:
                values[slot] = self.operate(op, values[a], values[b] if CALL < op < APPLY else b)
        return 0


class Equations(Native):
    """What CVODE asks of x' = f(s, x). Each gives False if a shorter step should be tried."""

    def rates(self, s: float, x: Any, out: Any) -> bool:
        raise NotImplementedError

    def weights(self, x: Any, out: Any) -> bool:
        raise NotImplementedError

    def linearise(self, s: float, x: Any, may_reuse: bool) -> bool:
        """Whether the Jacobian was taken afresh."""
        raise NotImplementedError

    def factor(self, gamma: float) -> bool:
        """The matrix 1 - gamma·J."""
        raise NotImplementedError

    def solve(self, right: Any, out: Any) -> bool:
        raise NotImplementedError
