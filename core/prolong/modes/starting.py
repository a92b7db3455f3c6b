"""The start of a model with switches: a mode, and a consistent point at which that mode holds."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, product
from math import isclose
from random import Random

import numpy as np

from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.graph import JET
from prolong.findings import Finding
from prolong.host.route import stage
from prolong.modes.event import run_event
from prolong.modes.forms import Form, Forms
from prolong.modes.machine import Machine
from prolong.modes.plant import Plant
from prolong.modes.refuting import conflict_in_every_mode
from prolong.modes.search import EventError, pivot
from prolong.modes.sides import Boundaries, Sides
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.intent import stand_in
from prolong.solutions.start.bounds import find_start
from prolong.solutions.start.findings import finding, names_in, out_of_bounds
from prolong.solutions.start.precedence import Precedence
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.search import Start
from prolong.solutions.start.wander import wander
from prolong.solutions.witness.regular_form import RegularForm
from prolong.strategy import QUICK, SMALL, THOROUGH
from prolong.structure.offsets import highest_orders

# The relations that are changed one by one, and the modes that get an exact analysis.
_MOST_NEIGHBOURS = 40
_MOST_ANALYSES = 6
_WAYS = 6


@dataclass
class Started:
    machine: Machine
    start: Start
    # The values of the plant's outputs before any event at the start.
    outputs: Vector
    notes: list[str]
    sides: Sides

    def findings(self) -> list[Finding]:
        plant, machine = self.machine.plant, self.machine
        model, graph = plant.whole.model, plant.graph
        findings = out_of_bounds(model, graph, self.start.outside)
        for relation in self.sides.ambiguous:
            if (atom := plant.causes.get(plant.relations.nodes[relation])) is not None:
                taken, other = (
                    plant.cause(relation, bool(machine.truths[relation]) == same)
                    for same in (True, False)
                )
                message = (
                    f"Two solutions leave the start: the one with {taken} is taken, and the other"
                    f" has {other}."
                )
                fix, names = "Move the start off that boundary.", names_in(model, graph, [atom])
                findings.append(finding(model, "ambiguous-start", "error", message, names, fix))
        return findings

    def moved(self) -> dict[str, dict[str, float]]:
        """Each guess that the start does not keep. A library's default is no guess of the user."""
        plant = self.machine.plant
        intent, defaults = plant.whole.intent, plant.whole.model.source.defaults
        guess, found = {**intent.targets, **intent.guess}, {}
        for leaf, value in zip(plant.shown, self.outputs.tolist(), strict=True):
            changed = leaf in guess and not isclose(guess[leaf], value, rel_tol=1e-13)
            if changed and plant.name(leaf) not in defaults:
                found[plant.name(leaf)] = {"from": guess[leaf], "to": value + 0.0}
        return found


class StartSearch:
    """A `search.Trial`, whose solution is a start. `last` is the latest that was found."""

    last: Start

    def __init__(self, plant: Plant, lenient: bool) -> None:
        self.plant, self.machine = plant, Machine(plant, lenient)
        self.intent, discrete = plant.system.intent, plant.events.discrete
        self._first = plant.reader([variable.first for variable in discrete])
        self._before = plant.reader([variable.before for variable in discrete])
        self._problems: dict[object, Problem] = {}
        self.notes: list[str] = []
        self._failure: Exception | None = None
        self._attempts, self._by_sides = QUICK, False
        # A mode that led nowhere -> how hard it was tried.
        self._tried: dict[bytes, int] = {}
        machine, nodes, given = self.machine, plant.graph.nodes, self.intent.targets
        machine.reading[:] = [
            given.get(k, 0 if nodes[k][0] == JET else stand_in(nodes[k])) for k in plant.leaves
        ]
        starts = plant.reader([variable.start for variable in discrete])
        machine.now[:] = machine.before[:] = starts(machine.t, machine.reading)

    @cached_property
    def boundaries(self) -> Boundaries:
        return Boundaries(self.machine)

    def run(self, attempts: int = THOROUGH) -> Start:
        """From the mode of the raw guesses. If that fails or moves a state, from others."""
        machine, plant = self.machine, self.plant
        self._read_mode(self.wrong(), again=True)
        mode, free = plant.held.copy(), ~plant.timed
        # The guesses say nothing of a relation that they leave on its boundary.
        ties = free & ~(np.abs(plant.gaps.residual(machine.t, machine.reading)) > 0)
        places = np.arange(len(free))
        singles = [places == k for k in places[free][:_MOST_NEIGHBOURS]]
        groups = [group for group in (ties, free & (machine.truths > 0), *singles) if group.any()]
        best = self._from(mode, QUICK) or self._from_released(mode) or self._from(mode, attempts)
        kept = None if best is None else (machine.saved(), self.notes)
        if best is not None and not best.keeps_states and not best.regular:
            # A search that ends at a singular point may have missed a root that keeps the guess.
            other = self._from_released(mode)
            if other is not None and other.is_nearer(best):
                best, kept = other, (machine.saved(), self.notes)
        for group in groups:
            if best is not None and best.keeps_states:
                break
            plant.held[:], machine.pins = mode, {}
            self._read_mode(group, again=False)
            other = self._from(plant.held.copy(), QUICK, by_sides=True)
            if other is not None and (best is None or other.is_nearer(best)):
                best, kept, mode = other, (machine.saved(), self.notes), plant.held.copy()
        if best is None or kept is None:
            raise self._cause()
        machine.restore(kept[0])
        self.notes, self.last = kept[1], best
        return best

    def continued(self, start: Start, leaf: int, value: float) -> Start | None:
        """The start beside this one, once a fixed leaf has another value."""
        saved, self._tried = self.machine.saved(), {}
        binds = (b._replace(value=value) if b.leaf == leaf else b for b in self.intent.binds)
        # The bounds have chosen the path, and it may leave them on its way.
        self.intent = replace(self.intent, binds=tuple(binds), bounds=())
        # With no other trial, it stays on the path.
        if (further := self._from(saved.held, 0, anchor=start)) is None:
            self.machine.restore(saved)
        return further

    def _from(
        self, mode: Vector, attempts: int, by_sides: bool = False, anchor: Start | None = None
    ) -> Start | None:
        """Solve, take the mode of the solution, and repeat.

        With `by_sides`, a relation on its boundary may have the truth of just after the start.
        """
        self.plant.held[:], self._attempts, self._by_sides = mode, attempts, by_sides
        self._seen: list[bytes] = []
        if self._solve(anchor) and pivot(self).agrees:
            return self.last
        self._tried |= dict.fromkeys(self._seen, attempts)
        return None

    def _from_released(self, mode: Vector) -> Start | None:
        """From the mode of a solution of the equations with every relation left to itself."""
        plant, machine = self.plant, self.machine
        plant.held[:] = mode
        held = self._problem(machine.forms.structural())
        rows = list(map(plant.released, held.form.rows))
        if rows == list(held.form.rows) or held.form.surplus:
            return None
        system = replace(held.system, equations=rows, written=rows)
        form = RegularForm(plant.graph, rows, held.form.offsets)
        binds = list(compress(held.equations, held.is_bind))
        problem = Problem(system, form, list(dict(held.keys).values()), binds)
        attempts = THOROUGH if len(rows) <= SMALL else QUICK
        if (start := find_start(problem, self.intent, attempts)) is None:
            return None
        values = problem.values(start.y)
        pairs = zip(plant.leaves, machine.reading.tolist(), strict=True)
        machine.reading = np.array([values.get(leaf, old) for leaf, old in pairs])
        self._read_mode(self.wrong(), again=True)
        self._tried = {}
        return self._from(plant.held.copy(), QUICK, anchor=start)

    def key(self) -> bytes:
        return self.plant.held.tobytes() + bytes([self._by_sides])

    def is_cycling(self) -> None:
        pass

    def wrong(self) -> Mask:
        machine = self.machine
        wrong = np.asarray(machine.relations(ahead=False) != machine.truths)
        if self._by_sides and wrong.any():
            excused = self.boundaries.on_their_sides(wrong)
            if (excused == wrong).all():
                machine.pin(wrong, machine.truths)
            wrong &= ~excused
        return wrong

    def flip(self, relations: Mask) -> bool:
        old = self.plant.held.copy()
        is_all = (relations == (self.machine.relations(ahead=False) != self.machine.truths)).all()
        self._read_mode(relations, again=bool(is_all))
        if np.allclose(old, self.plant.held, 1e-11, 0, equal_nan=True):
            return False
        if not self._solve(self.last):
            raise EventError("no start was found in the next mode")
        return True

    def _read_mode(self, relations: Mask, again: bool) -> None:
        """Change these, and the discrete variables with them. With `again`, also the relations
        that then turn out to be wrong at the same point."""
        machine = self.machine
        for _ in range(8):
            machine.truths[relations] = 1 - machine.truths[relations]
            machine.discrete(self._discrete)
            relations = machine.relations(ahead=False) != machine.truths
            if not again or not relations.any():
                return

    def _discrete(self) -> None:
        machine = self.machine
        machine.now[:] = self._first(machine.t, machine.reading)
        machine.before[:] = self._before(machine.t, machine.reading)

    def _problem(self, form: Form) -> Problem:
        if form not in self._problems:
            graph, intent, own = self.plant.graph, self.intent, form.problem
            given = (leaf for leaf in intent.guess if graph.nodes[leaf][0] == JET)
            binds = [bind.equation for bind in intent.binds]
            highest = highest_orders(graph, [*given, *graph.jets(*binds)])
            orders = [max(order, highest.get(j, 0)) for j, order in enumerate(self.plant.needed)]
            self._problems[form] = Problem(own.system, own.form.reaching(orders), orders, binds)
        return self._problems[form]

    def _solve(self, anchor: Start | None) -> bool:
        """In the present mode: by its pattern, and where that fails by an exact analysis."""
        machine, attempts = self.machine, self._attempts
        if self._tried.get(self.key(), -1) >= attempts:
            return False
        self._seen.append(self.key())
        form = machine.forms.structural()
        near = None if anchor is None else anchor.problem.values(anchor.y)
        start = find_start(self._problem(form), self.intent, attempts, anchor=near)
        if start is not None:
            self._take(form, start.problem.values(start.y))
            if machine.lenient or self._is_regular_soon(form):
                self.last = start
                return True
        if (start is None and attempts <= QUICK) or machine.analyses >= _MOST_ANALYSES:
            return False
        machine.analyses += 1
        pattern = self._problem(form)
        try:
            form, exact = machine.forms.exact(self.intent, machine.reading)
        except (NoSolutionError, UnableError) as error:
            self._failure = self._failure or error
            return False
        values = exact.start.problem.values(exact.start.y)
        # A state may have no derivative in this mode, and its guess must still count as a state's.
        rules = Precedence(pattern, self.intent)
        y, is_known = pattern.vector(values)
        costs = rules.costs(np.where(is_known, y, rules.target))
        self.last, self.notes = replace(exact.start, costs=costs), exact.notes
        self._take(form, values)
        machine.complete(values)
        return True

    def _take(self, form: Form, values: dict[int, float]) -> None:
        """A parameter that the start has found need not occur in the form."""
        machine = self.machine
        pairs = zip(self.plant.leaves, machine.reading.tolist(), strict=True)
        machine.reading = np.array([values.get(leaf, old) for leaf, old in pairs])
        machine.take(form, form.problem.vector(values)[0])

    def _is_regular_soon(self, form: Form) -> bool:
        """At the start, or just after it, as a flow is that begins at 0."""
        machine, problem = self.machine, form.problem
        if form.is_regular(machine.t, machine.y):
            return True
        if len(problem.form.rows) > SMALL or problem.form.surplus:
            return False
        ties = np.flatnonzero(self.plant.gaps.residual(machine.t, machine.reading) == 0).tolist()
        truths = machine.truths.copy()
        try:
            # The flow may go either way, and Newton's method finds it only from its own side.
            for turned, way in product([[], *([k] for k in ties[:_WAYS]), ties], range(_WAYS)):
                machine.truths[:] = truths
                machine.truths[turned] = 1 - truths[turned]
                beside = wander(problem, machine.y, Random(way), True) if form.applies else None
                if beside and beside.whole and form.is_regular(beside.time, beside.y):
                    return True
        finally:
            machine.truths[:] = truths
        return False

    def _cause(self) -> Exception:
        failure, plant = self._failure, self.plant
        if conflict := conflict_in_every_mode(plant.whole):
            return conflict
        is_one_mode = plant.timed.all() and not plant.events.discrete and not plant.has_unwatched
        if failure is not None and is_one_mode:
            return failure
        cause = f" In the mode of the guess: {str(failure).partition(': ')[2]}" if failure else ""
        return UnableError(
            f"{plant.whole.model.name}: found no start at t = {self.machine.t:g} that satisfies the"
            f" equations of its own mode, in {len(self._tried)} tries of modes. Give a closer"
            f" guess.{cause}"
        )


def started(
    plant: Plant,
    lenient: bool = False,
    by_series: bool = True,
    forms: Forms | None = None,
    attempts: int = THOROUGH,
) -> Started:
    """With the events at the start time done. With `by_series`, in the mode of just after it.

    `forms` are those that an earlier start of this plant has made.
    """
    with np.errstate(all="ignore"):
        try:
            with stage("start of a singular mode" if lenient else "start in its mode") as record:
                search = StartSearch(plant, lenient)
                search.machine.forms = forms or search.machine.forms
                start, machine = search.run(attempts), search.machine
                outputs = plant.outputs(machine.t, machine.reading)
                run_event(machine)
                record.outcome = "a regular start" if start.regular else "a singular start"
        except EventError as error:
            raise UnableError(f"{plant.whole.model.name}: at the start, {error}.") from None
        sides = Sides()
        if by_series and search.boundaries.gaps:
            with stage("sides of the boundaries") as record:
                sides = search.boundaries.settle()
                undecided = len(sides.undecided) + len(sides.undecided_live)
                record.outcome = f"{undecided} not shown" if undecided else "all shown"
    return Started(machine, start, outputs, search.notes, sides)
