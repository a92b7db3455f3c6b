"""The Jacobian of the prolonged equations F, F', F'', ... on a family of solutions."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import chain
from math import comb

from prolong.algebra.functions import AlgebraicForm
from prolong.expressions.graph import Node
from prolong.host.kernel import twinned
from prolong.interface import Jet, Row, Scalar
from prolong.solutions.witness.regular_form import system_jacobian
from prolong.solutions.witness.series import Witness
from prolong.structure.offsets import Offsets, Signature


class Tangent(ABC):
    """Rows of that Jacobian, and their ranks. Derivative q of unknown j is column q·n + j."""

    def __init__(self, equations: Sequence[int], unknowns: int) -> None:
        self.equations = equations
        self.unknowns = unknowns
        # Offsets at which the system Jacobian is known to have independent rows here, if any.
        self.schedule: Offsets | None = None
        self._rows: list[list[Row]] = [[] for _ in equations]

    def rows(self, levels: int) -> list[Row]:
        """The rows of F, ..., F^(levels-1), in that order."""
        return [row for level in self.levels([levels] * len(self.equations)) for row in level]

    def depths(self, first: Sequence[int], levels: int) -> list[int]:
        """For each equation, how many of its first `levels` rows can be part of a linear relation,
        when unknown j has columns from order `first[j]` on.

        Derivative m of equation i is at stage m - c[i], and holds no column of a later stage. At a
        stage that has all its columns, the rows have the system Jacobian there. So the last stage
        of any relation is an earlier one.
        """
        if self.schedule is None:
            return [levels] * len(self.equations)
        c, d, _ = self.schedule
        whole = max((first[j] - order for j, order in d.items()), default=0)
        depths = {shift: max(0, min(levels, whole + shift)) for shift in set(c)}
        return list(map(depths.__getitem__, c))

    def levels(self, depths: Sequence[int]) -> list[list[Row]]:
        """For each m, the rows of F^(m), of the equations whose depth is above m."""
        missing = defaultdict(list)
        for index, (own, depth) in enumerate(zip(self._rows, depths, strict=True)):
            if len(own) < depth:
                missing[len(own), depth].append(index)
        for (start, stop), group in missing.items():
            found = self._prolong([self.equations[index] for index in group], start, stop)
            for index, rows in zip(group, found, strict=True):
                self._rows[index] += rows
        return [
            [own[m] for own, depth in zip(self._rows, depths, strict=True) if m < depth]
            for m in range(max(depths, default=0))
        ]

    @abstractmethod
    def _prolong(self, equations: list[int], start: int, stop: int) -> list[list[Row]]:
        """For each equation, the rows of its derivatives from `start` to below `stop`."""

    @abstractmethod
    def independent(self, rows: Sequence[Row], stages: Sequence[int] = ()) -> tuple[int, ...]:
        """As `Engine.rank`."""


class WitnessTangent(Tangent):
    """At a witness. `functions` is the algebraic form that the witness was found in, if any."""

    # Whether the witness's form was made from these equations.
    has_own_form = True

    def __init__(
        self,
        equations: Sequence[int],
        unknowns: int,
        witness: Witness,
        functions: AlgebraicForm | None,
    ) -> None:
        super().__init__(equations, unknowns)
        self.witness = witness
        self.functions = functions if functions is not None and functions.rewrites else None
        # Both are known once there is a schedule.
        self.signature: Signature = []
        self._leading: list[Row] = []

    def image(self, node: int) -> int:
        """An expression of the equations, in the unknowns of the witness."""
        return node

    def independent(self, rows: Sequence[Row], stages: Sequence[int] = ()) -> tuple[int, ...]:
        return self.witness.point.independent(rows, stages)

    def confirm(self, signature: Signature, offsets: Offsets) -> None:
        """Take the offsets of the equations as the schedule, if an exact rank bears them out."""
        form, self.signature = self.witness.form, signature
        if self.is_as_written:
            # No witness is made unless the system Jacobian of its form has independent rows.
            self.schedule = form.offsets
        elif not offsets.surplus and not form.rounds:
            matrix = system_jacobian(form.graph, self.jacobian(self.equations), offsets)
            if len(self.independent(matrix, [len(matrix)])) == len(matrix):
                self.schedule = offsets
                self._leading = [{j: value for j, value in row.items() if value} for row in matrix]

    @property
    def is_as_written(self) -> bool:
        """Whether the witness's form is these very equations."""
        return self.witness.form.rows == self.equations and self.functions is None

    def leading(self) -> list[Row]:
        """The system Jacobian of the schedule."""
        return self.witness.leading if self.is_as_written else self._leading

    def satisfies(self, depths: Sequence[int]) -> bool:
        """Whether each equation vanishes at the witness, with its derivatives below its depth."""
        groups = defaultdict(list)
        for equation, depth in zip(self.equations, depths, strict=True):
            groups[max(1, depth)].append(equation)
        is_zero = self.witness.point.arithmetic.is_zero
        jets = (self.jets(group, depth) for depth, group in groups.items())
        return all(map(is_zero, chain.from_iterable(chain.from_iterable(jets))))

    def jacobian(self, roots: Sequence[int]) -> list[Row]:
        """With leaves as columns."""
        if self.functions is None and self.has_own_form:
            self.witness.cover(roots, 1)
            return self.witness.point.enclosed_jacobian(roots)
        return [{leaf: jet[0] for leaf, jet in row.items()} for row in self.partials(roots, 1)]

    def jets(self, roots: list[int], length: int) -> list[Jet]:
        """The jets of any expressions in the model's functions."""
        roots = roots if self.functions is None else self.functions.rewrite(roots)
        self.witness.cover(roots, length)
        return self.witness.point.derivatives(roots, length)

    def partials(self, roots: Sequence[int], length: int) -> list[dict[int, Jet]]:
        if self.functions is None:
            self.witness.cover(roots, length)
            return self.witness.point.partials(roots, length)
        # The chain rule must see the functions themselves, not the unknowns that stand for them.
        slopes = list(map(self.witness.point.space.gradient, roots))
        jets = iter(self.jets([node for row in slopes for node in row.values()], length))
        return [{jet: next(jets) for jet in row} for row in slopes]

    def _prolong(self, equations: list[int], start: int, stop: int) -> list[list[Row]]:
        with self.witness.point.working():
            return self._by_leibniz(equations, start, stop)

    def _by_leibniz(self, equations: list[int], start: int, stop: int) -> list[list[Row]]:
        """The row of F^(m) has C(m, k)·A^(k) at x^(l+m-k), for A = ∂F/∂x^(l)."""
        point, n = self.witness.point, self.unknowns
        nodes, reduce = point.space.graph.nodes, point.arithmetic.reduce
        # For each m, and each k up to it: the weight, and how far the column moves.
        rules = [[(k, comb(m, k), (m - k) * n) for k in range(m + 1)] for m in range(start, stop)]
        return _prolonged(nodes, self.partials(equations, stop), rules, n, reduce)


@twinned("leibniz")
def _prolonged(
    nodes: Sequence[Node],
    gradients: list[dict[int, Jet]],
    rules: list[list[tuple[int, int, int]]],
    n: int,
    reduce: Callable[[Scalar], Scalar],
) -> list[list[Row]]:
    found = []
    for partials in gradients:
        entries = [(nodes[leaf][2] * n + nodes[leaf][1], jet) for leaf, jet in partials.items()]
        rows = []
        for rule in rules:
            row: Row = {}
            for k, weight, shift in rule:
                for column, jet in entries:
                    if value := jet[k]:
                        column += shift
                        if weight > 1 or column in row:
                            value = reduce(row.get(column, 0) + weight * value)
                        row[column] = value
            rows.append(row)
        found.append(rows)
    return found
