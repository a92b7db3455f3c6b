"""From a problem and a choice of states to the order of its steps, and to what the loop watches."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from prolong.modes.plant import Plant
from prolong.numerics.program import Program
from prolong.numerics.tape import Places
from prolong.runtime.native.cones import ConePlan, Cones
from prolong.runtime.native.operations import OUTPUTS, WATCHED
from prolong.runtime.native.schedule import Scheduler
from prolong.runtime.native.table import Table
from prolong.runtime.readings import Readings
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import States
from prolong.structure.matching import maximum_matching

_SHOWN, _INTEGRATED, _IN_THE_FORM = 1, 2, 4


@dataclass(eq=False)
class Lowered:
    """A problem with all that is read from it. `fixed` has the places in `held` that it is only
    good for as they are. With `draws`, the steps also follow what only the outputs hold."""

    problem: Problem
    readings: Readings
    plant: Plant | None
    fixed: Places
    draws: bool

    @cached_property
    def leaves(self) -> list[int]:
        """The problem's, and then those that only a reading holds."""
        return list(
            dict.fromkeys([*self.problem.leaves, *(self.plant.leaves if self.plant else ())])
        )

    @cached_property
    def read_slots(self) -> list[int]:
        """Of the plant's leaves."""
        slot = {leaf: k for k, leaf in enumerate(self.leaves)}
        return [slot[leaf] for leaf in self.plant.leaves] if self.plant else []

    @cached_property
    def program(self) -> Program:
        graph, has_held = self.problem.system.graph, self.plant is not None
        return Program(graph, self.readings.nodes(), self.leaves, has_held)

    @cached_property
    def slots(self) -> Readings:
        return self.readings.mapped(lambda _: self.program.outputs.tolist())


class SearchPlan(NamedTuple):
    """For `Crossings`."""

    stage: int
    targets: list[int]
    short_count: int
    signal_end: int
    # For each target: its argument if it is a smooth step, and else -1.
    arguments: list[int]
    short: ConePlan
    long: ConePlan


def _matched(problem: Problem, states: States) -> dict[int, int]:
    """Each bound entry -> its row."""
    tape = problem.tape
    kept = states.rows[tape.rows] & states.bound[tape.columns]
    pattern: list[list[int]] = [[] for _ in problem.equations]
    for row, column in zip(tape.rows[kept].tolist(), tape.columns[kept].tolist(), strict=True):
        pattern[row].append(column)
    rows = maximum_matching(pattern)
    if len(rows) < states.bound.sum():
        raise ZeroDivisionError
    return rows


class Layout:
    """All in slots. The classes of `native` take what they need by name."""

    def __init__(self, lowered: Lowered, choice: States) -> None:
        problem, slots, time = lowered.problem, lowered.slots, len(lowered.leaves)
        self.table = table = Table(lowered.program)
        self.rows = _matched(problem, choice)
        moving = np.flatnonzero(~choice.bound & problem.is_jet & (problem.stage < problem.top))
        self.states: list[int] = moving.tolist()
        self.rates: list[int] = (moving + 1).tolist()
        # The integral of a followed unknown is a state, and CVODE needs at least one.
        for rate in slots.followed or ([] if self.states else [table.zero]):
            self.states.append(table.constant(0.0))
            self.rates.append(rate)
        used = [slots.rows[row] for row in self.rows.values()]
        radicands = table.radicands(used)
        self.scheduler = scheduler = Scheduler(
            table, dict(zip(self.rows, used, strict=True)), {time, *self.states}, set(radicands)
        )
        self._cones = cones = Cones(scheduler, self.states, time)
        lower = list(compress(slots.rows, problem.row_stage < problem.top))
        seams = cones.switches(slots.continuous + lower)
        self._schedule(slots, [*radicands.values(), *slots.cofactors, *seams], lowered.draws)
        varying = scheduler.varying
        self.radicands = sorted({own for slot, own in radicands.items() if slot in varying})
        self.radicands += [slot for slot in slots.cofactors if slot in varying]
        self.seams = [slot for slot in seams if slot in varying]
        self.divisors = sorted({*scheduler.pivots.values(), *cones.divisors(used)} & self._at_hand)
        self.blocks = [block for stage in self.stages for block in stage.blocks]
        self._take_relations(lowered)
        self._take_blocks(problem, choice)
        self.outputs, self.residuals = slots.outputs, slots.residuals
        self.search = self._search(OUTPUTS if lowered.draws else WATCHED)
        self.spread = cones.behind(self.gaps + self.radicands)
        watched = [self.gaps[k] for k in self.watched] + self.radicands
        self.tracked = sorted({*self.states, *self.rows, *self.spread.sampled, *watched})

    def _schedule(self, slots: Readings, watched: list[int], draws: bool) -> None:
        scheduler = self.scheduler
        # The unknowns that the rates need, and those that follow a root.
        self.needed, self.iterated = scheduler.survey(self.rates)
        self.stages = [scheduler.stage(self.rates + self.iterated)]
        self.is_proportional = self._cones.proportional(scheduler.order, self.rates)
        self.has_varying_slopes = not self._cones.is_affine(scheduler.order) or any(
            slot in scheduler.varying
            for block in self.stages[0].blocks
            for _, _, slot in block.entries
        )
        self.kinks = self._cones.kinks(scheduler.order)
        self.stages.append(scheduler.stage([*self.rows, *slots.gaps, *watched]))
        self.cost, self._at_hand = len(scheduler.order), scheduler.done | scheduler.varying
        alarms = slots.resets + slots.reset_values + slots.preferred + slots.fleeting + slots.checks
        self.stages.append(
            scheduler.stage(slots.continuous + alarms + slots.instants + slots.slopes)
        )
        self.stages.append(scheduler.stage(slots.outputs + slots.residuals))
        self.stages.append(scheduler.alone(slots.updates))
        self._signals = self._cones.signals(scheduler.order[: None if draws else self.cost])

    def _take_relations(self, lowered: Lowered) -> None:
        plant, slots, program = lowered.plant, lowered.slots, lowered.program
        timed = plant.timed if plant else np.zeros(0, dtype=bool)
        self.gaps, self.updates, self.continuous = slots.gaps, slots.updates, slots.continuous
        self.resets, self.fleeting, self.checks = slots.resets, slots.fleeting, slots.checks
        self.reset_values, self.reset_targets = slots.reset_values, self._plain_targets(lowered)
        self.preferred = slots.preferred
        self.watched: list[int] = np.flatnonzero(~timed).tolist()
        self.instants, self.slopes = np.full((2, len(timed)), -1)
        self.instants[timed], self.slopes[timed] = slots.instants, slots.slopes
        self.first_truth = 2 * len(slots.updates)
        self.is_limit = [v.kind == "left limit" for v in plant.events.discrete] if plant else []
        self.uses = np.zeros(self.first_truth + 2 * len(timed), dtype=np.intp)
        if plant is not None:
            roots = [self.scheduler.rows[slot] for slot in self.needed + self.iterated]
            read = np.array(self.table.leaves(roots), dtype=np.intp) - program.count - 1
            self.uses[plant.felt] |= _SHOWN
            self.uses[program.reads[read[(read >= 0) & (read < len(program.reads))]]] |= _INTEGRATED
            self.uses[lowered.fixed] |= _IN_THE_FORM

    def _plain_targets(self, lowered: Lowered) -> list[int]:
        """For each reset: the slot of its target, or -1 unless that is a state which moves no
        other."""
        plant, problem = lowered.plant, lowered.problem
        if plant is None or not plant.events.resets:
            return []
        lower = compress(problem.equations, problem.row_stage < problem.top)
        tied, states = set(plant.graph.jets(*lower)), set(self.states)
        slot = {
            leaf: k for k, leaf in enumerate(problem.leaves) if k in states and leaf not in tied
        }
        return [slot.get(reset.target, -1) for reset in plant.events.resets]

    def _take_blocks(self, problem: Problem, choice: States) -> None:
        """A block's determinant tells when the states fail, if it was chosen with them."""
        varying, pivots = self.scheduler.varying, self.scheduler.pivots
        changing = [
            k
            for k, block in enumerate(self.blocks)
            if any(slot in varying for _, _, slot in block.entries)
        ]
        self.varying_blocks = [k for k in changing if self.blocks[k].is_linear]
        is_redundant = bool((~choice.rows & ~problem.is_bind).any())
        chosen = choice.can_fail & (is_redundant | (problem.stage < problem.top))
        self.gauged_blocks = [k for k in changing if chosen[self.blocks[k].unknowns].any()]
        self.gauged_slots = [slope for slot, slope in pivots.items() if chosen[slot]]

    def _search(self, stage: int) -> SearchPlan:
        timed, others = self._signals
        short = [self.gaps[k] for k in self.watched] + timed
        single = (block for block in self.blocks if len(block.unknowns) == 1)
        targets = short + others + [block.entries[0][2] for block in single]
        cones = self._cones.behind(short), self._cones.behind(targets)
        sigmoids = self._cones.sigmoids(self.scheduler.order)
        arguments = [sigmoids.get(slot, -1) for slot in targets]
        return SearchPlan(stage, targets, len(short), len(short + others), arguments, *cones)

    def linearised(self) -> tuple[Places, Places, dict[int, int]]:
        """For `Linearisation`."""
        return np.array(self.states), np.array(self.rates), {k: self.rows[k] for k in self.needed}
