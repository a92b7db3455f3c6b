"""The real route: the component of a branch that passes through the branch's start.

Floating point finds the start and a point beside it. Balls enclose a true solution there. Each rank
at it is a lower bound on the component's, and its pattern or a generic point gives an upper bound.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from random import Random

import numpy as np

from prolong.algebra.zero_test import Verdict, decide, precision_for
from prolong.components.sampling import Component, Sampler
from prolong.engines.arithmetic import Real
from prolong.engines.point import Point
from prolong.engines.real_point import PrecisionError, RealPoint
from prolong.expressions.calculus import gradient
from prolong.expressions.graph import JET, PARAMETER, TIME
from prolong.host import progress
from prolong.numerics.linear import Matrix, has_independent_rows
from prolong.numerics.program import FloatRangeError
from prolong.numerics.projection import jacobian
from prolong.numerics.tape import Tape, Vector
from prolong.solutions.start.bounds import find_start
from prolong.solutions.start.domain import Domain
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.search import Start, trials
from prolong.solutions.start.wander import wander
from prolong.solutions.system import System
from prolong.solutions.witness.failures import (
    NoWitnessError,
    RedundantError,
    SingularError,
    UnluckyDrawError,
)
from prolong.solutions.witness.real_series import RealWitness, real_point
from prolong.solutions.witness.regular_form import RegularForm, Relaxation
from prolong.strategy import QUICK, SMALL, THOROUGH
from prolong.structure.offsets import highest_orders

_LEAST_BITS = 320
_MOST_BITS = 40_000
_MOST_REPAIRS = 30
_MOMENT = 1e-4


class LostError(NoWitnessError):
    """No component was found. `start` is the consistent point that led nowhere, if there is one."""

    def __init__(self, cause: Exception, start: Start | None) -> None:
        super().__init__(str(cause))
        self.start = start


@dataclass
class Follower:
    """`first` is the first trial vector, and `draw` picks the way off the start.

    Without `rest`, free values stay where the trial left them. With `certain`, nothing is random.
    """

    system: System
    branch: list[int]
    first: int = 0
    draw: int = 0
    rest: bool = True
    certain: bool = False
    attempts: int = THOROUGH
    anchor: Mapping[int, float] | None = None
    least_bits: int = _LEAST_BITS
    # Whether a form that proves singular is mended. If not, the first failure is final.
    repairs: bool = True
    # The latest problem, which a failure leaves for the caller to examine.
    problem: Problem | None = None
    # Whether the equations are singular at a start that was found, so that components may meet.
    crossing: bool = False
    _start: Start | None = None
    _known: dict[object, tuple[Problem, dict[int, Start | None]]] = field(default_factory=dict)

    def component(self) -> Component:
        """`probable` if the bounds meet, and `numerical` if two precisions agree.

        Where the start time itself has no solution, as with log(t), the start is a moment later.
        """
        system, graph = self.system, self.system.graph
        try:
            return self._confirmed()
        except LostError as error:
            if (
                error.start is None
                and self.repairs
                and graph.node(TIME) in graph.cone(system.written)
            ):
                later = replace(
                    system,
                    intent=replace(
                        system.intent, time=system.intent.time + _MOMENT * system.units.time
                    ),
                )
                with suppress(LostError):
                    attempts = min(self.attempts, 2 * QUICK)
                    again = replace(self, system=later, attempts=attempts, _known={})
                    found = again._confirmed()
                    self.problem = again.problem
                    return found
            raise

    def _confirmed(self) -> Component:
        graph = self.system.graph
        full = precision_for(graph, graph.cone(self.system.equations + self.branch))
        bits, before = max(self.least_bits, full * (len(self.branch) <= SMALL)), None
        failure: Exception = PrecisionError()
        for _ in range(5):
            if bits > _MOST_BITS:
                break
            try:
                found, needed = self._at(bits)
            except PrecisionError:
                bits = max(2 * bits, full)
                continue
            except (NoWitnessError, ZeroDivisionError, FloatRangeError) as error:
                failure = NoWitnessError("a denominator vanishes") if not str(error) else error
                if self._start is None or bits > full or not self.repairs:
                    break
                bits = max(2 * bits, full)
                continue
            if found.kind != "numerical" or (found.figures == before and bits >= needed):
                return found
            before, bits = found.figures, max(2 * bits, full, needed + 64)
        raise LostError(failure, self._start)

    def _at(self, bits: int) -> tuple[Component, int]:
        """The component at one precision, and the precision that its entries ask for."""
        system, random = self.system, Random(self.draw)
        arithmetic = Real(system.space.engine, bits, random)
        near, failure = self.anchor, None
        for attempt in range(3):
            relaxation = Relaxation(system.space, self.branch, cautious=attempt == 1)
            values = self._generic(near, random)
            generic = real_point(system.space, arithmetic, values)
            witness = self._witness(relaxation, generic, arithmetic, self._as_written(values))
            try:
                progress.report("ranks at a real point")
                found = Sampler(system, self.branch).measure(witness, None, "numerical")
                break
            except NoWitnessError as error:
                # What was zero at the generic point may be so on its own sheet only.
                if not relaxation.assumed:
                    raise
                near, failure = witness.problem.values(witness.y), error
        else:
            assert failure is not None
            raise failure
        if not arithmetic.is_own:
            witness.check_on_engine()
        found.start, found.algebraic, point = self._start, False, witness.point
        if self._is_exact(relaxation, witness) and (point.tight or self._is_generic(found)):
            found.kind = "probable"
        needed = _LEAST_BITS + 4 * int(max(point.span, generic.span))
        found.free_values(system.model.orders)
        return found, needed

    def _generic(self, near: Mapping[int, float] | None, random: Random) -> dict[int, float]:
        """Inside the domain and near the guess, but on no equation."""
        system, graph = self.system, self.system.graph
        cone = graph.cone(system.written + self.branch)
        leaves = [leaf for leaf in cone if graph.nodes[leaf][0] <= PARAMETER]
        given = {**system.intent.targets, **(near or {})}
        noise, t = (
            np.random.default_rng(self.first),
            system.intent.time + 1e-3 * system.units.time * random.uniform(1, 2),
        )
        y = np.array([given.get(leaf, np.nan) for leaf in leaves])
        spare = noise.uniform(-1 if self.first > 2 else 0.5, 1, len(y))
        spare = np.where([graph.nodes[leaf][0] == JET for leaf in leaves], spare, 1 + spare / 4)
        keys = map(graph.nodes.__getitem__, leaves)
        units = np.array([system.units.of(a, b) if op == JET else 1 for op, a, b in keys])
        y = np.where(np.isnan(y), spare * units, y + 1e-3 * spare * np.where(y, y, units))
        if system.has_sheets:
            with np.errstate(all="ignore"):
                y = Domain.of(graph, system.written + self.branch, leaves).entered(
                    t, y, np.isfinite(y)
                )
        return dict(zip(leaves, y.tolist(), strict=True)) | {graph.node(TIME): t}

    def _as_written(self, values: Mapping[int, float]) -> RegularForm | None:
        """Pryce's form of a large branch, if floats see nothing cancel. A witness checks it."""
        system, graph = self.system, self.system.graph
        if len(self.branch) <= SMALL:
            return None
        own = system if self.branch == system.equations else system.with_equations(self.branch)
        if own.offsets.surplus:
            return None
        leaves = [leaf for leaf in values if graph.nodes[leaf][0] != TIME]
        tape, (c, d, _) = Tape(graph, self.branch, leaves), own.offsets
        with np.errstate(all="ignore"):
            whole = jacobian(tape, values[graph.node(TIME)], np.array([values[k] for k in leaves]))
            keys = [graph.nodes[leaf] for leaf in leaves]
            below = np.array([d.get(a, -1) - b if op == JET else -1 for op, a, b in keys])
            top = below[tape.columns] == np.array(c)[tape.rows]
            unknowns = np.array([a for _, a, _ in keys])[tape.columns[top]]
            matrix = Matrix(whole.values[top], tape.rows[top], unknowns, (len(c), system.unknowns))
            sound = np.isfinite(matrix.values).all() and matrix.values.all()
            regular = sound and has_independent_rows(matrix)
        return RegularForm.as_written(graph, self.branch, own.offsets) if regular else None

    def _witness(
        self, relaxation: Relaxation, generic: RealPoint, arithmetic: Real, form: RegularForm | None
    ) -> RealWitness:
        """Mend the form until it is regular beside its start."""
        allow_surplus = True
        for _ in range(_MOST_REPAIRS):
            if form is None and not self.repairs:
                break
            current, form = form or relaxation.regular(generic, allow_surplus), None
            try:
                witness = self._beside_start(
                    current.restored().reaching(self.system.model.orders), arithmetic
                )
            except RedundantError as error:
                relaxation.set_aside(error.rows)
            except SingularError as error:
                relaxation.relax_on(error.point, error.settled)
            else:
                allow_surplus = not current.surplus or witness.satisfies(current.surplus, 2)
                if allow_surplus:
                    return witness
                relaxation.take_back()
        raise NoWitnessError("dependent equations did not settle")

    def _beside_start(self, form: RegularForm, arithmetic: Real) -> RealWitness:
        system, intent = self.system, self.system.intent
        key = tuple(map(tuple, (form.rows, form.invariants, form.surplus)))
        if key not in self._known:
            binds = [bind.equation for bind in intent.binds]
            given = (leaf for leaf in intent.guess if system.graph.nodes[leaf][0] == JET)
            highest = highest_orders(system.graph, given)
            orders = [max(q, highest.get(j, 0)) for j, q in enumerate(system.model.orders)]
            self._known[key] = Problem(system, form, orders, binds), {}
        problem, starts = self._known[key]
        self.problem = problem

        if not self.branch:
            values = self._generic(self.anchor, arithmetic.random)
            point = real_point(system.space, arithmetic, values, self.certain)
            return RealWitness(problem, point, intent.time, problem.vector(values)[0], False)

        def start(attempts: int) -> Start | None:
            if attempts not in starts:
                starts[attempts] = find_start(
                    problem, intent, attempts, self.first, self.anchor, self.rest
                )
            self._start = starts[attempts]
            return self._start

        def at(time: float, y: Vector, explain: bool) -> RealWitness | None:
            values = problem.values(y) | {system.graph.node(TIME): time}
            point = real_point(system.space, arithmetic, values, self.certain)
            with suppress(UnluckyDrawError):
                return RealWitness(problem, point, time, y, explain)
            return None

        def beside(y: Vector, loose: bool) -> RealWitness | None:
            found = wander(problem, y, arithmetic.random, loose)
            return None if found is None else at(found.time, found.y, explain=loose)

        # A form that is singular on its solutions has no good start, so look before searching long.
        quick = start(min(QUICK, self.attempts))
        if not self.repairs:
            if quick is not None and quick.regular and (witness := beside(quick.y, False)):
                return witness
            raise NoWitnessError("the equations are not regular as they are written")
        if quick is None:
            beside(next(trials(problem, intent, self.first + (self.first == 0))), loose=True)
        best = quick if quick is not None and quick.ideal else None
        if best is None and quick is not None and not quick.regular:
            self.crossing |= not problem.is_smooth(intent.time, quick.y)
            beside(quick.y, loose=True)
        if (best := best or start(self.attempts)) is None:
            raise NoWitnessError("no real point was found that satisfies all the equations")
        for loose in (False, True, True, True)[not best.regular :]:
            if (witness := beside(best.y, loose)) is not None:
                return witness
        # The equations may be too stiff for floats. The further digits of a ball are random too.
        if (witness := at(intent.time, best.y, explain=False)) is not None:
            return witness
        raise NoWitnessError("no simple real solution was found beside the start")

    def _is_exact(self, relaxation: Relaxation, witness: RealWitness) -> bool:
        """Whether the form is certain to have the solutions of the branch, near the witness."""
        graph, form = self.system.graph, witness.form
        if form.special or form.surplus:
            return False
        zeros = [
            node
            for row, jets in relaxation.assumed
            for node in (gradient(graph, row, jets).values() if jets else [row])
        ]
        weights = [weight for weight in relaxation.weights if weight not in graph.rational]
        witness.cover(weights, 1)
        if any(map(witness.point.arithmetic.is_zero, witness.point.values(weights))):
            return False
        if zeros and not self.certain:
            # Most are zero whatever their functions are, which a random point shows at once.
            point = Point(self.system.space, self.system.modular())
            with suppress(ZeroDivisionError):
                values = point.values(self.system.with_free_functions(zeros))
                zeros = [node for node, value in zip(zeros, values, strict=True) if value]
        return all(decide(graph, node, self.system.intent.time) is Verdict.ZERO for node in zeros)

    def _is_generic(self, found: Component) -> bool:
        """Ranks at a random point of the whole space are upper bounds, and need nothing solved."""
        system = self.system
        if (
            self.certain
            or not self.branch
            or found.figures.dimension != system.unknowns - len(system.equations)
        ):
            return False
        try:
            return [other.figures for other in Sampler(system, []).modular()] == [found.figures]
        except NoWitnessError:
            return False


def explore(
    system: System, branch: list[int], draws: int, stop: bool = True, thorough: bool = True
) -> list[Component]:
    """Real components of a branch: at the guess, and from trials on different sides.

    With `stop`, the search ends at one that no other can be larger than.
    """
    free, intent, longest = system.unguided(), system.intent, THOROUGH if thorough else QUICK
    # The first search is the long one. If it finds no real point, a shorter one will not.
    followers = [
        Follower(free, branch, first, first, False, attempts=QUICK if first else longest)
        for first in (0, 3, 4, 5, 7, 9, 6, 10, 12, 13, 15, 16, 18, 19, 21, 24)
    ]
    if intent.guided:
        guessed = replace(system, intent=replace(intent, guess=intent.targets, binds=(), bounds=()))
        followers.insert(0, Follower(guessed, branch, rest=False, attempts=QUICK))
    found: list[Component] = []
    lost = None
    for count, follower in enumerate(followers):
        if count >= draws + (intent.guided and not found):
            break
        try:
            found.append(follower.component())
        except LostError as error:
            lost = error
            if error.start is None and follower.attempts == THOROUGH:
                break
            continue
        assert follower.problem is not None
        form = follower.problem.form
        as_written = bool(branch) and form.rows == branch
        if stop and not form.special and (as_written or not system.has_sheets):
            break
    if lost is not None and not found:
        raise lost
    return found
