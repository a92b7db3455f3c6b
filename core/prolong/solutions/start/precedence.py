"""From one trial vector to a start, in the order of precedence.

1. Binds hold.
2. A guess for a differentiated unknown is kept, or else moves least, one stage after another.
3. Other guesses move least, each relative to its own size.
4. A free value without a guess is 0 if that is regular.
"""

import numpy as np

from prolong.numerics.linear import norm
from prolong.numerics.projection import FREE, jacobian, project, satisfied
from prolong.numerics.tape import Mask, Places, Vector
from prolong.solutions.intent import Intent
from prolong.solutions.start.nearest import nearest
from prolong.solutions.start.problem import Problem
from prolong.strategy import LARGE

# The most attempts to put groups of free values at 0, and then at 1.
_MOST_GROUPS = 24
# A guess that moves by less than this share of its size was only rounded.
ROUNDED = 2e-3
_NOISE = 1e-9


class Precedence:
    """With `rounded`, a bound value that shows many digits may move in its last place."""

    def __init__(self, problem: Problem, intent: Intent, rounded: bool = False) -> None:
        self.problem, self.time = problem, intent.time
        self.target, given = problem.vector(intent.targets)
        values = {b.leaf: b for b in reversed(intent.binds) if b.leaf is not None}
        slack, bound = problem.vector({leaf: bind.rounding for leaf, bind in values.items()})
        asked = {bind.equation for bind in intent.binds if values.get(bind.leaf or -1) is not bind}
        self.rows = ~problem.is_bind | np.isin(problem.equations, list(asked))
        self.slack = slack if rounded else 0 * slack
        self.held, self.open = bound & (self.slack == 0), ~given
        orders, extra = problem.system.model.orders, [0] * int((~problem.is_jet).sum())
        self.differentiated = np.array([orders[j] for j, _ in problem.keys] + extra) > 0
        nominal = np.array([intent.nominal.get(j, 0) for j, _ in problem.keys] + extra)
        states, others = given & ~bound & self.differentiated, given & ~bound & ~self.differentiated
        own = np.where(others & (self.target != 0), np.abs(self.target), 1)
        self.scales = np.where(self.slack > 0, slack, np.where(nominal > 0, nominal, own))
        stages = [states & (problem.stage == stage) for stage in np.unique(problem.stage[states])]
        self.levels = [level for level in (self.slack > 0, *stages, others) if level.any()]
        self.states, self.others = states, others
        # How often the guesses were approached without end.
        self.runaways = 0

    def costs(self, y: Vector) -> list[float]:
        """How far the guesses moved, in order of precedence, whatever the form of the equations.

        A rounded guess for a state does not outweigh the guesses that choose the branch.
        """
        gaps, orders = (y - self.target) / self.scales, np.zeros(len(y))
        orders[self.problem.is_jet] = [order for _, order in self.problem.keys]
        far = self.states & (np.abs(y - self.target) > ROUNDED * np.abs(self.target))
        levels = [far & (orders == 0), far & (orders > 0), self.others, self.states]
        return [norm(gaps[level]) for level in levels]

    def holds(self, y: Vector) -> bool:
        tape = self.problem.tape
        is_solved = satisfied(tape, tape.linearised(self.time, y))[self.rows].all()
        return bool(is_solved) and self.problem.breaks(self.time, y) is None

    def _ease(self, moving: Mask) -> Vector:
        return np.where(moving, np.where(self.open, FREE, self.scales), 0)

    def consistent(self, y: Vector, patient: bool = False) -> Vector | None:
        """Rules 1 to 3. Each stage moves no more kinds of value than it must."""
        problem, stage = self.problem, self.problem.stage
        settled = np.zeros(len(y), dtype=bool)
        for level in np.unique(problem.row_stage[self.rows]):
            rows, own = self.rows & (problem.row_stage <= level), stage == level
            spare = (stage <= level) & (self.open | self.others)
            options = [own & self.open, spare & self.open, spare, spare | (own & self.states)]
            options += [spare | ((stage <= level) & self.states), (stage <= level) & ~self.held]
            # Fewer entries than equations do only if the guesses are exact, as is soon seen.
            needed = (problem.in_form & (problem.row_stage == level)).sum()
            tried: list[Mask] = []
            for moving in options:
                if any((moving == other).all() for other in tried):
                    continue
                tried.append(moving)
                slow = patient and moving.sum() >= needed
                kept = np.where(moving | self.open | settled | (stage > level), y, self.target)
                # The earlier rows hold already, and without them the equations are often square.
                felt = rows if (moving & ~own).any() else rows & (problem.row_stage == level)
                found = problem.project(self.time, kept, felt, self._ease(moving), slow)
                if found is not None:
                    break
            else:
                return None
            closest = self._closest(found, rows, moving | spare, settled & (found == y))
            # Among values that are only rounding errors, no point is found to be the nearest.
            gaps = np.abs(found - self.target)[~self.open & (stage <= level)]
            if closest is None and gaps.max() > _NOISE * np.abs(self.target).max():
                self.runaways += 1
                return None
            y, settled = found if closest is None else closest, stage <= level
        y = np.where(settled | self.open, y, self.target)
        y = problem.tidied(
            self.time, y, self.rows, problem.is_jet & (self.open | (y != self.target))
        )
        fits = (np.abs(y - self.target) <= self.slack)[self.slack > 0].all()
        return y if fits and problem.breaks(self.time, y) is None else None

    def _closest(self, y: Vector, rows: Mask, moving: Mask, unmoved: Mask) -> Vector | None:
        """What was nearest under fewer rows, and is `unmoved`, is still so."""
        for level in self.levels:
            level = level & moving
            if (y != self.target)[level].any() and not unmoved[level].all():
                found = self._toward(y, rows, level, moving, self.target, self.scales)
                if found is None:
                    return None
                y = found
            moving = moving & ~level
        return y

    def _toward(
        self, y: Vector, rows: Mask, level: Mask, moving: Mask, target: Vector, scales: Vector
    ) -> Vector | None:
        """As `nearest`, with the entries that all but arrive put exactly on their targets."""
        tape, ease = self.problem.tape, np.where(level, scales, np.where(moving, FREE, 0))
        found = nearest(tape, self.time, y, rows, ease, target)
        if found is None:
            return None
        for reach in (np.maximum(np.abs(target), np.abs(y - target)), scales):
            arrived = level & (found != target) & (np.abs(found - target) <= 1e-9 * reach)
            if arrived.any():
                exact = np.where(arrived, target, found)
                rest = np.where(level & (exact == target), 0, ease)
                if (better := project(tape, self.time, exact, rows, rest)) is not None:
                    found = better
        return found

    def undecided(self, y: Vector) -> Mask:
        """The free values that nothing was said of. As in `analyze`, they are the earliest and
        lowest derivatives of differentiated unknowns that the equations allow."""
        problem, columns = self.problem, self.open & self.problem.is_jet
        lower = columns & (problem.stage < problem.top)
        rows = self.rows.copy()
        guessed_top = (~self.open & (problem.stage == problem.top)).any()
        if not guessed_top and (problem.row_stage[rows & problem.is_bind] < problem.top).all():
            # The highest derivatives can follow whatever the others do.
            rows, columns = rows & (problem.row_stage < problem.top), lower
        if not lower.any() or not rows.any():
            return lower
        matrix = jacobian(problem.tape, self.time, y).part(rows, columns)
        matrix = matrix._replace(values=np.where(np.isfinite(matrix.values), matrix.values, 1e30))
        tier = self.differentiated - 2.0 * problem.stage
        if columns.sum() <= LARGE:
            tier = tier - np.arange(len(tier)) / len(tier) / 2
        _, pivots = matrix.pivots(1e-9, tier[columns].tolist())
        lower[np.flatnonzero(columns)[pivots]] = False
        return lower

    def at_rest(self, y: Vector, undecided: Mask, regular: bool) -> Vector:
        """Rule 4. What cannot be 0 is 1 if it can be, and else stays as it was found.

        A `regular` start must stay so.
        """
        moving = self.open & self.problem.is_jet & ~undecided
        undecided = undecided.copy()
        for value in (0, 1):
            pending, attempts = [np.flatnonzero(undecided)] * bool(undecided.any()), 0
            while pending and attempts < _MOST_GROUPS:
                group = pending.pop(0)
                attempts += 1
                found = self._put(y, group, value, moving)
                if found is not None and (not regular or self.problem.is_regular(self.time, found)):
                    y, undecided[group] = found, False
                elif len(group) > 1:
                    ordered = group[np.argsort(self.problem.stage[group], kind="stable")]
                    pending += np.array_split(ordered, 2)
        return y

    def _put(self, y: Vector, group: Places, value: float, moving: Mask) -> Vector | None:
        problem, target = self.problem, y.copy()
        target[group] = value
        level = np.isin(np.arange(len(y)), group)
        found: Vector | None = target
        for stage in np.unique(problem.row_stage[self.rows]):
            if found is not None:
                rows, own = self.rows & (problem.row_stage <= stage), problem.stage == stage
                ease = np.where(moving & own, FREE, 0)
                found = project(problem.tape, self.time, found, rows, ease)
        if found is None:
            scales = np.maximum(np.abs(y - target), 1e-300)
            found = self._toward(y, self.rows, level, moving | level, target, scales)
        if found is None or (found != target)[level].any():
            return None
        found = problem.tidied(self.time, found, self.rows, moving)
        return found if problem.breaks(self.time, found) is None else None
