"""Where a run stands, as Python sees it: in a smooth problem, or in a mode of a machine."""

from typing import Protocol

import numpy as np

from prolong.expressions.calculus import gradient
from prolong.modes.forms import Form
from prolong.modes.machine import Machine
from prolong.numerics.tape import Mask, Tape, Vector
from prolong.runtime.readings import Readings
from prolong.solutions.start.problem import Problem

# A value above this share of its terms is not 0.
_CLEARLY = 1e-9


class Course(Protocol):
    @property
    def t(self) -> float: ...
    @property
    def y(self) -> Vector: ...
    @property
    def problem(self) -> Problem: ...
    @property
    def form(self) -> Form | None: ...
    @property
    def arbitrary(self) -> Mask:
        """The entries that the model leaves open."""

    def move(self, t: float, y: Vector) -> None: ...

    def values(self) -> dict[int, float]:
        """By leaf."""

    def row(self) -> Vector:
        """The largest residual, and then the outputs."""

    def beside(self) -> Vector:
        """A point near the present one, at which the equations are likely to be regular."""


class Smooth:
    form = None

    def __init__(self, problem: Problem, y: Vector, arbitrary: Mask, beside: Vector) -> None:
        self.problem, self.t, self.y, self.arbitrary = problem, problem.time, y, arbitrary
        self.shown, self._beside = problem.shown(problem.system.model.orders), beside

    @property
    def readings(self) -> Readings:
        system, form = self.problem.system, self.problem.form
        cofactors = [] if self.problem.holds_all else [system.graph.one] * len(system.written)
        for row in form.rows if cofactors else ():
            match list(form.origins.get(row, {}).items()):
                case [(equation, 0)] if equation < len(cofactors):
                    cofactors[equation] = self._cofactor(system.written[equation], row)
        return Readings([self.problem.leaves[k] for k in self.shown], cofactors=cofactors)

    def _cofactor(self, written: int, factor: int) -> int:
        """On the solution it is the ratio of their slopes, in an unknown that has several roots."""
        problem, graph = self.problem, self.problem.system.graph
        slopes, own = gradient(graph, written), gradient(graph, factor)
        stages = {
            leaf: k for leaf, k in zip(problem.leaves, problem.stage, strict=True) if leaf in own
        }
        for leaf in (leaf for leaf, k in stages.items() if k == max(stages.values())):
            if written != factor and leaf in graph.jets(slopes.get(leaf, graph.zero)):
                ratio = graph.div(slopes[leaf], own[leaf])
                value, _, size = Tape(graph, [ratio], problem.leaves).linearised(self.t, self.y)
                if abs(value[0]) > _CLEARLY * size[0]:
                    return ratio if value[0] > 0 else graph.neg(ratio)
        return graph.one

    def move(self, t: float, y: Vector) -> None:
        self.t, self.y = t, y

    def values(self) -> dict[int, float]:
        return self.problem.values(self.y)

    def row(self) -> Vector:
        residual = np.abs(self.problem.written.residual(self.t, self.y)).max()
        return np.append(residual, self.y[self.shown])

    def beside(self) -> Vector:
        return self._beside


class Switched:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine

    @property
    def t(self) -> float:
        return self.machine.t

    @property
    def y(self) -> Vector:
        return self.machine.y

    @property
    def form(self) -> Form:
        return self.machine.form

    @property
    def problem(self) -> Problem:
        return self.form.problem

    @property
    def arbitrary(self) -> Mask:
        return self.form.arbitrary

    def move(self, t: float, y: Vector) -> None:
        self.machine.t = t
        self.machine.take(self.form, y)

    def values(self) -> dict[int, float]:
        read = zip(self.machine.plant.leaves, self.machine.reading.tolist(), strict=True)
        return dict(read) | self.problem.values(self.y)

    def row(self) -> Vector:
        machine = self.machine
        return np.append(machine.residual, machine.plant.outputs(machine.t, machine.reading))

    def beside(self) -> Vector:
        return self.y + 1e-3
