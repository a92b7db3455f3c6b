"""A regular form as equations on one vector, which holds every derivative up to the offsets."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET
from prolong.host.frozen import FrozenMapping
from prolong.solutions.start.functions import Vector, VectorFunction, compile_function
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm
from prolong.structure.offsets import Offsets


class Problem:
    """The constraints, then the equations for the highest derivatives.

    The form is differentiated further if that is needed to reach the derivatives in `orders`.
    """

    def __init__(self, system: System, form: RegularForm, orders: Sequence[int]) -> None:
        graph, (c, d, _) = system.graph, form.offsets
        shift = max(0, *(order - d[j] for j, order in enumerate(orders)))
        self.d = d = {j: order + shift for j, order in d.items()}
        form = RegularForm(
            graph, form.rows, Offsets([k + shift for k in c], d, []), form.invariants
        )
        self.system = system
        self.constraints = len(form.constraints)
        self.keys = [(j, order) for j in range(system.unknowns) for order in range(d[j] + 1)]
        self.jets = [graph.node(JET, *key) for key in self.keys]
        self.place = {key: index for index, key in enumerate(self.keys)}
        self.function = function = VectorFunction(graph, form.constraints + form.top, self.jets)
        self.written = compile_function(graph, system.equations, self.jets)
        # How far below its unknown's highest derivative each jet stands, and each equation.
        self.stage = np.array([order - d[j] for j, order in self.keys])
        self.row_stage = np.full(function.shape[0], self.stage.min())
        np.maximum.at(self.row_stage, function.rows, self.stage[function.columns])

    @property
    def order(self) -> int:
        return len(self.keys) - self.function.shape[0]

    def name(self, index: int) -> str:
        return self.system.model.leaf_name(JET, *self.keys[index])

    def shown(self, orders: Sequence[int]) -> list[int]:
        """The places of the jets up to these orders: the unknowns first, then their derivatives."""
        places = (index for index, (j, order) in enumerate(self.keys) if order <= orders[j])
        return sorted(places, key=lambda index: self.keys[index][::-1])

    def taken_from(self, other: "Problem", y: Vector) -> tuple[Vector, NDArray[np.bool_]]:
        """Another problem's values in this one's layout, and which entries it had."""
        places = np.array([other.place.get(key, -1) for key in self.keys])
        return np.where(places >= 0, y[places], 0.0), places >= 0


def reported_orders(model: Dae) -> list[int]:
    """Each unknown up to its own order, and as far as the constraint ideal speaks of it."""
    return [max(order, model.highest_order - 1) for order in model.orders]


def named_values(problem: Problem, y: Vector) -> Mapping[str, float]:
    shown = problem.shown(reported_orders(problem.system.model))
    return FrozenMapping({problem.name(index): float(y[index]) + 0.0 for index in shown})
