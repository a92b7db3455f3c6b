"""The state of a model with switches, and the iteration that settles it at an event."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations, compress

import numpy as np

from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.calculus import derivative
from prolong.expressions.events import Check
from prolong.expressions.graph import JET
from prolong.formats.wording import shortened
from prolong.modes.forms import Form, Forms
from prolong.modes.jumps import without_impulse
from prolong.modes.plant import Plant
from prolong.numerics.projection import FREE
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.intent import Bind, Intent
from prolong.solutions.start.problem import Problem

_ROUNDS = 100
_MOST_COMBINED = 8
# A gap below this share of its terms is a rounding error.
NOISE = 1e-13


class EventError(UnableError):
    """The model cannot go on from this instant."""


class Machine:
    """At time `t`, `y` solves `form`. `reading` keeps values that the form does not hold."""

    form: Form
    y: Vector

    def __init__(self, plant: Plant, lenient: bool = False) -> None:
        """If `lenient`, a point will do at which the equations leave something open."""
        self.lenient, self._analyses = lenient, 0
        self.plant, self.held, self.forms = plant, plant.held, Forms(plant)
        self.t, count = plant.system.intent.time, len(plant.events.discrete)
        self.now, self.before = self.held[: 2 * count : 2], self.held[1 : 2 * count : 2]
        self.truths = self.held[2 * count :: 2]
        self.reading = np.zeros(len(plant.leaves))
        self._limits = np.array([v.kind == "left limit" for v in plant.events.discrete], dtype=bool)
        self._update = plant.reader([variable.update for variable in plant.events.discrete])
        self._resets = plant.reader([node for reset in plant.events.resets for node in reset[2:]])
        self._preferred = plant.reader(plant.events.preferred)
        # Whether the last event has set a continuous variable, and has let some jump together.
        self.was_reset = self.has_slid = False
        # In a cycle, the relations as they were before it. One that has changed since then stays
        # so while its gap is within `slack`.
        self._crossed: Vector | None = None
        self.slack = 0 * self.truths
        self._checks = plant.reader([check.condition for check in plant.events.checks])
        self._fleeting = np.array([check.fleeting for check in plant.events.checks], dtype=bool)
        self._met = np.zeros(len(self._fleeting), dtype=bool)

    def checks(self) -> list[Check]:
        """Those that hold now, or that held during an event."""
        met = self._met | (self._checks(self.t, self.reading) > 0)
        return list(compress(self.plant.events.checks, met))

    def read(self, y: Vector) -> Vector:
        places = self.form.places
        return np.where(places < 0, self.reading, y[places]) if self.form.is_partial else y[places]

    def take(self, form: Form, y: Vector) -> None:
        self.form, self.y = form, y
        self.reading = self.read(y)

    @property
    def residual(self) -> float:
        return float(np.abs(self.form.problem.tape.residual(self.t, self.y)).max())

    def instants(self) -> tuple[Vector, Vector]:
        """Of the relations on the time alone: when each changes, and the slope of its gap."""
        timed, gaps = self.plant.timed, self.plant.gaps
        at_zero = gaps.residual(0, self.reading)[timed]
        slopes = self._slopes(0, self.reading)
        return -at_zero / slopes, slopes

    @cached_property
    def _slopes(self) -> Callable[[float, Vector], Vector]:
        plant = self.plant
        return plant.reader(
            [derivative(plant.graph, gap) for gap in compress(plant.relations.gaps, plant.timed)]
        )

    def relations(self, ahead: bool = True) -> Vector:
        """Their values now, and with `ahead` those on the time alone just after now."""
        found = self.plant.gaps.linearised(self.t, self.reading)
        gaps = found.residual
        unsure = ~(np.abs(gaps) > NOISE * found.sizes) & (gaps != 0)
        if self._crossed is not None:
            # A diode that stops conducting has the voltage 0 at first, and must stay off.
            unsure |= (self.truths != self._crossed) & (np.abs(gaps) <= self.slack)
        truths = np.where(unsure, self.truths, gaps < 0)
        if ahead and self.plant.timed.any():
            instants, slopes = self.instants()
            passed = instants <= self.t + NOISE * abs(self.t)
            moving = np.isfinite(instants)
            timed = self.plant.timed
            truths[timed] = np.where(moving, passed == (slopes < 0), truths[timed])
        return np.asarray(truths, dtype=float)

    def discrete(self, update: Callable[[], None]) -> None:
        """Discrete variables that depend on each other settle in as many rounds."""
        for _ in range(len(self.now) + 2 if len(self.now) else 0):
            old = self.held.tobytes()
            update()
            if self.held.tobytes() == old:
                return
        if len(self.now):
            raise EventError("its discrete equations do not settle")

    def _next(self) -> None:
        self.now[:] = self._update(self.t, self.reading)

    def _agree(self, base: dict[int, float], pinned: list[int]) -> None:
        """Until the relations, the discrete values and the continuous ones agree.

        All wrong relations change at once. In a cycle only the first does (Murty, 1974).
        """
        first, seen, together, failure = self.truths.copy(), set[bytes](), True, None
        involved, readings = np.zeros(len(first), dtype=bool), [self.reading]
        for _ in range(_ROUNDS + 4 * len(first)):
            if self.held.tobytes() in seen:
                if not together:
                    break
                seen, together, self._crossed = set(), False, first
            seen.add(self.held.tobytes())
            wrong = self.relations() != self.truths
            involved |= wrong
            wrong &= together | (np.cumsum(wrong) == 1)
            try:
                if not self._change(np.where(wrong, 1 - self.truths, self.truths), base, pinned):
                    return
            except EventError as error:
                # A mode on the way may be singular where the right one is not.
                failure = error
                break
            readings.append(self.reading)
        gaps = np.array([self.plant.gaps.residual(self.t, reading) for reading in readings[-3:]])
        near = (gaps != gaps[0]).any(axis=0) | (np.abs(gaps[-1]) <= 1e3 * self.slack)
        places = np.flatnonzero(involved).tolist()
        others = np.flatnonzero(near & ~involved & ~self.plant.timed).tolist()
        if not self._combine(places + others, base, pinned):
            names = shortened([self.plant.cause(k, True) or "a switch" for k in places], 3)
            raise failure or EventError(f"it chatters: no mode agrees with itself, at {names}")

    def _combine(self, places: list[int], base: dict[int, float], pinned: list[int]) -> bool:
        """Try the combinations of a few relations, with the fewest changes first."""
        last, limit, places = (
            self.truths.copy(),
            self._analyses + _MOST_COMBINED,
            places[:_MOST_COMBINED],
        )
        for pick in (
            own for count in range(len(places)) for own in combinations(places, count + 1)
        ):
            truths = last.copy()
            truths[list(pick)] = 1 - last[list(pick)]
            with suppress(EventError):
                self._change(truths, base, pinned)
                if not self._change(self.relations(), base, pinned):
                    return True
            if self._analyses > limit:
                break
        return False

    def _change(self, truths: Vector, base: dict[int, float], pinned: list[int]) -> bool:
        """False if all stays as it is. If it fails, nothing has changed."""
        old, self.truths[:] = self.held.copy(), truths
        try:
            self.discrete(self._next)
            changed = (old != self.held) & ~np.isnan(self.held)
            self._follow(changed, base, pinned)
        except EventError:
            self.held[:] = old
            raise
        return bool(changed.any())

    def _follow(self, changed: Mask, base: dict[int, float], pinned: list[int]) -> None:
        if changed[self.form.problem.tape.reads].any() or not self.form.applies:
            self.solve(base, pinned)

    def event(self) -> None:
        """From the values just before the instant to those just after it."""
        self.was_reset = self.has_slid = False
        try:
            self._rounds()
        finally:
            self._crossed = None

    def _rounds(self) -> None:
        plant = self.plant
        if self._limits.any():
            self.now[self._limits] = self._update(self.t, self.reading)[self._limits]
        base, pinned = self.form.problem.values(self.y), list[int]()
        for _ in range(_ROUNDS):
            old = self.held.copy()
            self.before[:] = self.now
            self._follow(old != self.held, base, pinned)
            self._agree(base, pinned)
            if self._fleeting.any():
                self._met |= self._fleeting & (self._checks(self.t, self.reading) > 0)
            asked = self._resets(self.t, self.reading).reshape(-1, 2).tolist()
            resets = {
                r.target: value
                for r, (holds, value) in zip(plant.events.resets, asked, strict=True)
                if holds
            }
            if resets:
                base, pinned = self.form.problem.values(self.y) | resets, list(resets)
                self.was_reset, wanted = True, self._preferred(self.t, self.reading)
                self.solve(base, pinned)
                base = self._keeping(wanted, base, pinned)
                self.now[self._limits] = self._update(self.t, self.reading)[self._limits]
            elif np.array_equal(
                self.before[~self._limits], self.now[~self._limits], equal_nan=True
            ):
                return
        raise EventError("it chatters: one event follows another at the same instant")

    def _keeping(
        self, wanted: Vector, base: dict[int, float], pinned: list[int]
    ) -> dict[int, float]:
        """After a reset, bring back each preferred state for which others can jump instead."""
        graph, nodes, form = self.plant.graph, self.plant.events.preferred, self.form
        values, own = self._preferred(self.t, self.reading), form.problem
        kept = np.isclose(values, wanted, 1e-7, 1e-9)
        for k in (k for k in np.flatnonzero(~kept).tolist() if nodes[k] not in pinned):
            pairs = [
                *compress(zip(nodes, values.tolist(), strict=True), kept),
                (nodes[k], wanted[k]),
            ]
            binds = [graph.sub(node, graph.number(Fraction(value))) for node, value in pairs]
            bound = Problem(own.system, own.form, self.plant.needed, binds)
            free = bound.is_jet & ~bound.vector(dict.fromkeys(pinned, 0))[1]
            ease = free * np.where(replace(form, problem=bound).is_state, 1, FREE)
            rows = np.ones(len(bound.equations), dtype=bool)
            y = bound.project(self.t, bound.vector(own.values(self.y))[0], rows, ease)
            if y is not None:
                kept[k], values[k], base = True, wanted[k], bound.values(y)
                self.take(form, own.vector(base)[0])
        return base

    def _candidates(self) -> Iterator[Form]:
        known = [form for form in [self.form, *reversed(self.forms.known)] if form.applies]
        yield from dict.fromkeys(known[:6])
        if (fresh := self.forms.structural()) not in known[:6]:
            yield fresh

    def solve(self, base: dict[int, float], pinned: list[int]) -> None:
        """The continuous values in this mode, with the states as near to `base` as can be."""
        latest = dict(zip(self.plant.leaves, self.reading.tolist(), strict=True))
        latest |= self.form.problem.values(self.y)
        for form in self._candidates():
            y = self._solved(form, latest, base, pinned)
            if y is not None and (self.lenient or form.is_regular(self.t, y)):
                return self.take(form, y)
        system, nodes = self.plant.system, self.plant.graph.nodes
        guess = {
            k: v
            for k, v in (latest | base).items()
            if nodes[k][0] != JET or nodes[k][2] < max(1, system.model.orders[nodes[k][1]])
        }
        held = [k for k in guess if k in pinned or nodes[k][0] != JET]
        binds = tuple(
            Bind(
                "reinit",
                self.plant.graph.sub(k, self.plant.graph.number(Fraction(guess[k]))),
                k,
                guess[k],
            )
            for k in held
        )
        self._analyses += 1
        try:
            form, found = self.forms.exact(
                Intent(self.t, guess, binds, system.intent.nominal), self.reading
            )
        except (NoSolutionError, UnableError) as error:
            cause = str(error).partition(": ")[2].partition(". ")[0].rstrip(".")
            raise EventError(f"the next mode is singular: {cause}") from None
        values = latest | found.start.problem.values(found.start.y)
        y = self._solved(form, values, base, pinned)
        self.take(form, form.problem.vector(values)[0] if y is None else y)

    def complete(self, values: dict[int, float]) -> None:
        """Take a point that is known to be near a solution of the form, or a part of one."""
        y = self._solved(self.form, values, values, [])
        self.take(self.form, self.form.problem.vector(values)[0] if y is None else y)

    def _solved(
        self, form: Form, latest: dict[int, float], base: dict[int, float], pinned: list[int]
    ) -> Vector | None:
        """Stage by stage. What is not differentiated moves first."""
        problem, stage = form.problem, form.problem.stage
        y, (old, known) = problem.vector(latest)[0], problem.vector(base)
        found: Vector | None = np.where(known & (stage < problem.top), old, y)
        free = problem.is_jet & ~problem.vector(dict.fromkeys(pinned, 0))[1]
        self.has_slid = False
        for level in form.levels:
            assert found is not None
            y, rows, own = found, problem.row_stage == level, free & (stage == level)
            quiet = own if level == problem.top else own & ~form.is_state
            found = problem.project(self.t, y, rows, np.where(quiet, FREE, 0))
            if found is None and level < problem.top:
                found = without_impulse(problem, self.t, y, free)
                self.has_slid |= found is not None
            for patient in (False, True)[level == problem.top :]:
                if found is None:
                    found = problem.project(self.t, y, rows, np.where(own, FREE, 0), patient)
            if found is None:
                return None
        return found
