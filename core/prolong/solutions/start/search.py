"""The start: the best consistent point over a fixed sequence of trials. No seed takes part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from prolong.numerics.projection import FREE
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.intent import Intent, stand_in
from prolong.solutions.start.precedence import ROUNDED, Precedence
from prolong.solutions.start.precise import is_badly_scaled, loses_digits, solved_precisely
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.sequence import solved_in_sequence
from prolong.strategy import MEDIUM, QUICK, SMALL

# Trials that look for something better, once a start is known that is not ideal.
_FURTHER = 6
# The work of one trial, on average.
_EVALUATIONS = 400
# No other trial is likely to keep guesses that move by less than this share of the largest.
_NEAR = 0.02
_UNITS = (1e-11, 300, 1e6, 1e-3, 1e-7, 1e10)


@dataclass(frozen=True)
class Start:
    problem: Problem
    y: Vector
    # Whether every derivative is finite there, and the highest ones are simple roots.
    regular: bool
    # How far the guesses moved, in their order of precedence.
    costs: Sequence[float]
    assumed: Mask
    # Whether no other trial is likely to do better.
    ideal: bool
    # The places of the model's bounds that it breaks.
    outside: tuple[int, ...] = ()

    @property
    def keeps_states(self) -> bool:
        """Whether it is inside the bounds, with the guess for each differentiated unknown."""
        return not self.outside and not any(self.costs[:2])

    @property
    def is_on_guess(self) -> bool:
        """Whether no guess moved by more than a rounding would explain."""
        return self.keeps_states and self.costs[2] < ROUNDED

    def is_nearer(self, other: "Start") -> bool:
        if bool(self.outside) != bool(other.outside):
            return not self.outside
        for ours, theirs in zip(self.costs, other.costs, strict=False):
            if abs(ours - theirs) > 1e-6 * max(ours, theirs) + 1e-14:
                return ours < theirs
        return False


def trials(problem: Problem, intent: Intent, first: int = 0) -> Iterator[Vector]:
    """At rest, then at 1, then further and further out. Guesses are disturbed last."""
    nodes = problem.system.graph.nodes
    target, given = problem.vector(intent.targets)
    generic, _ = problem.vector(
        {k: stand_in(nodes[k]) for k in problem.leaves[len(problem.keys) :]}
    )
    sizes, known = problem.vector(
        {problem.leaves[problem.place[j, 0]]: size for j, size in intent.nominal.items()}
    )
    sizes, natural = np.where(known, sizes, 1), None
    underived = np.array([not nodes[leaf][2] for leaf in problem.leaves])
    # A highest derivative at 0 may be a singular point, as that of V is for the flow V'*abs(V').
    solved = underived | (problem.stage == problem.top)
    for attempt in count(first):
        if attempt and natural is None:
            sizes = np.where(known, sizes, natural := problem.sizes(problem.system.units))
        random = np.random.default_rng(attempt)
        noise = random.normal(size=len(target))
        if attempt < 2:
            values = attempt * underived * (1 + random.uniform(0, 0.01, len(target)))
        elif attempt % 3 == 2:
            values = solved * np.abs(noise) * 1.3 ** (attempt - 2)
        else:
            values = (underived | (attempt > 4)) * noise * 1.2 ** (attempt - 3)
        if attempt % 4 == 2 and attempt > 2:
            # Units may put a whole model far from 1.
            values = underived * (1 + noise / 100) * _UNITS[attempt // 4 % len(_UNITS)]
        spread = 0 if attempt < 2 else 0.01 if attempt < 7 else 0.1 * 1.4 ** (attempt - 7)
        guesses = target + spread * random.normal(size=len(target)) * np.where(
            target, target, sizes
        )
        yield np.where(given, guesses, np.where(problem.is_jet, sizes * values, generic))


def best_start(
    problem: Problem, intent: Intent, vectors: list[Vector], rest: bool = True
) -> Start | None:
    """From these trial vectors, with no regard to bounds. Without `rest`, free values stay as they
    are found."""
    rules = Precedence(problem, intent)
    # A model with switches, or from a library, has many blocks. A small one needs no order.
    is_intricate = len(problem.equations) > SMALL or problem.tape.has_calls
    is_layered = problem.system.held is not None and is_intricate
    best = _in_sequence(rules, vectors) if is_layered else None
    if best is None or not best.ideal:
        best = _best(rules, vectors[:QUICK], best)
    if best is None and not is_layered and problem.system.held is not None:
        best = _in_sequence(rules, vectors)
    later = vectors[QUICK:]
    if best is None and any(bind.rounding for bind in intent.binds):
        rules, later = Precedence(problem, intent, rounded=True), vectors
    if best is None or not best.ideal:
        best = _best(rules, later, best)
    is_modest = len(problem.equations) <= MEDIUM
    if best is None and is_modest and vectors:
        best = _found_precisely(rules, vectors)
    if best is None or not rest:
        return best
    assumed = rules.undecided(best.y)
    is_delicate = is_modest and is_badly_scaled(problem, best.y, problem.is_jet)
    if is_delicate and assumed.any():
        assumed = _truly_undecided(rules, best.y, assumed)
    y = rules.at_rest(best.y, assumed, best.regular)
    moving = problem.is_jet & ~assumed & (rules.open | (y != rules.target))
    if is_delicate or (is_modest and loses_digits(problem, y, rules.rows, moving)):
        precise = solved_precisely(problem, y, rules.rows, moving)
        y = precise.y if precise is not None and rules.holds(precise.y) else y
    return replace(best, y=y, assumed=assumed)


def _in_sequence(rules: Precedence, vectors: list[Vector]) -> Start | None:
    solved = solved_in_sequence(rules, vectors[: 2 * QUICK]) if vectors else None
    if solved is None:
        return None
    problem, y = rules.problem, solved.y
    if solved.is_nearest:
        y = problem.tidied(
            rules.time, y, rules.rows, problem.is_jet & (rules.open | (y != rules.target))
        )
    elif (nearer := rules.consistent(y)) is not None:
        y = nearer
    regular = problem.is_regular(rules.time, y)
    # What the model's own initial equations move was only a guess for solving them.
    costs = rules.costs(np.where(solved.is_initialised & rules.states, rules.target, y))
    return Start(problem, y, regular, costs, np.zeros(len(y), dtype=bool), regular)


def _truly_undecided(rules: Precedence, y: Vector, undecided: Mask) -> Mask:
    """Floats take an equation for redundant if it differs from the others in small terms only."""
    moving = rules.open & rules.problem.is_jet
    if solved_precisely(rules.problem, y, rules.rows, moving & ~undecided) is not None:
        return undecided
    precise = solved_precisely(rules.problem, y, rules.rows, moving)
    return undecided if precise is None else undecided & ~precise.solved


def _found_precisely(rules: Precedence, vectors: list[Vector]) -> Start | None:
    """Where floats cannot even solve for one step. Every state keeps its guess."""
    problem = rules.problem
    moving = ~rules.held & ~rules.states & (problem.is_jet | ~rules.open)
    for trial in vectors[:QUICK]:
        trial = np.where(rules.held, rules.target, trial)
        if is_badly_scaled(problem, trial, moving):
            precise = solved_precisely(problem, trial, rules.rows, moving)
            if precise is not None and rules.holds(precise.y):
                return _best(rules, [precise.y])
    return None


def _on_the_side_of_the_guess(rules: Precedence, trial: Vector, found: Vector) -> Vector:
    """Newton's method leaps the pole of H - 1e-14/H = -0.01, though H = 1e-12 lies before it."""
    problem, t, costs = rules.problem, rules.time, list(rules.costs(found))
    for near in problem.domain.before_a_pole(t, trial, found) if any(costs) else ():
        y = problem.project(t, near, rules.rows, np.where(trial == found, 0, FREE))
        if y is None or problem.domain.is_across(t, trial, y):
            continue
        if [cost / 2 for cost in rules.costs(y)] <= costs:
            # Beside 0/0 the rounding errors are so large that any residual would pass.
            sizes = problem.tape.linearised(t, found).sizes
            if (np.abs(problem.tape.residual(t, y)) <= 1e-9 * sizes)[rules.rows].all():
                return y
    return found


def _best(rules: Precedence, vectors: list[Vector], best: Start | None = None) -> Start | None:
    problem = rules.problem
    large = len(problem.leaves) > 500
    left, limit = 1 if large else _FURTHER, problem.tape.evaluations + _EVALUATIONS * len(vectors)
    for attempt, trial in enumerate(vectors):
        if rules.runaways > 2 or problem.tape.evaluations > limit:
            break
        if best is not None:
            if best.ideal or not left:
                break
            # A singular point may be only where the first trials led what has no guess.
            left -= best.regular or large
            # The guesses have chosen their branch, and only what has no guess may choose again.
            trial = np.where(rules.others, best.y, trial)
        trial = np.where(rules.held, rules.target, trial)
        y = rules.consistent(trial, patient=best is None and attempt % 3 == 2)
        if y is not None:
            if best is None and len(problem.equations) <= SMALL:
                y = _on_the_side_of_the_guess(rules, trial, y)
            regular = problem.is_regular(rules.time, y)
            gaps, sizes = (np.abs(v[rules.states]) for v in (y - rules.target, rules.target))
            ideal = regular and bool(gaps.max(initial=0) <= _NEAR * sizes.max(initial=0))
            found = Start(problem, y, regular, rules.costs(y), np.zeros(len(y), dtype=bool), ideal)
            if (
                best is None
                or found.is_nearer(best)
                or (regular > best.regular and not best.is_nearer(found))
            ):
                best = found
    return best
