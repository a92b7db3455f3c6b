"""`implies`: whether an equation holds on every solution of a model."""

from functools import partial
from typing import TYPE_CHECKING

from prolong.analysis.implication import judge
from prolong.analysis.planner import situation_of
from prolong.components.implication import Judgement
from prolong.expressions.graph import DIV
from prolong.formats.dae.reader import parse_equation
from prolong.model import Model
from prolong.reports.equations import Implication
from prolong.reports.results import stamp
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.solutions.system import System

if TYPE_CHECKING:
    from prolong.modes.situation import Situation


def implies(
    model: Model,
    equation: str,
    *,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    verify: bool = False,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Implication:
    """Whether the equation holds on every component. If that cannot be told, it raises.

    >>> import prolong
    >>> bool(implies(prolong.parse("unknowns: x \\n x' = x^2"), "x'' = 2*x^3"))
    True
    """
    return dispatch(
        partial(_implies, text=equation),
        model,
        RANKS,
        backend,
        seed,
        Limits(timeout, memory),
        verify,
        explain,
        time=from_,
        in_modes=partial(_in_modes, text=equation),
    )


def _implies(system: System, text: str) -> Implication:
    question = parse_equation(system.model, system.graph, text)
    if any(system.graph.nodes[node][0] > DIV for node in system.graph.cone([question])):
        return _in_modes(situation_of(system), text)
    return _result(system, text, judge(system, question), [])


def _in_modes(situation: "Situation", text: str) -> Implication:
    from prolong.analysis.implication_in_modes import judge_in_modes

    situation.model.refuse_routines()
    question = parse_equation(situation.model, situation.graph, text)
    return _result(situation.whole, text, *judge_in_modes(situation, question))


def _result(system: System, text: str, found: Judgement, notes: list[str]) -> Implication:
    return Implication(
        equation=text.strip(),
        implies=found.holds,
        prolongations=found.prolongations,
        **stamp(system, found.kind, notes),
    )
