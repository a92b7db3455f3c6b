"""What the loop has met, in the model's own terms."""

from prolong.expressions.calculus import derivative
from prolong.formats.wording import shortened
from prolong.runtime.compiled import Compiled
from prolong.runtime.native.outcomes import OTHER_BRANCH, SOLVED
from prolong.runtime.stopping import StoppedError
from prolong.solutions.start.problem import Problem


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


def _stopped(compiled: Compiled, t: float, slots: list[int], sentence: str) -> StoppedError:
    problem = compiled.lowered.problem
    model = problem.system.model
    equations = _written(problem, [compiled.layout.rows[slot] for slot in slots])
    names = [model.source.spelled(problem.name(slot)) for slot in slots]
    lines = list(dict.fromkeys(f"line {model.line(k)}" for k in equations))
    reason = sentence.format(names=shortened(names), lines=shortened(lines) or "its equations")
    return StoppedError(t, reason, "singular-point", names, equations)


def stuck(compiled: Compiled, t: float) -> StoppedError:
    model = compiled.loop.model
    if model.failure == SOLVED:
        return StoppedError(t, "the steps have become too short")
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
