"""The parameter values at which the index or the order changes.

A decomposition with generic parameters stays valid wherever nothing that it divided by vanishes.
So those factors are the candidates, and each is analysed in turn.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

from prolong.algebra.ideals import Algebra
from prolong.algebra.polynomial import Budget, OverBudgetError, Poly
from prolong.algebra.special_values import UndefinedError, exposed
from prolong.components.polynomial_form import PolynomialForm
from prolong.components.survey import all_components
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.graph import PARAMETER
from prolong.formats.dae.reader import read_text
from prolong.formats.dae.writer import Printer, write
from prolong.solutions.system import System

_EFFORT = 1_500_000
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
    if not system.model.parameters:
        return ()
    if len(system.equations) > _MOST_EQUATIONS:
        return None
    free = read_text(write(replace(system.model, values={}, initial={}, fixed=(), nominal={})))
    system = System.of(free, system.space.engine, system.seed, system.backend, system.intent.time)
    try:
        usual = _size(system)
        form = PolynomialForm(system, Budget(_EFFORT))
        decomposer = form.decomposer()
        decomposer.assumed = {}
        list(form.chains(decomposer))
    except (OverBudgetError, UnableError, NoSolutionError):
        return None
    symbols, graph, found = form.symbols, system.graph, []
    candidates = [
        f for f in decomposer.assumed if all(symbols[v][0] == PARAMETER for v in f.variables())
    ]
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


def _size(system: System) -> tuple[int, int, int]:
    return max(component.figures for component in all_components(system).components)[:3]


def _change(special: System, text: str, usual: tuple[int, int, int]) -> list[Critical]:
    try:
        dimension, order, index = size = _size(special)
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
