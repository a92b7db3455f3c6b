"""A real, consistent point near a guess."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from prolong.errors import InputError, UnableError
from prolong.expressions.constants import real_value
from prolong.formats.dae.reader import Assignments, parse_assignments
from prolong.formats.wording import shortened
from prolong.solutions.start.functions import Vector
from prolong.solutions.start.newton import project
from prolong.solutions.start.problem import Problem

_STARTS = 24
# How much more easily a value moves when the guess does not give it.
_EASE = 1e3


def _reals(problem: Problem, nodes: Mapping[int, int], source: str) -> dict[int, float]:
    graph, found = problem.system.graph, {}
    for jet, node in nodes.items():
        if (index := problem.place.get(graph.nodes[jet][1:])) is not None:
            try:
                found[index] = real_value(graph, node)
            except (ValueError, ArithmeticError):
                raise InputError(
                    f"{source}: the value of {problem.name(index)} is no real number."
                ) from None
    return found


def _fixed(problem: Problem, fix: Assignments) -> dict[int, float]:
    model, graph = problem.system.model, problem.system.graph
    nodes = {}
    for jet, node in parse_assignments(model, graph, fix, "--fix").items():
        name, value = (
            model.leaf_name(*graph.nodes[jet]),
            model.initial.get(jet) if node is None else node,
        )
        if graph.nodes[jet][1:] not in problem.place:
            raise InputError(f"--fix: {name} is beyond the derivatives that the model holds.")
        if value is None:
            raise InputError(
                f"--fix: {name} has no value. Write {name}=VALUE, or give it under initial:."
            )
        nodes[jet] = value
    fixed = _reals(problem, nodes, "--fix")
    if len(fixed) > problem.order:
        names = shortened([problem.name(index) for index in fixed])
        raise InputError(
            f"--fix: {len(fixed)} values are fixed ({names}), but only {problem.order} are free."
        )
    return fixed


def consistent_point(problem: Problem, fix: Assignments = ()) -> Vector:
    """Checked to satisfy every equation at t = 0, and to be a regular point."""
    model = problem.system.model
    guess, fixed = _reals(problem, model.initial, model.name), _fixed(problem, fix)
    with np.errstate(all="ignore"):
        found = _search(problem, guess | fixed, list(fixed))
        if found is not None:
            return found
        if fixed and _search(problem, guess | fixed, []) is not None:
            names = shortened(
                [f"{problem.name(index)} = {value:g}" for index, value in fixed.items()]
            )
            raise InputError(
                f"--fix: no regular consistent point was found with {names}: they conflict with the"
                f" constraints or with each other. The model has {problem.order} free"
                " initial values."
            )
    raise UnableError(
        f"{model.name}: found no real point at t = 0 that satisfies all constraints and where the"
        " model is regular. Give a closer guess under initial:."
    )


def _search(problem: Problem, guess: dict[int, float], fixed: list[int]) -> Vector | None:
    size, function = len(problem.keys), problem.function
    given, held = (np.isin(np.arange(size), list(indices)) for indices in (guess, fixed))
    target = np.array([guess.get(index, 0.0) for index in range(size)])
    underived = np.array([not order for _, order in problem.keys])
    random = np.random.default_rng(problem.system.space.random.getrandbits(32))
    everything = np.ones(function.shape[0], dtype=bool)
    ease = np.where(held, 0, np.where(given, 1, _EASE))
    for attempt in range(_STARTS):
        # At rest first, then further and further from the guess.
        noise = random.normal(size=size) * 1.3 ** (attempt - 4) * (attempt > 0)
        noise = np.abs(noise) if attempt % 2 else noise
        start = target + noise * np.where(
            given, 0.1 * (attempt > 3) * ~held, underived | (attempt > 8)
        )
        found = _by_stages(problem, start, given, ease)
        for free in (~given, ease) if found is None else (~given,):
            if found is None or (found != target)[given].any():
                near = np.where(given, target, start if found is None else found)
                better = project(function, 0, near, everything, free.astype(float))
                found = better if better is not None and is_regular(problem, 0, better) else found
        if found is not None and is_regular(problem, 0, found):
            return found
    return None


def _by_stages(
    problem: Problem, start: Vector, given: NDArray[np.bool_], ease: Vector
) -> Vector | None:
    """Positions, then velocities, and so on. Each stage keeps its given values if it can."""
    y = start
    for stage in np.unique(problem.row_stage):
        rows, own = problem.row_stage == stage, problem.stage == stage
        options = (
            project(problem.function, 0, y, rows, free * own) for free in (1.0 * ~given, ease)
        )
        found = next((option for option in options if option is not None), None)
        if found is None:
            return None
        y = found
    return y


def is_regular(problem: Problem, t: float, y: Vector) -> bool:
    """Whether the highest derivatives are isolated here. Elsewhere more constraints may hide."""
    matrix = problem.function.jacobian(t, y)[problem.constraints :][:, problem.stage == 0]
    if not np.isfinite(matrix.data).all():
        return False
    for axis in (1, 0):
        sizes = abs(matrix).max(axis=axis).toarray().ravel()
        if not sizes.all():
            return False
        matrix = matrix / (sizes[:, None] if axis else sizes)
    try:
        pivots = np.abs(splu(sparse.csc_array(matrix)).U.diagonal())
    except RuntimeError:
        return False
    return bool(pivots.min() > 1e-13)
