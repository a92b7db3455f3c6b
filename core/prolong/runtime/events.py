"""The events that the compiled model hands back, and the verdict on a jump."""

from functools import cached_property

import numpy as np

from prolong.formats.wording import shortened
from prolong.modes.event import run_event
from prolong.modes.jumps import reaches_an_unknown
from prolong.modes.machine import NOISE, Machine
from prolong.modes.search import EventError
from prolong.numerics.tape import Tape, Vector
from prolong.runtime.cache import Cache
from prolong.runtime.compiled import Compiled
from prolong.runtime.delays import Recorder
from prolong.runtime.native.accuracy import SLIGHT
from prolong.runtime.stopping import ModelStoppedError, StoppedError
from prolong.runtime.tolerances import Tolerances

# How many tolerances a conserved quantity may drift by.
_DRIFT = 1_000

# A relation that has come to hold, or the complement of one that has ceased to.
Changes = tuple[int, ...]


class NoNextModeError(ModelStoppedError):
    pass


class Events:
    """`log` has those that something felt. `ended` is what the model said, if it ended the run."""

    def __init__(self, machine: Machine, cache: Cache, tolerances: Tolerances, span: float) -> None:
        self.machine, self.plant, self.tolerances = machine, machine.plant, tolerances
        self.relations, self.jumps = cache.relations, cache.jumps
        self.recorder = Recorder(machine, span) if self.plant.events.delays else None
        self.log: list[tuple[float, Changes]] = []
        self.ended: str | None = None
        self._causes: dict[Changes, str | None] = {}
        self.relations.clear()
        self.jumps.table[:], machine.slack = 0, self.relations.slack
        if self.plant.has_unwatched and machine.invariants:
            sizes = self.plant.gaps.linearised(machine.t, machine.reading).sizes
            machine.invariants = {
                k: _DRIFT * tolerances.rtol * sizes[k] for k in machine.invariants
            }
        self._share_pins()

    @property
    def needs_each(self) -> bool:
        """Whether no event may be left to the compiled model."""
        return self.recorder is not None or bool(self.machine.invariants)

    def cause(self, changes: Changes) -> str | None:
        if changes not in self._causes:
            causes = (self.plant.cause(max(k, ~k), k >= 0) for k in changes)
            worded = list(dict.fromkeys(filter(None, causes)))
            self._causes[changes] = shortened(worded, 4) if worded else None
        return self._causes[changes]

    def _share_pins(self) -> None:
        relations, machine = self.relations, self.machine
        relations.pins[:] = relations.drifts[:] = -1
        for k, (truth, gap) in machine.pins.items():
            relations.pins[k], relations.pinned_gaps[k] = truth, gap
        relations.drifts[list(machine.invariants)] = list(machine.invariants.values())

    def run(self, compiled: Compiled) -> None:
        machine, plant, relations = self.machine, self.plant, self.relations
        t, form, y, reading = machine.t, machine.form, machine.y, machine.reading
        truths, held, crossed = machine.truths.copy(), plant.held.copy(), relations.crossed > 0
        is_pinned = (relations.pins >= 0) & ~crossed
        machine.pins = {k: pin for k, pin in machine.pins.items() if is_pinned[k]}
        self._loosen_invariants()
        self.jumps.before[:] = plant.state_values(t, reading)
        relations.changed[:] = machine.relations() != truths
        changes = tuple(~k if truths[k] else k for k in np.flatnonzero(relations.changed).tolist())
        cause = self.cause(changes) or "a switch"
        # The solver stopped for these, and yet they stay as they are.
        for k in np.flatnonzero(crossed * (1 - relations.changed) * relations.returning).tolist():
            relation = plant.cause(k, bool(truths[k]))
            raise self._chatter(f"the events at {relation} pile up without end", [k])
        if self.recorder is not None:
            self.recorder.before_event()
        try:
            was_reset = run_event(machine)
        except EventError as error:
            stop = NoNextModeError(t, f"at {cause}, {error}", "singular-mode", self._names(changes))
            raise stop from None
        if self.recorder is not None:
            self.recorder.after_event()
        if was_reset or machine.checks() or (held != plant.held)[plant.felt].any():
            self.log.append((t, changes))
        if not was_reset and (jump := self._jump(compiled, reading)):
            raise ModelStoppedError(t, f"at {cause}, {jump[1]}", "impulse", [jump[0]])
        has_moved = machine.form is not form or not np.allclose(machine.y, y, 1e-9, 0)
        if compiled.loop.is_chattering(has_moved, was_reset):
            raise self.chatter()
        self._share_pins()

    def _names(self, changes: Changes | list[int]) -> list[str]:
        return self.plant.names_in([max(k, ~k) for k in changes])

    def _chatter(self, words: str, relations: list[int]) -> StoppedError:
        return ModelStoppedError(
            self.machine.t, f"it chatters: {words}", "chattering", self._names(relations)
        )

    def chatter(self) -> StoppedError:
        changed = np.flatnonzero(self.relations.changed + self.relations.crossed).tolist()
        changes = tuple(k if self.machine.truths[k] else ~k for k in changed)
        return self._chatter(f"{self.cause(changes) or 'a switch'} changes back and forth", changed)

    def _loosen_invariants(self) -> None:
        """An event may end what kept a gap at 0. One that no constraint holds there has drifted
        with the solver's error, and it counts as 0 until it has clearly left."""
        machine, rtol = self.machine, self.tolerances.rtol
        if kept := [k for k in machine.invariants if not self.relations.crossed[k]]:
            gaps, _, sizes = self.plant.gaps.linearised(machine.t, machine.reading)
            kept = [k for k in kept if abs(gaps[k]) > NOISE * sizes[k]]
        machine.invariants = {k: max(2 * abs(gaps[k]), _DRIFT * rtol * sizes[k]) for k in kept}

    @cached_property
    def _continuous(self) -> Tape:
        plant = self.plant
        return Tape(plant.graph, list(map(plant.image, plant.continuous)), plant.leaves, plant.held)

    def _jump(self, compiled: Compiled, reading_before: Vector | None) -> tuple[str, str] | None:
        """What would jump, and a sentence on it. The compiled model learns what is only noise."""
        machine, plant, jumps, tape = self.machine, self.plant, self.jumps, self._continuous
        after, entries, _ = tape.linearised(machine.t, machine.reading)
        typical = compiled.typical[compiled.lowered.read_slots]
        effects = np.nan_to_num(np.abs(entries), posinf=0) * typical[tape.columns]
        units = np.bincount(tape.rows, effects, tape.shape[0]) * self.tolerances.follows_units
        np.fmax(jumps.largest, np.abs(jumps.before), out=jumps.largest)
        jumps.allowed[:] = SLIGHT * self.tolerances.atol * np.where(units > 0, units, 1)
        least = jumps.allowed + SLIGHT * self.tolerances.rtol * jumps.largest
        jumped = np.abs(after - jumps.before) > least
        if (
            machine.has_slid
            and reading_before is not None
            and not reaches_an_unknown(plant, machine.t, reading_before, machine.reading)
        ):
            jumped[: len(plant.states)] = False
        if not jumped.any():
            return None
        k, name = int(jumped.argmax()), "what is under a derivative"
        if k < len(plant.states):
            name = plant.whole.model.source.spelled(plant.name(plant.states[k]))
        return name, (
            f"{name} would jump from {jumps.before[k]:.9g} to {after[k] + 0:.9g}. That needs an"
            " impulse, which the model does not give"
        )

    def judge_seam(self, compiled: Compiled) -> None:
        """Just after a switch without an event. Unknowns may jump together there, which only an
        event can show, so the stop is one of the solver."""
        if jump := self._jump(compiled, None):
            raise StoppedError(self.machine.t, f"at a switch, {jump[1]}", "impulse", [jump[0]])

    def check(self) -> None:
        for check in self.machine.checks():
            if check.fails:
                raise ModelStoppedError(self.machine.t, check.message, "failed-assertion")
            self.ended = check.message

    @property
    def wants_the_end(self) -> bool:
        return any(variable.kind == "end" for variable in self.plant.events.discrete)

    def finish(self, compiled: Compiled) -> None:
        """The event at the end of a run."""
        last = [variable.kind == "end" for variable in self.plant.events.discrete]
        self.machine.now[last], self.relations.crossed[:] = 1, 0
        self.run(compiled)
        self.check()
