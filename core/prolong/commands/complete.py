"""`complete`: the completion of Pritchard and Sit, and what it says of initial value problems."""

from collections.abc import Sequence
from functools import partial

from prolong.algebra.fractions import lowest_terms
from prolong.algebra.polynomial import Poly, product
from prolong.analysis.planner import all_components
from prolong.completion import charts as ps
from prolong.completion.forced_identities import stand_as_unknowns
from prolong.completion.prolongation import Completion
from prolong.completion.sheets import keep_real_sheets
from prolong.completion.uniqueness import given_point, verdict
from prolong.errors import UnableError
from prolong.expressions.graph import JET
from prolong.formats.dae.reader import Assignments
from prolong.host.frozen import FrozenMapping
from prolong.host.route import stage
from prolong.model import Model
from prolong.reports.equations import Chart, Completed
from prolong.reports.expressions import Expressions
from prolong.reports.results import stamp
from prolong.running.choice import PARAMETRIC
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.solutions.system import System


def complete(
    model: Model,
    *,
    at: Assignments | None = None,
    backend: str = "auto",
    seed: int = 0,
    verify: bool = False,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Completed:
    """Complete a polynomial or rational system. The states are the derivatives below its order."""
    return dispatch(
        partial(_complete, at=at),
        model,
        PARAMETRIC,
        backend,
        seed,
        Limits(timeout, memory),
        verify,
        explain,
    )


def _complete(system: System, at: Assignments | None) -> Completed:
    model, graph = system.model, system.graph
    completion = Completion(system, model.highest_order)
    atoms = completion.form.functions.atoms
    known = all_components(system).components if atoms and at is None else []
    if atoms and not (known and stand_as_unknowns(completion, known)):
        raise UnableError(
            f"{model.name}: completion assumes a polynomial system, and here the functions cannot"
            " stand as plain unknowns. prolong.to_polynomial gives a polynomial model."
        )
    point = None if at is None else given_point(completion, at)
    with stage("completion") as record:
        ideal = ps.CompleteIdeal(completion, partial(keep_real_sheets, completion, known))
        record.outcome = f"{len(completion.basis)} constraints"
    with stage("charts"):
        charts = ideal.charts()

    def expressions(polynomials: Sequence[Poly]) -> Expressions:
        signed = completion.canonical(ideal.algebra, polynomials).signed(polynomials)
        return Expressions(model, graph, [completion.node(item, ideal.algebra) for item in signed])

    def shown(chart: ps.Chart) -> Chart:
        quotients = (lowest_terms(system.space.engine, *rate) for rate in chart.rates)
        nodes = [graph.div(*map(completion.node, quotient)) for quotient in quotients]
        names = (model.leaf_name(JET, j, model.highest_order) for j in range(system.unknowns))
        field = FrozenMapping(zip(names, Expressions(model, graph, nodes).texts(), strict=True))
        return Chart(expressions([product(chart.condition)]).texts()[0], field)

    identities = completion.algebra.basis(completion.identities)
    trivial = completion.algebra.contains(identities, completion.basis)
    constraints = expressions(
        [item for item, known in zip(completion.basis, trivial, strict=True) if not known]
    )
    return Completed(
        algebraic_index=ideal.index,
        essential_degree=ideal.essential_degree,
        constraints=constraints.texts(),
        unconstrained=not constraints.nodes,
        underdetermined=not charts,
        charts=tuple(map(shown, charts)),
        essential_basis=expressions(ideal.strong_basis).texts(),
        quasilinear=expressions(ideal.quasilinear).texts(),
        at_point=None if point is None else verdict(completion, charts, point),
        _expressions=constraints,
        **stamp(system, "proved" if completion.certain and not atoms else "probable"),
    )
