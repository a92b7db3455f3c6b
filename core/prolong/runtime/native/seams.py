"""What may break a trajectory within a step, with no event to say so.

A switch without an event may make a state jump, and an unknown may pass through infinity where a
divisor changes its sign. Each such place is narrowed down, and the limits on both sides are
compared.
"""

from math import inf
from typing import Any

from prolong.runtime.native.accuracy import SLIGHT
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.ode import Ode
from prolong.runtime.native.operations import UNKNOWNS
from prolong.runtime.native.outcomes import NOTHING, POLE, REDO, SEAM
from prolong.runtime.native.primitives import Native

_HALVINGS = 42
# Not quite a half, so that a round time is not met exactly.
_SPLIT = 0.4871
# Within so narrow a part, an unknown has a pole if it is this much larger than at the step's ends.
_GROWTH = 1e6
# A count of changes that fades so with each step passes the second at one change in eight steps.
_FADING = 0.97
_FLICKERING = 4.0


class Continuity(Native):
    """What must not jump: its values before, its sizes, and the jumps that are known to be
    noise."""

    ode: Ode
    slots: Ints
    count: int
    before: Floats
    largest: Floats
    allowed: Floats

    def __init__(self, ode: Ode, slots: list[int], jumps: Any) -> None:
        self.ode, self.slots, self.count = ode, self.ints(slots), len(slots)
        self.before, self.largest = self.floats(jumps.before), self.floats(jumps.largest)
        self.allowed = self.floats(jumps.allowed)

    def note(self) -> int:
        for k in range(self.count):
            self.before[k] = self.ode.values[self.slots[k]]
            if abs(self.before[k]) > self.largest[k]:
                self.largest[k] = abs(self.before[k])
        return 0

    def may_have_jumped(self) -> bool:
        for k in range(self.count):
            least = max(SLIGHT * self.ode.rtol * self.largest[k], self.allowed[k])
            if abs(self.ode.values[self.slots[k]] - self.before[k]) > least:
                return True
        return False


class Seams(Native):
    """The marks are the values of the `switches`, and the signs of divisors and of linear
    blocks."""

    ode: Ode
    continuity: Continuity
    stage: int
    slots: Ints
    switches: int
    slot_count: int
    blocks: Ints
    count: int
    marks: Floats
    flicker: Floats
    changes: Ints
    is_passed_over: Ints
    ends: Floats
    found: float
    # The slot of the unknown that has a pole.
    culprit: int

    def __init__(self, ode: Ode, continuity: Continuity, layout: Any, stage: int) -> None:
        self.ode, self.continuity, self.stage = ode, continuity, stage
        self.slots, self.switches = self.ints(layout.seams + layout.divisors), len(layout.seams)
        self.slot_count = len(layout.seams) + len(layout.divisors)
        self.blocks = self.ints(layout.varying_blocks)
        self.count = self.slot_count + len(layout.varying_blocks)
        self.flicker, self.changes = self.new_floats(self.count), self.new_ints(self.count)
        self.is_passed_over = self.new_ints(self.count)
        self.marks, self.ends = self.new_floats(self.count), self.new_floats(ode.model.time_slot)

    def _mark(self, k: int) -> float:
        if k >= self.slot_count:
            return self.ode.model.block(self.blocks[k - self.slot_count]).factors.sign()
        value = self.ode.values[self.slots[k]]
        if k < self.switches:
            return value if abs(value) < inf else 0.0
        return 1.0 if value < 0 else 0.0

    def begin(self) -> int:
        for k in range(self.count):
            self.marks[k] = self._mark(k)
        return 0

    def _has_changed(self) -> bool:
        for k in range(self.count):
            if self._mark(k) != self.marks[k] and not self.is_passed_over[k]:
                return True
        return False

    def _note_flicker(self) -> int:
        """A mark that changes every few steps sits on its boundary, and follows rounding errors. It
        is then examined only now and again."""
        for k in range(self.count):
            if self._mark(k) != self.marks[k]:
                self.flicker[k] += 1
                self.changes[k] += 1
            self.flicker[k] *= _FADING
            self.is_passed_over[k] = self.flicker[k] > _FLICKERING and self.changes[k] % 64 != 0
        return 0

    def first(self, begin: float, end: float) -> int:
        """The model stands at the end, and is left there unless something is `found`."""
        ode = self.ode
        self._note_flicker()
        while self._has_changed():
            for slot in range(ode.model.time_slot):
                self.ends[slot] = abs(ode.values[slot]) + ode.sizes[slot]
            self.found = begin
            if not ode.visit(begin, self.stage, False):
                return REDO
            for slot in range(ode.model.time_slot):
                self.ends[slot] += abs(ode.values[slot])
            low, high = begin, end
            for _ in range(_HALVINGS):
                middle = low + _SPLIT * (high - low)
                if not ode.visit(middle, self.stage, False):
                    break
                if self._has_changed():
                    high = middle
                else:
                    low = middle
            outcome = self._compare(low, high)
            if outcome != NOTHING:
                return outcome
            self.begin()
            begin = high
            if not ode.visit(end, self.stage, False):
                return REDO
        return NOTHING

    def _compare(self, low: float, high: float) -> int:
        ode, self.found = self.ode, low
        if not ode.visit(low, UNKNOWNS, True):
            return REDO
        for slot in range(ode.model.time_slot):
            if abs(ode.values[slot]) > _GROWTH * self.ends[slot] > 0:
                self.culprit = slot
                return POLE
        self.continuity.note()
        self.found = high
        if not ode.visit(high, UNKNOWNS, True):
            return REDO
        return SEAM if self.switches and self.continuity.may_have_jumped() else NOTHING
