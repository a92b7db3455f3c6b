"""The start of a model with switches: a mode, and a consistent point at which that mode holds."""

from dataclasses import dataclass
from math import isclose

import numpy as np

from prolong.errors import FixError, NoSolutionError, UnableError
from prolong.expressions.graph import JET, LESS, LESS_NOW
from prolong.modes.machine import NOISE, EventError, Machine
from prolong.modes.plant import Plant
from prolong.numerics.tape import Places, Tape, Vector
from prolong.solutions.intent import stand_in
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.search import QUICK, THOROUGH, Start, find_start
from prolong.structure.offsets import highest_orders

_MOST_MODES = 40
_MOST_ANALYSES = 6
_MOMENT = 1e-6


@dataclass
class Started:
    machine: Machine
    start: Start
    # The values of the plant's outputs before any event at the start.
    outputs: Vector
    notes: list[str]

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


class _Search:
    def __init__(self, plant: Plant, lenient: bool) -> None:
        self.plant, self.machine = plant, Machine(plant, lenient)
        self.intent, discrete = plant.system.intent, plant.events.discrete
        self._first = plant.reader([variable.first for variable in discrete])
        self._before = plant.reader([variable.before for variable in discrete])
        self.problems: dict[object, Problem] = {}
        self.notes: list[str] = []
        self.failure: Exception | None = None
        self.analyses = 0
        # A mode that led nowhere -> how hard it was tried.
        self._tried: dict[bytes, int] = {}
        machine, nodes, given = self.machine, plant.graph.nodes, self.intent.targets
        machine.reading[:] = [
            given.get(k, 0 if nodes[k][0] == JET else stand_in(nodes[k])) for k in plant.leaves
        ]
        machine.now[:] = machine.before[:] = plant.reader([v.start for v in discrete])(
            machine.t, machine.reading
        )
        self._starts = machine.now.copy()

    def _discrete(self) -> None:
        machine = self.machine
        machine.now[:] = self._first(machine.t, machine.reading)
        machine.before[:] = self._before(machine.t, machine.reading)

    def _update(self, only: int | None = None) -> bool:
        """False if the point agrees with its mode. With `only`, at most one relation changes."""
        machine, old = self.machine, self.plant.held.copy()
        for _ in range(8 if only is None else 1):
            truths = machine.relations(ahead=False)
            wrong = np.flatnonzero(truths != machine.truths)
            wrong = wrong[[only % len(wrong)]] if only is not None and len(wrong) else wrong
            machine.truths[wrong] = truths[wrong]
            machine.discrete(self._discrete)
            if not len(wrong):
                break
        return not np.allclose(old, self.plant.held, 1e-11, 0, equal_nan=True)

    def _solve(self, anchor: Start | None, attempts: int) -> Start | None:
        machine, plant, intent = self.machine, self.plant, self.intent
        form = machine.forms.structural()
        if form not in self.problems:
            given = (leaf for leaf in intent.guess if plant.graph.nodes[leaf][0] == JET)
            binds = [bind.equation for bind in intent.binds]
            highest = highest_orders(plant.graph, [*given, *plant.graph.jets(*binds)])
            orders = [max(order, highest.get(j, 0)) for j, order in enumerate(plant.needed)]
            own = form.problem
            self.problems[form] = Problem(own.system, own.form.reaching(orders), orders, binds)
        near = None if anchor is None else anchor.problem.values(anchor.y)
        found = find_start(self.problems[form], intent, attempts, anchor=near)
        if found is not None:
            machine.take(form, form.problem.vector(found.problem.values(found.y))[0])
            if machine.lenient or form.is_regular(machine.t, machine.y):
                return found
        if (found is None and attempts == QUICK) or self.analyses >= _MOST_ANALYSES:
            return None
        self.analyses += 1
        try:
            form, exact = machine.forms.exact(intent, machine.reading)
        except (NoSolutionError, UnableError) as error:
            self.failure = self.failure or error
            return None
        values, self.notes = exact.start.problem.values(exact.start.y), exact.notes
        machine.take(form, form.problem.vector(values)[0])
        machine.complete(values)
        return exact.start

    def _flipped(self, mode: Vector, places: Places) -> Vector:
        held = self.plant.held
        held[:] = mode
        held[places] = 1 - mode[places]
        self.machine.discrete(self._discrete)
        return held.copy()

    def _from(self, mode: Vector, attempts: int) -> Start | None:
        """Solve, take the mode of the solution, and repeat."""
        held, found, seen = self.plant.held, None, list[bytes]()
        held[:] = mode
        for _ in range(_MOST_MODES + 2 * len(self.machine.truths)):
            key = held.tobytes()
            if self._tried.get(key, 0) >= attempts or seen.count(key) > 6:
                break
            seen.append(key)
            if (found := self._solve(found, attempts)) is None:
                break
            cycling = len(set(seen)) < len(seen)
            if not self._update((seen.count(key) - 1) // 2 if cycling else None):
                return found
        self._tried |= dict.fromkeys(seen, attempts)
        return None

    def run(self) -> Start:
        """From the mode of the raw guesses. If that fails or moves a state, from others."""
        machine, plant = self.machine, self.plant
        self._update()
        mode, offset = plant.held.copy(), len(plant.held) - 2 * len(machine.truths)
        free = offset + 2 * np.flatnonzero(~plant.timed)
        # The guesses say nothing of a relation that they leave on its boundary.
        gaps = plant.gaps.residual(machine.t, machine.reading)
        ties = free[~(np.abs(gaps[~plant.timed]) > 0)]
        groups = [ties, free[mode[free] > 0], *free[:_MOST_MODES, None]]
        best = self._from(mode, QUICK) or self._from(mode, THOROUGH)
        kept = None if best is None else (plant.held.copy(), machine.form, machine.y, self.notes)
        for group in filter(len, groups):
            if best is not None and not any(best.costs[:2]):
                break
            found = self._from(self._flipped(mode, group), QUICK)
            if found is not None and (best is None or found.is_nearer(best)):
                best, kept = found, (plant.held.copy(), machine.form, machine.y, self.notes)
                mode = kept[0]
        if best is None or kept is None:
            raise self._cause()
        plant.held[:], form, y, self.notes = kept
        machine.take(form, y)
        return best

    def _cause(self) -> Exception:
        failure = self.failure
        one_mode = self.plant.timed.all() and not self.plant.events.discrete
        if failure is not None and (one_mode or isinstance(failure, FixError)):
            return failure
        cause = f" In the mode of the guess: {str(failure).partition(': ')[2]}" * bool(failure)
        return UnableError(
            f"{self.plant.whole.model.name}: found no start at t = {self.machine.t:g} that"
            f" satisfies the equations of its own mode. Give a closer guess.{cause}"
        )


def started(plant: Plant, lenient: bool = False) -> Started:
    """With the events at the start time done."""
    with np.errstate(all="ignore"):
        try:
            search = _Search(plant, lenient)
            start, machine = search.run(), search.machine
            outputs = plant.outputs(machine.t, machine.reading)
            machine.event()
        except EventError as error:
            raise UnableError(f"{plant.whole.model.name}: at the start, {error}.") from None
    return Started(machine, start, outputs, search.notes)


def just_after(machine: Machine) -> None:
    """Where a relation is on its boundary, a few short steps show which side the solution takes."""
    plant = machine.plant
    nodes = plant.graph.nodes
    sides = [
        plant.graph.sub(*nodes[atom][1:])
        for atom in plant.atoms
        if nodes[atom][0] in (LESS, LESS_NOW)
    ]
    gaps = Tape(
        plant.graph, [*map(plant.image, sides), *plant.relations.gaps], plant.leaves, plant.held
    )
    with np.errstate(all="ignore"):
        for _ in range(4):
            found = gaps.linearised(machine.t, machine.reading)
            if not (np.abs(found.residual) <= NOISE * found.sizes).any():
                return
            # No step may reach a relation that is not on its boundary, or the next instant.
            step, problem = _MOMENT * max(1, abs(machine.t)), machine.form.problem
            rates = problem.rates(machine.y)
            for _ in range(40):
                ahead = gaps.residual(machine.t + step, machine.read(machine.y + step * rates))
                clear = np.abs(found.residual) > NOISE * found.sizes
                if not (ahead * found.residual <= 0)[clear].any():
                    break
                step /= 4
            settled = machine.t, machine.form, machine.y, plant.held.copy()
            try:
                machine.t += step
                machine.complete(problem.values(machine.y + step * rates))
                machine.event()
            except EventError:
                # The last point that agreed with its mode stands.
                machine.t, form, y, plant.held[:] = settled
                return machine.take(form, y)
