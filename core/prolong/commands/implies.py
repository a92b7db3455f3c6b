"""`implies`: whether an equation holds on every solution of a model."""

from functools import partial

from prolong.components.implication import judge
from prolong.formats.dae.reader import parse_equation
from prolong.model import Model
from prolong.reports.equations import Implication
from prolong.reports.results import stamp
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.workers import Limits
from prolong.solutions.system import System


def implies(
    model: Model,
    equation: str,
    *,
    from_: float = 0,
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
    )


def _implies(system: System, text: str) -> Implication:
    found = judge(system, parse_equation(system.model, system.graph, text))
    return Implication(
        equation=text.strip(),
        implies=found.holds,
        prolongations=found.prolongations,
        **stamp(system, found.kind),
    )
