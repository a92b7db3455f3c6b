"""`eliminate`: the differential equations that some of the unknowns satisfy."""

from collections.abc import Iterable
from functools import partial

from prolong.analysis.planner import main_component
from prolong.completion.elimination import relations_among, with_edges
from prolong.completion.transformations import with_generic_sides
from prolong.errors import InputError
from prolong.formats.wording import shortened
from prolong.host.route import stage
from prolong.model import Model
from prolong.reports.equations import Elimination
from prolong.reports.expressions import Expressions
from prolong.reports.results import stamp
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.solutions.system import System


def eliminate(
    model: Model,
    keep: str | Iterable[str],
    *,
    generic: bool = False,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    verify: bool = False,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Elimination:
    """The equations of least order in the kept unknowns: a characteristic set of their relations.

    >>> import prolong
    >>> eliminate(prolong.parse("unknowns: x, y \\n x' = y \\n y' = -x"), "x").equations
    ("x'' + x",)
    """
    names = [name.strip() for name in (keep.split(",") if isinstance(keep, str) else keep)]
    for name in names or [""]:
        if name not in model.unknowns:
            raise InputError(
                f"--keep: '{name}' is not an unknown. The unknowns are {shortened(model.unknowns)}."
            )
    compute = partial(_eliminate, kept={model.unknowns.index(name) for name in names})
    model = with_generic_sides(model) if generic else model
    return dispatch(
        compute, model, RANKS, backend, seed, Limits(timeout, memory), verify, explain, time=from_
    )


def _eliminate(system: System, kept: set[int]) -> Elimination:
    component, notes = main_component(system)
    with stage("elimination"):
        relations = relations_among(system, component, kept)
    equations = relations.equations
    if system.has_sheets:
        with stage("solutions on which a root stays 0") as record:
            equations = with_edges(system, equations, kept)
            record.outcome = "kept" if equations == relations.equations else "kept by a factor"
    spelled = partial(Expressions, system.model, system.graph)
    if relations.unsigned:
        roots = shortened(spelled(relations.unsigned).texts())
        notes.append(f"The kept unknowns do not show the sign of {roots}, so it may be either.")
    expressions = spelled(equations)
    return Elimination(
        equations=expressions.texts(),
        inequalities=spelled(relations.inequalities).texts(),
        _expressions=expressions,
        **stamp(system, component.kind, notes),
    )
