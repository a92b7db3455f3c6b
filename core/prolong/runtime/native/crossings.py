"""Finds the first crossing within a step, also one that is undone before the step ends.

Each gap is bounded over the step, on the solver's interpolant. Where a bound reaches past 0 the
step is halved, and the model is evaluated in the middle. The same search finds a pulse in a signal,
and a fold in a root.
"""

from math import inf
from typing import Any

from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.enclosures import Cone, Enclosures
from prolong.runtime.native.ode import Ode
from prolong.runtime.native.outcomes import EVENT, NOTHING, REDO
from prolong.runtime.native.primitives import Native
from prolong.runtime.native.reach import Reach
from prolong.runtime.native.spread import Spread
from prolong.runtime.native.watch import Watch

_DEEPEST = 44
# A single narrow feature leaves a bound in doubt on fewer parts of a step than this.
_MOST_DOUBTS = 120
# A bound that stayed in doubt is relaxed, and regains this share with each step.
_FORGETTING = 0.995
# A signal may pass the values at a step's ends by these shares of their distance and of its range.
_OF_THE_STEP = 0.25
_OF_THE_RANGE = 0.1
# Functions of states, and slopes, are bounded only over a step of more than this share of the run.
_LONG = 2e-3
# With fewer steps behind them, they always are.
_CHEAP = 100
# No pulse is looked for in a step below this share of the run.
_NEGLIGIBLE = 1e-11
# A smooth step is flat where its argument is larger than this.
_FLANK = 2.0
_LEAST_SHARE = 0.02
_REFRESH = 64
_EPSILON = 2.3e-16
_SECANTS = 200


class Crossings(Native):
    """The `targets` are the relations' gaps, then the signals of the time, then the other signals,
    and last the slopes of the blocks of one equation.

    A block's unknown and a call are `sampled`: between two values each is a line, with a radius
    that its last curvature gives.
    """

    ode: Ode
    watch: Watch
    bounds: Enclosures
    reach: Reach
    spread: Spread
    searches: int
    short: Cone
    long: Cone
    cone: Cone
    stage: int
    targets: Ints
    arguments: Ints
    begun_arguments: Floats
    short_count: int
    signal_end: int
    long_count: int
    count: int
    states: Ints
    state_count: int
    # For each target: its value where the step begins, its range so far, and what it must stay
    # within.
    begun: Floats
    least: Floats
    most: Floats
    floors: Floats
    ceilings: Floats
    blurs: Floats
    worst: Floats
    doubts: Ints
    is_blurred: Ints
    sampled: Ints
    sampled_count: int
    # Rows of the sampled values: at the beginning, at the end, and in the middle at each depth.
    samples: Floats
    radii: Floats
    last_slopes: Floats
    last_length: float
    margins_before: Floats
    margins_low: Floats
    margins_high: Floats
    # Where the search has ended.
    found: float

    def __init__(self, ode: Ode, watch: Watch, values: Any, plan: Any) -> None:
        self.ode, self.watch, self.bounds, self.stage = ode, watch, Enclosures(values), plan.stage
        self.reach, self.spread = Reach(values), Spread(ode, len(values), plan.long)
        self.short = Cone(plan.short.steps, plan.short.fixed)
        self.long, count = Cone(plan.long.steps, plan.long.fixed), len(plan.targets)
        self.targets, self.long_count = self.ints(plan.targets), count
        self.arguments, self.begun_arguments = self.ints(plan.arguments), self.new_floats(count)
        self.short_count, self.signal_end = plan.short_count, plan.signal_end
        self.states, self.state_count = self.ints(plan.long.states), len(plan.long.states)
        self.sampled, width = self.ints(plan.long.sampled), len(plan.long.sampled)
        self.begun, self.blurs = self.new_floats(count), self.new_floats(count)
        self.least, self.most = self.new_floats(count), self.new_floats(count)
        self.floors, self.ceilings = self.new_floats(count), self.new_floats(count)
        self.doubts, self.is_blurred = self.new_ints(count), self.new_ints(count)
        self.worst, self.sampled_count = self.new_floats(count), width
        self.samples = self.new_floats((_DEEPEST + 3) * width)
        self.radii = self.new_floats((_DEEPEST + 2) * width)
        self.last_slopes = self.new_floats(width)
        self.margins_before = self.new_floats(watch.count)
        self.margins_low = self.new_floats(watch.count)
        self.margins_high = self.new_floats(watch.count)

    def begin_run(self) -> int:
        self.searches = 0
        for k in range(self.long_count):
            self.least[k], self.most[k], self.blurs[k], self.is_blurred[k] = inf, -inf, 0.0, 0
        return 0

    def blurred(self) -> list[int]:
        """The relations whose bounds were at some time too wide to tell."""
        return [self.watch.places[k] for k in range(self.watch.relations) if self.is_blurred[k]]

    def begin(self, length: float) -> int:
        """The next search begins where the model stands, after a part of that length."""
        values = self.ode.values
        for k in range(self.sampled_count):
            if length > 0:
                self.last_slopes[k] = (values[self.sampled[k]] - self.samples[k]) / length
            self.samples[k] = values[self.sampled[k]]
        self.last_length = length
        for k in range(self.watch.relations, self.long_count):
            self.begun[k] = values[self.targets[k]]
            self.begun_arguments[k] = values[max(self.arguments[k], 0)]
            if abs(self.begun[k]) < inf:
                self.least[k] = min(self.least[k], self.begun[k])
                self.most[k] = max(self.most[k], self.begun[k])
        for k in range(self.watch.count):
            self.margins_before[k] = self.watch.margins[k]
        return 0

    def first(self, begin: float, end: float) -> int:
        """The model stands at the end. Unless the step is to be redone, it is left at `found`."""
        outcome, self.found = NOTHING, end
        for _ in range(_DEEPEST):
            if self.watch.has_crossed():
                self.watch.refresh()
            if self.watch.has_crossed():
                outcome = EVENT
                if not self._locate(begin, self.found):
                    return REDO
            end = self.found
            self._prepare(end - begin)
            if self._leaps_a_sigmoid(begin, end):
                return REDO
            is_clear = not self.count or self._is_plainly_clear(end - begin)
            inner = NOTHING if is_clear else self._search(begin, end, 0, 1, 0)
            if inner == REDO:
                return REDO
            if inner == NOTHING or not self.found < end:
                break
        if self.ode.clock != end and not self.ode.visit(end, self.stage, False):
            return REDO
        self.watch.has_crossed()
        return outcome

    def _locate(self, low: float, high: float) -> bool:
        """By the Illinois method, on the gap that would cross first. It aims half a band past."""
        watch, below, above = self.watch, self.margins_low, self.margins_high
        for k in range(watch.count):
            below[k], above[k] = self.margins_before[k], watch.margins[k]
        weight, side = 1.0, 0.0
        for turn in range(_SECANTS):
            share, is_close = 1.0, True
            for k in range(watch.count):
                if above[k] < 0:
                    aim = watch.bands[k] / 2 if k < watch.relations else 0.0
                    is_close = is_close and above[k] >= -2 * aim
                    own = weight * (below[k] + aim) / (weight * (below[k] + aim) - above[k] - aim)
                    share = min(share, own) if 0 <= own < 1 else share
            least = 50 * _EPSILON * high
            if is_close or high - low <= 2 * least:
                break
            share = 0.5 if share == 1 or turn % 6 == 5 else share
            self.found = min(max(low + share * (high - low), low + least), high - least)
            if not self.ode.visit(self.found, self.stage, False):
                return False
            if watch.has_crossed():
                high, weight, side = self.found, weight / 2 if side > 0 else 1.0, 1.0
            else:
                low, weight, side = self.found, weight * 2 if side < 0 else 1.0, -1.0
            for k in range(watch.count):
                if side > 0:
                    above[k] = watch.margins[k]
                else:
                    below[k] = watch.margins[k]
        self.found = high
        return self.ode.clock == high or self.ode.visit(high, self.stage, False)

    def _prepare(self, length: float) -> int:
        """From the values at both ends: what each target must stay within."""
        watch, values, width = self.watch, self.ode.values, self.sampled_count
        is_long = length > _LONG * self.ode.span or self.long.count < _CHEAP
        self.cone = self.long if is_long else self.short
        self.count = self.long_count if is_long else self.short_count
        if self.count > watch.relations:
            if self.searches % _REFRESH == 0:
                self.spread.of_tolerances(self.ode.rtol)
            self.searches += 1
        for k in range(width):
            self.samples[width + k] = values[self.sampled[k]]
            change = self.samples[width + k] - self.samples[k] - self.last_slopes[k] * length
            share = length / (length + self.last_length) if self.last_length > 0 else 0.0
            self.radii[k] = abs(change) * share if share > 0 else 0.0
        for k in range(self.count):
            self.doubts[k], self.worst[k] = 0, 0.0
            self.blurs[k] *= _FORGETTING
            first, last = self.begun[k], values[self.targets[k]]
            floor, ceiling = -inf, inf
            if k < watch.relations:
                limit = 2 * watch.bands[k] + watch.tolerances[k]
                if abs(last) < inf:
                    floor, ceiling = (-limit, inf) if watch.signs[k] > 0 else (-inf, limit)
            elif k >= self.signal_end:
                if first * last > 0:
                    floor, ceiling = (0.0, inf) if last > 0 else (-inf, 0.0)
            elif abs(first) + abs(last) < inf and length > _NEGLIGIBLE * self.ode.span:
                limit = _OF_THE_STEP * abs(last - first) + self.spread.errors[self.targets[k]]
                limit += self.ode.rtol * abs(last) + 1e-300
                limit += _OF_THE_RANGE * (self.most[k] - self.least[k])
                floor, ceiling = min(first, last) - limit, max(first, last) + limit
            self.floors[k], self.ceilings[k] = floor, ceiling
        return 0

    def _leaps_a_sigmoid(self, begin: float, end: float) -> bool:
        """Two smooth steps, or one and its slope, make a pulse. So each needs a point on its flank,
        which is then `found`."""
        for k in range(self.watch.relations, min(self.count, self.signal_end)):
            slot = self.arguments[k]
            if slot >= 0 and end - begin > _NEGLIGIBLE * self.ode.span:
                first, last = self.begun_arguments[k], self.ode.values[slot]
                least = _FLANK + self.spread.errors[slot]
                if first * last < 0 and least < min(abs(first), abs(last)) < inf:
                    share = min(max(first / (first - last), _LEAST_SHARE), 1 - _LEAST_SHARE)
                    self.found = begin + share * (end - begin)
                    return True
        return False

    def _is_plainly_clear(self, length: float) -> bool:
        ode, radii, width = self.ode, self.reach.radii, self.sampled_count
        radii[ode.model.time_slot] = length
        for k in range(self.state_count):
            radii[ode.slots[self.states[k]]] = ode.interpolant.reach(
                self.states[k], ode.clock, length
            )
        for k in range(width):
            radii[self.sampled[k]] = abs(self.samples[width + k] - self.samples[k]) + self.radii[k]
        self.reach.run(self.cone)
        for k in range(self.count):
            value, radius = ode.values[self.targets[k]], radii[self.targets[k]] - self.blurs[k]
            if self.floors[k] > -inf and not value - radius >= self.floors[k]:
                return False
            if self.ceilings[k] < inf and not value + radius <= self.ceilings[k]:
                return False
        return True

    def _search(self, low: float, high: float, left: int, right: int, depth: int) -> int:
        """`left` and `right` are the rows of the samples at the ends."""
        if self._is_clear(low, high, left, right, depth) or depth == _DEEPEST:
            return NOTHING
        middle, width, values = (low + high) / 2, self.sampled_count, self.ode.values
        if not self.ode.visit(middle, self.stage, False) or self._is_surprising():
            self.found = middle
            return REDO
        if self.watch.has_crossed():
            self.found = middle
            return EVENT
        own = depth + 2
        for k in range(width):
            value = self.samples[own * width + k] = values[self.sampled[k]]
            bend = value - (self.samples[left * width + k] + self.samples[right * width + k]) / 2
            radius = max(self.radii[depth * width + k] / 4, abs(bend) / 2)
            self.radii[(depth + 1) * width + k] = radius
        outcome = self._search(low, middle, left, own, depth + 1)
        return outcome if outcome != NOTHING else self._search(middle, high, own, right, depth + 1)

    def _is_surprising(self) -> bool:
        """Whether a signal or a slope is past its limits by more than its tolerance."""
        has_errors = False
        for k in range(self.watch.relations, self.count):
            value = self.ode.values[self.targets[k]]
            if value < self.floors[k] or value > self.ceilings[k]:
                if not has_errors:
                    self.spread.of_tolerances(self.ode.rtol)
                    has_errors = True
                error = self.spread.errors[self.targets[k]]
                if value < self.floors[k] - error or value > self.ceilings[k] + error:
                    return True
        return False

    def _is_clear(self, low: float, high: float, left: int, right: int, depth: int) -> bool:
        ode, bounds, width, half = self.ode, self.bounds, self.sampled_count, (high - low) / 2
        line = ode.interpolant
        bounds.put(
            ode.model.time_slot,
            ode.direction * (ode.origin + low + half),
            ode.direction * half,
            0.0,
        )
        for k in range(self.state_count):
            line.shift(self.states[k], low, high)
            bounds.put_polynomial(ode.slots[self.states[k]], line.shifted)
        for k in range(width):
            first, last = self.samples[left * width + k], self.samples[right * width + k]
            radius = self.radii[depth * width + k]
            bounds.put(self.sampled[k], (first + last) / 2, (last - first) / 2, radius)
        bounds.run(self.cone)
        is_clear = True
        for k in range(self.count):
            slot, excess = self.targets[k], 0.0
            if bounds.low[slot] < self.floors[k]:
                excess = self.floors[k] - bounds.low[slot]
            if bounds.high[slot] > self.ceilings[k]:
                excess = max(excess, bounds.high[slot] - self.ceilings[k])
            if excess > self.blurs[k]:
                self.doubts[k] += 1
                self.worst[k] = max(self.worst[k], min(excess, 1e300))
                if self.doubts[k] > _MOST_DOUBTS:
                    self.blurs[k], self.is_blurred[k] = 4 * self.worst[k], 1
                    self.blurs[k] = inf if excess == inf else self.blurs[k]
                is_clear = False
        return is_clear
