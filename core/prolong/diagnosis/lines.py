"""What to change, by line: the work behind `analyze --explain`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from prolong.analysis.planner import all_components
from prolong.components.sampling import Component, Sampler
from prolong.components.true_form import true_form
from prolong.diagnosis.critical import Critical, critical_values
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.graph import JET
from prolong.formats.wording import line_list
from prolong.host import progress
from prolong.host.frozen import FrozenMapping
from prolong.index.ranks import Figures
from prolong.index.tangent import WitnessTangent
from prolong.interface import Row
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.solutions.witness.regular_form import RegularForm
from prolong.structure.offsets import level_offsets
from prolong.structure.subsets import smallest_subset

_MOST_UNKNOWNS = 60
_MOST_CANCELLATIONS = 4


@dataclass(frozen=True)
class Cancellation:
    """In a combination of these lines and their derivatives, these highest derivatives cancel."""

    lines: tuple[int, ...]
    terms: tuple[str, ...]


@dataclass(frozen=True)
class Causes:
    # Line -> how often it is differentiated to reach index 1. None if that could not be found.
    differentiate: Mapping[int, int] | None
    dependent_lines: tuple[int, ...]
    undetermined: tuple[str, ...]
    cancellations: tuple[Cancellation, ...]
    # None if the model is too large for this.
    critical_values: tuple[Critical, ...] | None


def conflict(system: System) -> NoSolutionError:
    """The error for a model without solution, with the lines that are to blame."""

    def unsolvable(indices: Sequence[int]) -> bool:
        try:
            with suppress(UnableError):
                all_components(system.restricted([system.equations[i] for i in indices]), 1)
        except NoSolutionError:
            return True
        return False

    lines = _numbers(system, smallest_subset(range(len(system.equations)), unsolvable))
    error = NoSolutionError(
        f"{system.model.name}:{lines[0]}:1: the model has no solution. A smallest conflict"
        f" is {line_list(lines)}."
    )
    error.lines = lines
    return error


def _numbers(system: System, indices: Sequence[int]) -> tuple[int, ...]:
    return tuple(sorted({system.model.line(index) for index in indices}))


def diagnose(system: System, component: Component, generic: bool) -> Causes:
    progress.report("diagnosing")
    return Causes(
        None if generic else _differentiations(system, component),
        _dependent(system, component),
        _undetermined(system, component),
        _cancellations(system, component),
        () if generic else critical_values(system),
    )


def traced_form(system: System, component: Component) -> RegularForm | None:
    """The regular form of the equations as written, so that its rows trace back to them."""
    if isinstance(component.tangent, WitnessTangent) and not component.tangent.has_own_form:
        return None
    with suppress(NoWitnessError, UnableError):
        sampler = Sampler(system, system.equations)
        if component.equations != system.equations or component.kind == "proved":
            drawn = sampler.modular() if component.algebraic else _inexact(sampler, component)
            if not (same := [found for found in drawn if found.figures == component.figures]):
                return None
            component = same[0]
        return true_form(system, component)
    return None


def differentiations(form: RegularForm, figures: Figures) -> dict[int, int]:
    """Equation -> how often it is differentiated to reach index 1."""
    times: dict[int, int] = {}
    # With no algebraic unknown left, the form has gone one derivative further, to index 0.
    beyond = 0 not in form.offsets.d.values()
    most = figures.sigma if figures.index > 1 else 0
    for row, c in zip(form.rows, form.offsets.c, strict=True):
        for equation, before in form.origins[row].items():
            times[equation] = max(times.get(equation, 0), min(before + c - beyond, most))
    return times


def _differentiations(system: System, component: Component) -> Mapping[int, int] | None:
    if (form := traced_form(system, component)) is None:
        return None
    counts = differentiations(form, component.figures).items()
    return FrozenMapping(sorted((system.model.line(k), count) for k, count in counts if count))


def _inexact(sampler: Sampler, component: Component) -> list[Component]:
    if component.start is None:
        return sampler.numerical()
    from prolong.components.following import Follower

    anchor = component.start.problem.values(component.start.y)
    return [Follower(sampler.system, sampler.branch, anchor=anchor).component()]


def _dependent(system: System, component: Component) -> tuple[int, ...]:
    count, levels = len(system.equations), component.figures.sigma + 2
    if system.unknowns - component.figures.dimension == count:
        return ()
    rows = component.tangent.rows(levels)

    def dependent(indices: Sequence[int]) -> bool:
        chosen = [rows[level * count + i] for level in range(levels) for i in indices]
        return len(component.tangent.independent(chosen, [len(chosen)])) < len(chosen)

    return _numbers(system, smallest_subset(range(count), dependent))


def _undetermined(system: System, component: Component) -> tuple[str, ...]:
    """An unknown is determined if it satisfies an equation of its own, of order at most the
    model's.
    """
    figures, tangent, n = component.figures, component.tangent, system.unknowns
    if not figures.dimension:
        return ()
    if n > _MOST_UNKNOWNS or component.kind == "proved":
        return tuple(
            system.model.unknowns[j] for j in component.free_values(system.model.orders).arbitrary
        )
    rows = tangent.rows(figures.order + figures.sigma + 1)

    def arbitrary(j: int) -> bool:
        own = [{order * n + j: 1} for order in range(figures.order + 1)]
        return sum(k >= len(rows) for k in tangent.independent(rows + own, [len(rows)])) == len(own)

    return tuple(name for j, name in enumerate(system.model.unknowns) if arbitrary(j))


def _cancellations(system: System, component: Component) -> tuple[Cancellation, ...]:
    """Dependent rows of the system Jacobian at Pryce's offsets, or else before any are raised."""
    signature, n, tangent = system.signature, system.unknowns, component.tangent
    if system.structural in (None, (component.figures.index, component.figures.order)):
        return ()
    partials = tangent.rows(1)
    for c, d, _ in (system.offsets, level_offsets(signature, {})):
        tops = [
            [q * n + j for j, q in row.items() if q + shift == d[j]]
            for row, shift in zip(signature, c, strict=True)
        ]
        matrix = [
            {k % n: row[k] for k in own if k in row}
            for row, own in zip(partials, tops, strict=True)
        ]

        def dependent(indices: Sequence[int], matrix: list[Row] = matrix) -> bool:
            return len(tangent.independent([matrix[i] for i in indices], [len(indices)])) < len(
                indices
            )

        found: list[Cancellation] = []
        remaining = list(range(len(matrix)))
        while len(found) < _MOST_CANCELLATIONS and remaining and dependent(remaining):
            group = smallest_subset(remaining, dependent)
            columns = sorted({column for i in group for column in tops[i]})
            found.append(
                Cancellation(
                    _numbers(system, group),
                    tuple(system.model.leaf_name(JET, k % n, k // n) for k in columns),
                )
            )
            remaining.remove(group[-1])
        if found:
            return tuple(sorted(found, key=lambda item: item.lines))
    return ()
