"""The side of its boundary that a solution takes: the sign of the first term of a series.

Floats only say which values are given and which are solved for. The point and its series are
enclosed in the engine's balls, so a sign is certain however small its term is. That a gap stays 0
is never concluded from its terms alone: see `_Part.stays`.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from itertools import compress
from random import Random

import numpy as np

from prolong.algebra.polynomial import Budget, OverBudgetError
from prolong.algebra.zero_test import precision_for
from prolong.engines.arithmetic import Real
from prolong.engines.real_point import PrecisionError, RealPoint
from prolong.expressions.calculus import derivative
from prolong.expressions.graph import DIV, MUL, NAMED, ROOT, SUB, TIME, VARIABLES, Graph
from prolong.expressions.rewriting import Rewriter
from prolong.interface import Jet, Scalar
from prolong.numerics.linear import among, irregular
from prolong.numerics.projection import FREE, jacobian, project
from prolong.numerics.tape import Mask, Tape, Vector
from prolong.solutions.intent import Intent
from prolong.solutions.start.problem import Problem
from prolong.solutions.system import System
from prolong.solutions.witness.enclosed_series import EnclosedSeries
from prolong.solutions.witness.enclosure import enclose
from prolong.solutions.witness.regular_form import RegularForm
from prolong.strategy import SERIES_LENGTHS, SMALL
from prolong.structure.matching import maximum_matching
from prolong.structure.offsets import leading_pattern, least_offsets, signature

# A neighbouring point is 2^-30 of each value away, and each degree of the equations may then need
# as many more bits.
_NEARBY_BITS, _MOST_DEGREE = 30, 64
_PLAIN_BITS, _MOST_BITS = 500, 40_000
# The derivatives of a gap that are made equations, in the search for a set that no solution leaves.
_MOST_HELD_DERIVATIVES = 8
_FAILURES = (ZeroDivisionError, PrecisionError, OverBudgetError)


class Side(Enum):
    BELOW = "below"
    ON = "on"
    ABOVE = "above"


@dataclass(frozen=True)
class Germ:
    """A solution near its start. The `rows` are smooth, and `also` holds at the start itself.

    `values` has the start in floats, and `exact` a node for each of those that were given.
    """

    system: System
    rows: Sequence[int]
    also: Sequence[int]
    time: float
    values: Mapping[int, float]
    exact: Mapping[int, int]
    # What is left for the proofs that a gap stays 0, and for long series.
    budget: Budget
    products: Budget


@dataclass(frozen=True)
class Leading:
    """The side of a gap, and the order of the term that shows it. A gap that stays 0 has none."""

    side: Side
    order: int | None = None

    @property
    def starts_on_boundary(self) -> bool:
        return self.order != 0


def leading_terms(germ: Germ, gaps: Sequence[int]) -> dict[int, Leading]:
    """For each gap whose side is shown. The others are left out."""
    graph, parts = germ.system.graph, _Parts(germ)
    if graph.calls([*germ.rows, *germ.also, *gaps]):
        # A routine has no series in balls.
        gaps = [gap for gap in gaps if not parts.has_calls(gap)]
    cores = {gap: _without_outer_roots(graph, gap) for gap in gaps}
    wanted = list(dict.fromkeys(core for core, _ in cores.values()))
    if not wanted:
        return {}
    with np.errstate(all="ignore"):
        known = _Part(germ, *parts.behind(wanted), wanted).leading_terms()
        # One singular block must not hide the gaps that do not depend on it.
        groups: dict[tuple[tuple[int, ...], ...], list[int]] = {}
        for core in wanted if len(wanted) > 1 else ():
            if core not in known:
                key = (*parts.behind([core]), tuple(graph.functions([core])))
                groups.setdefault(key, []).append(core)
        for (rows, also, _), group in groups.items():
            if group != wanted:
                known |= _Part(germ, rows, also, group).leading_terms()
    opposite = {Side.BELOW: Side.ABOVE, Side.ON: Side.ON, Side.ABOVE: Side.BELOW}
    return {
        gap: replace(known[core], side=opposite[known[core].side]) if negated else known[core]
        for gap, (core, negated) in cores.items()
        if core in known
    }


def _without_outer_roots(graph: Graph, gap: int) -> tuple[int, bool]:
    """A root has the sign of its radicand, and unlike that no series at 0. Also gives whether the
    sign has changed on the way."""
    negated = False
    while gap not in graph.rational:
        op, a, b = graph.nodes[gap]
        if op in (ROOT, NAMED):
            gap = a
        elif op == SUB and graph.rational.get(a) == 0:
            gap, negated = b, not negated
        elif op in (MUL, DIV) and graph.rational.get(b):
            gap, negated = a, negated != (graph.rational[b] < 0)
        elif op == MUL and graph.rational.get(a):
            gap, negated = b, negated != (graph.rational[a] < 0)
        else:
            break
    return gap, negated


class _Parts:
    """The equations that an expression depends on, by a matching of rows to unknowns."""

    def __init__(self, germ: Germ) -> None:
        self.germ, self.graph = germ, germ.system.graph
        self.signature = signature(self.graph, germ.rows)
        pattern = leading_pattern(self.signature, least_offsets(self.signature, {}))
        self.row_of = maximum_matching(pattern)
        self.also = dict(zip(germ.also, signature(self.graph, germ.also), strict=True))

    def behind(self, roots: Sequence[int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        unknowns = {self.graph.nodes[jet][1] for jet in self.graph.jets(*roots)}
        pending, rows, also = list(unknowns), set[int](), set[int]()
        for unknown in pending:
            holders = [node for node, own in self.also.items() if unknown in own]
            reached = {j for node in holders for j in self.also[node]}
            also.update(holders)
            if unknown in self.row_of:
                rows.add(self.row_of[unknown])
                reached.update(self.signature[self.row_of[unknown]])
            pending += reached - unknowns
            unknowns |= reached
        return tuple(self.germ.rows[row] for row in sorted(rows)), tuple(sorted(also))

    def has_calls(self, gap: int) -> bool:
        rows, also = self.behind([gap])
        return bool(self.graph.calls([gap, *rows, *also]))


class _Part:
    """Some gaps, with the equations behind them.

    A root that is 0 at the start has no series. It is taken as 0, which is right for all terms if
    its radicand stays 0, and otherwise for the values at the start alone.
    """

    def __init__(
        self, germ: Germ, rows: Sequence[int], also: Sequence[int], gaps: Sequence[int]
    ) -> None:
        self.germ, self.graph, self.asked = germ, germ.system.graph, gaps
        graph, roots = self.graph, self._roots_at_zero([*rows, *also, *gaps])
        rewrite = Rewriter(graph, dict.fromkeys(roots, graph.zero))
        self.rows, self.also, self.gaps = map(rewrite.all, (rows, also, gaps))
        self.radicands = rewrite.all(graph.nodes[root][1] for root in roots)
        self.has_root = {gap for gap in gaps if rewrite(gap) != gap}
        everything = [*self.rows, *self.also, *self.gaps, *self.radicands]
        self.cone = graph.cone(everything)
        self.leaves = [leaf for leaf in self.cone if graph.nodes[leaf][0] in VARIABLES]
        degree = max(graph.degrees(everything, [*self.leaves, graph.node(TIME)]))
        numbers = graph.cone([*self.cone, *(germ.exact[k] for k in self.leaves if k in germ.exact)])
        self.bits = precision_for(graph, numbers) + _NEARBY_BITS * int(min(degree, _MOST_DEGREE))
        offsets = least_offsets(signature(graph, self.rows), {})
        self.form = RegularForm.as_written(graph, self.rows, offsets)
        intent = Intent(germ.time)
        self.system = replace(germ.system, written=self.rows, nonzero=[], intent=intent, held=None)
        self.random = Random(0)

    def _roots_at_zero(self, expressions: Sequence[int]) -> list[int]:
        graph, values = self.graph, self.germ.values
        roots = [node for node in graph.functions(expressions) if graph.nodes[node][0] == ROOT]
        radicands = [graph.nodes[root][1] for root in roots]
        leaves = [leaf for leaf in graph.cone(radicands) if graph.nodes[leaf][0] in VARIABLES]
        tape, y = Tape(graph, radicands, leaves), np.array([values.get(k, 0.0) for k in leaves])
        here = tape.linearised(self.germ.time, y)
        return list(compress(roots, np.abs(here.residual) <= 1e-15 * here.sizes))

    def leading_terms(self) -> dict[int, Leading]:
        known: dict[int, Leading] = {}
        offsets = self.form.offsets
        if not offsets.surplus and len(offsets.d) == len(self.rows):
            with suppress(*_FAILURES):
                self._deepen(known)
        stays = all(known.get(radicand) == Leading(Side.ON) for radicand in self.radicands)
        return {
            asked: known[gap]
            for asked, gap in zip(self.asked, self.gaps, strict=True)
            if gap in known and (stays or self._is_at_the_start(asked, gap, known[gap]))
        }

    def _is_at_the_start(self, asked: int, gap: int, leading: Leading) -> bool:
        """Whether the term needs no derivative of a root that is 0."""
        if leading.order is None or (leading.order and asked in self.has_root):
            return False
        c, d, _ = self.form.offsets
        zeroed = set(self.rows) - set(self.germ.rows)
        if any(shift and row in zeroed for row, shift in zip(self.rows, c, strict=True)):
            return False
        jets = map(self.graph.nodes.__getitem__, self.graph.jets(gap))
        return all(order + leading.order <= d.get(j, -1) for _, j, order in jets)

    def _deepen(self, known: dict[int, Leading]) -> None:
        """Longer and longer series, for the gaps whose terms have all been 0 so far."""
        left = list(dict.fromkeys([*self.gaps, *self.radicands]))
        for length in SERIES_LENGTHS:
            series, terms = self._terms(left, length)
            for gap, signs in zip(left, terms, strict=True):
                order = next((k for k, sign in enumerate(signs) if sign), None)
                if order is not None:
                    known[gap] = Leading(Side.ABOVE if signs[order] > 0 else Side.BELOW, order)
            if left := [gap for gap in left if gap not in known]:
                known |= dict.fromkeys(self.stays(series, left, length), Leading(Side.ON))
            if not (left := [gap for gap in left if gap not in known]):
                return

    def _terms(self, gaps: list[int], length: int) -> tuple[EnclosedSeries, list[list[int]]]:
        """The sign of each term, with 0 where it is no more than the error of its inputs."""
        bits = self.bits + 16 * length
        while bits < _MOST_BITS:
            if length > SERIES_LENGTHS[0]:
                work = int(len(self.cone) * length**2 * (bits / _PLAIN_BITS) ** 1.6)
                if work > self.germ.products.left:
                    raise OverBudgetError
                self.germ.products.spend(work)
            with suppress(PrecisionError):
                series, is_exact = self._at_start(bits, shaken=False)
                jets = _jets(series, gaps, length)
                twins = jets if is_exact else _jets(self._at_start(bits, True)[0], gaps, length)
                pairs = zip(jets, twins, strict=True)
                return series, [_signs(series.point, *pair) for pair in pairs]
            bits *= 2
            if bits > 8 * (self.bits + 16 * length):
                break
        raise PrecisionError

    def _problem(self, also: Sequence[int]) -> tuple[Problem, Vector]:
        problem = Problem(self.system, self.form, [0] * self.system.unknowns, also)
        return problem, problem.vector(self.germ.values)[0]

    def _at_start(self, bits: int, shaken: bool) -> tuple[EnclosedSeries, bool]:
        """Also gives whether no value was taken from a float that may have been rounded.

        With `shaken`, each such value is changed a little.
        """
        germ, (problem, y) = self.germ, self._problem(self.also)
        given = problem.vector(dict.fromkeys(germ.exact, 0))[1]
        rows, solved = _square(problem, y, np.ones(len(problem.equations), dtype=bool), given)
        if (moved := project(problem.tape, germ.time, y, rows, np.where(solved, FREE, 0))) is None:
            raise ZeroDivisionError
        values = {leaf: germ.values.get(leaf, 0.0) for leaf in self.leaves}
        values |= dict(compress(problem.values(moved).items(), solved))
        values |= {leaf: germ.values.get(leaf, 0.0) for leaf in _used(problem, ~solved)}
        point = RealPoint(self.system.space, Real(self.system.space.engine, bits, self.random))
        unknown, is_exact = set(compress(problem.leaves, solved)), True
        with point.working():
            point[self.graph.node(TIME)] = point.reals.number(Fraction(repr(float(germ.time))))
            for k, (leaf, value) in enumerate(values.items()):
                if leaf in germ.exact and leaf not in unknown:
                    (point[leaf],) = point.values([germ.exact[leaf]])
                    continue
                if leaf not in unknown and is_rounded(value):
                    is_exact = False
                    value *= 1 + shaken * 2.0**-40 * irregular(len(values))[k]
                number = point.reals.number(Fraction(repr(float(value))))
                point[leaf] = point.reals.middle(number) if leaf in unknown else number
        return _enclosed(problem, point, rows, solved), is_exact

    def stays(self, series: EnclosedSeries, gaps: list[int], length: int) -> list[int]:
        """Those that are shown to stay 0, of gaps whose first `length` terms are 0.

        Take the set where some free values are as at the start, and a gap and its first few
        derivatives are 0. If at a random point of it those values are at rest and the next
        derivative is 0 too, then no solution leaves the set.
        """
        shown = self._vanish_nearby(series, [], gaps)
        for gap in gaps if len(self.rows) <= SMALL else ():
            for count in range(1, min(length, _MOST_HELD_DERIVATIVES + 1)):
                if gap in shown or self.germ.budget.left < 0:
                    break
                *held, following = (derivative(self.graph, gap, k) for k in range(count + 1))
                if self._vanish_nearby(series, held, [following]):
                    shown.append(gap)
        return shown

    def _vanish_nearby(
        self, series: EnclosedSeries, held: list[int], asked: list[int]
    ) -> list[int]:
        germ, start = self.germ, series.point
        if germ.budget.left < 0:
            return []
        problem, y = self._problem(held)
        used = np.isin(problem.leaves, _used(problem, problem.is_jet))
        leaves = list(compress(problem.leaves, used))
        rates = _jets(series, leaves, 3)
        y[used] = [float(start.reals.middle(jet[0])) for jet in rates]
        still = used.copy()
        still[used] = [all(map(start.arithmetic.is_zero, jet[1:])) for jet in rates]
        scales, every = problem.scales(germ.time, y), np.ones(len(problem.equations), dtype=bool)
        with suppress(*_FAILURES):
            # A value that only seemed to be at rest is let go, and then others may follow it.
            for _ in range(len(leaves) + 1):
                germ.budget.spend(problem.tape.size * start.bits)
                rows, solved = _square(problem, y, every, still)
                point = RealPoint(start.space, Real(start.space.engine, start.bits, self.random))
                shifts = 2.0**-_NEARBY_BITS * scales * irregular(len(y) + 1)[1:] * ~(still | solved)
                with point.working():
                    for leaf in (*self.leaves, self.graph.node(TIME)):
                        point[leaf] = start[leaf]
                    for leaf, jet, shift in zip(leaves, rates, shifts[used], strict=True):
                        point[leaf] = jet[0] + start.reals.number(float(shift))
                    unknown = list(compress(problem.leaves, solved))
                    point.write(unknown, map(start.reals.middle, point.read(unknown)))
                    moment = start.reals.number(2.0**-_NEARBY_BITS * germ.system.units.time)
                    point.subtract({self.graph.node(TIME): -moment})
                nearby = _enclosed(problem, point, rows, solved)
                if not nearby.satisfies(list(compress(problem.equations, ~rows))):
                    return []
                resting = still & ~solved
                jets = _jets(nearby, list(compress(problem.leaves, resting)), 2)
                moving = [bool(_signs(point, jet[1:], jet[1:])[0]) for jet in jets]
                if not any(moving):
                    values = _jets(nearby, asked, 1)
                    return [
                        k for k, v in zip(asked, values, strict=True) if not _signs(point, v, v)[0]
                    ]
                still[np.flatnonzero(resting)[moving]] = False
        return []


def is_rounded(value: float) -> bool:
    """Whether it shows so many digits that it is hardly the number that was meant."""
    return float(f"{value:.12g}") != value


def _used(problem: Problem, entries: Mask) -> list[int]:
    """Those of the leaves that the problem's equations speak of."""
    tops, count = problem.form.offsets.d, len(problem.keys)
    belongs = [j in tops for j, _ in problem.keys] + [True] * (len(problem.leaves) - count)
    return list(compress(problem.leaves, entries & belongs))


def _square(problem: Problem, y: Vector, rows: Mask, kept: Mask) -> tuple[Mask, Mask]:
    """Independent rows, and the entries to solve them for: high derivatives first, `kept` last."""
    if not rows.any():
        return rows, np.zeros(len(y), dtype=bool)
    matrix = jacobian(problem.tape, problem.time, y)
    if not np.isfinite(matrix.values).all():
        raise ZeroDivisionError
    matrix = matrix.part(rows, np.ones(len(y), dtype=bool))
    is_top = problem.is_jet & (problem.stage >= 0)
    tier = np.where(is_top, 0.0, np.where(problem.is_jet & ~kept, 1, np.where(kept, 3, 2)))
    independent, columns = matrix.scaled(matrix.balanced()).pivots(1e-9, tier.tolist())
    solved = among(np.ones(len(y), dtype=bool), columns)
    tops = is_top & np.isin(problem.leaves, _used(problem, is_top))
    if len(independent) < problem.in_form.sum() or (tops & ~solved).any():
        raise ZeroDivisionError
    return among(rows, independent), solved


def _enclosed(problem: Problem, point: RealPoint, rows: Mask, solved: Mask) -> EnclosedSeries:
    equations, unknowns = (
        list(compress(problem.equations, rows)),
        list(compress(problem.leaves, solved)),
    )
    if equations and enclose(point, equations, unknowns) is None:
        raise PrecisionError
    return EnclosedSeries(problem.form, point, set(unknowns))


def _jets(series: EnclosedSeries, roots: list[int], length: int) -> list[Jet]:
    if not roots:
        return []
    series.cover(roots, length)
    return series.point.derivatives(roots, length)


def _signs(point: RealPoint, jet: Jet, twin: Jet) -> list[int]:
    """Up to the first that is not 0. Raises `PrecisionError` at a ball that is too wide to tell."""
    reals, signs = point.reals, list[int]()
    with point.working():
        for term, other in zip(map(point.arithmetic.reduce, jet), twin, strict=True):
            if reals.holds_zero(term):
                if reals.size(term) > -point.bits // 2:
                    raise PrecisionError
            elif twin is jet or reals.size(term - other) < reals.size(term) - 4:
                return [*signs, 1 if _is_positive(point, term) else -1]
            signs.append(0)
    return signs


def _is_positive(point: RealPoint, ball: Scalar) -> bool:
    """The ball may be far beyond the range of floats."""
    reals = point.reals
    return float(reals.middle(ball * reals.number(Fraction(2) ** -int(reals.size(ball))))) > 0
