"""A compiled model as x' = f(s, x) for CVODE, with tolerances that follow the size of each state.

The clock s begins at 0 at each restart, so that a quick transient after an event can be resolved.
It runs forwards, and the time is direction·(origin + s).
"""

from math import inf
from typing import Any

from prolong.runtime.native.accuracy import EXACT
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.cvode import Cvode
from prolong.runtime.native.evaluator import Evaluator
from prolong.runtime.native.linearisation import Linearisation
from prolong.runtime.native.operations import RATES
from prolong.runtime.native.outcomes import SOLVED
from prolong.runtime.native.past import Interpolant, Roots
from prolong.runtime.native.primitives import Equations
from prolong.runtime.native.staleness import Staleness

# No state needs to be more accurate than this share of what the errors of others do to it.
_INHERITED = 1e-4
# A state whose rate vanishes with it may grow again, so it keeps its digits this far below its
# size.
_DEEP = 1e-16
_LEAST_SIZE = 1e-100
# A state that swings through 0 counts as this many times its last move.
_SWING = 8.0
# A state that has moved by fewer tolerances is still.
_STILL = 300.0
# A size that is only foreseen counts for this share.
_FORESEEN = 1e-2
_CONTRACTING = 0.9
# The share of the tolerance to which blocks are solved within a step.
_WITHIN_A_STEP = 1e-4


class Ode(Equations):
    """`slots` has the states and `rate_slots` their rates. `sizes` has, by slot, the size that each
    of the `tracked` has reached. If `follows_units`, `atol` is a share of that size."""

    model: Evaluator
    matrix: Linearisation
    solver: Cvode
    interpolant: Interpolant
    roots: Roots
    values: Floats
    size: int
    slots: Ints
    rate_slots: Ints
    tracked: Ints
    tracked_count: int
    sizes: Floats
    foreseen: Floats
    noise: Floats
    jitter: Floats
    earlier: Floats
    is_proportional: Ints
    rtol: float
    atol: float
    follows_units: bool
    direction: float
    span: float
    origin: float
    # The clock and the forward time that no step may pass, and the clock at which the model stands.
    stop: float
    stop_time: float
    clock: float
    staleness: Staleness
    gamma: float
    last: Floats
    x: Floats
    f: Floats
    move: Floats
    correction: Floats

    def __init__(
        self, model: Evaluator, matrix: Linearisation, layout: Any, values: Any, sizes: Any
    ) -> None:
        self.model, self.matrix, self.values = model, matrix, model.values
        self.size, self.roots = len(layout.states), Roots(layout.iterated)
        self.solver = Cvode(self, self.size)
        self.interpolant = Interpolant(self.solver, self.size)
        self.slots, self.rate_slots = self.ints(layout.states), self.ints(layout.rates)
        self.tracked, self.tracked_count = self.ints(layout.tracked), len(layout.tracked)
        self.sizes, self.is_proportional = self.floats(sizes), self.ints(layout.is_proportional)
        self.foreseen, self.noise = self.new_floats(self.size), self.new_floats(self.size)
        self.x, self.f = self.new_floats(self.size), self.new_floats(self.size)
        self.last, self.earlier = self.new_floats(self.size), self.new_floats(self.size)
        self.jitter, self.staleness = self.new_floats(self.size), Staleness(values, layout)
        self.move, self.correction = self.new_floats(self.size), self.new_floats(self.size)

    def begin_run(self, tolerances: Any, span: float) -> int:
        self.rtol, self.atol, self.follows_units = tolerances
        self.span, self.direction = abs(span), 1.0 if span > 0 else -1.0
        for i in range(self.size):
            self.foreseen[i], self.noise[i], self.jitter[i] = 0.0, 0.0, 0.0
        return self.staleness.begin_run()

    def time_at(self, s: float) -> float:
        """Forwards. That of the stop is exact."""
        return self.stop_time if s == self.stop else self.origin + s

    def stop_at(self, time: float) -> int:
        self.stop_time, self.stop = time, time - self.origin
        return 0

    def restart(self, time: float) -> int:
        """From the model's values, which are at that forward time."""
        for i in range(self.size):
            self.solver.states[i] = self.last[i] = self.values[self.slots[i]]
        self.origin, self.clock, self.roots.points = time, 0.0, 0
        self.stop_at(self.stop_time)
        self.solver.restart(0.0)
        self.interpolant.follow(False)
        self.roots.add(0.0, self.values)
        return self.track()

    def track(self) -> int:
        for k in range(self.tracked_count):
            slot = self.tracked[k]
            if self.sizes[slot] < abs(self.values[slot]) < inf:
                self.sizes[slot] = abs(self.values[slot])
        return 0

    def _place(self, s: float, x: Floats, accuracy: float) -> int:
        for i in range(self.size):
            self.values[self.slots[i]] = x[i]
        self.values[self.model.time_slot] = self.direction * self.time_at(s)
        self.roots.guess(s, self.values)
        self.clock, self.model.done = s, 0
        self.model.accuracy, self.model.must_be_near = accuracy, True
        return 0

    def visit(self, s: float, stage: int, is_exact: bool) -> bool:
        """Evaluate the model on the interpolant."""
        self.interpolant.at(s, self.x)
        self._place(s, self.x, EXACT if is_exact else max(EXACT, _WITHIN_A_STEP**2 * self.rtol))
        return self.model.evaluate(stage)

    def rates(self, s: float, x: Floats, out: Floats) -> bool:
        self._place(s, x, max(EXACT, _WITHIN_A_STEP * self.rtol))
        if not self.model.evaluate(RATES):
            return False
        for i in range(self.size):
            out[i] = self.direction * self.values[self.rate_slots[i]]
            if not abs(out[i]) < inf:
                self.model.failure = SOLVED
                return False
        return True

    def glance(self, length: float, stage: int) -> bool:
        """After a restart: evaluate the model an explicit Euler step ahead."""
        if not self.rates(0.0, self.solver.states, self.f):
            return False
        for i in range(self.size):
            self.x[i] = self.solver.states[i] + length * self.f[i]
        self._place(length, self.x, EXACT)
        return self.model.evaluate(stage)

    def linearise(self, s: float, x: Floats, may_reuse: bool) -> bool:
        """CVODE has just asked for the rates there."""
        if not may_reuse:
            self._take_slopes()
        return not may_reuse

    def _take_slopes(self) -> int:
        self.staleness.are_taken()
        return self.matrix.take(self.values, self.model.held)

    def factor(self, gamma: float) -> bool:
        self.gamma = gamma
        self.matrix.factor(self.direction * gamma)
        self.matrix.noise(_INHERITED * self.rtol if self.follows_units else 0.0, self.noise)
        return True

    def solve(self, right: Floats, out: Floats) -> bool:
        staleness = self.staleness
        if staleness.are_due():
            self._take_slopes()
            self.factor(self.gamma)
            staleness.uses = 1
        staleness.note(right, staleness.residual)
        self.matrix.solve(right, out)
        staleness.note(out, staleness.correction)
        return True

    def _leans_on_slopes(self, i: int) -> bool:
        if not self.staleness.is_damped(i):
            return False
        return abs(self.staleness.residual[i]) > self.tolerance(i, self.solver.states[i]) / 10

    def has_coasted(self, is_at_the_end: bool) -> bool:
        """Whether fresh slopes would have corrected the last step by more than its tolerance."""
        staleness, is_doubtful = self.staleness, False
        for i in range(self.size if staleness.wants_a_check(self.gamma) else 0):
            if not is_doubtful and self._leans_on_slopes(i):
                if not (is_at_the_end or self.visit(self.solver.reached, RATES, False)):
                    return False
                is_at_the_end, is_doubtful = True, staleness.is_deaf(i, self.direction * self.gamma)
        if not is_doubtful:
            return False
        self._take_slopes()
        self.factor(self.gamma)
        self.matrix.solve(staleness.residual, self.move)
        has_coasted = False
        for i in range(self.size):
            change = abs(self.move[i] - staleness.correction[i])
            has_coasted = has_coasted or change > self.tolerance(i, self.solver.states[i])
        staleness.learn(has_coasted, self.gamma)
        return has_coasted

    def state_size(self, i: int) -> float:
        return max(self.sizes[self.slots[i]], self.foreseen[i])

    def tolerance(self, i: int, value: float) -> float:
        if not self.follows_units:
            return self.rtol * abs(value) + max(self.atol, abs(self.noise[i]))
        size = max(self.state_size(i), _LEAST_SIZE) * (_DEEP if self.is_proportional[i] else 1.0)
        return self.rtol * abs(value) + max(self.atol * size, abs(self.noise[i]), self.jitter[i])

    def allow_jitter(self, typical: Floats) -> int:
        """Call this every few steps. A state that holds the steps back, and yet has hardly moved
        since the last call, has nothing but rounding errors. It gets more room."""
        errors = self.solver.errors()
        for i in range(self.size if self.follows_units else 0):
            value, slot = self.solver.states[i], self.slots[i]
            tolerance = self.tolerance(i, value)
            is_still = abs(value - self.earlier[i]) < _STILL * tolerance
            if is_still and abs(errors[i]) > tolerance / 10 and not self.is_proportional[i]:
                most = _STILL * self.atol * max(self.sizes[slot], typical[slot])
                self.jitter[i] = min(4 * tolerance, most)
            self.earlier[i] = value
        return 0

    def weights(self, x: Floats, out: Floats) -> bool:
        """A state that has never left 0 has no size yet. The step in which it does is taken
        again."""
        for i in range(self.size):
            is_asleep = self.follows_units and self.state_size(i) == 0
            size, self.last[i] = max(abs(x[i]), _SWING * abs(x[i] - self.last[i])), x[i]
            out[i] = _LEAST_SIZE if is_asleep else 1 / self.tolerance(i, size)
        return True

    def has_woken(self) -> bool:
        """Whether the step has moved such a state, which then gets a size."""
        has_woken = False
        for i in range(self.size if self.follows_units else 0):
            if self.state_size(i) == 0 and self.solver.states[i] != 0:
                self.foreseen[i] = _FORESEEN * abs(self.solver.states[i])
                has_woken = has_woken or self.foreseen[i] > _LEAST_SIZE
        return has_woken

    def needs_sizes(self) -> bool:
        for i in range(self.size if self.follows_units else 0):
            if not self.sizes[self.slots[i]] > self.foreseen[i]:
                return True
        return False

    def foresee(self, anew: bool) -> int:
        """After a restart: how far each state is about to move, by single implicit Euler steps of
        ever more length. One counts for a state only if Newton's second correction is smaller than
        the first. So a change of units changes each size by just that factor."""
        start = self.solver.states
        if not (self.follows_units and self.rates(0.0, start, self.f)):
            return 0
        for i in range(self.size if anew else 0):
            self.foreseen[i] = min(self.foreseen[i], _LEAST_SIZE)
        length, longest = 1e-10 * self.span, min(self.stop, self.span)
        while length < 100 * longest and self._look_ahead(min(length, longest) * 0.618):
            length *= 100
        self.rates(0.0, start, self.f)
        self._take_slopes()
        self.factor(1e-6 * self.span)
        return 0

    def _look_ahead(self, length: float) -> bool:
        for i in range(self.size):
            self.x[i] = self.solver.states[i]
        if not (self._correct(length, self.move) and self._correct(length, self.correction)):
            return False
        for i in range(self.size):
            first, second = abs(self.move[i]), abs(self.correction[i])
            has_none = self.state_size(i) <= _LEAST_SIZE
            if second <= _CONTRACTING * first < inf or (has_none and second < inf):
                self.foreseen[i] = max(self.foreseen[i], _FORESEEN * (first if first else second))
        return True

    def _correct(self, length: float, out: Floats) -> bool:
        """A Newton step from `x`. With old slopes, a diode's would be absurdly long."""
        if not self.rates(length, self.x, self.f):
            return False
        self.matrix.take(self.values, self.model.held)
        self.matrix.factor(self.direction * length)
        for i in range(self.size):
            self.f[i] = length * self.f[i] - (self.x[i] - self.solver.states[i])
        self.matrix.solve(self.f, out)
        for i in range(self.size):
            self.x[i] += out[i]
        return True
