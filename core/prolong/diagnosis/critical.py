"""The parameter values at which the index or the order changes: each zero of a pivot is tried."""

from contextlib import suppress
from dataclasses import dataclass, replace

from prolong.algebra.ideals import Algebra
from prolong.algebra.polynomial import OverBudgetError, Poly
from prolong.algebra.special_values import UndefinedError, exposed
from prolong.analysis.planner import all_components
from prolong.components.pivots import pivots_of
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.graph import PARAMETER
from prolong.formats.dae.reader import read_text
from prolong.formats.dae.writer import Printer, write
from prolong.index.ranks import Figures
from prolong.solutions.system import System

_MOST_EQUATIONS = 20
_MOST_CANDIDATES = 30


@dataclass(frozen=True)
class Critical:
    """Where `condition` is zero and all else is generic. `outcome` says what changes, in words."""

    condition: str
    index: int | None
    order: int | None
    outcome: str


def critical_values(system: System) -> tuple[Critical, ...] | None:
    """Parameters count as free here, also those that have a value. None if there is no telling."""
    if not system.model.parameters or not system.unknowns:
        return ()
    if len(system.equations) > _MOST_EQUATIONS:
        return None
    free = read_text(
        write(replace(system.model, values={}, initial={}, fixed=(), nominal={}, bounds=()))
    )
    system = System.of(free, system.space.engine, system.seed, system.backend, system.intent.time)
    try:
        figures = _figures(system)
        usual, (form, factors) = figures[:3], pivots_of(system, figures.sigma)
    except (OverBudgetError, UnableError, NoSolutionError):
        return None
    symbols, graph, found = form.symbols, system.graph, []
    candidates = [f for f in factors if all(symbols[v][0] == PARAMETER for v in f.variables())]
    for factor in candidates[:_MOST_CANDIDATES]:
        variables = sorted(factor.variables(), key=symbols.__getitem__)
        algebra = Algebra(system.space.engine, [variables])
        text = Printer(free, graph).plain(form.ordered(algebra.signed([factor])[0], algebra))
        solved = next((v for v in variables if factor.degree(v) == 1), None)
        if solved is None:
            found.append(Critical(text, None, None, "the index or the order may change"))
            continue
        slope, rest = factor.split(solved, 1)
        value = graph.div(symbols.node(Poly({}) - rest), symbols.node(slope))
        with suppress(ZeroDivisionError, UndefinedError):
            changed = graph.substitute(system.equations, {symbols.leaves[solved]: value})
            special = system.restricted(exposed(graph, changed).roots)
            # A value that makes a denominator zero is outside the model, not a change of it.
            if 0 not in map(
                graph.rational.get,
                graph.substitute(
                    graph.denominators(system.equations), {symbols.leaves[solved]: value}
                ),
            ):
                found += _change(special, text, usual)
    return tuple(found)


def _figures(system: System) -> Figures:
    return max(component.figures for component in all_components(system).components)


def _change(special: System, text: str, usual: tuple[int, int, int]) -> list[Critical]:
    try:
        dimension, order, index = size = _figures(special)[:3]
    except NoSolutionError:
        return [Critical(text, None, None, "no solution")]
    except UnableError:
        return [Critical(text, None, None, "the index or the order may change")]
    arbitrary = f", differential dimension {dimension}" if dimension else ""
    return (
        []
        if size == usual
        else [Critical(text, index, order, f"index {index}, order {order}{arbitrary}")]
    )
