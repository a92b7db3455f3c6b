"""The series of a solution in real balls, from a point that encloses its first terms."""

from prolong.engines.real_point import PrecisionError, RealPoint
from prolong.engines.verification import inverse_bound
from prolong.expressions.graph import JET
from prolong.interface import Solver
from prolong.solutions.witness.enclosure import widened
from prolong.solutions.witness.regular_form import RegularForm
from prolong.solutions.witness.series import Witness
from prolong.structure.matching import restricted


class EnclosedSeries(Witness):
    """The point satisfies the form, and `solved` are the jets that it was solved for."""

    point: RealPoint
    solved: set[int]

    def __init__(self, form: RegularForm, point: RealPoint, solved: set[int]) -> None:
        self.form, self.point, self.solved, self.stages = form, point, solved, 0
        self._bounded: tuple[Solver, float] | None = None

    def _solve_stage(self) -> None:
        point, (_, d, _) = self.point, self.form.offsets
        reals = point.reals
        with point.working():
            if self._bounded is None:
                tops = [self.form.graph.node(JET, *top) for top in d.items()]
                self._bounded = self._factored([jet for jet in tops if jet in self.solved])
            solve, bound = self._bounded
            changes = solve(self._residual())
            self._subtract(changes)
            jets = [(point.jet(JET, j, 1), d[j] + self.stages) for j in changes]
            for jet, order in jets:
                jet[order] = reals.middle(jet[order])
            radius = bound + max(map(reals.size, self._residual())) + 1
            for jet, order in jets:
                jet[order] = widened(reals, jet[order], radius)

    def _factored(self, tops: list[int]) -> tuple[Solver, float]:
        point, graph = self.point, self.form.graph
        rows = restricted(self.leading, {graph.nodes[jet][1] for jet in tops})
        solve = point.reals.solver(rows)
        bound = None if solve is None else inverse_bound(point.reals, rows, solve, point.random)
        if solve is None or bound is None:
            raise PrecisionError
        return solve, bound
