"""The run loop: a step, a search within it, the outputs up to what was found, and then the
event."""

from math import inf
from typing import Any

from prolong.expressions.graph import CALL
from prolong.runtime.native.accuracy import EXACT, NOISE
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.crossings import Crossings
from prolong.runtime.native.evaluator import Evaluator
from prolong.runtime.native.ode import Ode
from prolong.runtime.native.operations import LOG, UNKNOWNS
from prolong.runtime.native.outcomes import (
    BUSY,
    CHATTER,
    EVENT,
    FINISHED,
    NOTHING,
    OUTSIDE,
    POOR_STATES,
    REDO,
    SLOW,
    SOLVED,
    STEPPED,
    STUCK,
)
from prolong.runtime.native.outputs import Outputs
from prolong.runtime.native.primitives import Native
from prolong.runtime.native.seams import Seams
from prolong.runtime.native.switching import Switching
from prolong.runtime.native.watch import Watch

# Steps between two returns to Python, times the size of the model, and between looks at progress.
_WORK_AT_ONCE = 20_000_000
_STEPS_FOR_PROGRESS = 100_000
# The longest step and the first one after a restart, as shares of the run.
_LONGEST = 1e-2
_FIRST = 1e-5
# A step below this share of the clock is none, and the same where a block has just failed.
_SHORTEST = 4e-15
_SHORTEST_AT_A_FOLD = 1e-13
_REFRESH = 64
# After so many steps, if they are below this share of the run, noise may be what holds them back.
_JITTER = 16
_SHORT = 1e-4
# A root that ends this share of its size from its prediction lets the steps grow no further.
_UNFORESEEN = 0.03
# No step is cut below this share of the run for a root that comes close to another.
_CLOSEST = 1e-8
# So many events within this share of the run are chatter.
_CROWD = 500
_CROWDED = 1e-6
# The logarithm of the factor by which a determinant may shrink before the states are chosen again.
_SHRINKING = 0.6


class Loop(Native):
    """The step is known to be sound up to the clock `end`, where `pending` happens."""

    ode: Ode
    model: Evaluator
    watch: Watch
    crossings: Crossings
    seams: Seams
    switching: Switching
    outputs: Outputs
    stage: int
    is_watched: bool
    end: float
    pending: int
    begun: Floats
    # The clock that the next steps must meet, and the longest one.
    waypoint: float
    reach: float
    longest: float
    instant: float
    # The sizes of the determinants that depend on the choice of states: blocks, and then slots.
    gauged: Ints
    gauged_blocks: int
    gauged_count: int
    gauges: Floats
    steps: int
    restarts: int
    steps_at_once: int
    progress: float
    # When the sizes were last foreseen because the solver was stuck.
    resized: float
    recent: Floats
    event_count: int
    # Each event that was felt: its time, and each relation that it changed with its new truth.
    events: list[Any]
    # Whether Python wants each step, and each event.
    shows_steps: bool
    shows_events: bool

    def __init__(
        self,
        crossings: Crossings,
        seams: Seams,
        switching: Switching,
        outputs: Outputs,
        layout: Any,
    ) -> None:
        self.crossings, self.seams, self.switching = crossings, seams, switching
        self.ode, self.watch, self.outputs = crossings.ode, crossings.watch, outputs
        self.model, self.stage = self.ode.model, crossings.stage
        self.gauged = self.ints(layout.gauged_blocks + layout.gauged_slots)
        self.gauged_blocks = len(layout.gauged_blocks)
        self.gauged_count = self.gauged_blocks + len(layout.gauged_slots)
        self.gauges, self.begun = self.new_floats(self.gauged_count), self.new_floats(self.ode.size)
        watchers = crossings.long_count + self.watch.count + seams.count + self.gauged_count
        self.is_watched = watchers + self.ode.roots.count > 0
        self.recent, self.events = self.new_floats(_CROWD), []
        self.steps_at_once = max(10, _WORK_AT_ONCE // max(layout.cost, 500))

    def begin_run(self, tolerances: Any, span: float, longest: float) -> int:
        self.ode.begin_run(tolerances, span)
        self.longest = min(longest, _LONGEST * abs(span))
        self.steps, self.restarts, self.event_count, self.progress = 0, 0, 0, -inf
        return self.crossings.begin_run()

    def time(self) -> float:
        return self.ode.direction * self.ode.time_at(self.end)

    def solve_at(self, time: float) -> bool:
        """From the values and the mode that Python has written. False if there is no solution
        nearby."""
        self.model.hold()
        self.model.values[self.model.time_slot] = time
        self.model.accuracy, self.model.must_be_near, self.model.failure = EXACT, False, SOLVED
        for k in range(len(self.model.blocks)):
            self.model.block(k).branch = 0.0
        if not self.model.evaluate(max(UNKNOWNS, self.stage)):
            return False
        for slot in range(self.model.time_slot):
            if not abs(self.model.values[slot]) < inf:
                return False
        return True

    def enter(self, time: float) -> bool:
        """The same, and go on from there."""
        if not self.solve_at(time):
            return False
        self.pending, self.end, self.resized = NOTHING, 0.0, -inf
        self.ode.origin, self.ode.stop = self.ode.direction * time, inf
        self._after_event(True)
        self.keep_states()
        return True

    def keep_states(self) -> int:
        for k in range(self.gauged_count):
            self.gauges[k] = self._gauge(k)
        return 0

    def _gauge(self, k: int) -> float:
        if k < self.gauged_blocks:
            block = self.model.block(self.gauged[k])
            return block.factors.log_size() if block.is_factored else -inf
        return self.operate(CALL, abs(self.model.values[self.gauged[k]]), LOG)

    def _after_event(self, restarts: bool) -> int:
        ode, time = self.ode, self.ode.time_at(self.end)
        self.instant = self.switching.next_instant()
        if restarts:
            for k in range(len(self.model.blocks)):
                self.model.block(k).adopt_branch()
            self.restarts += 1
            self._restart(
                time, self.restarts & (self.restarts - 1) == 0 and ode.needs_sizes(), True
            )
        else:
            # The clock's own rounding must not move the present time.
            ode.origin = ode.origin if ode.origin + self.end == time else time - self.end
            ode.stop_at(min(self.instant, self.outputs.last))
        self.watch.arm()
        if restarts and self.watch.is_returning():
            self.watch.note_gaps()
            self.watch.keep_returning(ode.glance(1e-9 * ode.span, self.stage))
            ode.visit(0.0, max(UNKNOWNS, self.stage), True)
            self.watch.has_crossed()
        return self._begin(0.0)

    def _restart(self, time: float, resizes: bool, anew: bool) -> int:
        ode = self.ode
        ode.stop_time, self.end, self.waypoint = min(self.instant, self.outputs.last), 0.0, inf
        self.reach = _FIRST * ode.span if ode.roots.count + self.crossings.sampled_count else inf
        ode.restart(time)
        if resizes and ode.stop > 0:
            ode.foresee(anew)
            ode.visit(0.0, max(UNKNOWNS, self.stage), True)
        return 0

    def _begin(self, length: float) -> int:
        self.crossings.begin(length)
        self.seams.begin()
        for i in range(self.ode.size):
            self.begun[i] = self.ode.values[self.ode.slots[i]]
        return 0

    def advance(self) -> int:
        """Until something needs Python, which then finds the model's values at `time`."""
        ode = self.ode
        for _ in range(self.steps_at_once):
            outcome = self.outputs.up_to(ode.time_at(self.end), self.pending == NOTHING)
            if outcome != NOTHING:
                return outcome
            if self.pending != NOTHING:
                outcome = self._happen()
            elif self.outputs.is_done():
                return FINISHED
            else:
                outcome = self._go_on()
            if outcome != NOTHING:
                return outcome
        return BUSY

    def _happen(self) -> int:
        outcome, self.pending = self.pending, NOTHING
        failed, failure = self.model.failed, self.model.failure
        if not self.ode.visit(self.end, max(UNKNOWNS, self.stage), True):
            # The mode that ends here may have no value here.
            self.ode.roots.guess(self.end, self.model.values)
            self.watch.note_crossings()
            return outcome
        self.model.failed, self.model.failure = failed, failure
        if outcome != EVENT:
            return outcome
        self.watch.has_crossed()
        self.watch.note_crossings()
        if self.watch.has_left_a_domain(1.0):
            return OUTSIDE
        for k in range(self.switching.relations):
            if self.watch.crossed[k] != 0:
                self.switching.pins[k] = -1.0
                if self.watch.returning[k] != 0:
                    return EVENT
        if self.shows_events or not self.switching.run():
            return EVENT
        uses, was_reset = self.switching.usage(), self.switching.was_reset
        if uses & 1 or was_reset:
            self._record()
        if self.is_chattering(self.switching.has_moved(), was_reset):
            return CHATTER
        self.model.evaluate(self.stage)
        self._after_event(uses & 2 != 0 or was_reset)
        return NOTHING

    def _record(self) -> int:
        switching, changes = self.switching, []
        for k in range(switching.relations):
            if switching.changed[k] != 0:
                changes.append(~k if switching.saved_held[2 * (switching.discrete + k)] else k)
        self.events.append((self.time(), tuple(changes)))
        return 0

    def is_chattering(self, has_moved: bool, was_reset: bool) -> bool:
        place, time = self.event_count % _CROWD, self.time()
        is_crowded = (
            self.event_count >= _CROWD and time - self.recent[place] < _CROWDED * self.ode.span
        )
        self.recent[place] = time
        self.event_count += 1
        return self.watch.is_chattering(self.switching.changed, has_moved, was_reset) or is_crowded

    def _go_on(self) -> int:
        """Search the rest of the last step, or take another."""
        ode, solver = self.ode, self.ode.solver
        if ode.stop - self.end <= 10 * NOISE * abs(ode.stop_time) and self.end < ode.stop:
            return self._arrive()
        is_new = self.end >= solver.reached
        if is_new:
            limit = min(ode.stop, self.waypoint, self.end + self.reach)
            limit = ode.stop if ode.stop - limit < (limit - self.end) / 8 else limit
            self.model.failure = SOLVED
            flag = solver.step(limit, self.longest)
            is_at_a_fold = self.model.failure != SOLVED
            shortest = _SHORTEST_AT_A_FOLD if is_at_a_fold else _SHORTEST
            scale = self.end + (abs(ode.origin) if is_at_a_fold else 0.0)
            if flag < 0 or (
                solver.reached - self.end <= shortest * scale and solver.reached < limit
            ):
                return self._stuck()
            ode.interpolant.follow(True)
            self.reach, self.steps = 4 * self.reach, self.steps + 1
            self.waypoint = self.waypoint if solver.reached < self.waypoint else inf
            if self.steps % _JITTER == 0 and solver.reached - self.end < _SHORT * ode.span:
                ode.allow_jitter(self.outputs.typical)
            if ode.has_woken():
                return self._redo(inf, True)
        return self._scan(min(solver.reached, ode.stop), is_new)

    def _scan(self, end: float, is_new: bool) -> int:
        ode, begin, outcome = self.ode, self.end, NOTHING
        if not self.is_watched:
            if is_new and ode.has_coasted(False):
                return self._redo(end - begin, False)
            ode.interpolant.at(end, self.begun)
            for i in range(ode.size):
                ode.values[ode.slots[i]] = self.begun[i]
            self.model.done = 0
        else:
            if not ode.visit(end, self.stage, False):
                return self._redo((end - begin) / 4, False)
            if is_new and ode.has_coasted(True):
                return self._redo(end - begin, False)
            if is_new:
                self._follow_roots(end, end - begin)
            if self.steps % _REFRESH == 0:
                self.watch.refresh()
            outcome = self.crossings.first(begin, end)
            end = self.crossings.found
            broken = self.seams.first(begin, end) if outcome != REDO else NOTHING
            if broken != NOTHING:
                outcome, end = broken, self.seams.found
            if outcome == REDO:
                return self._redo(end - begin, False)
            if broken != NOTHING:
                self.watch.has_crossed()
            self._begin(end - begin)
        if outcome in (NOTHING, EVENT):
            ode.track()
        self.end = end
        self.pending = outcome if outcome != NOTHING else self._next_concern()
        return NOTHING

    def _next_concern(self) -> int:
        time = self.ode.time_at(self.end)
        if self.end == self.ode.stop and self.instant <= time + NOISE * abs(time):
            return EVENT
        if self.is_watched and self.watch.has_overstayed():
            return EVENT
        for k in range(self.gauged_count):
            if self._gauge(k) < self.gauges[k] - _SHRINKING:
                return POOR_STATES
        if self.steps % _STEPS_FOR_PROGRESS == 0:
            before, self.progress = self.progress, time
            if 0 < time - before < min(self.outputs.interval, self.ode.span / 2000):
                return SLOW
        return STEPPED if self.shows_steps else NOTHING

    def _follow_roots(self, end: float, length: float) -> int:
        roots, values = self.ode.roots, self.ode.values
        for k in range(roots.count if roots.points > 2 else 0):
            slot = roots.slots[k]
            size = max(self.ode.sizes[slot], self.outputs.typical[slot] * self.ode.rtol)
            if abs(values[slot] - roots.at(k, end)) > _UNFORESEEN * size:
                self.reach = length
        for k in range(len(self.model.blocks) if roots.count else 0):
            if self.model.block(k).branch == 0:
                self.model.block(k).adopt_branch()
            if self.model.block(k).can_meet_unseen:
                clear = length * self.model.block(k).clearance(roots.points > 1)
                self.reach = min(self.reach, max(clear, _CLOSEST * self.ode.span))
        return roots.add(end, values)

    def _back(self) -> bool:
        """To where the last step began."""
        ode, failed, failure = self.ode, self.model.failed, self.model.failure
        for i in range(ode.size):
            ode.solver.states[i] = self.begun[i]
        ode.solver.reached = self.end
        ode.interpolant.follow(False)
        is_back = ode.visit(self.end, self.stage, True)
        self.model.failed, self.model.failure = failed, failure
        return is_back

    def _redo(self, length: float, resizes: bool) -> int:
        """The solver begins again, and must stop after that length."""
        time = self.ode.time_at(self.end)
        if not self._back() or not length > _SHORTEST_AT_A_FOLD * max(
            abs(time), 1e-3 * self.ode.span
        ):
            self.pending = STUCK
            return NOTHING
        self._restart(time, resizes, False)
        self.waypoint = length
        self.watch.has_crossed()
        return self._begin(0.0)

    def _stuck(self) -> int:
        ode = self.ode
        if ode.stop - self.end < 1e-10 * ode.span:
            return self._arrive()
        if (
            ode.time_at(self.end) > self.resized + _CROWDED * ode.span
            and self.model.failure == SOLVED
        ):
            self.resized = ode.time_at(self.end)
            return self._redo(inf, True)
        self._back()
        self.pending = STUCK
        return NOTHING

    def _arrive(self) -> int:
        """At a stop that is too near for a step."""
        self._back()
        self._restart(self.ode.stop_time, False, False)
        self.pending = self._next_concern()
        return self._begin(0.0)
