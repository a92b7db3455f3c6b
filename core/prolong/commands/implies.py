"""`implies`: whether an equation holds on every solution of a model."""

from dataclasses import replace
from functools import partial

from prolong.components.search import find_components
from prolong.errors import UnableError
from prolong.formats.dae.reader import parse_equation
from prolong.index.tangent import WitnessTangent
from prolong.model import Model
from prolong.reports.equations import Implication
from prolong.reports.results import stamp
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.workers import Limits
from prolong.solutions.system import System
from prolong.structure.offsets import highest_orders


def implies(
    model: Model,
    equation: str,
    *,
    backend: str = "auto",
    seed: int = 0,
    verify: bool = False,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Implication:
    """Evaluate the equation on a generic solution of each component.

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
    )


def _implies(system: System, text: str) -> Implication:
    model, graph = system.model, system.graph
    question = parse_equation(model, graph, text)
    findings = find_components(replace(system, questions=[question]))
    tangents = [part.tangent for part in findings.components] + [
        part.tangent for part in findings.singular
    ]
    holds = True
    for tangent in tangents:
        assert isinstance(tangent, WitnessTangent)
        try:
            (jet,) = tangent.jets([question], 2)
        except ZeroDivisionError:
            raise UnableError(
                f"{model.name}: a denominator of the equation is zero on a component."
            ) from None
        holds &= all(map(tangent.witness.point.arithmetic.is_zero, jet))
    order = max([model.highest_order - 1, *highest_orders(graph, graph.jets(question)).values()])
    sigma = max(part.figures.sigma for part in findings.components)
    unseen = ["It holds on each component found, and the search for others was not exhaustive."]
    return Implication(
        equation=text.strip(),
        implies=holds,
        prolongations=order - model.highest_order + 1 + sigma,
        **stamp(
            system,
            min(part.kind for part in findings.components),
            unseen if holds and not findings.exhaustive else [],
        ),
    )
