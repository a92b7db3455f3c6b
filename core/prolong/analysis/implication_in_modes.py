"""Whether an equation holds in every mode. A no needs a real solution inside its own mode."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from math import inf

from prolong.analysis.implication import judge
from prolong.components.following import explore
from prolong.components.implication import Judgement
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.events import Events
from prolong.expressions.graph import FLOOR, HELD, TIME
from prolong.index.tangent import WitnessTangent
from prolong.modes.conditions import Fixing, Mode, all_modes, described, ranges
from prolong.modes.situation import Situation
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.solutions.witness.real_series import RealWitness

_MOST_MODES = 64


def judge_in_modes(situation: Situation, question: int) -> tuple[Judgement, list[str]]:
    model, graph, notes = situation.model, situation.graph, []
    roots, values = [*model.equations, question], {}
    if any(
        graph.nodes[node][0] == HELD or graph.nodes[node][0] == FLOOR for node in graph.cone(roots)
    ):
        fixing = Fixing(model, situation.mode, values := situation.values)
        fixing.all(roots)
        modes, notes = [fixing.met], situation.note(fixing.met)
    else:
        modes = list(islice(all_modes(model, roots, values, situation.time), _MOST_MODES + 1))
    found, doubts = [], ["it has too many modes"] * (len(modes) > _MOST_MODES)
    for mode in modes[: 4 if doubts else None]:
        fixing = Fixing(model, mode, values)
        sides = tuple((fixing(left), fixing(right)) for left, right in model.sides)
        asked = fixing(question)
        gaps = {
            graph.sub(*fixing.all(graph.nodes[k][1:])): v
            for k, v in mode.items()
            if graph.nodes[k][0] != HELD
        }
        first, last = ranges(graph, mode, situation.time)[graph.node(TIME)]
        low, high = first.value, -last.value
        time = low if low == situation.time else low + 1 if high == inf else (low + high) / 2
        smooth = replace(model, sides=sides, lets={}, fixed=(), events=Events())
        whole = situation.whole
        system = System.of(smooth, whole.space.engine, whole.seed, whole.backend, time)
        try:
            found.append(judge(system, asked))
        except NoSolutionError:
            continue
        if not found[-1].holds:
            where = described(model, mode.items())
            if not gaps or _fails_inside(system, asked, gaps):
                return found[-1], notes or [f"It fails where {where}."] * bool(where)
            doubts.append(
                f"it fails on the equations for {where}, but on no solution that was found there"
            )
    if doubts:
        raise UnableError(f"{model.name}: unable to tell: {doubts[0]}.")
    if not found:
        raise NoSolutionError(f"{model.name}: the model has no solution in any mode.")
    return max(found, key=lambda own: (own.kind == "numerical", own.prolongations)), notes


def _fails_inside(system: System, question: int, gaps: Mode) -> bool:
    with suppress(NoWitnessError):
        for component in explore(system, system.equations, 16, stop=False):
            tangent = component.tangent
            assert isinstance(tangent, WitnessTangent) and isinstance(tangent.witness, RealWitness)
            reals = tangent.witness.point.reals
            with suppress(ZeroDivisionError):
                value, *signs = (jet[0] for jet in tangent.jets([question, *gaps], 1))
                below = [not reals.holds_zero(s) and float(reals.middle(s)) < 0 for s in signs]
                if below == list(gaps.values()) and not reals.holds_zero(value):
                    return True
    return False
