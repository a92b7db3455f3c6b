"""For the mode at hand, the equations with all the derivatives that make them regular.

One form serves every mode in which its offsets stay valid and its Jacobian regular, so most
switches cost no new analysis.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from prolong.components.beginning import Beginning
from prolong.errors import UnableError
from prolong.expressions.dae import Bound
from prolong.expressions.events import Events
from prolong.expressions.graph import CHOICE, DIV, HELD, PAIR, RELATIONS
from prolong.expressions.rewriting import Rewriter
from prolong.modes.plant import Plant
from prolong.numerics.linear import LeastNorm, Matrix, has_independent_rows, irregular, norm
from prolong.numerics.projection import jacobian
from prolong.numerics.tape import Mask, Places, Vector
from prolong.solutions.intent import Intent
from prolong.solutions.start.problem import Problem
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm
from prolong.strategy import SMALL
from prolong.structure.offsets import highest_orders, least_offsets

# The slopes of a function that iterates are trusted to this share. A solution of the linearised
# equations that such errors change by more than the second says nothing of their rank.
_ITERATION_ERROR, _MOST_CHANGE = 1e-7, 0.1


@dataclass(eq=False)
class Form:
    """It holds only while the discrete values at the places `fixed` are `values`."""

    plant: Plant
    problem: Problem
    fixed: Places
    values: Vector
    # The entries that the model leaves open.
    arbitrary: Mask
    # Whether an analysis found it, which has then also accounted for its surplus equations.
    is_exact: bool = False

    @property
    def applies(self) -> bool:
        return bool((self.plant.held[self.fixed] == self.values).all())

    @cached_property
    def places(self) -> Places:
        """Where a reading stands in the problem's vector. What this mode does not use is at -1."""
        place = {leaf: index for index, leaf in enumerate(self.problem.leaves)}
        return np.array([place.get(leaf, -1) for leaf in self.plant.leaves], dtype=np.intp)

    @cached_property
    def is_partial(self) -> bool:
        return bool((self.places < 0).any())

    @cached_property
    def levels(self) -> list[int]:
        return sorted(set(self.problem.row_stage.tolist()))

    @cached_property
    def is_state(self) -> Mask:
        """The entries whose rates the equations hold, which therefore must not jump."""
        orders, problem = self.plant.system.model.orders, self.problem
        found = np.zeros(len(problem.leaves), dtype=bool)
        found[: len(problem.keys)] = [order < orders[j] for j, order in problem.keys]
        return found

    def is_regular(self, t: float, y: Vector) -> bool:
        """Unlike `Problem.is_regular`, an infinite slope in a lower derivative does no harm."""
        problem = self.problem
        rows = problem.in_form & (problem.row_stage == problem.top)
        matrix = jacobian(problem.tape, t, y).part(rows, problem.stage == problem.top)
        values = np.nan_to_num(matrix.values, posinf=1e30, neginf=-1e30)
        square = not problem.form.surplus and len(problem.form.rows) == problem.system.unknowns
        return (square or self.is_exact) and has_independent_rows(matrix._replace(values=values))

    def rests_on_iterations(self, t: float, y: Vector) -> bool:
        """Whether it is regular only by the errors of iterations, whose slopes cancel."""
        problem, tape = self.problem, self.problem.tape
        rows, columns = (
            problem.in_form & (problem.row_stage == problem.top),
            problem.stage == problem.top,
        )
        exact, doubted = (
            Matrix(np.nan_to_num(entries), tape.rows, tape.columns, tape.shape).part(rows, columns)
            for entries in (tape.entries(t, y), tape.doubted_entries(t, y, _ITERATION_ERROR))
        )
        scales = exact.balanced()
        solve = LeastNorm(exact, scales)
        step = solve(irregular(exact.shape[0]) / np.where(solve.weights, solve.weights, 1))
        change = solve(doubted.times(step) - exact.times(step))
        return not norm(change / scales) <= _MOST_CHANGE * norm(step / scales)


class Forms:
    def __init__(self, plant: Plant) -> None:
        self.plant, self.graph = plant, plant.graph
        self.known: list[Form] = []
        self._made: dict[object, Form] = {}

    def _held_in(self, roots: list[int]) -> dict[int, int]:
        nodes = self.graph.nodes
        return {
            k: 2 * nodes[k][1] + nodes[k][2] for k in self.graph.cone(roots) if nodes[k][0] == HELD
        }

    def _fixing(self, leaves: dict[int, int]) -> Rewriter:
        values = np.nan_to_num(self.plant.held).tolist()
        return Rewriter(
            self.graph, {k: self.graph.number(Fraction(repr(values[p]))) for k, p in leaves.items()}
        )

    def _form(self, system: System, form: RegularForm, leaves: dict[int, int]) -> Form:
        problem, places = (
            Problem(system, form, self.plant.needed),
            np.array(list(leaves.values()), dtype=np.intp),
        )
        found = Form(
            self.plant,
            problem,
            places,
            self.plant.held[places],
            np.zeros(len(problem.leaves), dtype=bool),
        )
        self.known.append(found)
        return found

    def structural(self) -> Form:
        """By the pattern of the mode. A switch stays in it unless it could bring in a derivative
        that the offsets do not reach."""
        system, graph = self.plant.system, self.graph
        smooth = self._fixing(self._held_in(system.equations)).all(system.equations)
        signature = [highest_orders(graph, graph.jets(row)) for row in smooth]
        present = {j for row in signature for j in row}
        floor = {j: order for j, order in enumerate(self.plant.needed) if j in present}
        offsets = c, d, surplus = least_offsets(signature, floor)
        unsafe = [
            row
            for i, (row, orders) in enumerate(zip(system.equations, system.signature, strict=True))
            if i in surplus or any(order + c[i] > d.get(j, -1) for j, order in orders.items())
        ]
        fixed = self._held_in(unsafe)
        choices = [graph.nodes[k][1] for k in graph.cone(unsafe) if graph.nodes[k][0] == CHOICE]
        fewer = self._held_in(choices)
        if [graph.jets(row) for row in self._fixing(fewer).all(unsafe)] == [
            graph.jets(row) for row in self._fixing(fixed).all(unsafe)
        ]:
            fixed = fewer
        fix, changed = self._fixing(fixed), set(unsafe)
        rows = [fix(row) if row in changed else row for row in system.equations]
        key = (*rows, *c, *sorted(d.items()), *self.plant.held[list(fixed.values())])
        if key not in self._made:
            kept = [i for i in range(len(rows)) if i not in surplus]
            offsets = offsets._replace(c=[c[i] for i in kept], surplus=[])
            form = RegularForm(
                graph, [rows[i] for i in kept], offsets, surplus=[rows[i] for i in surplus]
            )
            self._made[key] = self._form(replace(system, equations=rows, written=rows), form, fixed)
        return self._made[key]

    def exact(self, intent: Intent, reading: Vector) -> tuple[Form, Beginning]:
        """By the analysis of the mode, where terms cancel or equations are redundant."""
        plant, graph, system = self.plant, self.graph, self.plant.system
        binds = [bind.equation for bind in intent.binds]
        leaves = self._held_in(system.equations + binds)
        rewrite = self._fixing(leaves)
        rows = rewrite.all(system.equations)
        binds = rewrite.all(binds)
        if calls := graph.calls(rows + binds):
            raise UnableError(
                f"{system.model.name}: the equations are singular as written, or were not solved,"
                f" and {graph.called(calls[0])[0]}, so that algebra cannot tell why."
            )
        live = [node for node in graph.cone(rows + binds) if DIV < graph.nodes[node][0] < PAIR]
        values = np.nan_to_num(plant.reader(live)(intent.time, reading)).tolist()
        freeze = Rewriter(
            graph, {k: graph.number(int(v)) for k, v in zip(live, values, strict=True)}
        )
        frozen = freeze.all(rows)
        own = tuple(
            b._replace(equation=freeze(e)) for b, e in zip(intent.binds, binds, strict=True)
        )
        model = replace(
            system.model, sides=tuple((row, graph.zero) for row in frozen), events=Events()
        )
        # A branch has roots on the wrong side of its own relation too.
        sides = []
        for node, holds in zip(live, values, strict=True):
            if graph.nodes[node][0] in RELATIONS and graph.jets(node) and len(rows) <= SMALL:
                left, right = freeze.all(graph.nodes[node][1:])
                sides.append(Bound(left, right) if holds else Bound(right, left))
        intent = replace(intent, binds=own, bounds=(*intent.bounds, *sides))
        smooth = replace(system, model=model, equations=frozen, written=frozen, intent=intent)
        found = plant.start_of(smooth)
        outside = (k for k in found.start.outside if k < len(intent.bounds) - len(sides))
        found = replace(found, start=replace(found.start, outside=tuple(outside)))
        regular, pattern = found.start.problem.form, self.structural()
        is_pattern = regular.rows == frozen and regular.offsets.d == pattern.problem.form.offsets.d
        if is_pattern and not (found.start.regular or regular.invariants or found.arbitrary.any()):
            # Only this point is singular, and the form that keeps its switches can leave it.
            return pattern, found
        # The switches without events are not watched, so the run must stop where they change.
        checked = replace(smooth, written=rows)
        form = self._form(
            checked,
            found.start.problem.form.reaching(plant.needed),
            self._held_in(system.equations),
        )
        form.arbitrary = (
            form.problem.vector(found.start.problem.values(1.0 * found.arbitrary))[0] > 0
        )
        form.is_exact = True
        return form, found
