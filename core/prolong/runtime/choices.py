"""Which states a run integrates, and which relations it leaves to their literal values."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from prolong.expressions.graph import HELD
from prolong.numerics.tape import Vector
from prolong.runtime.cache import Cache
from prolong.runtime.compiled import Compiled
from prolong.runtime.courses import Course
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import States

# Other states are taken if the unknowns follow them this much less strongly.
_BETTER = 0.75


class Choices:
    """For each problem of a run. `compiled` is the model that the run is in."""

    def __init__(self, course: Course, cache: Cache) -> None:
        self.course, self.cache = course, cache
        self.compiled: Compiled | None = None
        self.released: dict[Problem, frozenset[int]] = {}
        # The last states, with their sensitivity when they were chosen.
        self._choices = dict(cache.choices)

    def take(self, choice: States) -> None:
        problem = self.course.problem
        if self._choices.get(problem, (None,))[0] is not choice:
            self._choices[problem] = choice, self._sensitivity(choice) if choice.can_fail else 0
            if not (self.compiled or choice.can_fail or self.released.get(problem)):
                self.cache.choices[problem] = self._choices[problem]

    def release(self, equations: list[int]) -> bool:
        """False if these hold no further relation on an unknown."""
        problem, plant = self.course.problem, self.cache.plant
        if plant is None:
            return False
        relations, before = plant.relations, self.released.get(problem, frozenset())
        leaves = plant.graph.cone(equations, range(HELD, HELD + 1))
        places = (plant.graph.nodes[leaf][1] - relations.first for leaf in leaves)
        own = {k for k in places if k >= 0 and relations.varies(relations.gaps[k]) == 2}
        self.released[problem] = before | own
        return not own <= before

    def _scales(self) -> Vector:
        """In unusual units, entries are compared by the sizes that they have reached."""
        problem = self.course.problem
        scales = problem.sizes(problem.system.units)
        if not problem.system.units.are_ordinary:
            reached = np.abs(self.course.y)
            if self.compiled is not None and self.compiled.lowered.problem is problem:
                reached = self.compiled.sizes[: len(scales)]
            scales = np.maximum(reached, scales / 1000)
        return scales

    def _sensitivity(self, choice: States) -> float:
        course = self.course
        tape = course.problem.tape
        entries = tape.entries(course.t, course.y) * self._scales()[tape.columns]
        return choice.sensitivity(np.where(np.isfinite(entries), entries, 0))

    def candidates(self) -> Iterator[States]:
        course = self.course
        if course.problem in self._choices:
            choice, sensitivity = self._choices[course.problem]
            if not choice.can_fail or self._sensitivity(choice) < 2 * max(1, sensitivity):
                yield choice
        with suppress(ZeroDivisionError):
            yield States(course.problem, course.t, course.y, scales=self._scales())

    def better(self, present: States) -> States | None:
        course = self.course
        with suppress(ZeroDivisionError):
            other = States(course.problem, course.t, course.y, scales=self._scales())
            differs = (other.bound != present.bound).any() or (other.rows != present.rows).any()
            if differs and self._sensitivity(other) < _BETTER * self._sensitivity(present):
                return other
        return None
