"""The states of a reduced model, and the start that it must keep."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from prolong.analysis.planner import start_of
from prolong.components.sampling import Component
from prolong.errors import ProlongError, UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET, Graph
from prolong.index.ranks import free_states
from prolong.index.tangent import WitnessTangent
from prolong.reduction.dummy import Key
from prolong.solutions.intent import missing_values
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.search import Start
from prolong.solutions.start.states import States
from prolong.solutions.start.values import moved
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm


def chosen_states(
    system: System, form: RegularForm, component: Component
) -> tuple[list[Key], Start | None]:
    """States that suit the user's start if there is one, and that start."""
    assert isinstance(component.tangent, WitnessTangent)
    states = free_states(component.tangent, form)
    if not system.intent.guided or missing_values(system.model):
        return states, None
    start = component.start
    # Where the guess led nowhere, the component was found from some other point.
    if start is not None and replace(start.problem.system.intent, time=0) != replace(
        system.intent, time=0
    ):
        start = None
    if start is None:
        with suppress(UnableError):
            start = start_of(system).start
    if start is None:
        return states, None
    problem = Problem(system, form, system.model.orders)
    y, t = problem.vector(start.problem.values(start.y))[0], problem.time
    proposed = problem.vector({system.graph.node(JET, *key): 0 for key in states})[1]
    with np.errstate(all="ignore"), suppress(ZeroDivisionError):
        best, entries = States(problem, t, y), problem.tape.entries(t, y)
        with suppress(ZeroDivisionError):
            own = States(problem, t, y, proposed).sensitivity(entries)
            if own <= 2 * max(1, best.sensitivity(entries)):
                return states, start
        states = [problem.keys[index] for index in best.free if problem.is_jet[index]]
    return states, start


def with_start(model: Dae, graph: Graph, start: Start) -> Dae:
    """The model with its start as the guess, so that no other rule of precedence can change it."""
    problem = start.problem
    d = problem.form.offsets.d
    guess = {
        leaf: graph.number(Fraction(f"{value:.15g}"))
        for leaf, value in problem.values(start.y).items()
        if (key := graph.nodes[leaf])[0] != JET or key[2] <= d.get(key[1], 0)
    }
    return replace(model, graph=graph, initial=guess)


def keeps_start(system: System, reduced: Dae, start: Start) -> bool:
    """Whether the reduced model, whose first unknowns are the model's, starts where it does."""
    if moved(start.problem, start.y) or start.assumed.any():
        return False
    again = System.of(reduced, system.space.engine, system.seed, system.backend, system.intent.time)
    try:
        other = start_of(again).start
    except ProlongError:
        return False
    assert other is not None
    ours, theirs = (
        s.y[[s.problem.place[j, 0] for j in range(system.unknowns)]] for s in (start, other)
    )
    return bool(np.allclose(ours, theirs, 1e-9, 1e-14 * np.abs(ours).max()))
