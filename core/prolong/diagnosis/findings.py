"""What is wrong with a model, for any command. A mechanical fix is tried before it is called
verified."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from prolong.analysis.planner import start_of, subject_of, survey
from prolong.diagnosis.balance import Balance
from prolong.diagnosis.elimination import null_vectors, transposed
from prolong.diagnosis.parts import Parts
from prolong.diagnosis.pencil import Pencil
from prolong.diagnosis.values import SingularValues
from prolong.errors import ProlongError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET, Rational
from prolong.findings import ORDINARY, Finding
from prolong.formats.wording import shortened
from prolong.host.route import stage
from prolong.modes.parameters import with_values
from prolong.solutions.start.findings import finding as start_finding
from prolong.solutions.system import System
from prolong.strategy import LARGE, MEDIUM

# Only the first findings have their fixes tried.
_VERIFIED = 2
_MOST = 8

Setup = Callable[[Dae], System]


def _is_sound(model: Dae, setup: Setup) -> bool:
    """Whether it has one solution from its start."""
    pencil = Pencil(model, {})
    if len(model.sides) > MEDIUM or pencil.open_directions or pencil.dependencies:
        return False
    with stage("trying a fix"):
        subject = subject_of(setup(model), (), may_tear=True)
        if not isinstance(subject, System):
            return not subject.started.machine.form.arbitrary.any()
        if subject.intent.binds:
            return not start_of(subject).arbitrary.any()
        return not survey(subject).main.figures.dimension


def _tried(finding: Finding, changed: Callable[[], Dae], setup: Setup) -> Finding:
    with suppress(ProlongError):
        return replace(finding, verified=_is_sound(changed(), setup))
    return finding


def _with_another_value(finding: Finding, model: Dae, setup: Setup) -> Finding:
    """A command may fail on a sound model, as where it has no steady state. No value mends that."""
    tried = _tried(finding, partial(with_values, model, {finding.names[0]: ORDINARY}), setup)
    return finding if tried.verified and _tried(finding, lambda: model, setup).verified else tried


def _with_start_freed(finding: Finding, model: Dae, setup: Setup) -> Finding:
    """The last of the first suspect's fixed values."""
    graph, spelled = model.graph, model.source.spelled
    own = [
        k
        for k, (left, _) in enumerate(model.fixed)
        if graph.nodes[left][0] == JET
        and spelled(model.leaf_name(*graph.nodes[left])) in finding.names[:1]
    ]
    if not own:
        return finding
    fixed = model.fixed[: own[-1]] + model.fixed[own[-1] + 1 :]
    advised = replace(
        finding, fix=f"Leave {finding.names[0]} free at the start, or change its value."
    )
    if len(own) > 1:
        advised = replace(finding, fix=f"Fix the start of {finding.names[0]} only once.")
    return _tried(advised, lambda: replace(model, fixed=fixed, homotopy=None), setup)


def _of_values(
    model: Dae, parts: Parts, has_failed: bool, is_doubtful: bool, setup: Setup
) -> Iterator[Finding]:
    """A value that only changes the figures is an error if another one mends a failure."""
    is_square = len(model.sides) == len(model.unknowns)
    values = SingularValues(model, parts, is_square and (has_failed or is_doubtful))
    for k, finding in enumerate(values.findings()):
        if k < _VERIFIED and is_square and (has_failed or finding.severity == "error"):
            finding = _with_another_value(finding, model, setup)
        yield replace(finding, severity="error") if finding.verified else finding


def _zeros_that_fail(model: Dae, parts: Parts, setup: Setup) -> Iterator[Finding]:
    """A zero may be singular in one mode only, or leave the start without a solution."""
    own = (name for name, node in model.values.items() if model.graph.rational.get(node) == 0)
    names = dict.fromkeys([*model.source.origins.zeros, *map(model.source.spelled, own)])
    for name in list(names)[::-1][:_MOST]:
        message, fix = f"With {name} = 0 no solution is found.", f"Give {name} another value."
        finding = Finding("singular-value", "error", message, (name,), (parts.place_of(name),), fix)
        if (tried := _with_another_value(finding, model, setup)).verified:
            yield tried


def suspected(model: Dae) -> tuple[Finding, ...]:
    """What the ranks at a random point show, before any analysis has ended."""
    repairs = Balance(Pencil(model, {}), Parts(model), None).repairs()
    return (*(repair.finding for repair in islice(repairs, _MOST)), *_fixed_twice(model))


def _fixed_twice(model: Dae) -> Iterator[Finding]:
    graph, values = model.graph, dict[int, Rational]()
    for left, right in model.fixed:
        value = graph.rational.get(right)
        if (
            value is not None
            and graph.nodes[left][0] == JET
            and values.setdefault(left, value) != value
        ):
            name = model.leaf_name(*graph.nodes[left])
            message = f"The start of {model.source.spelled(name)} is fixed at two different values."
            yield start_finding(model, "conflicting-start", "error", message, [name], "Remove one.")


def open_in_its_mode(model: Dae, unknowns: list[str]) -> Finding:
    """The pencil mixes the modes, and so misses this. Ideal switches may well mean it."""
    names = tuple(map(model.source.spelled, unknowns))
    return Finding(
        "missing-equation",
        "warning",
        f"In the mode at the start, the equations do not determine {shortened(names)}.",
        names,
        tuple(dict.fromkeys(map(Parts(model).place_of, names))),
        "Check the connections there, or give the open switch a leak.",
    )


def of_the_start(model: Dae, order: int, setup: Setup) -> tuple[Finding, ...]:
    """For an analysis that has needed no start. It is looked for if the fixed values are too many,
    or depend on each other."""
    if len(model.fixed) <= order:
        if len(model.sides) > LARGE:
            return ()
        slopes = Pencil(replace(model, sides=(*model.sides, *model.fixed)), {}).slopes
        places = {jet: k for k, jet in enumerate({jet for own in slopes for jet in own})}
        rows = [{places[jet]: slope for jet, slope in own.items()} for own in slopes]
        if not null_vectors(transposed(rows, len(places)), len(rows)):
            return ()
    try:
        subject = subject_of(setup(model), (), may_tear=True)
        _ = start_of(subject) if isinstance(subject, System) else subject.started
    except ProlongError as error:
        return error.findings
    return ()


def diagnosed(
    model: Dae,
    known: tuple[Finding, ...],
    is_solvable: bool | None,
    is_open: bool,
    setup: Setup,
    cancels: bool = False,
) -> tuple[Finding, ...]:
    """All findings, the most likely cause first.

    `is_solvable` is None if the command was unable, and `is_open` says that unknowns may be left
    open. `cancels` says that the order is not that of the pattern.
    """
    parts, has_failed = Parts(model), is_solvable is not True
    has_conflict = any(finding.kind == "conflicting-start" for finding in known)
    is_square = len(model.sides) == len(model.unknowns)
    found = list(_of_values(model, parts, has_failed, is_open or cancels, setup))
    if has_failed or is_open or not is_square:
        # A start that conflicts says nothing about the equations themselves.
        if has_conflict:
            is_solvable = None
        repairs = list(Balance(Pencil(model, {}), parts, is_solvable).repairs())[:_MOST]
        for k, repair in enumerate(repairs):
            is_tried = k < _VERIFIED and (repair.removed or repair.zeroed)
            changed = partial(repair.applied, model)
            found.append(_tried(repair.finding, changed, setup) if is_tried else repair.finding)
        # A value explains the rank only if the count of equations is right.
        found.sort(key=lambda own: own.kind == "singular-value" and not is_square)
    is_explained = has_conflict or any(finding.severity == "error" for finding in found)
    if has_failed and is_square and not is_explained:
        found += islice(_zeros_that_fail(model, parts, setup), 1)
    for finding in known:
        is_conflict = finding.kind == "conflicting-start"
        found.append(_with_start_freed(finding, model, setup) if is_conflict else finding)
    return tuple(
        sorted(
            dict.fromkeys(found),
            key=lambda own: (own.severity != "error", own.kind == "invalid-modelica"),
        )
    )
