"""Where a run stands, as Python sees it: in a smooth problem, or in a mode of a machine."""

from typing import Protocol

import numpy as np

from prolong.modes.forms import Form
from prolong.modes.machine import Machine
from prolong.numerics.tape import Mask, Vector
from prolong.runtime.readings import Readings
from prolong.solutions.start.problem import Problem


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
        return Readings([self.problem.leaves[k] for k in self.shown])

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
