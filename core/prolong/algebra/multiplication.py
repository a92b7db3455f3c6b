"""The minimal polynomial of a variable modulo a finite ideal, by Wiedemann's method (1986)."""

from collections.abc import Sequence
from random import Random

import numpy as np

from prolong.algebra import modular
from prolong.algebra.rings import Polynomial, Ring
from prolong.algebra.univariate import MARGIN, Univariate
from prolong.host.memo import Memo


def last_variable_separates(basis: Sequence[Polynomial], ring: Ring, random: Random) -> bool:
    """True only if it has as many distinct values as the quotient has dimensions.

    In general coordinates, its product with a standard monomial is standard or leads an element of
    the reduced degrevlex basis (Faugère and Mou, 2017). So its matrix needs no division.
    """
    prime, order = ring.prime, Memo(ring.key).__getitem__
    led = {max(item, key=order): item for item in basis}
    standard = [(0,) * ring.variables]
    place = {standard[0]: 0}
    for m in standard:
        for up in (_moved(m, k, 1) for k in range(len(m))):
            below = (_moved(up, k, -1) for k, power in enumerate(up) if power)
            if up not in place and up not in led and all(other in place for other in below):
                place[up] = len(standard)
                standard.append(up)
    size, images = len(standard), [_moved(m, ring.variables - 1, 1) for m in standard]
    if not all(image in place or image in led for image in images):
        return False
    dense = [k for k, image in enumerate(images) if image in led]
    matrix = np.zeros((len(dense), size), np.int64)
    for row, leader in zip(matrix, map(images.__getitem__, dense), strict=True):
        tail = {place[m]: value for m, value in led[leader].items() if m != leader}
        row[list(tail)] = list(tail.values())
        row[:] = row * pow(-led[leader][leader], -1, prime) % prime
    shifts, (low, high) = np.array([place.get(m, 0) for m in images]), modular.halves(matrix)
    vector, sequence = np.array([random.randrange(prime) for _ in standard]), []
    for _ in range(2 * size + MARGIN):
        sequence.append(vector[0])
        (a, b), vector = modular.halves(vector), vector[shifts]
        vector[dense] = modular.joined(low @ a, low @ b + high @ a, high @ b, prime)
    polynomials = Univariate(prime)
    found = polynomials.pade(np.array(sequence))
    if found is None or max(len(found[0]), len(found[1]) - 1) != size:
        return False
    minimal = modular.padded(found[1], size + 1)[::-1]
    return polynomials.is_squarefree(minimal)


def _moved(monomial: tuple[int, ...], k: int, step: int) -> tuple[int, ...]:
    return (*monomial[:k], monomial[k] + step, *monomial[k + 1 :])
