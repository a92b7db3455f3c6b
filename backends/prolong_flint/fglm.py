"""The change of order of Faugère, Gianni, Lazard and Mora (1993), for finitely many zeros."""

from flint import nmod_mat

from prolong.algebra.monomials import Packing
from prolong_flint.f4 import F4, Element, padded

# The linear algebra is dense, so larger quotients go through F4 in the order itself.
_LARGEST_QUOTIENT = 3_000


def change_order(
    basis: list[Element], old: Packing, new: Packing, prime: int
) -> list[Element] | None:
    """The reduced basis in the new order, or None unless the quotient is finite and small."""
    leaders = [monomials[0] for monomials, _ in basis]
    if leaders == [0]:
        return basis
    if sum(sum(map(bool, old.unpack(leader))) == 1 for leader in leaders) < old.count:
        return None
    standard, seen = [0], {0}
    for monomial in standard:
        for multiple in (monomial + unit for unit in old.units):
            if multiple not in seen and not any(old.divides(a, multiple) for a in leaders):
                seen.add(multiple)
                standard.append(multiple)
        if len(standard) > _LARGEST_QUOTIENT:
            return None
    size = len(standard)
    reducer = F4([*basis, ([0], [1])], old, prime)
    matrices = []
    for unit in old.units:
        rows = [(len(basis), monomial + unit) for monomial in standard]
        columns = reducer.remainders(rows, list(range(len(basis))))
        table = [padded(columns[m], size) if m in columns else [0] * size for m in standard]
        matrices.append(nmod_mat(table, prime))
    return _relations(matrices, size, new, prime)


def _relations(matrices: list[nmod_mat], size: int, new: Packing, prime: int) -> list[Element]:
    """Walk the monomials upwards, and keep each first linear relation among their images."""
    candidates = {0: nmod_mat(size, 1, [1] + [0] * (size - 1), prime)}
    free: list[int] = []
    result: list[Element] = []
    # `change` maps the image of the k-th free monomial to the unit vector at `places[k]`.
    change = nmod_mat([[int(i == j) for j in range(size)] for i in range(size)], prime)
    places: dict[int, None] = {}
    while candidates:
        monomial = min(candidates)
        image = candidates.pop(monomial)
        if any(new.divides(monomials[0], monomial) for monomials, _ in result):
            continue
        vector = change * image
        values = list(map(int, vector.entries()))
        place = next((k for k, value in enumerate(values) if value and k not in places), None)
        if place is None:
            terms = [(m, prime - values[k]) for m, k in zip(free, places, strict=True) if values[k]]
            terms = [(monomial, 1), *reversed(terms)]
            result.append(([m for m, _ in terms], [value for _, value in terms]))
            continue
        row = nmod_mat([[int(change[place, k]) for k in range(size)]], prime)
        vector[place, 0] = values[place] - 1
        change -= vector * (row * pow(values[place], -1, prime))
        free.append(monomial)
        places[place] = None
        for unit, matrix in zip(new.units, matrices, strict=True):
            if monomial + unit not in candidates:
                candidates[monomial + unit] = matrix * image
    return result
