"""A system rewritten so that its highest derivatives can be solved for.

Offsets do this where no terms cancel. Where they do, a combination of rows loses its highest
derivatives and takes one row's place: the combinatorial relaxation of Murota (1995), in the form
that Tan, Nedialkov and Pryce (2017) call the LC method.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from prolong.algebra.zero_test import Verdict, decide, exponents
from prolong.engines.point import Point, Workspace
from prolong.engines.real_point import PrecisionError, RealPoint
from prolong.expressions.calculus import collected, derivative, gradient
from prolong.expressions.graph import JET, Graph
from prolong.host import kernel
from prolong.interface import Row
from prolong.solutions.witness.failures import ConflictError, NoWitnessError, UnluckyDrawError
from prolong.solutions.witness.kernel import left_kernel
from prolong.structure.offsets import (
    Offsets,
    highest_orders,
    least_offsets,
    level_offsets,
    signature,
)

_SPARE_NODES = 3_000
_GROWTH = 30
_MOST_SURPLUS_ROUNDS = 2


class _Unchanged(Mapping[int, Mapping[int, int]]):
    """The origins of rows that are the equations themselves. Few runs ask for them."""

    def __init__(self, rows: Sequence[int]) -> None:
        self._rows = rows

    @cached_property
    def _places(self) -> dict[int, int]:
        return {row: index for index, row in enumerate(self._rows)}

    def __getitem__(self, row: int) -> Mapping[int, int]:
        return {self._places[row]: 0}

    def __iter__(self) -> Iterator[int]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


@dataclass
class RegularForm:
    """Rows with their offsets, and invariants: constraints whose derivatives the rows imply."""

    graph: Graph
    rows: list[int]
    offsets: Offsets
    invariants: list[int] = field(default_factory=list)
    # The equations, by number, that each row and invariant comes from, and how often derived.
    origins: Mapping[int, Mapping[int, int]] = field(default_factory=dict)
    # Rows beyond the matching. They must follow from the others.
    surplus: list[int] = field(default_factory=list)
    rounds: int = 0
    # Whether it rests on terms that vanish on one component only.
    special: bool = False
    # A row that lost jets on one sheet of its roots, as x + sqrt(x^2) does -> its equation.
    clipped: Mapping[int, int] = field(default_factory=dict)

    @staticmethod
    def as_written(graph: Graph, equations: Sequence[int], offsets: Offsets) -> "RegularForm":
        """Pryce's form. Only a witness shows that it is regular."""
        return RegularForm(graph, list(equations), offsets, [], _Unchanged(equations))

    @cached_property
    def top(self) -> list[int]:
        """The equations that fix the highest derivatives."""
        return [
            derivative(self.graph, r, c) for r, c in zip(self.rows, self.offsets.c, strict=True)
        ]

    @cached_property
    def constraints(self) -> list[int]:
        """The equations on the lower derivatives, written and hidden."""
        pairs = zip(self.rows, self.offsets.c, strict=True)
        lower = (derivative(self.graph, row, k) for row, c in pairs for k in range(c))
        return [*self.invariants, *lower]

    @cached_property
    def is_quasilinear(self) -> bool:
        """Whether the highest derivatives stand linearly. In a differentiated row they do."""
        graph, d = self.graph, self.offsets.d
        rows = [row for row, c in zip(self.rows, self.offsets.c, strict=True) if not c]
        return graph.is_linear(rows, [graph.node(JET, *top) for top in d.items()])

    @property
    def order(self) -> int:
        return self.offsets.order - len(self.invariants)

    def restored(self) -> "RegularForm":
        """With the equation in the place of each clipped row, where the offsets have room for it.
        That holds on the other sheets too."""
        graph, (shifts, d, _) = self.graph, self.offsets

        def whole(row: int, shift: int) -> int:
            if row not in self.clipped:
                return row
            orders = highest_orders(graph, graph.jets(self.clipped[row]))
            fits = all(order + shift <= d.get(j, -1) for j, order in orders.items())
            return self.clipped[row] if fits else row

        return replace(self, rows=list(map(whole, self.rows, shifts))) if self.clipped else self

    def reaching(self, orders: Sequence[int]) -> "RegularForm":
        """With just enough more derivatives to fix each unknown up to its order."""
        d, graph = self.offsets.d, self.graph
        floor = {j: max(order, orders[j]) for j, order in d.items()}
        if floor == d or len(d) != len(self.rows) or self.invariants:
            return self
        return replace(self, offsets=least_offsets(signature(graph, self.rows), floor))


def system_jacobian(graph: Graph, partials: Iterable[Row], offsets: Offsets) -> list[Row]:
    """Pryce's: the entries of the highest derivatives, with unknowns as columns."""
    nodes, d = graph.nodes, offsets.d
    if graph.flat:
        return list(kernel.compiled.system_jacobian(nodes, partials, offsets.c, d))
    return [
        {j: value for jet, value in row.items() if nodes[jet][2] + c == d[j := nodes[jet][1]]}
        for row, c in zip(partials, offsets.c, strict=True)
    ]


def _without_dependent_invariants(form: RegularForm, generic: Point) -> RegularForm:
    """Dependent equations leave repeated constraints behind. The witness check covers them."""
    lower = form.constraints[len(form.invariants) :]
    found = generic.independent(generic.jacobian(lower + form.invariants), [len(lower)])
    return replace(
        form, invariants=[form.invariants[k - len(lower)] for k in found if k >= len(lower)]
    )


def _too_coarse(point: Point) -> Exception:
    is_real = isinstance(point, RealPoint)
    return PrecisionError() if is_real else UnluckyDrawError("the precision was too low")


class Relaxation:
    """The rows on their way to a regular form.

    A jet with no slope becomes 0, which keeps the rows short. But x*y loses the equation y = 0 so.
    With `cautious`, it becomes an ordinary number once the rows are those of one component.
    """

    def __init__(self, space: Workspace, equations: Iterable[int], cautious: bool = False) -> None:
        self.space, self.cautious = space, cautious
        self.graph = space.graph
        self.rows = list(equations)
        self.origins = {row: {index: 0} for index, row in enumerate(self.rows)}
        self.invariants: list[int] = []
        self.rounds = 0
        self.special = False
        # What the points showed to be zero: a row's slopes in some jets, or with none the row.
        self.assumed: list[tuple[int, list[int]]] = []
        # The weights of the rows that were replaced. Where they are not zero, nothing is lost.
        self.weights: list[int] = []
        self.aside: list[int] = []
        self._written = list(self.rows)
        self._surplus_rounds = 0
        # The rows that have a slope which the precision hides.
        self._faint: set[int] = set()
        self._clipped: dict[int, int] = {}

    def regular(self, generic: Point, allow_surplus: bool = True) -> RegularForm:
        """Relax until the system Jacobian has independent rows at a generic point."""
        while True:
            partials = self._clean(generic)
            orders, floor = [highest_orders(self.graph, row) for row in partials], self._floor()
            level, offsets = level_offsets(orders, floor), least_offsets(orders, floor)
            # Cancelling constant coefficients first keeps the offsets, and so the series, short.
            if offsets.d != level.d and self._cancel(generic, partials, level, constant=True):
                continue
            surplus = set(offsets.surplus)
            kept = [i for i in range(len(self.rows)) if i not in surplus]
            if surplus and self._cancel(generic, partials, offsets, constant=True):
                continue
            matrix = system_jacobian(self.graph, partials, offsets)
            regular = len(generic.independent([matrix[i] for i in kept], [len(kept)])) == len(kept)
            if regular and (allow_surplus or not surplus):
                if any(self.rows[i] in self._faint for i in surplus):
                    raise _too_coarse(generic)
                form = RegularForm(
                    self.graph,
                    [self.rows[i] for i in kept],
                    Offsets([offsets.c[i] for i in kept], offsets.d, []),
                    list(self.invariants),
                    self.origins,
                    [self.rows[i] for i in offsets.surplus] + self.aside,
                    self.rounds,
                    self.special,
                    dict(self._clipped),
                )
                form = _without_dependent_invariants(form, generic) if self.invariants else form
                self.assumed += [(row, []) for row in self.invariants if row not in form.invariants]
                return form
            if allow_surplus and isinstance(generic, RealPoint):
                # Rows that are functions of the others need no combination: a real point that
                # satisfies them all lies where they are all zero.
                found = set(generic.independent(partials, [len(partials)]))
                if len(found) < len(partials) and not found.issuperset(kept):
                    self.set_aside([row for i, row in enumerate(self.rows) if i not in found])
                    continue
            self._surplus_rounds += bool(surplus)
            if self._surplus_rounds > _MOST_SURPLUS_ROUNDS or not self._cancel(
                generic, partials, offsets, constant=False
            ):
                raise NoWitnessError("dependent equations could not be combined")
            allow_surplus = True

    def set_aside(self, rows: list[int]) -> None:
        """These must follow from the others, and stay as surplus."""
        if not self._faint.isdisjoint(rows):
            raise PrecisionError
        self.aside += rows
        self.rows = [
            row for row in self.rows if self._clipped.get(row) not in rows and row not in rows
        ]

    def take_back(self) -> None:
        self.rows, self.aside = self.rows + self.aside, []

    def relax_on(self, point: Point, settled: set[int]) -> None:
        """Use what vanishes at a point where only the settled jets satisfy their equations."""
        partials = point.jacobian(self.rows)
        self.special = True
        graph, before = self.graph, list(self.rows)
        offsets = least_offsets(signature(graph, self.rows), self._floor())
        for index, row in enumerate(partials):
            node = self.rows[index]
            idle = [jet for jet in self._tops(node, offsets.c[index], offsets) if jet not in row]
            # A zero slope in a settled jet may be a multiple root, unless the row is linear in it.
            if idle and not graph.is_linear([node], idle):
                idle = [jet for jet in idle if jet not in settled]
            self._forget(point, index, idle)
        if self.rows != before:
            self._next_round()
        elif not self._cancel(point, partials, offsets, constant=False):
            raise NoWitnessError("the equations are singular on their own solutions")

    def _next_round(self) -> None:
        self.rounds += 1
        # Each round removes a degree of freedom, but may multiply the size of the rows.
        allowed = _SPARE_NODES + _GROWTH * len(self.graph.cone(self._written))
        if self.rounds > 12 + 2 * len(self._written) or len(self.graph.cone(self.rows)) > allowed:
            raise NoWitnessError("dependent equations did not settle")

    def _floor(self) -> dict[int, int]:
        orders = highest_orders(self.graph, self.graph.jets(*self.invariants))
        return {unknown: order + 1 for unknown, order in orders.items()}

    def _tops(self, row: int, c: int, offsets: Offsets) -> list[int]:
        nodes = self.graph.nodes
        return [
            jet for jet in self.space.jets(row) if nodes[jet][2] + c >= offsets.d[nodes[jet][1]]
        ]

    def _clean(self, generic: Point) -> list[Row]:
        """Remove from each row the jets that it only seems to hold, and the rows that are zero."""
        partials = generic.jacobian(self.rows)
        for index, row in enumerate(partials):
            jets = self.space.jets(self.rows[index])
            if len(jets) != len(row):
                if hidden := self._hidden(generic, index, [jet for jet in jets if jet not in row]):
                    slopes = zip(hidden, generic.values(list(hidden.values())), strict=True)
                    partials[index] = row = {**row, **dict(slopes)}
                    self._faint.add(self.rows[index])
                before = self.rows[index]
                self._forget(generic, index, [jet for jet in jets if jet not in row])
                if self.graph.branch_points([before]) and before in self._written:
                    self._clipped[self.rows[index]] = before
        empty = [row for row, found in zip(self.rows, partials, strict=True) if not found]
        for node in empty:
            if not generic.vanishes([node]):
                raise ConflictError(sorted(self.origins[node]))
            self.assumed.append((node, []))
        self.rows = [row for row, found in zip(self.rows, partials, strict=True) if found]
        return [row for row in partials if row]

    def _hidden(self, point: Point, index: int, jets: list[int]) -> dict[int, int]:
        """The slopes that may only look like 0, as that of tanh(1000*x) mostly does."""
        graph, row = self.graph, self.rows[index]
        if not (saturated := set(point.saturated(exponents(graph, [row])))):
            return {}
        return {
            jet: slope
            for jet, slope in gradient(graph, row, jets).items()
            if not saturated.isdisjoint(exponents(graph, [slope]))
            and decide(graph, slope) in (Verdict.NONZERO, Verdict.UNKNOWN)
        }

    def _forget(self, point: Point, index: int, jets: list[int]) -> None:
        """Put numbers in for jets that the row does not depend on."""
        if not jets:
            return
        if self._hidden(point, index, jets):
            raise _too_coarse(point)
        graph, row = self.graph, self.rows[index]
        finite = graph.degrees([row], jets)[0] < float("inf")
        zero = finite and not (self.cautious and self.special)
        images = {jet: graph.number(0 if zero else point.stand_in(jet)) for jet in jets}
        self.assumed.append((row, jets))
        (self.rows[index],) = graph.substitute([row], images)
        self.origins.setdefault(self.rows[index], self.origins[row])

    def _cancel(self, point: Point, partials: list[Row], offsets: Offsets, constant: bool) -> bool:
        """Replace rows by combinations without highest derivatives. False if there are none."""
        graph, c, rows = self.graph, offsets.c, list(self.rows)
        matrix = system_jacobian(graph, partials, offsets)
        if len(point.independent(matrix, [len(matrix)])) == len(matrix):
            return False
        tops = [self._tops(row, shift, offsets) for row, shift in zip(rows, c, strict=True)]
        with point.working():
            relations = left_kernel(point, rows, tops, partials, constant)
        if relations:
            self._next_round()
        for replaced, weights in relations:
            level = min(c[i] for i in weights)
            # Weights that hold highest derivatives cancel nothing until one derivative later.
            held = (graph.nodes[jet] for jet in graph.jets(*weights.values()))
            level -= any(order + level >= offsets.d[unknown] for _, unknown, order in held)
            terms = (
                graph.mul(u, derivative(graph, rows[i], c[i] - level)) for i, u in weights.items()
            )
            self.rows[replaced] = combined = collected(graph, graph.total(terms))
            origin: dict[int, int] = {}
            for i in weights:
                for equation, times in self.origins[rows[i]].items():
                    origin[equation] = max(origin.get(equation, 0), times + c[i] - level)
            self.origins.setdefault(combined, origin)
            self.weights.append(weights[replaced])
            self._forget(point, replaced, self._tops(combined, level, offsets))
            for k in range(c[replaced] - level):
                self.invariants.append(derivative(graph, rows[replaced], k))
                before = self.origins[rows[replaced]]
                self.origins.setdefault(self.invariants[-1], {i: m + k for i, m in before.items()})
        return bool(relations)
