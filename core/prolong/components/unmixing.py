"""Takes multiples of one equation out of another, where that leaves fewer terms.

This changes neither the solutions nor any rank on them. It uncovers the factors and the
triangular shape that a combination of equations hides.
"""

from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import permutations

from prolong.algebra.expansion import Symbols
from prolong.algebra.ideals import factorise
from prolong.algebra.polynomial import Budget, OverBudgetError, Poly, divides
from prolong.solutions.system import System
from prolong.strategy import SMALL

_EXPANSION = 3_000
_SEARCH = 60_000
_MOST_TERMS = 150


def unmixed(system: System) -> System:
    """Functions count as variables. An equation with a denominator is left alone."""
    if len(system.equations) > SMALL or all(system.linear):
        return system
    symbols = Symbols(system.graph)
    rows: dict[int, Poly] = {}
    for index, equation in enumerate(system.equations):
        with suppress(OverBudgetError, ZeroDivisionError):
            expander = symbols.expander(Budget(_EXPANSION))
            (top,) = expander.numerators([equation])
            if 0 < len(top.terms) <= _MOST_TERMS and not expander.denominators:
                rows[index] = top.primitive()
    before, budget = dict(rows), Budget(_SEARCH)

    @cache
    def splits(row: Poly) -> bool:
        return sum(power for _, power in factorise(system.space.engine, [row])[0]) > 1

    with suppress(OverBudgetError):
        for by_terms in (False, True):
            pending = dict.fromkeys(permutations(rows, 2))
            while pending:
                target, source = next(iter(pending))
                del pending[target, source]
                shorter = _shortened(rows[target], rows[source], by_terms, budget)
                # A factor is worth more than a few terms.
                if shorter is not None and (not splits(rows[target]) or splits(shorter)):
                    rows[target] = shorter
                    pending |= {
                        p: None for k in rows if k != target for p in ((target, k), (k, target))
                    }
    changed = {index: symbols.node(row) for index, row in rows.items() if row != before[index]}
    return (
        system.with_equations([changed.get(*pair) for pair in enumerate(system.equations)])
        if changed
        else system
    )


def _shortened(target: Poly, source: Poly, by_terms: bool, budget: Budget) -> Poly | None:
    """`target` less `source` times the best number or term, if shorter and not zero."""
    if len(source.terms) > 2 * len(target.terms):
        return None
    best, most = None, 0
    anchors = sorted(source.terms)
    for anchor in {anchors[0], anchors[len(anchors) // 2], anchors[-1]}:
        budget.spend(len(target.terms) // 4)
        for monomial, value in target.terms.items():
            if anchor == monomial or (by_terms and divides(anchor, monomial)):
                budget.spend(1 + len(anchors) // 8)
                shift, scale = monomial - anchor, source.terms[anchor]
                gain = 0
                for key, other in source.terms.items():
                    there = target.terms.get(key + shift)
                    gain += -1 if there is None else there * scale == other * value
                if gain > most:
                    best, most = Poly({shift: Fraction(value, scale)}), gain
    return None if best is None else (target - best * source).primitive() or None
