"""How much error a run allows."""

from typing import NamedTuple

import numpy as np

from prolong.numerics.tape import Vector
from prolong.solutions.start.problem import Problem

# A quantity may be this much smaller or larger than 1 before the absolute tolerance follows it.
_ORDINARY = 100
# The share of the tolerances that the solver gets.
_SHARE = 0.1


class Tolerances(NamedTuple):
    """With `follows_units`, `atol` is a share of each quantity's size."""

    rtol: float
    atol: float
    follows_units: bool = False

    @property
    def tightened(self) -> "Tolerances":
        """For the solver. It tests only the states, and what follows from them may be less
        exact."""
        share = max(_SHARE, 1e-15 / self.rtol)
        return self._replace(rtol=share * self.rtol, atol=share * self.atol)

    def sizes(self, problem: Problem, span: float) -> Vector:
        """What stands for 1 in each entry, for as long as it has reached no size.

        A small size may be a guess, as it only costs steps. A large one costs accuracy, so it needs
        a start value or a nominal one that is as large.
        """
        if not self.follows_units:
            return np.ones(len(problem.leaves))
        intent = problem.system.intent
        natural = problem.sizes(problem.system.units_over(span))
        nominal = {problem.leaves[problem.place[j, 0]]: v for j, v in intent.nominal.items()}
        given = np.abs(problem.vector(intent.targets | nominal)[0])
        large = np.maximum(np.minimum(natural, given) / _ORDINARY, 1)
        return np.asarray(np.minimum(_ORDINARY * natural, large))
