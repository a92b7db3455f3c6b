"""The state of a model with switches: its mode, and the continuous values that solve it."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.calculus import derivative
from prolong.expressions.events import Check
from prolong.expressions.graph import JET
from prolong.modes.forms import Form, Forms
from prolong.modes.jumps import without_impulse
from prolong.modes.plant import Plant
from prolong.modes.search import EventError
from prolong.numerics.projection import FREE
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.intent import Bind, Intent

# A gap below this share of its terms is a rounding error.
NOISE = 1e-13


class Saved(NamedTuple):
    held: Vector
    form: Form
    y: Vector
    reading: Vector
    pins: dict[int, tuple[bool, float]]
    met: Mask


class Machine:
    """At time `t`, `y` solves `form`. `reading` keeps values that the form does not hold."""

    form: Form
    y: Vector

    def __init__(self, plant: Plant, lenient: bool = False) -> None:
        """If `lenient`, a point will do at which the equations leave something open."""
        self.lenient, self.analyses = lenient, 0
        self.plant, self.held, self.forms = plant, plant.held, Forms(plant)
        self.t, count = plant.system.intent.time, len(plant.events.discrete)
        self.now, self.before = self.held[: 2 * count : 2], self.held[1 : 2 * count : 2]
        self.truths = self.held[2 * count :: 2]
        self.reading = np.zeros(len(plant.leaves))
        # Relation -> the truth that its series has shown, and its gap then. It keeps that truth
        # for as long as floats see no change in the gap.
        self.pins: dict[int, tuple[bool, float]] = {}
        # Each relation whose gap is shown to stay 0 -> how far it may drift and keep its truth.
        self.invariants: dict[int, float] = {}
        # How far each gap may be from 0 and still count as on its boundary, within an event.
        self.slack = 0 * self.truths
        # The checks that have held during an event, and whether the last solution let some
        # unknowns jump together.
        self.met = np.zeros(len(plant.events.checks), dtype=bool)
        self.has_slid = False

    def checks(self) -> list[Check]:
        """Those that hold now, or that held during an event."""
        met = self.met | (self.plant.checks(self.t, self.reading) > 0)
        return list(compress(self.plant.events.checks, met))

    def saved(self) -> Saved:
        return Saved(
            self.held.copy(), self.form, self.y, self.reading, dict(self.pins), self.met.copy()
        )

    def restore(self, saved: Saved) -> None:
        self.held[:], self.form, self.y, self.reading = saved[:4]
        self.pins, self.met = dict(saved.pins), saved.met.copy()

    def pin(self, relations: Mask, truths: Vector) -> None:
        gaps = self.plant.gaps.residual(self.t, self.reading)
        self.pins |= {k: (bool(truths[k]), gaps[k]) for k in np.flatnonzero(relations).tolist()}

    def read(self, y: Vector) -> Vector:
        places = self.form.places
        return np.where(places < 0, self.reading, y[places]) if self.form.is_partial else y[places]

    def take(self, form: Form, y: Vector) -> None:
        self.form, self.y = form, y
        self.reading = self.read(y)

    @property
    def residual(self) -> float:
        return float(np.abs(self.form.problem.tape.residual(self.t, self.y)).max(initial=0))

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
        gaps, _, sizes = self.plant.gaps.linearised(self.t, self.reading)
        unsure = ~(np.abs(gaps) > NOISE * sizes) & (gaps != 0)
        truths = np.where(unsure, self.truths, gaps < 0)
        for relation, (truth, gap) in self.pins.items():
            if abs(gaps[relation] - gap) <= NOISE * sizes[relation]:
                truths[relation] = truth
        for relation, drift in self.invariants.items():
            if abs(gaps[relation]) <= drift:
                truths[relation] = self.truths[relation]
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

    def follow(self, changed: Mask, base: dict[int, float], pinned: list[int]) -> None:
        if changed[self.form.problem.tape.reads].any() or not self.form.applies:
            self.solve(base, pinned)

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
        self.analyses += 1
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
