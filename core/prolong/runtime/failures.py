"""What the loop has met, in the model's own terms."""

import numpy as np

from prolong.expressions.calculus import derivative
from prolong.formats.wording import shortened
from prolong.numerics.linear import irregular
from prolong.numerics.tape import Vector
from prolong.runtime.compiled import Compiled
from prolong.runtime.native.outcomes import OTHER_BRANCH, SOLVED
from prolong.runtime.stopping import StoppedError
from prolong.solutions.start.problem import Problem
from prolong.strategy import MEDIUM

# An equation is noise if its rounding errors pass this share of what its unknowns do to it. Less
# than that can already hold up Newton's method.
_NOISY, _HINDERING = 1e-5, 1e-9


def _written(problem: Problem, rows: list[int]) -> list[int]:
    """The model's equations of which these rows are derivatives."""
    system, wanted = problem.system, {problem.equations[row] for row in rows}
    places = {node: k for k, node in enumerate(system.equations)}
    pairs = zip(problem.form.rows, problem.form.offsets.c, strict=False)
    return sorted(
        places[node]
        for node, offset in pairs
        if node in places
        and any(
            derivative(system.graph, node, k) in wanted for k in range(offset + problem.top + 1)
        )
    )


def _stopped(
    compiled: Compiled, t: float, slots: list[int], sentence: str, kind: str = "singular-point"
) -> StoppedError:
    problem = compiled.lowered.problem
    model = problem.system.model
    equations = _written(problem, [compiled.layout.rows[slot] for slot in slots])
    names = [model.source.spelled(problem.name(slot)) for slot in slots]
    lines = list(dict.fromkeys(f"line {model.line(k)}" for k in equations))
    reason = sentence.format(names=shortened(names), lines=shortened(lines) or "its equations")
    return StoppedError(t, reason, kind, names, equations)


def stuck(compiled: Compiled, t: float) -> StoppedError:
    model = compiled.loop.model
    if model.failure == SOLVED:
        return StoppedError(t, "the steps have become too short")
    if failure := lost_digits(compiled, t, compiled.point, _HINDERING):
        return failure
    unknowns = model.failed.plan.unknowns
    if model.failure == OTHER_BRANCH:
        sentence = "the root of {lines} for {names} ends at a fold, or meets another root"
    elif model.failed.is_linear:
        sentence = "{lines} can no longer be solved for {names}, as the matrix is singular"
    else:
        sentence = "{lines} can no longer be solved for {names}: the root ends here, as at a fold"
    return _stopped(compiled, t, unknowns, sentence)


def outside(compiled: Compiled, t: float) -> StoppedError:
    model = compiled.lowered.problem.system.model
    for equation, slot in enumerate(compiled.lowered.slots.cofactors):
        if compiled.values[slot] < 0:
            reason = f"the root of line {model.line(equation)} meets another root"
            return StoppedError(t, reason, "singular-point", equations=[equation])
    return StoppedError(t, "the argument of a root or a logarithm turns negative")


def pole(compiled: Compiled, t: float) -> StoppedError:
    culprit = compiled.loop.seams.culprit
    return _stopped(compiled, t, [culprit], "{names} passes through infinity, by {lines}")


def lost_digits(
    compiled: Compiled, t: float, y: Vector, share: float = _NOISY
) -> StoppedError | None:
    """A long polynomial may cancel to noise, in which Newton's method finds roots anywhere.

    The bound on its rounding error must say so, and its values along a short line must be rough.
    """
    layout, problem = compiled.layout, compiled.lowered.problem
    if not layout.iterated or len(problem.equations) > MEDIUM:
        return None
    tape, sizes = problem.tape, np.maximum(compiled.sizes[: len(y)], np.abs(y))
    here = tape.linearised(t, y)
    # What a move of each unknown by its whole size would do to each equation.
    reach = np.bincount(tape.rows, np.abs(here.entries) * sizes[tape.columns], tape.shape[0])
    for slot in layout.iterated:
        row = layout.rows[slot]
        if (noise := np.finfo(float).eps * here.sizes[row] / reach[row]) > share:
            step = min(noise, _NOISY) * irregular(len(y))
            nearby = (y * (1 + k * step) for k in range(8))
            bends = np.diff([tape.residual(t, own)[row] for own in nearby], 3)
            if np.abs(bends).max() > share / 100 * reach[row] > 0:
                sentence = "{lines} cancels to noise in floats, so {names} is not to be trusted"
                return _stopped(compiled, t, [slot], sentence, "rounding")
    return None
