"""The Python side of a run. It serves what the compiled loop hands back."""

from collections.abc import Callable
from math import inf

import numpy as np

from prolong.host import progress
from prolong.runtime import failures
from prolong.runtime.cache import Cache
from prolong.runtime.choices import Choices
from prolong.runtime.compiled import Compiled
from prolong.runtime.courses import Course
from prolong.runtime.envelope import Envelope
from prolong.runtime.events import Events, NoNextModeError
from prolong.runtime.layout import Lowered
from prolong.runtime.native import outcomes
from prolong.runtime.native.outcomes import SOLVED
from prolong.runtime.native.outputs import Canvas, Sheet
from prolong.runtime.rows import Rows
from prolong.runtime.settings import Grid
from prolong.runtime.singular import as_output, off_singular_point
from prolong.runtime.stopping import StoppedError
from prolong.runtime.tolerances import Tolerances
from prolong.solutions.start.states import States

# The numbers that may wait to be handed on.
_CELLS = 250_000
# No delay shortens a step to less than this share of the run.
_LEAST_SHARE = 1e-9


class Run:
    compiled: Compiled

    def __init__(
        self,
        course: Course,
        cache: Cache,
        events: Events | None,
        grid: Grid,
        tolerances: Tolerances,
    ) -> None:
        self.course, self.cache, self.events, self.tolerances = course, cache, events, tolerances
        self.span, self.state_changes = grid.last - grid.first, 0
        width = 2 + len(cache.readings.outputs)
        self._table = np.empty((min(grid.points + 1, max(_CELLS // width, 2)), width))
        self._sheet = Sheet(self._table, *grid)
        self.envelope = Envelope(width - 2, grid) if cache.draws else None
        self._canvas = self.envelope.canvas() if self.envelope else Canvas(np.zeros(1), 0, 0, 1)
        self.choices = Choices(course, cache)
        self._begun: dict[Compiled, None] = {}
        # The size that each leaf has reached.
        self._sizes: dict[int, float] = {}

    @property
    def steps(self) -> int:
        return sum(compiled.loop.steps for compiled in self._begun)

    @property
    def blurred(self) -> set[int]:
        """The relations for which a short crossing was not always ruled out."""
        return {k for compiled in self._begun for k in compiled.loop.crossings.blurred()}

    def into(self, rows: Rows) -> None:
        """The rows before a failure or an interrupt are handed on too."""
        handlers: dict[int, Callable[[], None]] = {
            outcomes.OUTPUT: self._output,
            outcomes.CHECK: self._output,
            outcomes.STEPPED: self._stepped,
            outcomes.EVENT: self._event,
            outcomes.POOR_STATES: self._choose_again,
            outcomes.SEAM: self._seam,
            outcomes.STUCK: self._stuck,
        }
        try:
            self._write()
            self._enter()
            while not (self.events and self.events.ended):
                outcome = self.compiled.loop.advance()
                if outcome == outcomes.FINISHED:
                    return self._finish()
                if outcome == outcomes.BUSY:
                    self._hand_on(rows)
                    continue
                is_row = outcome in (outcomes.OUTPUT, outcomes.CHECK)
                self._stand_at(self._sheet.next_time() if is_row else self.compiled.loop.time())
                if outcome not in handlers:
                    raise self._failure(outcome)
                if self._sheet.filled == len(self._table):
                    self._hand_on(rows)
                handlers[outcome]()
        finally:
            self._hand_on(rows)

    def _hand_on(self, rows: Rows) -> None:
        sheet = self._sheet
        filled, sheet.filled = sheet.filled, 0
        rows.add(self._table[:filled])
        if self.envelope:
            self.envelope.add(self._table[:filled])
        t = self.compiled.loop.time() if self._begun else sheet.first
        progress.report(f"[{'#' * round(30 * (t - sheet.first) / self.span):<30}] t = {t:.4g}")

    def _stand_at(self, t: float) -> None:
        """An unknown that has no value there keeps its last as a guess."""
        y = self.compiled.point
        self.course.move(t, np.where(np.isfinite(y), y, self.course.y))

    def _write(self, t: float | None = None) -> None:
        sheet = self._sheet
        self._table[sheet.filled, 0] = sheet.next_time() if t is None else t
        self._table[sheet.filled, 1:] = self.course.row()
        sheet.filled, sheet.row = sheet.filled + 1, sheet.row + 1

    # Going on in a compiled model.

    def _enter(self, choice: States | None = None) -> None:
        course, problem = self.course, self.course.problem
        if choice is None and (self._is_regular() or self._release_at_singular_point()):
            if any(map(self._entered, self.choices.candidates())):
                return
        elif choice is not None and self._entered(choice):
            return
        step = 2e-7 * self.tolerances.rtol**0.5 * self.span
        try:
            course.move(*off_singular_point(problem, course.t, course.y, course.beside(), step))
        except StoppedError:
            if not any(map(self._entered, self.choices.candidates())):
                raise
        else:
            if not any(map(self._entered, self.choices.candidates())):
                raise StoppedError(course.t, "the constraints are singular")

    def _is_regular(self) -> bool:
        """After an event the mode has been checked. An infinite slope in a state does no harm."""
        course = self.course
        if self._begun or course.problem in self.cache.choices:
            return True
        if course.form is not None:
            return course.form.is_regular(course.t, course.y)
        return course.problem.is_regular(course.t, course.y)

    def _release_at_singular_point(self) -> bool:
        """A flow that begins at 0 may go either way, and only the whole equation tells which."""
        return self.choices.release(self.course.problem.equations)

    def _entered(self, choice: States) -> bool:
        course, problem = self.course, self.course.problem
        released = self.choices.released.get(problem, frozenset())
        lowered = self.cache.lowered(problem, course.form, released)
        try:
            compiled = self.cache.compiled(lowered, choice)
        except ZeroDivisionError:
            return False
        self.choices.take(choice)
        self.choices.compiled = compiled
        self._take_sizes(compiled, lowered)
        values, loop = course.values(), compiled.loop
        compiled.values[: len(lowered.leaves)] = [values[leaf] for leaf in lowered.leaves]
        loop.shows_events = self.events is not None and self.events.needs_each
        return bool(loop.enter(course.t))

    def _take_sizes(self, compiled: Compiled, lowered: Lowered) -> None:
        if self._begun and compiled is not self.compiled:
            self._sizes.update(zip(self.compiled.lowered.leaves, self.compiled.sizes, strict=False))
        if compiled not in self._begun:
            self._begin(compiled)
        elif compiled is self.compiled:
            return
        known = [self._sizes.get(leaf, 0) for leaf in lowered.leaves]
        self.compiled, own = compiled, compiled.sizes[: len(known)]
        np.fmax(own, known, out=own)

    def _begin(self, compiled: Compiled) -> None:
        problem, loop, events = compiled.lowered.problem, compiled.loop, self.events
        self._begun[compiled], recorder = None, events and events.recorder
        compiled.sizes[:], compiled.typical[:] = 0, 1
        compiled.typical[: len(problem.leaves)] = self.cache.typical(
            problem, self.tolerances, abs(self.span)
        )
        for unknown, size in problem.system.intent.nominal.items():
            compiled.sizes[problem.place[unknown, 0]] = size
        compiled.values[[s for s in compiled.layout.states if s > len(compiled.lowered.leaves)]] = 0
        shows_all = bool(self.course.arbitrary.any()) or not problem.holds_all
        loop.outputs.begin_run(self._sheet, self._canvas, shows_all)
        loop.begin_run(self.tolerances, self.span, recorder.longest_step if recorder else inf)
        loop.shows_steps, loop.events = bool(recorder), events.log if events else []

    # What the loop hands back.

    def _output(self) -> None:
        course, compiled, (rtol, atol, _) = self.course, self.compiled, self.tolerances
        sizes = np.maximum(compiled.sizes, compiled.typical)[: len(course.y)]
        errors = atol * sizes + rtol / 100 * np.abs(course.y)
        y = as_output(course.problem, compiled.choice, course.t, course.y, errors, course.arbitrary)
        course.move(course.t, y)
        if self.events:
            self.events.check()
        self._write()

    def _stepped(self) -> None:
        if self.events and self.events.recorder:
            longest, loop = (
                self.events.recorder.passes(self.course.t, self.course.y),
                self.compiled.loop,
            )
            loop.reach = min(loop.reach, max(longest, _LEAST_SHARE * abs(self.span)))

    def _seam(self) -> None:
        if self.events:
            self.events.judge_seam(self.compiled)

    def _event(self) -> None:
        events, form = self.events, self.course.form
        assert events is not None
        saved = events.machine.saved()
        try:
            events.run(self.compiled)
        except NoNextModeError:
            # Where a flow reverses, it may be seen to cross 0 a little before its cause does.
            events.machine.restore(saved)
            if self.course.t == self._sheet.last:
                # What would follow the end is no part of the run.
                return self._write()
            if not (events.relations.crossed.any() and self._release_in_blocks()):
                raise
        self.state_changes += form is not self.course.form
        events.check()
        if events.ended:
            self._write(self.course.t)
        else:
            self._enter()

    def _release_in_blocks(self) -> bool:
        layout = self.compiled.layout
        return self.choices.release(
            [self.course.problem.equations[layout.rows[k]] for k in layout.iterated]
        )

    def _choose_again(self) -> None:
        if (choice := self.choices.better(self.compiled.choice)) is None:
            self.compiled.loop.keep_states()
        else:
            self.state_changes += 1
            self._enter(choice)

    def _stuck(self) -> None:
        compiled, equations = self.compiled, self.course.problem.equations
        failure, model = failures.stuck(compiled, self.course.t), compiled.loop.model
        if model.failure != SOLVED:
            equations = [equations[compiled.layout.rows[k]] for k in model.failed.plan.unknowns]
        choice = self.choices.better(self.compiled.choice) if compiled.choice.can_fail else None
        if choice is None and not self.choices.release(equations):
            raise failure
        if not self._entered(choice or compiled.choice):
            raise failure

    def _failure(self, outcome: int) -> StoppedError:
        t = self.course.t
        if outcome == outcomes.CHATTER and self.events:
            return self.events.chatter()
        if outcome == outcomes.POLE:
            return failures.pole(self.compiled, t)
        if outcome == outcomes.OUTSIDE:
            return failures.outside(self.compiled, t)
        return StoppedError(t, "too many steps were taken before the next output")

    def _finish(self) -> None:
        sheet = self._sheet
        self._stand_at(sheet.last)
        if failure := failures.lost_digits(self.compiled, sheet.last, self.course.y):
            raise failure
        if self.events and self.events.wants_the_end:
            self.events.finish(self.compiled)
            sheet.filled, sheet.row = sheet.filled - 1, sheet.row - 1
            self._write()
