"""A tape and its sparse Jacobian as CasADi functions, which need no compiler."""

from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

from prolong.expressions.graph import (
    ADD,
    CALL,
)
from prolong.formats.casadi.writer import OPERATIONS
from prolong.host.symbolics import TURN
from prolong.solutions.start.layers import Layers
from prolong.solutions.start.scripts import DROP, KEEP

Array = NDArray[Any]

_OPERATIONS = OPERATIONS | {
    KEEP: lambda a, b: casadi.if_else(b, a, 0),
    DROP: lambda a, b: casadi.if_else(b, 0, a),
}


class Compiled:
    """Fill `inputs`, the first slots, and then ask for the residual or for these entries."""

    def __init__(self, layers: Layers, rows: Array, columns: Array) -> None:
        given, first, count = layers.given, layers.first, layers.count
        leaves, steps, outputs = layers.blank[:first], layers.steps, layers.outputs
        self.inputs = np.zeros(given)
        with TURN:
            symbols = casadi.SX.sym("v", given)
            values = casadi.vertcat(symbols, leaves[given:], casadi.SX.zeros(len(steps)))
            for _, group, _, _ in layers.groups:
                ops, left, right = steps[group.start - first : group.stop - first].T
                a, op = values[left.tolist()], int(ops[0])
                if op == CALL:
                    b = right[0]
                else:
                    b = values[right.tolist()] if op >= ADD else casadi.DM(right.astype(float))
                values[group] = _OPERATIONS[op](a, b)
            residual = values[outputs.tolist()]
            matrix = casadi.jacobian(residual, symbols[:count])
            own = np.array(matrix.sparsity().find(), dtype=np.intp)
            wanted = columns * len(outputs) + rows
            places = np.where(np.isin(wanted, own), np.searchsorted(own, wanted), len(own))
            entries = casadi.vertcat(matrix.nz[:], 0)[places.tolist()]
            # For other expressions to be built on.
            self.residual = casadi.Function("residual", [symbols], [residual])
            self._calls = [self._call(symbols, own) for own in (residual, entries)]

    def _call(self, symbols: Any, result: Any) -> tuple[Any, Array, Any]:
        function = casadi.Function("tape", [symbols], [casadi.densify(result)])
        buffer, run = function.buffer()
        out = np.zeros(result.numel())
        buffer.set_arg(0, self.inputs.data)
        buffer.set_res(0, out.data)
        return run, out, (function, buffer)

    def run(self, entries: bool) -> Array:
        run, out, _ = self._calls[entries]
        run()
        return out.copy()
