"""From the start itself to the mode just after it, where relations begin on their boundary."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import compress
from math import inf

import numpy as np

from prolong.algebra.polynomial import Budget
from prolong.expressions.graph import HELD, LESS_NOW, STEPS
from prolong.expressions.rewriting import Rewriter
from prolong.modes.event import run_event
from prolong.modes.machine import Machine
from prolong.modes.search import EventError, combine, pivot
from prolong.numerics.projection import FREE, satisfied
from prolong.numerics.tape import Mask, Tape
from prolong.solutions.boundaries import Germ, Leading, Side, is_rounded, leading_terms
from prolong.strategy import INVARIANCE, OTHER_SIDES, SERIES_PRODUCTS, SMALL

# In a large model, only a gap below this share of its terms is looked at in balls.
_NEAR = 1e-9
_LIVE_ROUNDS = 4
_SHORT, _SHORT_STEPS = 1e-6, 3


@dataclass
class Sides:
    """A relation is named by its place if it makes events, and else by its node."""

    # The truth of those without events, where it is not their literal value.
    live: dict[int, bool] = field(default_factory=dict)
    # Those on their boundary whose side is not shown.
    undecided: list[int] = field(default_factory=list)
    undecided_live: list[int] = field(default_factory=list)
    # Those on whose other side another solution leaves the same start.
    ambiguous: list[int] = field(default_factory=list)


class Boundaries:
    """A `search.Combinable`, in which a relation is wrong if its series says so."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.plant, self.graph = machine, machine.plant, machine.plant.graph
        plant, nodes = self.plant, self.graph.nodes
        read = [*plant.system.equations, *plant.relations.gaps, *map(plant.image, plant.atoms)]
        self.steps = [node for node in self.graph.cone(read) if nodes[node][0] in STEPS]
        self.live = [k for k in self.steps if nodes[k][0] == LESS_NOW and plant.relations.varies(k)]
        live_gaps = [self.graph.sub(*nodes[node][1:]) for node in self.live]
        self.gaps = [*plant.relations.gaps, *live_gaps]
        self._tape = Tape(self.graph, self.gaps, plant.leaves, plant.held)
        self._literal = plant.reader(self.steps)
        self.is_small = len(plant.system.equations) <= SMALL
        self._budgets = Budget(INVARIANCE), Budget(SERIES_PRODUCTS)
        self._known: dict[bytes, tuple[list[Leading | None], Mask, dict[int, bool]]] = {}

    def key(self) -> bytes:
        return self.machine.held.tobytes() + self.machine.y.tobytes()

    def truths(self) -> Mask:
        return np.asarray(self.machine.truths > 0)

    def is_cycling(self) -> None:
        pass

    def is_spent(self) -> bool:
        return len(self._known) > 4 * OTHER_SIDES

    def wrong(self) -> Mask:
        leading, truths = self._leading()[0], self.truths()
        pairs = zip(leading, truths, strict=False)
        return np.array([t is not None and (t.side is Side.BELOW) != v for t, v in pairs], bool)

    def flip(self, relations: Mask) -> bool:
        """No state may jump on the way, unless the model resets it."""
        if not relations.any():
            return False
        machine, saved = self.machine, self.machine.saved()
        before = self.plant.state_values(machine.t, machine.reading)
        machine.pin(relations, 1 - machine.truths)
        try:
            was_reset = run_event(machine)
            after = self.plant.state_values(machine.t, machine.reading)
            if not was_reset and not np.allclose(before, after, _NEAR, 0, equal_nan=True):
                raise EventError("a state would jump")
        except EventError:
            machine.restore(saved)
            raise
        return True

    def is_shown(self, relations: Mask) -> bool:
        """Whether the series shows that each of these has its present truth."""
        leading = self._leading()[0]
        return None not in compress(leading, relations) and not self.wrong()[relations].any()

    def on_their_sides(self, relations: Mask) -> Mask:
        """Those that start on their boundary, and whose series shows their present truth."""
        gaps, _, sizes = self.plant.gaps.linearised(self.machine.t, self.machine.reading)
        near = (np.abs(gaps) <= _NEAR * sizes) | self._may_be_noise()[: len(gaps)]
        if not near[relations].all():
            return np.zeros_like(relations)
        leading, on_boundary, _ = self._leading()
        is_known = np.array([term is not None for term in leading], dtype=bool)
        return np.asarray(relations & (on_boundary & is_known)[: len(gaps)] & ~self.wrong())

    def settle(self) -> Sides:
        """Leave the machine in the mode that its solution moves into, or stays in."""
        machine, literal = self.machine, self.machine.saved()
        agrees, involved, _ = pivot(self)
        if not agrees and not combine(self, np.flatnonzero(involved).tolist()):
            machine.restore(literal)
        leading, on_boundary, live = self._leading()
        count, wrong = len(machine.truths), self.wrong()
        is_open = on_boundary & np.array([term is None for term in leading], dtype=bool)
        sides = Sides(live, undecided_live=list(compress(self.live, is_open[count:])))
        if sides.undecided_live:
            sides.live = live | self._likely(sides.undecided_live)
        machine.pin(on_boundary[:count] & ~is_open[:count] & ~wrong, machine.truths)
        tried = np.flatnonzero(on_boundary[:count])[: OTHER_SIDES if self.is_small else 0].tolist()
        for relation in np.flatnonzero(on_boundary[:count] | wrong).tolist():
            other = self._other_side(relation) if relation in tried else None
            # Where every other mode is refuted, the solution can only be in this one.
            is_left_alone = other is False and is_open.sum() == 1
            if wrong[relation] or (is_open[relation] and not is_left_alone):
                sides.undecided.append(relation)
            elif other:
                sides.ambiguous.append(relation)
        if self.is_small:
            staying = (k for k, term in enumerate(leading[:count]) if term and term.side is Side.ON)
            machine.invariants = dict.fromkeys(staying, inf)
        return sides

    def _likely(self, relations: list[int]) -> dict[int, bool]:
        """The sides after a few short steps. They stay undecided, and so both sides are analysed,
        but this one comes first, as the other may have no real solution."""
        machine, problem = self.machine, self.machine.form.problem
        t, y, step = machine.t, machine.y, _SHORT * self.plant.system.units.time
        ease = np.where(problem.stage == problem.top, FREE, np.where(problem.is_jet, 1, 0))
        for _ in range(_SHORT_STEPS):
            ahead = problem.project(t + step, y + step * problem.rates(y), ~problem.is_bind, ease)
            if ahead is None:
                break
            t, y = t + step, ahead
        gaps = self._tape.residual(t, machine.read(y))[len(machine.truths) :]
        return {
            k: True for k, gap in zip(self.live, gaps, strict=True) if k in relations and gap < 0
        }

    def _other_side(self, relation: int) -> bool | None:
        """Whether a solution leaves the start with that relation changed. None if not known."""
        machine, saved = self.machine, self.machine.saved()
        only = np.arange(len(machine.truths)) == relation
        try:
            self.flip(only)
            for _ in range(OTHER_SIDES):
                if self.truths()[relation] == (saved.held[-2 * len(only) :: 2][relation] > 0):
                    return False
                if not self.flip(self.wrong() & ~only):
                    return self.is_shown(only) if self._leading()[0][relation] else None
        except EventError:
            return None
        finally:
            machine.restore(saved)
        return None

    def _leading(self) -> tuple[list[Leading | None], Mask, dict[int, bool]]:
        """For each gap its leading term, and whether it starts on its boundary; and the truths of
        the relations without events."""
        if (key := self.key()) not in self._known:
            machine, count = self.machine, len(self.machine.truths)
            gaps, _, sizes = self._tape.linearised(machine.t, machine.reading)
            near = np.abs(gaps) <= _NEAR * sizes
            asked = np.isfinite(gaps) & (near | self._may_be_noise())
            asked[:count] &= ~self.plant.timed
            live: dict[int, bool] = {}
            for _ in range(_LIVE_ROUNDS):
                leading = self._series(asked, live)
                literal = dict(zip(self.live, gaps[count:] < 0, strict=True))
                pairs = zip(self.live, leading[count:], strict=True)
                shown = {node: term.side is Side.BELOW for node, term in pairs if term}
                changed = {k: truth for k, truth in (live | shown).items() if truth != literal[k]}
                if changed == live:
                    break
                live = changed
            else:
                leading, live = [None] * len(gaps), {}
            on = [
                term.starts_on_boundary if term else tie
                for term, tie in zip(leading, near, strict=True)
            ]
            self._known[key] = leading, asked & np.array(on, dtype=bool), live
        return self._known[key]

    def _may_be_noise(self) -> Mask:
        """In a small model, each gap with a value that was solved for: a true 0 may be 1e-17."""
        if not self.is_small:
            return np.zeros(len(self.gaps), dtype=bool)
        machine, tape = self.machine, self._tape
        given = self._given(dict(zip(self.plant.leaves, machine.reading.tolist(), strict=True)))
        solved = np.array([leaf not in given for leaf in self.plant.leaves], dtype=bool)
        return np.asarray(np.bincount(tape.rows, solved[tape.columns], len(self.gaps)) > 0)

    def _given(self, values: dict[int, float]) -> dict[int, int]:
        """The exact value of each leaf that has kept the one it was given."""
        system, graph = self.plant.system, self.graph
        nodes = dict(system.model.initial)
        nodes |= {left: right for left, right in system.model.fixed if not graph.jets(right)}
        kept = (leaf for leaf, value in system.intent.targets.items() if values.get(leaf) == value)
        return {leaf: nodes[leaf] for leaf in kept if leaf in nodes}

    def _series(self, asked: Mask, live: dict[int, bool]) -> list[Leading | None]:
        if not asked.any():
            return [None] * len(asked)
        terms = self._in_this_mode(asked, live, shaken=False)
        reads = self.plant.held[
            np.concatenate([self._tape.reads, self.machine.form.problem.tape.reads])
        ]
        if any(map(is_rounded, reads[np.isfinite(reads)].tolist())):
            # A discrete variable holds a float, whose last digits must decide nothing.
            others = self._in_this_mode(asked, live, shaken=True)
            terms = [
                term if term == other else None for term, other in zip(terms, others, strict=True)
            ]
        return terms

    def _in_this_mode(
        self, asked: Mask, live: dict[int, bool], shaken: bool
    ) -> list[Leading | None]:
        machine, plant, graph = self.machine, self.plant, self.graph
        steps = dict(
            zip(self.steps, self._literal(machine.t, machine.reading).tolist(), strict=True)
        )

        def number(node: int) -> int | None:
            op, variable, before = graph.nodes[node]
            value = (
                plant.held[2 * variable + before] if op == HELD else live.get(node, steps.get(node))
            )
            if value is None:
                return None
            value = float(np.nan_to_num(value))
            return graph.number(
                Fraction(repr(value * (1 - 2.0**-40 * (shaken and is_rounded(value)))))
            )

        freeze, form = Rewriter(graph, rule=number), machine.form.problem.form
        values = dict(zip(plant.leaves, machine.reading.tolist(), strict=True))
        values |= machine.form.problem.values(machine.y)
        exact = {leaf: freeze(node) for leaf, node in self._given(values).items()}
        binds = freeze.all(b.equation for b in plant.system.intent.binds if b.leaf not in exact)
        binds = [bind for bind in binds if values.keys() >= set(graph.jets(bind))]
        tape = Tape(graph, binds, list(values))
        holding = satisfied(tape, tape.linearised(machine.t, np.array(list(values.values()))))
        also = [*freeze.all(form.invariants), *compress(binds, holding)]
        germ = Germ(
            plant.system, freeze.all(form.rows), also, machine.t, values, exact, *self._budgets
        )
        gaps = {k: freeze(self.gaps[k]) for k in np.flatnonzero(asked).tolist()}
        terms = leading_terms(germ, list(gaps.values()))
        return [terms.get(gaps[k]) if k in gaps else None for k in range(len(asked))]
