"""A model with switches at its start, and each of its modes as a smooth system."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from math import isfinite

import numpy as np

from prolong.algebra.special_values import exposed
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.events import Events
from prolong.expressions.graph import DIV, HELD, PAIR, PARAMETER
from prolong.formats.dae.reader import Assignments
from prolong.formats.wording import shortened
from prolong.modes.assignments import Smaller, lean, with_guess
from prolong.modes.conditions import Fixing, Mode, described, is_condition
from prolong.modes.machine import Machine
from prolong.modes.plant import Plant, StartOf
from prolong.modes.refuting import only_sides_left
from prolong.modes.stand_ins import NOTE, with_stand_ins
from prolong.modes.starting import Started, started
from prolong.numerics.linear import irregular
from prolong.numerics.tape import Vector
from prolong.solutions.intent import fixed_by_option
from prolong.solutions.system import System
from prolong.strategy import SMALL


class Situation:
    """`model` is the one that was given, on the graph that all that is derived from it shares."""

    def __init__(self, system: System, start_of: StartOf, fix: Assignments = ()) -> None:
        self.given, self.start_of = system, start_of
        self.graph = graph = system.graph
        graph.routines = graph.routines and graph.routines.for_run(system.intent.time)
        self.model = model = replace(system.model, graph=graph)
        fixed = (*model.fixed, *fixed_by_option(model, graph, fix))
        plain = replace(model, fixed=fixed, sides=tuple((e, graph.zero) for e in system.equations))
        self.whole, self.time = replace(system, model=plain), system.intent.time

    @cached_property
    def plant(self) -> Plant:
        return Plant(self.whole, self.start_of)

    @cached_property
    def started(self) -> Started:
        return started(self.plant)

    @cached_property
    def _failure(self) -> NoSolutionError | UnableError | None:
        """Why there is no regular start."""
        try:
            _ = self.started
        except (NoSolutionError, UnableError) as error:
            return error
        return None

    @property
    def has_start(self) -> bool:
        return self._failure is None

    def _number(self, value: float) -> int:
        return self.graph.number(Fraction(repr(value))) if isfinite(value) else self.graph.undefined

    def _outputs(self, machine: Machine) -> Vector:
        """With 0 for each that is only a rounding error."""
        t, y = machine.t, machine.reading
        found, shaken = (
            self.plant.outputs(t, y * (1 + k * irregular(len(y)))) for k in (0, 2.0**-44)
        )
        return np.where(
            (np.abs(np.nan_to_num(shaken) - np.nan_to_num(found)) > np.abs(found) / 4)
            | (np.abs(found) < 1e-50),
            0,
            found,
        )

    @cached_property
    def _just_after(self) -> Started | None:
        """None where there is no start, and the time alone gives the mode."""
        try:
            # Nothing can be integrated from a singular start, but it can be analysed.
            return self.started if self.has_start else started(self.plant, lenient=True)
        except (NoSolutionError, UnableError):
            leaves = self.graph.cone(self.plant.atoms, range(HELD + 1))
            if leaves or self.model.source.routines:
                raise
            return None

    @cached_property
    def discrete_values(self) -> dict[int, int]:
        """Of each discrete variable, by number, just after the start."""
        now = [] if self._just_after is None else self._just_after.machine.now.tolist()
        return {k: self._number(value) for k, value in enumerate(now) if isfinite(value)}

    @property
    def undecided(self) -> list[int]:
        """The conditions and discrete variables that rest on a side which is not shown."""
        return [atom for atom in self._without_series if atom not in self._left_over]

    @cached_property
    def _left_over(self) -> Mode:
        """A singular start has no series, but the equations may leave one side only."""
        atoms = self._without_series
        return (only_sides_left(self.whole, self._start[1], atoms) if atoms else None) or {}

    @cached_property
    def _without_series(self) -> list[int]:
        if self._just_after is None:
            return []
        plant, graph, sides = self.plant, self.graph, self._just_after.sides
        open_nodes = {graph.node(HELD, plant.relations.first + k) for k in sides.undecided}
        open_nodes.update(sides.undecided_live)
        updates = [variable.update for variable in plant.events.discrete]
        while open_nodes:
            reached = set(graph.above(updates, open_nodes))
            following = (k for k, update in enumerate(updates) if update in reached)
            more = {graph.node(HELD, k, before) for k in following for before in (0, 1)}
            if more <= open_nodes:
                break
            open_nodes |= more
        return [atom for atom in plant.atoms if open_nodes and plant.image(atom) in open_nodes]

    @cached_property
    def _start(self) -> tuple[Mapping[int, int], dict[int, int]]:
        """The start as a guess, and the value of each atom just after it. A parameter that the
        start has found is one of those."""
        plant, nodes = self.plant, self.graph.nodes
        read = plant.written_reader(plant.atoms)
        if self._just_after is None:
            # The analysis of that mode can tell why there is no start.
            machine = Machine(plant)
            with np.errstate(all="ignore"):
                machine.truths[:] = machine.relations()
            numbers = map(self._number, read(machine.t, machine.reading).tolist())
            return self.model.initial, dict(zip(plant.atoms, numbers, strict=True))
        machine, live = self._just_after.machine, self._just_after.sides.live
        outputs, values = self._outputs(machine), read(machine.t, machine.reading)
        for place, atom in enumerate(plant.atoms):
            values[place] = live.get(plant.image(atom), values[place])
        pairs = zip(plant.shown, outputs.tolist(), strict=True)
        guess = {
            k: self._number(float(f"{v:.15g}"))
            for k, v in pairs
            if isfinite(v) and nodes[k][0] != HELD
        }
        found = {leaf: value for leaf, value in guess.items() if nodes[leaf][0] == PARAMETER}
        return guess, found | dict(
            zip(plant.atoms, map(self._number, values.tolist()), strict=True)
        )

    @property
    def has_point(self) -> bool:
        """Whether the guess that `smooth` gives is a consistent point."""
        return self._start[0] is not self.model.initial

    @cached_property
    def values(self) -> dict[int, int]:
        """For the model as written. The plant's atoms have numbers for the likes of sin(pi/6)."""
        graph, sides = self.graph, self._left_over.items()
        found = self._start[1] | {atom: graph.number(int(holds)) for atom, holds in sides}
        cone = graph.cone(self.model.equations)
        atoms = [k for k in cone if DIV < graph.nodes[k][0] < PAIR and k not in found]
        images = exposed(graph, [*atoms, *self.model.equations] if atoms else []).roots
        known = {k: found.get(image, image) for k, image in zip(atoms, images, strict=False)}
        return found | {k: v if v in graph.rational else graph.zero for k, v in known.items()}

    @cached_property
    def mode(self) -> Mode:
        """Every condition at the start, also those that the equations do not meet there."""
        values = self.values.items()
        return {k: value != self.graph.zero for k, value in values if is_condition(self.model, k)}

    def smooth(self, mode: Mapping[int, bool]) -> tuple[Dae, Mode]:
        """The model in a mode, with the start as its guess, and the conditions that it meets."""
        fixing = Fixing(self.model, mode, self.values)
        return self.fixed(self.model, fixing, guess=True), fixing.met

    def fixed(self, model: Dae, fixing: Fixing, guess: bool) -> Dae:
        sides = tuple((fixing(left), fixing(right)) for left, right in model.sides)
        wanted = guess and (self.whole.intent.guided or len(sides) > SMALL)
        if self.graph.calls(flat := [side for pair in sides for side in pair]):
            self._check_stand_ins()
            flat = with_stand_ins(self.graph, flat, self.point, self.time)
            sides, wanted = tuple(zip(flat[::2], flat[1::2], strict=True)), True
        return replace(
            model,
            sides=sides,
            lets={
                name: node for name, node in model.lets.items() if fixing.images.get(node) == node
            },
            initial=self._start[0] if wanted else {},
            fixed=(),
            bounds=(),
            homotopy=None,
            events=Events(),
        )

    def _check_stand_ins(self) -> None:
        """They speak for the true functions only where those are regular at the start."""
        if self._failure is not None:
            raise self._failure
        if self._has_cancelling_calls:
            raise UnableError(
                f"{self.model.name}: unable to tell the ranks: at the start, slopes of"
                f" {shortened(list(self.model.source.routines))} cancel as far as their iterations"
                " show. Write the equation without the terms that cancel."
            )

    @cached_property
    def _has_cancelling_calls(self) -> bool:
        machine = self.started.machine
        with np.errstate(all="ignore"):
            return bool(self.model.source.routines) and machine.form.rests_on_iterations(
                machine.t, machine.y
            )

    def system_of(self, model: Dae, *notes: str) -> System:
        whole = self.whole
        found = System.of(model, whole.space.engine, whole.seed, whole.backend, self.time)
        if any(self.graph.nodes[atom][0] == PARAMETER for atom in self.values):
            notes += ("The parameters that the start finds have their values in floating point.",)
        findings = tuple(self._just_after.findings()) if self._just_after else ()
        rounded = found.rounded or whole.rounded
        return replace(found, notes=(*whole.notes, *notes), findings=findings, rounded=rounded)

    def leaner(self, model: Dae) -> Smaller:
        """Without the unknowns that change no figure."""
        if len(model.sides) <= SMALL:
            return Smaller(model, int, 0)
        # Its guess is a consistent point, so no part of it is a wish that must be kept.
        smaller = lean(replace(model, initial={}))
        return replace(smaller, model=with_guess(smaller.model, model))

    @property
    def point(self) -> Mapping[int, int]:
        """The start as a guess."""
        return self._start[0]

    def note(self, met: Mode) -> list[str]:
        """Which mode a result speaks of."""
        if not self.model.is_hybrid:
            return []
        where = f", where {described(self.model, met.items())}" if met else ""
        frozen = " Its discrete variables have their values there." * bool(
            self.model.events.discrete
        )
        notes = [f"This is for the mode at the start{where}.{frozen}"] if where or frozen else []
        notes += [NOTE] if self.model.source.routines else []
        if unsure := [(atom, met[atom]) for atom in self.undecided if atom in met]:
            notes.append(
                "The start is on a boundary, and it is not shown that the solution goes on with"
                f" {described(self.model, unsure)}."
            )
        return notes

    def system(self) -> System:
        """The mode at the start, as written."""
        self.model.refuse_routines()
        model, met = self.smooth(self.mode)
        unsure = [(atom, met[atom]) for atom in self.undecided if atom in met]
        if unsure and self._just_after is not None and not self._just_after.start.regular:
            raise UnableError(
                f"{model.name}: unable to tell the mode at the start, which is a singular point on"
                f" the boundary of {described(self.model, unsure)}. Start a little later, with"
                " --from."
            )
        return self.system_of(model, *self.note(met))
