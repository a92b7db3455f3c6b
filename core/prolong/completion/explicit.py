"""Substitution for the variables that a polynomial gives explicitly, with each result's origin."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from prolong.algebra.polynomial import Budget, Poly

# A polynomial, and the equations that it comes from.
Traced = tuple[Poly, frozenset[int]]


def without_explicit(
    ideal: Sequence[Traced], unwanted: Sequence[int], kept: Collection[int], budget: Budget
) -> list[Traced]:
    """A pivot's coefficient holds only variables that are neither unwanted nor kept."""
    items, unknown = dict(enumerate(ideal)), {*unwanted, *kept}
    users: defaultdict[int, set[int]] = defaultdict(set)
    for index, (item, _) in items.items():
        for variable in item.variables():
            users[variable].add(index)
    for variable in unwanted:
        holders = sorted(k for k in users[variable] if k in items and items[k][0].degree(variable))
        explicit = [
            k
            for k in holders
            if items[k][0].degree(variable) == 1
            and unknown.isdisjoint(items[k][0].split(variable, 1)[0].variables())
        ]
        if not explicit:
            continue
        pivot, origin = items[min(explicit, key=lambda k: len(items[k][0].terms))]
        for k in holders:
            if rest := items[k][0].remainder(pivot, variable, budget):
                items[k] = rest, items[k][1] | origin
            else:
                del items[k]
        for other in pivot.variables():
            users[other].update(holders)
    return [(item.primitive(), origin) for item, origin in items.values() if item]
