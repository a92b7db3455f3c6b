"""`init`: real initial values that satisfy every constraint."""

from functools import partial

import numpy as np

from prolong.components.true_form import determined_form
from prolong.formats.dae.reader import Assignments
from prolong.model import Model
from prolong.reports.results import stamp
from prolong.reports.trajectories import InitialValues
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.workers import Limits
from prolong.solutions.start.functions import require_values
from prolong.solutions.start.initial import consistent_point
from prolong.solutions.start.problem import Problem, named_values, reported_orders
from prolong.solutions.system import System


def init(
    model: Model,
    *,
    fix: Assignments | None = None,
    backend: str = "auto",
    seed: int = 0,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> InitialValues:
    """Values near the model's guess. `fix` holds some: `"x,x'"`, or `{"x": 0.6}`."""
    return dispatch(
        partial(_init, fix=fix or ()),
        model,
        RANKS,
        backend,
        seed,
        Limits(timeout, memory),
        explain=explain,
    )


def _init(system: System, fix: Assignments) -> InitialValues:
    require_values(system.model)
    form, _, notes = determined_form(system)
    problem = Problem(system, form, reported_orders(system.model))
    y = consistent_point(problem, fix)
    residual = float(
        np.abs(np.concatenate([problem.function.residual(0, y), problem.written(0, y)])).max()
    )
    return InitialValues(
        values=named_values(problem, y), residual=residual, **stamp(system, "numerical", notes)
    )
