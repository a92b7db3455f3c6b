"""Among the branches of a model, those whose start is nearest to the guess."""

from contextlib import suppress
from dataclasses import replace
from math import inf, prod
from typing import NamedTuple

import numpy as np

from prolong.components.following import Follower, LostError
from prolong.components.sampling import Component
from prolong.components.search import MOST_BRANCHES, Census, candidates
from prolong.components.survey import Survey, largest, merged
from prolong.expressions.graph import PARAMETER
from prolong.numerics.tape import Tape
from prolong.solutions.system import System
from prolong.strategy import QUICK, THOROUGH

# Ways off a start where several components may meet, and trials where the guess leaves a choice.
_WAYS = 6


class Nearest(NamedTuple):
    # The components through the best start, and all that were reached.
    through_start: list[Component]
    reached: list[Component]
    # The searches that led to no component, and may have hidden a better start.
    lost: list[LostError]

    @property
    def is_certain(self) -> bool:
        return bool(self.through_start) and largest(self.through_start).kind != "numerical"

    def survey(self, system: System, exact: Census) -> Survey:
        main = largest(self.through_start)
        census = merged(system, exact, [main, *self.reached])
        passing = len(merged(system, Census(), self.through_start).components)
        known = max(len(census.components), len(exact.components))
        return Survey(census, main, picked=passing < known or main.special)


def nearest_components(system: System, factors: list[list[int]], exact: Census) -> Nearest:
    reached: list[Component] = []
    lost: list[LostError] = []
    # The branch that the guess points to, if no start was found on it.
    missed: list[LostError] = []
    branches = candidates(system, factors, exact)
    if prod(map(len, factors)) > MOST_BRANCHES:
        branches.insert(0, _nearest_factors(system, factors))
    several = len(branches) > 1
    for branch in branches:
        # A component that the guess is on is beaten only by a larger one.
        held = [c.figures for c in reached if c.start and c.start.regular and c.start.is_on_guess]
        known = [c.figures for c in exact.components if c.equations == branch]
        if held and known and max(known) <= max(held):
            continue
        try:
            reached += _from_start(system, branch, exact, several)
        except LostError as error:
            lost.append(error)
            if error.start is None and several and branch == _nearest_factors(system, factors):
                missed.append(error)
    starts = {component: component.start for component in reached if component.start is not None}
    nearest = [c for c, own in starts.items() if not any(s.is_nearer(own) for s in starts.values())]
    lost = [
        failure
        for failure in lost
        if failure.start is not None and all(failure.start.is_nearer(starts[c]) for c in nearest)
    ]
    if nearest and not any(starts[c].is_on_guess for c in nearest):
        lost += missed
    return Nearest(nearest, reached, lost)


def _from_start(system: System, branch: list[int], exact: Census, several: bool) -> list[Component]:
    attempts = 8 if several else THOROUGH
    follower = Follower(system, branch, attempts=attempts)
    try:
        found = [first := follower.component()]
    except LostError as error:
        known = [c for c in exact.components if c.equations == branch]
        if error.start is None or len(known) != 1 or system.has_sheets:
            raise
        form = error.start.problem.form
        size = system.unknowns - len(form.rows), form.order
        fits = error.start.regular and size == known[0].figures[:2]
        if not (fits or (exact.exhaustive and len(exact.components) == 1)):
            raise
        return [replace(known[0], start=error.start)]
    ways = _WAYS if len(branch) < 500 else 2
    choice = first.special and _leaves_a_choice(system, branch)
    for way in range(1, ways if choice or follower.crossing else 0):
        with suppress(LostError):
            trial = way + 1 if choice else 0
            found.append(Follower(system, branch, trial, way, attempts=QUICK).component())
        if found[-1].figures > first.figures and not found[-1].special:
            break
    return found


def _leaves_a_choice(system: System, branch: list[int]) -> bool:
    """Whether what has no guess stands nonlinearly, and so may have several values."""
    graph, given = system.graph, system.intent.targets
    return not graph.is_linear(branch, set(graph.jets(*branch)) - given.keys())


def _nearest_factors(system: System, factors: list[list[int]]) -> list[int]:
    """Too many branches to try each: in each equation, the factor that vanishes soonest."""
    graph, targets = system.graph, system.intent.targets
    flat = [factor for options in factors for factor in options]
    leaves = [leaf for leaf in graph.cone(flat) if graph.nodes[leaf][0] <= PARAMETER]
    tape = Tape(graph, flat, leaves)
    found = tape.linearised(system.intent.time, np.array([targets.get(k, 1.0) for k in leaves]))
    # What has no guess moves far more easily.
    ease = np.array([1 if leaf in targets else 1e6 for leaf in leaves])
    slopes = np.bincount(tape.rows, np.abs(found.entries) * ease[tape.columns], len(flat))
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(np.abs(found.residual) / (slopes + 1e-300), nan=inf)
    distance = dict(zip(flat, gaps.tolist(), strict=True))
    return [min(options, key=distance.__getitem__) for options in factors]
