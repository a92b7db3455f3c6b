"""Whether a solution can stay in a mode for a while."""

from collections.abc import Sequence
from dataclasses import replace

from prolong.algebra.real_arithmetic import Answer
from prolong.analysis.planner import survey
from prolong.components.true_form import true_form
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import TIME, Graph
from prolong.modes.assignments import Smaller, torn
from prolong.modes.possibility import Region
from prolong.modes.situation import Situation
from prolong.solutions.start.conflicts import consequences
from prolong.strategy import MEDIUM, SMALL
from prolong.structure.offsets import least_offsets, signature


def can_hold(
    situation: Situation,
    region: Region,
    smooth: Dae,
    order: int | None,
    branch: list[int] | None = None,
) -> bool | None:
    """None if that is not known. `smooth` is the model in the mode, and `branch` has the equations
    of one of its components, if there are several.

    A mode with no `order` has no solution. Then it is asked whether the equations that it shares
    with the start let the model reach it.
    """
    graph, equations = situation.graph, branch or list(smooth.equations)
    if order is None:
        at_start = set(situation.smooth(situation.mode)[0].equations)
        equations = [row for row in equations if row in at_start]
    near = {leaf: float(graph.rational.get(value, 0)) for leaf, value in situation.point.items()}
    near[graph.node(TIME)] = situation.time + 1
    if len(equations) > SMALL:
        return _can_hold_in_large(region, replace(smooth, initial={}), equations, order, near)
    derived, is_plain = consequences(graph, equations), _is_plain(graph, equations, order)
    facts = region.with_equations(equations, derived)
    if (proposal := facts.decide()).holds is False:
        return False
    closed = region.equalities(facts)
    if order is not None and (closed or not is_plain):
        sides = tuple((row, graph.zero) for row in (*equations, *closed))
        try:
            staying = situation.system_of(
                replace(smooth, sides=sides, lines=(), lets={}, initial={})
            )
            answer = survey(staying)
            form = true_form(staying, answer.main)
        except NoSolutionError:
            return False
        except UnableError:
            return None
        derived = staying.graph.exported(form.constraints + form.top, graph)
        proposal = region.with_equations([*equations, *closed], derived).decide()
        if proposal.holds is False:
            is_all = answer.census.exhaustive and len(answer.census.components) == 1
            return False if is_all else None
    return proposal.holds or region.has_point(equations + derived, closed, proposal, near) or None


def _is_plain(graph: Graph, equations: Sequence[int], order: int | None) -> bool:
    """Otherwise terms cancel, and the offsets do not show all the constraints."""
    return order in (None, least_offsets(signature(graph, equations), {}).order)


def _can_hold_in_large(
    region: Region, smooth: Dae, equations: list[int], order: int | None, near: dict[int, float]
) -> bool | None:
    """By a point of the torn form. A second exact analysis would cost too much."""
    graph = region.graph
    # The conditions alone give the discrete values. Without those, a point needs no solver.
    proposal = region.facts.decide() if region.has_discretes else Answer(None, {}, {})
    if proposal.holds is False:
        return False
    smaller = Smaller(smooth, int, 0) if order is None else torn(smooth)
    rows = equations if order is None else list(smaller.model.equations)
    if _is_plain(graph, rows, order):
        rows += consequences(graph, rows)
        if region.has_point(rows, [], proposal, near, smaller.image):
            return True
    known = equations if len(equations) <= MEDIUM else []
    facts = region.with_equations(known, consequences(graph, known))
    return False if facts.is_refuted(rounds=1) else None
