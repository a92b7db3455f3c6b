"""The linear model at a consistent point, from the Jacobian of the reduced equations."""

from collections.abc import Sequence
from itertools import compress, count
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from prolong.errors import UnableError
from prolong.expressions.graph import JET
from prolong.formats.wording import shortened
from prolong.modes.machine import Machine
from prolong.numerics.linear import irregular
from prolong.numerics.tape import Mask, Tape, Vector
from prolong.solutions.start.states import Part, States

# An entry is 0 but for rounding if it changes much when the Jacobian's entries change by this.
SHAKE = 2.0**-44


class Tangent:
    """How the rates and some `outputs` follow the states, on the manifold of the constraints.

    `free` are unknowns that must be states.
    """

    def __init__(self, machine: Machine, outputs: Sequence[int], free: Sequence[int] = ()) -> None:
        self.machine, self.problem, plant = machine, machine.form.problem, machine.plant
        problem, graph = self.problem, plant.graph
        self.free = [plant.image(graph.node(JET, j)) for j in free]
        self._choice = self._chosen()
        is_free = problem.is_jet & ~self._choice.bound
        self._square = Part(problem.tape, self._choice.rows, self._choice.bound)
        self._outputs = Tape(graph, list(map(plant.image, outputs)), plant.leaves, plant.held)
        is_open = is_free & (problem.stage == problem.top)
        self._states = np.flatnonzero(is_free & ~is_open)
        if is_open.any():
            self._vary(is_open)
            self._refuse_what_matters()
        self._vary(is_free & ~is_open)

    def _vary(self, entries: Mask) -> None:
        """The slopes are taken in these."""
        self.places = np.flatnonzero(entries)
        self._side = Part(self.problem.tape, self._choice.rows, entries)

    def _refuse_what_matters(self) -> None:
        """An open unknown does no harm if no rate and no output follows it, as in a redundant
        joint."""
        slopes = np.vstack(list(map(without_noise, self.matrices(), self.matrices(shake=SHAKE))))
        if names := list(compress(self.names, map(np.any, slopes.T))):
            raise UnableError(
                f"{self.machine.plant.whole.model.name}: the model leaves {shortened(names)} open,"
                " so it has no linear model. Add equations, or declare inputs."
            )

    def _chosen(self) -> States:
        """The states that the model asks for, or has fixed at its start, if they will do."""
        machine, problem, plant = self.machine, self.problem, self.machine.plant
        fixed = [bind.leaf for bind in plant.system.intent.binds if bind.leaf is not None]
        for wanted in ([*plant.events.preferred, *fixed], plant.events.preferred, ()):
            proposed = problem.vector(dict.fromkeys([*self.free, *wanted], 0))[1]
            try:
                return States(
                    problem, machine.t, machine.y, proposed & (problem.stage < problem.top)
                )
            except ZeroDivisionError:
                continue
        raise self._singular()

    def _singular(self) -> UnableError:
        return UnableError(
            f"{self.machine.plant.whole.model.name}: the equations are singular at this point, or"
            " a slope is infinite, so there is no linear model."
        )

    @property
    def names(self) -> list[str]:
        return [self.problem.name(k) for k in self.places.tolist()]

    def column(self, unknown: int) -> int:
        """Of one of the `free` unknowns."""
        leaves = [self.problem.leaves[k] for k in self.places]
        return leaves.index(self.machine.plant.image(self.machine.plant.graph.node(JET, unknown)))

    @property
    def rates(self) -> Vector:
        return np.asarray(self.machine.y[self.places + 1])

    def moves(self, y: Vector, shake: float = 0) -> Vector:
        """A row for each entry of the problem, and a column for each state."""
        entries = self.problem.tape.entries(self.machine.t, y)
        entries = entries * (1 + shake * irregular(len(entries)))
        moves = np.zeros((len(y), len(self.places)))
        moves[self.places, range(len(self.places))] = 1
        if moves.size and self._choice.bound.any():
            side = self._side.at(entries)
            right = side if isinstance(side, np.ndarray) else side.toarray()
            if (bound := self._square.solve(entries, -right)) is None or not np.isfinite(
                bound
            ).all():
                raise self._singular()
            moves[self._choice.bound] = bound
        return moves

    def matrices(self, y: Vector | None = None, shake: float = 0) -> tuple[Vector, Vector]:
        """The slopes of the states' rates, and of the outputs."""
        machine, tape = self.machine, self._outputs
        moves, places = self.moves(machine.y if y is None else y, shake), machine.form.places
        entries = tape.entries(machine.t, machine.reading)
        entries = entries * (1 - shake * irregular(len(entries)))
        slopes = csr_matrix((entries, (tape.rows, tape.columns)), tape.shape)
        return moves[self._states + 1], slopes @ (moves[places] * (places >= 0)[:, None])


class StateSpace(NamedTuple):
    """x' = A·x + B·u and y = C·x + D·u + E[0]·u' + E[1]·u'' + …"""

    states: list[str]
    A: Vector
    B: Vector
    C: Vector
    D: Vector
    E: list[Vector]
    # The states that have had multiples of the inputs taken from them.
    shifted: list[str]


def without_noise(exact: Vector, shaken: Vector) -> Vector:
    return np.where(np.abs(shaken - exact) > np.abs(exact) / 4, 0, exact) + 0.0


def state_space(tangent: Tangent, chains: Sequence[Sequence[int]]) -> StateSpace | None:
    """None if the last link of a chain matters, as still higher derivatives may then matter too.

    The rates may depend on derivatives of the inputs. With z = x - B_k·u^(k-1) as the state, the
    k-th drops out of them, and shows in the outputs instead.
    """
    links = np.array([list(map(tangent.column, chain)) for chain in chains], dtype=np.intp).T
    own = np.setdiff1d(np.arange(len(tangent.places)), links)
    versions = []
    for shake in (0, SHAKE):
        rates, outputs = tangent.matrices(shake=shake)
        a, c = rates[np.ix_(own, own)], outputs[:, own]
        levels = links if len(chains) else np.zeros((2, 0), np.intp)
        b, d = (
            np.array([matrix[:, level] for level in levels]) for matrix in (rates[own], outputs)
        )
        for k in range(len(b) - 1, 0, -1):
            b[k - 1], d[k - 1] = b[k - 1] + a @ b[k], d[k - 1] + c @ b[k]
        versions.append([a, c, b, d])
    a, c, b, d = map(without_noise, *versions)
    if b[-1].any() or d[-1].any():
        return None
    names, last = [tangent.names[k] for k in own], next(k for k in count(1) if not d[k:].any())
    shifted = [name for k, name in enumerate(names) if b[1:, k].any()]
    return StateSpace(names, a, b[0], c, d[0], list(d[1:last]), shifted)
