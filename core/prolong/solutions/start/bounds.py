"""A start inside the model's bounds, if one can be found."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import compress, islice

import numpy as np

from prolong.algebra.real_arithmetic import Facts
from prolong.expressions.graph import HELD, TIME
from prolong.host import progress
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.intent import Bind, Intent
from prolong.solutions.start.domain import Domain
from prolong.solutions.start.precedence import Precedence
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.search import Start, best_start, trials
from prolong.strategy import QUICK, SMALL, THOROUGH

# A margin below this share of its terms is a rounding error.
_ROUNDING = 1e-12
# Bounds that are held one after another, and the shares of its size at which a strict one is held.
_MOST_HELD = 8
_DEPTHS = (1, 1 / 2, 1e-1, 1e-3, 1e-6, 1e-12)


def find_start(
    problem: Problem,
    intent: Intent,
    attempts: int = THOROUGH,
    first: int = 0,
    anchor: Mapping[int, float] | None = None,
    rest: bool = True,
) -> Start | None:
    """`anchor` is a point to try before all others. Without `rest`, free values stay as found."""
    progress.report("finding the start")
    vectors = list(islice(trials(problem, intent, first), attempts))
    if anchor is not None:
        near, known = problem.vector(anchor)
        vectors.insert(0, np.where(known, near, next(trials(problem, intent, first))))
    with np.errstate(all="ignore"):
        start = best_start(problem, intent, vectors, rest)
        return _Bounded(problem, intent, rest).improved(start, vectors) if intent.bounds else start


class _Bounded:
    def __init__(self, problem: Problem, intent: Intent, rest: bool) -> None:
        self.problem, self.intent, self.rest = problem, intent, rest
        graph = self.graph = problem.system.graph
        self.margins = [graph.sub(bound.high, bound.low) for bound in intent.bounds]
        self._is_simple = len(problem.equations) <= SMALL and not problem.tape.has_calls
        self.strict = np.array([bound.strict for bound in intent.bounds])
        self.region = Domain(graph, self.margins, [], problem.leaves, problem.system.held)

    def broken(self, y: Vector) -> Mask:
        here = self.region.tape.linearised(self.intent.time, y)
        noise = _ROUNDING * here.sizes
        return np.where(self.strict, here.residual <= noise, here.residual < -noise)

    def judged(self, start: Start) -> Start:
        y = self.problem.vector(start.problem.values(start.y))[0]
        return replace(start, outside=tuple(np.flatnonzero(self.broken(y)).tolist()))

    def improved(self, start: Start | None, vectors: list[Vector]) -> Start | None:
        """Another root comes first, as it keeps the guesses. Then the free values give way."""
        best = None if start is None else self.judged(start)
        if best is not None and not best.outside:
            return best
        for other in self._other_roots(best, vectors, with_states=False):
            if best is None or other.is_nearer(best):
                best = other
            if best.keeps_states:
                return best
        may_slide = start is not None and self._has_free_values(start)
        held = self._held_at_bounds(self.judged(start)) if start and may_slide else None
        best = held if held is not None and (best is None or held.is_nearer(best)) else best
        if best is not None and best.outside:
            # A state that the fixed equations give is a root too, and cannot slide to its bound.
            return next(self._other_roots(best, vectors[:QUICK], with_states=True), best)
        return best

    def _has_free_values(self, start: Start) -> bool:
        """A regular start of a large model has as many as it has more entries than equations."""
        problem = self.problem
        if not start.regular or self._is_simple:
            return True
        return len(problem.leaves) > len(problem.equations) - len(problem.form.surplus)

    def _other_roots(
        self, start: Start | None, vectors: list[Vector], with_states: bool
    ) -> Iterator[Start]:
        problem, time = self.problem, self.intent.time
        rules = Precedence(problem, self.intent)
        kept = rules.held if with_states else rules.held | rules.states
        moving, guessed = problem.is_jet & ~kept, (rules.others | rules.states) & ~kept
        nearby = vectors if start is None else [start.y, *vectors]
        if not self._is_simple:
            nearby = nearby[:QUICK]

        def points() -> Iterator[Vector]:
            yield from (self.region.entered(time, y, moving) for y in nearby)
            if self._is_simple:
                yield from self._solved_exactly(kept, rules.target)

        for point in points():
            # A guess that is itself a root would draw the search back to it.
            guess = {
                **self.intent.guess,
                **dict(compress(problem.values(point).items(), guessed)),
            }
            other = best_start(problem, replace(self.intent, guess=guess), [point], self.rest)
            if other is not None and not self.broken(other.y).any():
                yield replace(other, costs=rules.costs(other.y))

    def _solved_exactly(self, kept: Mask, target: Vector) -> Iterator[Vector]:
        """A root that is far from every trial is no harder for the solver of real arithmetic."""
        problem, graph = self.problem, self.graph
        rows = [*problem.equations, *self.margins]
        known = {graph.node(TIME): self.intent.time}
        known |= {problem.leaves[k]: float(target[k]) for k in np.flatnonzero(kept)}
        for leaf in graph.cone(rows, range(HELD, HELD + 1)):
            _, variable, before = graph.nodes[leaf]
            known[leaf] = float(np.nan_to_num(problem.system.held[2 * variable + before]))
        facts = Facts(graph).where_defined(problem.equations)
        for leaf, value in known.items():
            facts.one_of(leaf, [graph.number(Fraction(repr(float(value))))])
        for margin, strict in zip(self.margins, self.strict, strict=True):
            facts.require(">" if strict else ">=", [margin])
        if values := facts.decide().values:
            yield problem.vector(values)[0]

    def _held_at_bounds(self, start: Start) -> Start | None:
        """An active set: each bound that is broken becomes an equation of the start."""
        assumed, held = start.assumed, list[int]()
        for _ in range(_MOST_HELD):
            fresh = [k for k in start.outside if k not in held]
            choices = [held + fresh, *([*held, k] for k in fresh[:_MOST_HELD] if len(fresh) > 1)]
            found = ((places, self._holding(places, start)) for places in choices if fresh)
            held, moved = next((pair for pair in found if pair[1] is not None), (held, None))
            if moved is None:
                return None
            if not (start := moved).outside:
                return replace(start, assumed=assumed)
        return None

    def _holding(self, places: list[int], start: Start) -> Start | None:
        """With these margins at 0. A strict one, or one whose edge is singular, stays inside."""
        problem, graph, intent = self.problem, self.graph, self.intent
        here = self.region.tape.linearised(intent.time, start.y)
        sizes = np.where(here.sizes > 0, here.sizes / 2, 1)
        orders = list(dict(problem.keys).values())
        fallback = None
        for depth in _DEPTHS if self.strict[places].any() else (0, *_DEPTHS):
            binds = list(intent.binds)
            for k in places:
                margin = Fraction(f"{depth * sizes[k]:.3g}")
                binds.append(Bind("a bound", graph.sub(self.margins[k], graph.number(margin))))
            wider = Problem(problem.system, problem.form, orders, [b.equation for b in binds])
            near = wider.vector(problem.values(start.y))[0]
            moved = best_start(wider, replace(intent, binds=tuple(binds)), [near], self.rest)
            if moved is None:
                continue
            y = problem.vector(wider.values(moved.y))[0]
            moved = self.judged(replace(moved, problem=problem, y=y))
            if not moved.outside and (moved.regular or not start.regular):
                return moved
            fallback = fallback or moved
        return fallback
