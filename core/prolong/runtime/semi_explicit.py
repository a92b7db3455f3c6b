"""A model as x' = f(t, x, z) and 0 = g(t, x, z), with a consistent start, for CasADi."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from prolong.analysis.planner import situation_of, start_of
from prolong.engines import registry
from prolong.errors import UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET, LEAVES, PARAMETER, TIME
from prolong.formats.casadi.writer import column
from prolong.host.symbolics import TURN
from prolong.numerics.linear import Matrix, has_independent_rows
from prolong.reduction.kronecker.substitution import substituted
from prolong.solutions.intent import require_values
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import States
from prolong.solutions.system import System


@dataclass(frozen=True)
class CasadiModel:
    """For `casadi.integrator("F", "idas", dae, t0, times, options)(**start)`.

    `x` and `z` name the rows. IDAS starts with z' = 0, so `options` asks for a short first step.
    """

    dae: dict[str, Any]
    start: dict[str, list[float]]
    t0: float
    options: dict[str, float]
    x: tuple[str, ...]
    z: tuple[str, ...]


# The equations, the states, the other jets, and the value of each leaf at the start.
_Split = tuple[list[int], list[int], list[int], Mapping[int, float]]


def semi_explicit(model: Dae) -> CasadiModel:
    require_values(model)
    t0 = model.source.experiment.get("StartTime", 0)
    system = System.of(model, registry.backend("flint"), 0, "flint", t0)
    graph, nodes = system.graph, system.graph.nodes
    equations, states, bound, start = _as_written(system) if model.is_hybrid else _smooth(system)
    # A derivative that some equation gives outright needs no row of its own.
    plain = {leaf for leaf in bound if not nodes[leaf][2]}
    core = substituted(
        graph, equations, bound, lambda pivot: bool(graph.rational.get(pivot)), plain
    )
    following = (graph.node(JET, nodes[leaf][1], nodes[leaf][2] + 1) for leaf in states)
    rates = [core.values.get(leaf, leaf) for leaf in following]
    x, z = (tuple(model.leaf_name(*nodes[k]) for k in own) for own in (states, core.bound))
    with TURN:
        symbols = dict(zip([*states, *core.bound], map(casadi.SX.sym, x + z), strict=True))
        symbols[graph.node(TIME)] = time = casadi.SX.sym("t")
        found = (
            k for k in graph.cone([*rates, *core.equations], LEAVES) if nodes[k][0] == PARAMETER
        )
        symbols |= {leaf: casadi.SX(start[leaf]) for leaf in found}
        parts = {"x": states, "z": core.bound, "ode": rates, "alg": core.equations}
        dae = {key: column(graph, own, symbols) for key, own in parts.items()} | {"t": time}
        values = {f"{key}0": [start.get(leaf, 0.0) for leaf in parts[key]] for key in "xz"}
        if not states:
            # An integrator needs some state.
            dae["x"], dae["ode"], values["x0"], x = (
                casadi.SX.sym("clock"),
                casadi.SX(1),
                [t0],
                ("t",),
            )
        if z and not _is_regular(dae, t0, *values.values()):
            raise UnableError(
                f"{model.name}: the algebraic equations cannot be solved for their unknowns at"
                " the start. Reduce the model first, or move its guess."
            )
    return CasadiModel(dae, values, t0, {"step0": 1e-13 * max(1, abs(t0))}, x, z)


def _smooth(system: System) -> _Split:
    found = start_of(system)
    if found.arbitrary.any():
        raise UnableError(
            f"{system.model.name}: the equations leave some unknowns open, which CasADi's"
            " integrators do not take. Remove the redundant constraints, or use simulate."
        )
    values = found.start.problem.values(found.start.y)
    problem = Problem(system, found.start.problem.form, system.model.orders)
    try:
        with np.errstate(all="ignore"):
            states = States(problem, problem.time, problem.vector(values)[0])
    except ZeroDivisionError:
        raise UnableError(f"{system.model.name}: the start is a singular point.") from None
    leaves, equations = np.array(problem.leaves), np.array(problem.equations)
    free = leaves[problem.is_jet & ~states.bound]
    return equations[states.rows].tolist(), free.tolist(), leaves[states.bound].tolist(), values


def _as_written(system: System) -> _Split:
    model, graph = system.model, system.graph
    if model.events.discrete or model.events.resets or len(model.sides) != system.unknowns:
        raise UnableError(
            f"{model.name}: CasADi has no place for discrete variables, or for surplus equations"
            " beside switches. Reduce the model first, or use simulate."
        )
    situation = situation_of(system)
    machine, plant = situation.started.machine, situation.plant
    values = dict(zip(plant.shown, plant.outputs(machine.t, machine.reading).tolist(), strict=True))
    orders = list(enumerate(model.orders))
    states = [graph.node(JET, j, q) for j, order in orders for q in range(order)]
    return system.equations, states, [graph.node(JET, *top) for top in orders], values


def _is_regular(dae: dict[str, Any], t: float, x: list[float], z: list[float]) -> bool:
    slopes = casadi.jacobian(dae["alg"], dae["z"])
    matrix = casadi.Function("J", [dae["t"], dae["x"], dae["z"]], [slopes])(t, x, z)
    rows, columns = map(np.array, matrix.sparsity().get_triplet())
    values = np.array(matrix.nonzeros())
    with np.errstate(all="ignore"):
        sound = len(values) and np.isfinite(values).all()
        return bool(sound and has_independent_rows(Matrix(values, rows, columns, matrix.shape)))
