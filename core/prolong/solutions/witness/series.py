"""The witness: a generic solution as a truncated series, which grows on demand."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress

from prolong.engines.arithmetic import Arithmetic, Floating
from prolong.engines.point import Point, Workspace
from prolong.expressions.graph import JET
from prolong.interface import Row, Scalar
from prolong.solutions.witness.blocks import solve_blocks
from prolong.solutions.witness.failures import NoWitnessError, SingularError
from prolong.solutions.witness.plan import Block, plan
from prolong.solutions.witness.regular_form import RegularForm, Relaxation, system_jacobian
from prolong.structure.offsets import Offsets, highest_orders

_CHANCES = 200
_LEAST_CHANCES = 12
# Rows that are differentiated equally often get a program of their own, if there are so many each.
_GROUP = 100
# Larger offsets mostly come from terms that cancel, and their derivatives are dear.
_HOPED_SHIFT = 3


class Witness:
    """A point that satisfies a regular form and its first `stages` further derivatives."""

    blocks: Sequence[Block] = ()
    # The jets that the equations were solved for, if all others are known to be free.
    solved: set[int] | None = None

    def __init__(self, form: RegularForm, blocks: list[Block], point: Point) -> None:
        solve_blocks(point, blocks)
        self.form, self.blocks = form, blocks
        self.point = point
        self.stages = -1 if form.is_quasilinear else 0
        solve = point.space.engine.solver(self.leading, point.field)
        if solve is None:
            raise SingularError(point, {jet for block in blocks for jet in block.solved})
        self._solve = solve
        self._advance(0)

    @cached_property
    def leading(self) -> list[Row]:
        """The system Jacobian."""
        partials = self.point.enclosed_rows(self.form.rows)
        return system_jacobian(self.form.graph, partials, self.form.offsets)

    def cover(self, roots: Sequence[int], length: int) -> None:
        """Make right every value that the roots' jets of that length need."""
        graph, d = self.point.space.graph, self.form.offsets.d
        orders = highest_orders(graph, graph.jets(*roots))
        reach = max([order - d[j] for j, order in orders.items() if j in d], default=-length)
        self._advance(reach + length - 1)

    def _advance(self, last: int) -> None:
        """Each further derivative of the rows is linear in the next derivatives of the unknowns,
        always with the system Jacobian as its matrix."""
        while self.form.rows and self.stages < last:
            self.stages += 1
            self._solve_stage()

    def _solve_stage(self) -> None:
        self._subtract(self._solve(self._residual()))

    def _residual(self) -> list[Scalar]:
        rows, c = self.form.rows, self.form.offsets.c
        lengths = c if len(set(c)) * _GROUP <= len(c) else [max(c)] * len(c)
        jets = {}
        for length in sorted(set(lengths)):
            own = list(compress(rows, map(length.__eq__, lengths)))
            jets[length] = iter(self.point.derivatives(own, length + self.stages + 1))
        return [next(jets[k])[shift + self.stages] for k, shift in zip(lengths, c, strict=True)]

    def _subtract(self, changes: Row) -> None:
        node, d = self.form.graph.node, self.form.offsets.d
        self.point.subtract({node(JET, j, d[j] + self.stages): by for j, by in changes.items()})

    def satisfies(self, equations: Sequence[int], length: int = 1) -> bool:
        self.cover(equations, length)
        return self.point.vanishes(equations, length)


class Search:
    """Draws witnesses of one system. Later draws reuse the form and plan of the first."""

    def __init__(self, space: Workspace, equations: Sequence[int]) -> None:
        self.space = space
        self.equations = equations
        self._planned: tuple[RegularForm, list[Block]] | None = None
        self._hoped: tuple[RegularForm, list[Block]] | None = None

    def hope(self, generic: Point, offsets: Offsets) -> None:
        """The first draw will try the equations as they are, which spares a generic Jacobian."""
        if offsets.surplus or max(offsets.c) > _HOPED_SHIFT:
            return
        form = RegularForm.as_written(self.space.graph, self.equations, offsets)
        with suppress(NoWitnessError, ZeroDivisionError):
            self._hoped = form, plan(form, generic)

    @property
    def ambiguous(self) -> bool:
        """Whether a draw picks more than one root."""
        blocks = self._planned[1] if self._planned else []
        return sum(len(block.equations) for block in blocks if not block.linear) > 1

    def draw(self, arithmetic: Arithmetic, generic: Point, borrow: bool = True) -> Witness:
        if self._planned is not None:
            with suppress(SingularError):
                return Witness(*self._planned, Point(self.space, arithmetic))
        elif self._hoped is not None:
            planned, self._hoped = self._hoped, None
            with suppress(SingularError, NoWitnessError, ZeroDivisionError):
                witness, self._planned = Witness(*planned, Point(self.space, arithmetic)), planned
                return witness
        relaxation = Relaxation(self.space, self.equations)
        allow_surplus = True
        while True:
            form = relaxation.regular(generic, allow_surplus)
            try:
                witness, blocks = self._first(form, generic, borrow)
            except SingularError as error:
                self._relax(relaxation, error, generic)
                continue
            allow_surplus = witness.satisfies(form.surplus, 2) if form.surplus else True
            if allow_surplus:
                if not witness.satisfies(self.equations):
                    raise NoWitnessError("the point found does not satisfy all the equations")
                self._planned = form, blocks
                return witness

    def _relax(self, relaxation: Relaxation, singular: SingularError, generic: Point) -> None:
        """A degenerate block leaves its own equations unsolved, and so may show nothing at its
        point. The rows without derivatives can still be solved by themselves."""
        try:
            relaxation.relax_on(singular.point, singular.settled)
        except NoWitnessError:
            nodes, jets = self.space.graph.nodes, self.space.jets
            plain = [row for row in relaxation.rows if not any(nodes[j][2] for j in jets(row))]
            if not 0 < len(plain) < min(len(relaxation.rows), len(self.equations)):
                raise
            witness = Search(self.space, plain).draw(generic.arithmetic, generic)
            relaxation.relax_on(witness.point, {jet for row in plain for jet in jets(row)})

    def _first(
        self, form: RegularForm, generic: Point, borrow: bool
    ) -> tuple[Witness, list[Block]]:
        """A singular point may lie on a lesser component, so other roots get their chance first."""
        blocks = plan(form, generic, borrow)
        try:
            return Witness(form, blocks, Point(self.space, generic.arithmetic)), blocks
        except SingularError as error:
            singular = error
        chances = _CHANCES // (4 if isinstance(generic.arithmetic, Floating) else 1)
        least = 2 if all(block.linear for block in blocks) else _LEAST_CHANCES
        for attempt in range(max(least, 2 + chances // (len(form.rows) + 10))):
            try:
                blocks = plan(form, generic, borrow=False, shuffle=attempt > 0)
                return Witness(form, blocks, Point(self.space, generic.arithmetic)), blocks
            except SingularError as error:
                singular = max(error, singular, key=lambda found: len(found.settled))
            except (NoWitnessError, ZeroDivisionError):
                continue
        raise singular
