"""A witness in real balls, from a solution in floating point. No root modulo a prime is needed."""

import operator
from collections.abc import Mapping
from contextlib import suppress
from itertools import compress
from random import Random

import numpy as np

from prolong.algebra.zero_test import fits_floats
from prolong.engines.arithmetic import Floating, Real
from prolong.engines.point import Point, Workspace
from prolong.engines.real_point import PrecisionError, RealPoint
from prolong.expressions.graph import TIME
from prolong.interface import Solver
from prolong.numerics.linear import among, irregular
from prolong.numerics.projection import jacobian
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.start.problem import Problem
from prolong.solutions.witness.enclosed_series import EnclosedSeries
from prolong.solutions.witness.enclosure import enclose
from prolong.solutions.witness.failures import (
    NoWitnessError,
    RedundantError,
    SingularError,
    UnluckyDrawError,
)
from prolong.strategy import LARGE

# An entry that cancels to this share is zero, as far as floating point can tell.
_NOISE = 1e-9
# The bits of a float that a few operations leave.
_FLOAT_BITS = 44
_BESIDE_ZERO = 2.0**-90
# Rounding moves a zero by at most this share of the largest value, each in its own unit.
_SLIGHT = 1e-6
_CONTRACTIONS = 4
_NO_ROOT = "no simple real solution could be enclosed"


def real_point(
    space: Workspace, arithmetic: Real, values: Mapping[int, float], certain: bool = False
) -> RealPoint:
    """With random digits after those of each value, so that no float makes the point special."""
    point, reals = RealPoint(space, arithmetic, certain), arithmetic.reals
    draw, number = arithmetic.random.random, reals.number
    extra = [
        (1 + draw()) / 2 * (abs(value) * 2.0**-50 or _BESIDE_ZERO) for value in values.values()
    ]
    with point.working():
        sums = map(operator.add, map(number, values.values()), map(number, extra))
        point.write(values, map(reals.middle, sums))
    return point


class RealWitness(EnclosedSeries):
    """Encloses a true solution of the form, stage by stage, near the problem's vector `y`.

    That vector need only solve the stages up to the first that is singular. With `explain`, such a
    stage raises `SingularError` or `RedundantError`, which say how to mend the form.
    """

    def __init__(
        self, problem: Problem, point: RealPoint, t: float, y: Vector, explain: bool
    ) -> None:
        super().__init__(problem.form, point, set())
        self.problem, self.time, self.y = problem, t, y
        with np.errstate(all="ignore"):
            self._scales = problem.scales(t, y)
        levels = np.unique(problem.row_stage[problem.in_form & (problem.row_stage <= 0)])
        # An invariant may bind a lower stage than its own.
        merged = levels[levels < 0].max(initial=-len(y)) if self.form.invariants else -len(y)
        for level in levels[levels >= merged]:
            same = np.less_equal if level == merged else np.equal
            rows = problem.in_form & same(problem.row_stage, level)
            columns = problem.is_jet & same(problem.stage, level)
            solved = self._enclose(rows, self._preferred(rows, columns))
            if solved is None:
                raise self._cause(rows, columns, level) if explain else UnluckyDrawError(_NO_ROOT)
            self.solved.update(solved)

    def _preferred(self, rows: Mask, columns: Mask) -> Mask:
        """In a large model the jets that stay free are reported, so they must be the low ones."""
        problem, orders = self.problem, self.problem.system.model.orders
        if len(orders) <= LARGE or rows.sum() == columns.sum():
            return columns
        keys = compress(problem.keys, columns)
        tier = [float(order < orders[j]) for j, order in keys]
        if all(tier):
            return columns
        with np.errstate(all="ignore"):
            matrix = jacobian(problem.tape, self.time, self.y).part(rows, columns)
        pivots = matrix.pivots(_NOISE, tier)[1]
        return among(columns, pivots) if len(pivots) == rows.sum() else columns

    def _listed(self, rows: Mask, columns: Mask) -> tuple[list[int], list[int]]:
        problem = self.problem
        return list(compress(problem.equations, rows)), list(compress(problem.leaves, columns))

    def _enclose(self, rows: Mask, columns: Mask) -> list[int] | None:
        equations, variables = self._listed(rows, columns)
        before = self.point.read(variables)
        with suppress(ZeroDivisionError):
            hint = self._hint(rows, columns, variables)
            if (solved := enclose(self.point, equations, variables, hint)) is not None:
                with self.point.working():
                    changes = map(operator.sub, self.point.read(variables), before)
                    moves = list(map(self.point.reals.size, changes))
                # Far from its floats, the zero may be on another component.
                reach = self._scales[columns] / 128 + 16 * _BESIDE_ZERO
                units = self.problem.sizes(self.problem.system.units)
                rounding = _SLIGHT * (self._scales / units).max() * units[columns]
                if (
                    (moves < np.log2(reach)).all()
                    or (
                        (moves < np.log2(reach + rounding)).all()
                        and self._keeps_its_jacobian(rows, solved)
                    )
                    or self._floats_say_nothing(equations, solved)
                ):
                    return solved
        self.point.write(variables, before)
        return None

    def _hint(self, rows: Mask, columns: Mask, variables: list[int]) -> Solver | None:
        """The problem's own Jacobian spares one in balls."""
        if rows.sum() != len(variables) or not self.point.prefers_floats(len(variables)):
            return None
        from prolong.engines.proposals import proposing_solver

        with np.errstate(all="ignore"):
            matrix = jacobian(self.problem.tape, self.time, self.y).part(rows, columns)
            return proposing_solver(self.point.reals, matrix.sparse().tocsr(), variables)

    def _keeps_its_jacobian(self, rows: Mask, solved: list[int]) -> bool:
        """Then no singular point lies between the floats and the zero, and they were only rounded.

        Their own sizes say nothing of that where the true value is 0.
        """
        tape, leaves = self.problem.tape, self.problem.leaves
        known = np.bincount(tape.columns, rows[tape.rows], len(leaves)) > 0
        point, reals = self.point, self.point.reals
        exact = self.y.copy()
        exact[known] = [float(reals.middle(v)) for v in point.read([*compress(leaves, known)])]
        with np.errstate(all="ignore"):
            own = rows[tape.rows] & np.isin(leaves, solved)[tape.columns]
            here, there = (tape.entries(self.time, y)[own] for y in (self.y, exact))
        return bool((np.abs(here - there) <= _NOISE * np.abs(here)).all()) or self._contracts(
            list(compress(self.problem.equations, rows)), solved
        )

    def _contracts(self, equations: list[int], solved: list[int]) -> bool:
        """Whether steps with the Jacobian of the floats still contract at the zero."""
        point, reals = self.point, self.point.reals
        values = self.problem.values(self.y) | {self.form.graph.node(TIME): self.time}
        floats = real_point(point.space, Real(point.space.engine, point.bits, Random(0)), values)
        there, sizes = point.jacobian(equations, solved), []
        with point.working():
            if (solve := reals.solver(floats.jacobian(equations, solved))) is None:
                return False
            error = dict(
                zip(solved, map(reals.number, irregular(len(solved)).tolist()), strict=True)
            )
            for _ in range(2 * _CONTRACTIONS):
                zero = reals.number(0)
                step = solve([sum((v * error[k] for k, v in row.items()), zero) for row in there])
                error = {k: reals.middle(value - step.get(k, zero)) for k, value in error.items()}
                sizes.append(max(map(reals.size, error.values())))
        # The first steps only bring the entries into proportion, whatever their units are.
        return sizes[-1] <= max(sizes[_CONTRACTIONS - 1] - 2 * _CONTRACTIONS, -point.bits / 2)

    def _floats_say_nothing(self, equations: list[int], jets: list[int]) -> bool:
        """Whether the equations are linear, and so need no hint, while floats miss a coefficient.

        That is looked for off the solutions, where no coefficient is small by chance.
        """
        graph, problem, space = self.form.graph, self.problem, self.point.space
        if not graph.is_linear(equations, jets):
            return False
        if not fits_floats(graph, graph.cone(equations)):
            return True
        off = problem.values(self.y + 1e-3 * self._scales * irregular(len(self.y)))
        off[graph.node(TIME)] = self.time + 1e-3
        coarse, fine = (
            real_point(space, Real(space.engine, bits, Random(0)), off).jacobian(equations, jets)
            for bits in (_FLOAT_BITS, self.point.bits)
        )
        return list(map(set, coarse)) != list(map(set, fine))

    def _cause(self, stage: Mask, own: Mask, level: int) -> Exception:
        """Solve all the stages so far for any of their jets, and see what is singular there."""
        problem, point = self.problem, self.point
        rows = problem.in_form & (problem.row_stage <= level)
        columns = problem.is_jet & (problem.stage <= level)
        equations, variables = self._listed(rows, columns)
        point.write(variables, map(point.reals.middle, point.read(variables)))
        matrix = jacobian(problem.tape, self.time, self.y).part(rows, columns)
        if not np.isfinite(matrix.values).all():
            return UnluckyDrawError(_NO_ROOT)
        kept, pivots = matrix.scaled(matrix.levelled(np.ones(len(variables)))).pivots(_NOISE)
        independent, chosen = among(rows, kept), among(columns, pivots)
        others = self._listed(rows & ~independent, chosen)[0]
        if (
            not len(kept)
            or self._enclose(independent, chosen) is None
            or not point.vanishes(others)
        ):
            return UnluckyDrawError(_NO_ROOT)
        if redundant := [row for row in others if row in self.form.rows]:
            return RedundantError(redundant)
        equations, jets = self._listed(stage, own)
        if len(point.independent(point.jacobian(equations, jets), [len(equations)])) == len(
            equations
        ):
            return PrecisionError()
        return SingularError(point, set(variables))

    def check_on_engine(self) -> None:
        """An engine without balls of its own has not evaluated the equations yet."""
        point, rows = self.point, self.form.rows
        other = Point(point.space, arithmetic := Floating(point.bits))
        for leaf in point.compiled(rows).leaves:
            other[leaf] = arithmetic.reduce(arithmetic.context.mpf(point.reals.middle(point[leaf])))
        floor = max([-point.bits, *map(point.reals.size, point.values(rows))]) + point.bits // 4
        if any(arithmetic.context.mag(value) > floor for value in other.values(rows)):
            raise NoWitnessError(
                "the engine finds that the real point does not solve the equations"
            )
