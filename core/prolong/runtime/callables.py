"""A model as the two functions that an implicit solver asks for."""

from dataclasses import replace
from typing import Any

import numpy as np

from prolong.completion.transformations import to_first_order
from prolong.errors import UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET
from prolong.numerics.linear import Matrix
from prolong.numerics.tape import Tape, Vector
from prolong.solutions.intent import require_values


class NumpyModel:
    """The first-order form F(t, y, y') = 0. `unknowns` names the entries of y."""

    def __init__(self, model: Dae) -> None:
        if model.events.discrete:
            raise UnableError(f"{model.name}: a residual has no place for discrete variables.")
        require_values(replace(model, initial={}, fixed=()))
        model = to_first_order(model)
        self.unknowns = model.unknowns
        jets = [
            model.graph.node(JET, j, order) for order in (0, 1) for j in range(len(model.unknowns))
        ]
        self._tape = Tape(model.graph, model.equations, jets)

    def _joined(self, y: Any, yp: Any) -> Vector:
        if not len(y) == len(yp) == len(self.unknowns):
            raise ValueError(f"y and yp need {len(self.unknowns)} entries each")
        return np.concatenate([y, yp]).astype(float)

    def residual(self, t: float, y: Any, yp: Any) -> Vector:
        return self._tape.residual(t, self._joined(y, yp))

    def jacobian(self, t: float, y: Any, yp: Any) -> tuple[Any, Any]:
        """∂F/∂y and ∂F/∂y', as SciPy sparse arrays."""
        tape, n = self._tape, len(self.unknowns)
        entries = self._tape.entries(t, self._joined(y, yp))
        both = Matrix(entries, tape.rows, tape.columns, tape.shape).sparse()
        return both[:, :n], both[:, n:]
