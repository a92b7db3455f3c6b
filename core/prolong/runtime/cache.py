"""The compiled models of one plant or one smooth problem. Each is made when it is first needed."""

from dataclasses import replace

import numpy as np

from prolong.modes.forms import Form
from prolong.modes.plant import Plant
from prolong.numerics.tape import Vector
from prolong.runtime.compiled import Compiled
from prolong.runtime.layout import Lowered
from prolong.runtime.memory import Jumps, RelationStates
from prolong.runtime.readings import Readings
from prolong.runtime.tolerances import Tolerances
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import States

# A mechanism of many bodies has very many choices of states.
_MOST_KEPT = 64


class Cache:
    def __init__(self, readings: Readings, plant: Plant | None, draws: bool = False) -> None:
        self.readings, self.plant, self.draws = readings, plant, draws
        self.relations = RelationStates(len(readings.gaps))
        self.jumps = Jumps(len(readings.continuous))
        self._lowered: dict[object, Lowered] = {}
        self._compiled: dict[object, Compiled] = {}
        # The states of each problem that has begun a run, and has no others.
        self.choices: dict[Problem, tuple[States, float]] = {}
        self._typical: dict[Problem, tuple[object, Vector]] = {}

    def lowered(self, problem: Problem, form: Form | None, released: frozenset[int]) -> Lowered:
        """The `released` relations have their literal values in its equations."""
        if (problem, released) not in self._lowered:
            rows = problem.equations
            if self.plant is not None and released:
                rows = self.plant.relations.released(released).all(rows)
            residuals = problem.equations if self.plant else problem.system.written
            readings = replace(self.readings, rows=rows, residuals=rows if released else residuals)
            fixed = np.zeros(0, dtype=np.intp) if form is None else form.fixed
            self._lowered[problem, released] = Lowered(
                problem, readings, self.plant, fixed, self.draws
            )
        return self._lowered[problem, released]

    def typical(self, problem: Problem, tolerances: Tolerances, span: float) -> Vector:
        key = tolerances.follows_units, span
        if self._typical.get(problem, (None,))[0] != key:
            self._typical[problem] = key, tolerances.sizes(problem, span)
        return self._typical[problem][1]

    def compiled(self, lowered: Lowered, choice: States) -> Compiled:
        key = lowered, choice.bound.tobytes(), choice.rows.tobytes()
        if key not in self._compiled:
            if len(self._compiled) == _MOST_KEPT:
                del self._compiled[next(iter(self._compiled))]
            self._compiled[key] = Compiled(lowered, choice, self.relations, self.jumps)
        return self._compiled[key]
