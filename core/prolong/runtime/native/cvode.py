"""CVODE one step at a time, with callbacks into Python. In `cvode.pyx` they are C functions."""

from collections.abc import Callable
from ctypes import POINTER, PYFUNCTYPE, byref, c_double, c_int, c_void_p, cast
from typing import Any

import numpy as np

from prolong.runtime.native.primitives import Equations, Native
from prolong.runtime.sundials import Callbacks, Session, functions

_ONE_STEP = 2
_P = c_void_p


class Cvode(Native):
    """Its clock begins at 0. After a step, `reached` is the clock and `states` the solution."""

    def __init__(self, equations: Equations, size: int) -> None:
        self._equations, self._size, self._call = equations, size, functions()
        self._error: BaseException | None = None
        self._callbacks = [
            self._guarded(self._rates, c_double, _P, _P, _P),
            self._guarded(self._weights, _P, _P, _P),
            self._guarded(
                self._matrix, c_double, _P, _P, _P, c_int, POINTER(c_int), c_double, _P, _P, _P, _P
            ),
            PYFUNCTYPE(c_int, _P)(lambda solver: 0),
            self._guarded(self._solve, _P, _P, _P, _P, c_double),
        ]
        addresses = [cast(function, _P).value or 0 for function in self._callbacks]
        self._session = Session(size, Callbacks._make([*addresses, 0]))
        self.states, self.reached = self._session.arrays[0], 0.0

    def _guarded(self, method: Callable[..., bool], *types: Any) -> Any:
        def callback(*arguments: Any) -> int:
            try:
                return 0 if method(*arguments) else 1
            except BaseException as error:
                self._error = error
                return -1

        return PYFUNCTYPE(c_int, *types)(callback)

    def _array(self, vector: int) -> Any:
        return np.ctypeslib.as_array(self._call["N_VGetArrayPointer"](vector), (self._size,))

    def _rates(self, s: float, x: int, out: int, _: int) -> bool:
        return self._equations.rates(s, self._array(x), self._array(out))

    def _weights(self, x: int, out: int, _: int) -> bool:
        return self._equations.weights(self._array(x), self._array(out))

    def _matrix(self, s: float, x: int, *rest: Any) -> bool:
        _, _, may_reuse, is_fresh, gamma, *_ = rest
        is_fresh[0] = bool(self._equations.linearise(s, self._array(x), bool(may_reuse)))
        return self._equations.factor(gamma)

    def _solve(self, solver: int, matrix: int, out: int, right: int, _: float) -> bool:
        return self._equations.solve(self._array(right), self._array(out))

    def restart(self, first_step: float) -> int:
        """From `states`."""
        self.reached, session = 0.0, self._session
        self._call["CVodeReInit"](session.memory, 0, session.vectors[0])
        return int(self._call["CVodeSetInitStep"](session.memory, first_step))

    def step(self, stop: float, longest: float) -> int:
        """CVODE's flag, which is negative after a failure."""
        session, reached = self._session, c_double(self.reached)
        self._call["CVodeSetMaxStep"](session.memory, longest)
        self._call["CVodeSetStopTime"](session.memory, stop)
        flag = self._call["CVode"](
            session.memory, stop, session.vectors[0], byref(reached), _ONE_STEP
        )
        self.reached, error, self._error = np.float64(reached.value), self._error, None
        if error is not None:
            raise error
        return int(flag)

    def errors(self) -> Any:
        """The estimates of the last step's."""
        self._call["CVodeGetEstLocalErrors"](self._session.memory, self._session.vectors[1])
        return self._session.arrays[1]

    def derivatives(self, out: Any) -> int:
        """Those of the last step's interpolant at its end, one order after another, with the
        place of order 0 left as it is. Gives the highest order."""
        session, order, size = self._session, c_int(), self._size
        self._call["CVodeGetLastOrder"](session.memory, byref(order))
        for k in range(1, order.value + 1):
            self._call["CVodeGetDky"](session.memory, self.reached, k, session.vectors[1])
            out[k * size : (k + 1) * size] = session.arrays[1]
        return order.value
