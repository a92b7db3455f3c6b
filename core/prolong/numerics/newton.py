"""Newton's method, once for every kind of number.

A subclass of `Equations` supplies the arithmetic: floats for a start or an output, balls for an
enclosure, and complex numbers at high precision for a witness.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum
from math import inf, log2
from typing import Generic, NamedTuple, TypeVar

Point = TypeVar("Point")
Residual = TypeVar("Residual")
Step = TypeVar("Step")


class Status(Enum):
    SOLVED = "solved"
    OUTSIDE = "the equations have no value"
    SINGULAR = "the Jacobian is singular"
    STALLED = "the steps make no progress"
    EXHAUSTED = "the steps ran out"


class Options(NamedTuple):
    steps: int
    # How often a step may be halved, until the next one is shorter: the natural monotonicity test
    # (Deuflhard, 2004), which no scaling of the equations changes. With 0, steps are taken whole.
    halvings: int = 0
    # A step that was halved more often than this is a short one, and only so many may be.
    short: int = 5
    most_short: int = 6
    # A factorisation is kept while each step is this many bits below the one before. With None,
    # each step has its own.
    keep: float | None = None


class Equations(ABC, Generic[Point, Residual, Step]):
    @abstractmethod
    def residual(self, point: Point) -> Residual | None:
        """None outside the domain."""

    @abstractmethod
    def solver(self, point: Point, residual: Residual) -> Callable[[Residual], Step] | None:
        """For the Jacobian at the point. None if that gives no step."""

    @abstractmethod
    def moved(self, point: Point, step: Step, share: float) -> Point:
        """The point less that share of the step."""

    def size(self, step: Step) -> float:
        """In bits. Only damping and kept factorisations ask for it."""
        return 0

    def trial_residual(self, point: Point) -> Residual | None:
        """For the test of a damped step, which needs no Jacobian."""
        return self.residual(point)

    def judge_residual(self, point: Point, residual: Residual) -> Status | None:
        """The status to stop with, if the residual settles it."""
        return None

    def judge_step(self, point: Point, residual: Residual, step: Step) -> Status | None:
        """The same before a step is taken."""
        return None


def bits(size: float) -> float:
    """The logarithm of a size, for `Equations.size`. NaN counts as infinite."""
    return log2(size) if size > 0 else -inf if size == 0 else inf


def newton(
    equations: Equations[Point, Residual, Step], point: Point, options: Options
) -> tuple[Status, Point]:
    """Why it stopped, and where."""
    solve, last_size, short_steps = None, inf, 0
    for _ in range(options.steps):
        if (residual := equations.residual(point)) is None:
            return Status.OUTSIDE, point
        if status := equations.judge_residual(point, residual):
            return status, point
        is_fresh = solve is None
        if (solve := solve or equations.solver(point, residual)) is None:
            return Status.SINGULAR, point
        step = solve(residual)
        if status := equations.judge_step(point, residual, step):
            return status, point
        size = equations.size(step)
        if not options.halvings:
            point = equations.moved(point, step, 1)
        else:
            for halved in range(options.halvings):
                trial = equations.moved(point, step, 0.5**halved)
                after = equations.trial_residual(trial)
                if after is not None and equations.size(solve(after)) < size:
                    break
            else:
                return Status.STALLED, point
            short_steps += halved > options.short
            if short_steps > options.most_short:
                return Status.STALLED, point
            point = trial
        if options.keep is None or (not is_fresh and size > last_size - options.keep):
            solve = None
        last_size = size
    return Status.EXHAUSTED, point
