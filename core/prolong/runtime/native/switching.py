"""An ordinary event, as `modes/event.py` has it, within one compiled model.

It gives up, with all as it was, if the event needs more: a reset that moves other states, another
form of the equations, a search among combinations, or a verdict on a jump.
"""

from math import inf
from typing import Any

from prolong.numerics.linear import irregular
from prolong.runtime.native.accuracy import EXACT, NOISE
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.evaluator import Evaluator
from prolong.runtime.native.ode import Ode
from prolong.runtime.native.operations import UNKNOWNS
from prolong.runtime.native.primitives import Native
from prolong.runtime.native.seams import Continuity
from prolong.runtime.native.spread import Spread

_ROUNDS = 100


class Switching(Native):
    """`held` has each discrete variable and its last value, and then each relation's truth."""

    ode: Ode
    model: Evaluator
    spread: Spread
    continuity: Continuity
    values: Floats
    held: Floats
    held_count: int
    discrete: int
    relations: int
    gaps: Ints
    # For each relation on the time alone, the slots of its instant and of its slope. Else -1.
    instants: Ints
    slopes: Ints
    updates: Ints
    is_limit: Ints
    has_limits: bool
    # The slots of the resets' conditions, of the fleeting checks, and of the other checks.
    alarms: Ints
    reset_values: Ints
    reset_targets: Ints
    new_values: Floats
    preferred: Ints
    preferred_count: int
    wanted: Floats
    was_reset: bool
    resets: int
    fleeting: int
    alarm_count: int
    # For each place in `held`: 1 if an output reads it, 2 if the integrator does, 4 if the form
    # does.
    uses: Ints
    pins: Floats
    pinned_gaps: Floats
    slack: Floats
    # The relations that the crossing itself changes.
    changed: Floats
    saved_held: Floats
    saved_values: Floats
    wrong: Ints
    first_truths: Floats
    is_cycling: bool
    seen: Floats
    salt: Floats

    def __init__(
        self, ode: Ode, spread: Spread, continuity: Continuity, layout: Any, states: Any
    ) -> None:
        self.ode, self.model, self.spread, self.continuity = ode, ode.model, spread, continuity
        self.values, self.held = ode.values, ode.model.held
        self.discrete, self.relations = len(layout.updates), len(layout.gaps)
        self.held_count = 2 * (self.discrete + self.relations)
        self.gaps, self.updates = self.ints(layout.gaps), self.ints(layout.updates)
        self.instants, self.slopes = self.ints(layout.instants), self.ints(layout.slopes)
        self.is_limit, self.has_limits = self.ints(layout.is_limit), any(layout.is_limit)
        self.alarms = self.ints(layout.resets + layout.fleeting + layout.checks)
        self.resets, self.fleeting = len(layout.resets), len(layout.resets + layout.fleeting)
        self.alarm_count, self.uses = self.fleeting + len(layout.checks), self.ints(layout.uses)
        self.preferred, self.preferred_count = self.ints(layout.preferred), len(layout.preferred)
        self.wanted = self.new_floats(self.preferred_count)
        self.reset_values = self.ints(layout.reset_values)
        self.reset_targets, self.new_values = (
            self.ints(layout.reset_targets),
            self.new_floats(self.resets),
        )
        self.pins, self.pinned_gaps = self.floats(states.pins), self.floats(states.pinned_gaps)
        self.slack, self.changed = self.floats(states.slack), self.floats(states.changed)
        self.saved_held = self.new_floats(self.held_count)
        self.saved_values = self.new_floats(self.model.time_slot)
        self.wrong, self.first_truths = (
            self.new_ints(self.relations),
            self.new_floats(self.relations),
        )
        self.seen = self.new_floats(_ROUNDS)
        self.salt = self.floats(irregular(self.held_count).copy())

    def next_instant(self) -> float:
        time, first = self.values[self.model.time_slot], inf
        for k in range(self.relations):
            if self.instants[k] >= 0 and time + NOISE * abs(time) < self.values[self.instants[k]]:
                first = min(first, self.values[self.instants[k]])
        return first

    def has_alarm(self, first: int, last: int) -> bool:
        for k in range(first, last):
            if self.values[self.alarms[k]] > 0:
                return True
        return False

    def usage(self) -> int:
        """Who reads what the last event has changed."""
        uses = 0
        for k in range(self.held_count):
            if self._differ(self.held[k], self.saved_held[k]):
                uses |= self.uses[k]
        return uses

    def has_moved(self) -> bool:
        for slot in range(self.model.time_slot):
            if abs(self.values[slot] - self.saved_values[slot]) > 1e-9 * abs(self.values[slot]):
                return True
        return False

    def _differ(self, a: float, b: float) -> bool:
        return a != b and (a == a or b == b)

    def run(self) -> bool:
        """The model stands at the event, with all its unknowns."""
        for k in range(self.held_count):
            self.saved_held[k] = self.held[k]
        for slot in range(self.model.time_slot):
            self.saved_values[slot] = self.values[slot]
        self.continuity.note()
        self.is_cycling, self.model.accuracy, self.model.must_be_near = False, EXACT, False
        self.was_reset = False
        self._find_wrong()
        for k in range(self.relations):
            self.changed[k] = self.wrong[k]
        if self._rounds() and self._is_ordinary():
            return True
        for k in range(self.held_count):
            self.held[k] = self.saved_held[k]
        for slot in range(self.model.time_slot):
            self.values[slot] = self.saved_values[slot]
        self.model.hold()
        return False

    def _is_ordinary(self) -> bool:
        if self.usage() & 4 or self.has_alarm(self.fleeting, self.alarm_count):
            return False
        return self.was_reset or not self.continuity.may_have_jumped()

    def _rounds(self) -> bool:
        held, has_changed = self.held, self._take_limits()
        for _ in range(_ROUNDS):
            for k in range(self.discrete):
                has_changed = has_changed or self._differ(held[2 * k + 1], held[2 * k])
                held[2 * k + 1] = held[2 * k]
            if (has_changed and not self._follow()) or not self._agree():
                return False
            if self.has_alarm(self.resets, self.fleeting):
                return False
            has_changed = self.has_alarm(0, self.resets)
            if has_changed and not self._reset():
                return False
            for k in range(self.discrete):
                if not self.is_limit[k] and self._differ(held[2 * k + 1], held[2 * k]):
                    has_changed = True
            if not has_changed:
                return True
        return False

    def _take_limits(self) -> bool:
        if self.has_limits:
            self.model.run_updates()
            for k in range(self.discrete):
                if self.is_limit[k]:
                    self.held[2 * k] = self.values[self.updates[k]]
        return self.has_limits

    def _reset(self) -> bool:
        for k in range(self.resets):
            self.new_values[k] = self.values[self.reset_values[k]]
        for k in range(self.preferred_count):
            self.wanted[k] = self.values[self.preferred[k]]
        for k in range(self.resets):
            if self.values[self.alarms[k]] > 0:
                if self.reset_targets[k] < 0:
                    return False
                self.values[self.reset_targets[k]] = self.new_values[k]
                for j in range(self.preferred_count):
                    if self.preferred[j] == self.reset_targets[k]:
                        self.wanted[j] = self.new_values[k]
        self.was_reset = True
        if not self._follow():
            return False
        for k in range(self.preferred_count):
            if abs(self.values[self.preferred[k]] - self.wanted[k]) > 1e-7 * abs(self.wanted[k]):
                return False
        self._take_limits()
        return True

    def _follow(self) -> bool:
        self.model.hold()
        if self.usage() & 4 or not self.model.evaluate(UNKNOWNS):
            return False
        for slot in range(self.model.time_slot):
            if not abs(self.values[slot]) < inf:
                return False
        return True

    def _agree(self) -> bool:
        """`search.pivot`."""
        truths, count, together = 2 * self.discrete, 0, True
        for k in range(self.relations):
            self.first_truths[k] = self.held[truths + 2 * k]
        for _ in range(_ROUNDS):
            key = self._key()
            for k in range(count):
                if self.seen[k] == key:
                    if not together:
                        return False
                    count, together, self.is_cycling = 0, False, True
                    break
            self.seen[count] = key
            count += 1
            self._find_wrong()
            has_changed = False
            for k in range(self.relations):
                if self.wrong[k] and (together or not has_changed):
                    self.held[truths + 2 * k], has_changed = 1 - self.held[truths + 2 * k], True
            rounds = self._settle()
            if rounds < 0:
                return False
            if not (has_changed or rounds):
                return True
            if not self._follow():
                return False
        return False

    def _key(self) -> float:
        """Of the truths alone, since a large discrete value would hide them."""
        key = 0.0
        for k in range(2 * self.discrete, self.held_count):
            key += self.salt[k] * self.held[k]
        for k in range(0, 2 * self.discrete):
            value = self.held[k]
            key += self.salt[k] * value / (1 + abs(value)) if abs(value) < inf else 0.0
        return key

    def _settle(self) -> int:
        """The rounds in which a discrete variable changed, or -1 if they go on changing."""
        if not self.discrete:
            return 0
        done, prepared = self.model.done, self.model.prepared
        for rounds in range(self.discrete + 2):
            self.model.run_updates()
            has_changed = False
            for k in range(self.discrete):
                value = self.values[self.updates[k]]
                has_changed = has_changed or self._differ(value, self.held[2 * k])
                self.held[2 * k] = value
            if not has_changed:
                # The caller follows any change, and without one all values are as they were.
                self.model.done, self.model.prepared = done, prepared
                return rounds
        return -1

    def _find_wrong(self) -> int:
        """`Machine.relations`, and `_Event.wrong`."""
        time, has_noise = self.values[self.model.time_slot], False
        for k in range(self.relations):
            gap, truth = self.values[self.gaps[k]], self.held[2 * (self.discrete + k)] != 0
            instant = self.values[self.instants[k]] if self.instants[k] >= 0 else inf
            if abs(instant) < inf:
                has_passed = instant <= time + NOISE * abs(time)
                self.wrong[k] = (has_passed == (self.values[self.slopes[k]] < 0)) != truth
                continue
            holds = gap < 0
            if holds != truth or (self.pins[k] >= 0 and (self.pins[k] != 0) != truth):
                if not has_noise:
                    self.spread.of_rounding()
                    has_noise = True
                noise = self.spread.errors[self.gaps[k]]
                if not abs(gap) > noise and gap != 0:
                    holds = truth
                if self.pins[k] >= 0 and abs(gap - self.pinned_gaps[k]) <= noise:
                    holds = self.pins[k] != 0
                has_flipped = self.is_cycling and (self.first_truths[k] != 0) != truth
                if has_flipped and abs(gap) <= self.slack[k]:
                    holds = truth
            self.wrong[k] = holds != truth
        return 0
