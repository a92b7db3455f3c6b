"""A guess from Modelica's `homotopy`: solve the simplified model, and follow it to the actual."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.graph import JET, PARAMETER
from prolong.expressions.rewriting import Rewriter
from prolong.formats.dae.writer import fresh_name
from prolong.modes.plant import Plant
from prolong.modes.search import EventError
from prolong.modes.situation import Situation
from prolong.modes.starting import StartSearch
from prolong.solutions.intent import intent_of
from prolong.solutions.system import System
from prolong.strategy import HOMOTOPY_STEPS

_LONGEST_STEP, _SHORTEST_STEP = 1 / 8, 1e-9
_FOLLOWED = "The guess is the end of the model's homotopy, in place of its start values."
_NOT_FOLLOWED = "The model's homotopy could not be followed, so the start is found without it."


def guided_by_homotopy(situation: Situation) -> tuple[System, str]:
    """The system with that guess, and the outcome in words."""
    given = situation.given
    try:
        with np.errstate(all="ignore"):
            values, steps = _followed(situation)
    except (NoSolutionError, UnableError):
        return replace(given, notes=(*given.notes, _NOT_FOLLOWED)), "declined: the path was lost"
    model, graph = situation.model, situation.graph
    fixed = {left for left, _ in situation.whole.model.fixed}
    guess = {
        leaf: graph.number(Fraction(f"{value:.15g}"))
        for leaf, value in values.items()
        if leaf not in fixed
    }
    # Only what the modeller gave counts as moved, and is kept when assignments are torn out.
    added = {model.leaf_name(*graph.nodes[leaf]) for leaf in guess.keys() - model.initial.keys()}
    source = replace(model.source, defaults=model.source.defaults | added)
    model = replace(model, initial={**model.initial, **guess}, source=source, homotopy=None)
    intent = replace(given.intent, guess=intent_of(model, graph, given.intent.time).guess)
    system = replace(given, model=model, intent=intent, notes=(*given.notes, _FOLLOWED))
    return system, f"followed in {steps} steps"


def _followed(situation: Situation) -> tuple[dict[int, float], int]:
    """The share is a parameter that is fixed at the start, at a value that grows to 1."""
    whole, graph = situation.whole, situation.graph
    model, homotopy = whole.model, situation.model.homotopy
    assert homotopy is not None
    share = graph.node(PARAMETER, len(model.parameters))
    renamed = Rewriter(graph, {homotopy.share: share})
    by_option = model.fixed[len(homotopy.fixed) :]
    blended = replace(
        model,
        parameters=(*model.parameters, fresh_name("share", set(model.names))),
        sides=tuple((renamed(left), renamed(right)) for left, right in homotopy.sides),
        fixed=(
            *((renamed(a), renamed(b)) for a, b in homotopy.fixed),
            *by_option,
            (share, graph.zero),
        ),
        initial={**model.initial, share: graph.zero},
        homotopy=None,
    )
    intent = intent_of(blended, graph, whole.intent.time)
    plant = Plant(replace(whole, model=blended, intent=intent), situation.start_of)
    search = StartSearch(plant, lenient=True)
    start, reached, step = search.run(), 0.0, _LONGEST_STEP
    for count in range(1, HOMOTOPY_STEPS + 1):
        goal = min(reached + step, 1)
        further = search.continued(start, share, goal)
        if further is None:
            step /= 8
            if step < _SHORTEST_STEP:
                break
            continue
        start, reached, step = further, goal, min(2 * step, _LONGEST_STEP)
        if reached == 1:
            return _worth_keeping(search, situation), count
    raise EventError("the path was lost")


def _worth_keeping(search: StartSearch, situation: Situation) -> dict[int, float]:
    """The values that a search for the start has to find: those that tearing leaves."""
    plant, machine, graph = search.plant, search.machine, situation.graph
    kept = set(plant.system.model.unknowns) & set(situation.model.unknowns)
    kept |= set(situation.plant.system.model.unknowns)
    open_values = {
        search.last.problem.name(k) for k in np.flatnonzero(search.last.assumed).tolist()
    }
    values = {}
    for leaf, value in zip(plant.shown, plant.outputs(machine.t, machine.reading), strict=True):
        op, _, order = graph.nodes[leaf]
        name = plant.name(leaf)
        is_wanted = leaf in situation.model.initial or (op == JET and not order and name in kept)
        if is_wanted and name not in open_values and np.isfinite(value):
            values[leaf] = float(value)
    return values
