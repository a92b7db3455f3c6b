"""A regular form as equations on one vector, which holds every derivative up to the offsets."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from prolong.expressions.calculus import derivative
from prolong.expressions.graph import INPUT, JET, PARAMETER
from prolong.numerics.linear import has_independent_rows
from prolong.numerics.projection import FREE, jacobian, project, satisfied
from prolong.numerics.tape import Mask, Tape, Vector
from prolong.numerics.units import Units
from prolong.solutions.start.domain import Domain
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm
from prolong.structure.offsets import Offsets, highest_orders


class Problem:
    """The rows are the form's constraints, its equations for the highest derivatives, the surplus
    equations with their derivatives, and `binds`. Generic parameters and inputs end the vector.

    The form is differentiated further if that is needed to reach the derivatives in `orders`.
    """

    def __init__(
        self, system: System, form: RegularForm, orders: Sequence[int], binds: Sequence[int] = ()
    ) -> None:
        self.system, self.form, self.time = system, form, system.intent.time
        graph, (c, own, _) = system.graph, form.offsets
        nodes, wanted = graph.nodes, dict(enumerate(orders))
        bounded = [side for bound in system.intent.bounds for side in bound[:2]]
        for j, order in highest_orders(graph, graph.jets(*binds, *bounded, *form.surplus)).items():
            wanted[j] = max(wanted[j], order)
        d = wanted | own
        # The stage of the highest derivatives, which is 0 for the form as it is.
        self.top = top = max((0, *(order - d[j] for j, order in wanted.items())))

        def level(jet: int) -> int:
            return nodes[jet][2] - d[nodes[jet][1]]

        further = RegularForm(
            graph, form.rows, Offsets([k + top for k in c], d, []), form.invariants
        )
        further = further if top else form
        surplus = [
            derivative(graph, row, k)
            for row in form.surplus
            for k in range(top + 1 - max(map(level, graph.jets(row)), default=top))
        ]
        self.equations = [*further.constraints, *further.top, *surplus, *binds]
        places = np.arange(len(self.equations))
        self.is_bind = places >= len(self.equations) - len(binds)
        self.in_form = places < len(further.constraints) + len(further.top)
        self.keys = [(j, q) for j in range(system.unknowns) for q in range(d[j] + top + 1)]
        self.place = {key: index for index, key in enumerate(self.keys)}
        self._defining = [*system.written, *system.nonzero, *form.rows, *binds]
        cone = graph.cone(self._defining + bounded + self.equations * bool(system.model.inputs))
        others = [node for node in cone if INPUT <= nodes[node][0] <= PARAMETER]
        self.leaves = [graph.node(JET, *key) for key in self.keys] + others
        self.is_jet = np.arange(len(self.leaves)) < len(self.keys)
        self.tape = tape = Tape(graph, self.equations, self.leaves, system.held)
        # How far below its unknown's highest derivative each entry stands, and each equation.
        stages = [q - d[j] for j, q in self.keys]
        self.stage = np.array(stages + [min(stages, default=0) - 1] * len(others))
        self.row_stage = np.full(len(self.equations), min(stages, default=0))
        np.maximum.at(self.row_stage, tape.rows, self.stage[tape.columns])

    @cached_property
    def domain(self) -> Domain:
        return Domain.of(self.system.graph, self._defining, self.leaves, self.system.held)

    def sizes(self, units: Units) -> Vector:
        """The unit of each entry."""
        if units.are_ordinary:
            return np.ones(len(self.leaves))
        return np.array([units.of(*key) for key in self.keys] + [1] * int((~self.is_jet).sum()))

    def on_edges(self, t: float, y: Vector, errors: Vector, bound: Mask) -> Vector | None:
        """With each radicand at 0 that these errors of the entries explain, as in a tank run empty.

        The `bound` entries follow. None if that changes nothing.
        """
        edges = self.domain.tape
        here = edges.linearised(t, y)
        slack = np.bincount(edges.rows, np.abs(here.entries) * errors[edges.columns], len(here[0]))
        near = (here.residual != 0) & (np.abs(here.residual) <= slack)
        moved = project(edges, t, y, near, np.where(self.is_jet, FREE, 0)) if near.any() else None
        if moved is not None:
            # Rows that hold only rounding errors would hide the progress of these.
            tape, ease = self.tape, np.where(bound, FREE, 0)
            touched = np.bincount(tape.rows, (moved != y)[tape.columns], tape.shape[0]) > 0
            first = project(tape, t, moved, touched & ~self.is_bind, ease)
            moved = project(tape, t, moved if first is None else first, ~self.is_bind, ease)
        return None if moved is None or (moved == y).all() else moved

    @cached_property
    def written(self) -> Tape:
        """The equations of the model, from which the form was made."""
        return Tape(self.system.graph, self.system.written, self.leaves, self.system.held)

    def breaks(
        self, t: float, y: Vector, tolerance: float = 1e-9, least: float | Vector = 0
    ) -> int | None:
        """The first written equation that does not hold, even if each entry may move by `least`."""
        if self.holds_all:
            return None
        tape = self.written
        found = tape.linearised(t, y)
        slopes = np.nan_to_num(np.abs(found.entries), posinf=0)
        slack = np.bincount(tape.rows, slopes * (least + 0 * y)[tape.columns], tape.shape[0])
        failing = ~(satisfied(tape, found, tolerance) | (np.abs(found.residual) <= slack))
        return int(failing.argmax()) if failing.any() else None

    @cached_property
    def holds_all(self) -> bool:
        """Whether each written equation is one of the rows."""
        return set(self.system.written) <= set(self.equations)

    def project(
        self, t: float, y: Vector, rows: Mask, ease: Vector, patient: bool = False
    ) -> Vector | None:
        """As `newton.project`, from inside the domain if the given point will not do."""
        found = project(self.tape, t, y, rows, ease, patient)
        if found is None and (inside := self.domain.entered(t, y, ease > 0)) is not y:
            # What was brought inside stays, if the rest can follow. Steps may lead it to the edge.
            found = project(self.tape, t, inside, rows, np.where(inside == y, ease, 0))
            if found is None:
                return project(self.tape, t, inside, rows, ease, patient)
        return found

    def is_regular(self, t: float, y: Vector) -> bool:
        """Whether all derivatives are finite, and the system Jacobian has independent rows."""
        whole = jacobian(self.tape, t, y)
        rows = self.in_form & (self.row_stage == self.top)
        finite = np.isfinite(whole.values[self.in_form[whole.rows]]).all()
        return bool(finite) and has_independent_rows(whole.part(rows, self.stage == self.top))

    def is_smooth(self, t: float, y: Vector) -> bool:
        """Whether the form's equations are independent here, in all the entries together."""
        whole = jacobian(self.tape, t, y)
        whole = whole._replace(values=np.nan_to_num(whole.values, posinf=1e30, neginf=-1e30))
        return has_independent_rows(whole.part(self.in_form, self.is_jet))

    def scales(self, t: float, y: Vector) -> Vector:
        """Each entry's size. That of a zero is the least move that matters in some equation."""
        found = self.tape.linearised(t, y)
        matrix = jacobian(self.tape, t, y, found.entries)
        # Newton's steps leave a zero about this small.
        scales, terms = (np.where(v < 1e-50, 0, v) for v in (np.abs(y), found.sizes))
        slopes = np.where(np.isfinite(matrix.values), matrix.values, 0)
        owner = np.array([j for j, _ in self.keys], dtype=np.intp)
        for turn in range(6):
            effect = matrix.largest(1, slopes / np.where(terms > 0, terms, np.inf)[matrix.rows])
            scales = np.where((scales == 0) & (effect > 1e-200), 1 / effect, scales)
            if scales.all():
                break
            if turn % 2:
                # With nothing else to go by, a derivative is as large as its unknown.
                kin = np.zeros(self.system.unknowns)
                np.maximum.at(kin, owner, scales[self.is_jet])
                scales[self.is_jet] = np.where(scales[self.is_jet], scales[self.is_jet], kin[owner])
            terms = np.maximum(terms, matrix.largest(0, slopes * scales[matrix.columns]))
        return np.where(scales > 0, scales, self.sizes(self.system.units))

    def tidied(self, t: float, y: Vector, rows: Mask, moving: Mask) -> Vector:
        """With 0 for each entry that is only a rounding error."""
        tape, found = self.tape, self.tape.linearised(t, y)
        share = np.abs(found.entries * y[tape.columns]) / found.sizes[tape.rows]
        faint = np.bincount(tape.columns, (share < 1e-14) & (found.entries != 0), len(y)) > 0
        held = rows & satisfied(tape, found)
        return np.where(self.needless(t, y, held, moving & faint & (y != 0)), 0, y)

    def needless(self, t: float, y: Vector, rows: Mask, among: Mask) -> Mask:
        """Those entries that can all be 0 with the rows still satisfied."""
        tape, left = self.tape, among.copy()
        for _ in range(4):
            if not left.any():
                break
            broken = rows & ~satisfied(tape, tape.linearised(t, np.where(left, 0, y)), 1e-14)
            if not broken.any():
                return left
            left[tape.columns[broken[tape.rows]]] = False
        return np.zeros_like(among)

    def rates(self, y: Vector) -> Vector:
        """Each jet's rate is the next jet. That of a highest one is not known, and given as 0."""
        return np.where(self.is_jet & (self.stage < self.top), np.roll(y, -1), 0)

    def name(self, index: int) -> str:
        return self.system.model.leaf_name(*self.system.graph.nodes[self.leaves[index]])

    def shown(self, orders: Sequence[int]) -> list[int]:
        """The places of the jets up to these orders: the unknowns first, then their derivatives."""
        places = (index for index, (j, order) in enumerate(self.keys) if order <= orders[j])
        return sorted(places, key=lambda index: self.keys[index][::-1])

    def vector(self, values: Mapping[int, float]) -> tuple[Vector, Mask]:
        """Values by leaf in this problem's layout, and which entries have one."""
        found = np.array([values.get(leaf, np.nan) for leaf in self.leaves])
        return np.nan_to_num(found), ~np.isnan(found)

    def values(self, y: Vector) -> dict[int, float]:
        return dict(zip(self.leaves, y.tolist(), strict=True))
