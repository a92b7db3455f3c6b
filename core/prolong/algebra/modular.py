"""Matrices and lists of coefficients modulo a small prime. Coefficients stand lowest first."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]

# Half a residue has 14 bits, so that long sums of products of halves are exact in floats.
PRIME_BITS = 28
HALF = PRIME_BITS // 2


def halves(values: Array) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The low half is centred on 0, which keeps rounding errors small."""
    high = values + (1 << HALF - 1) >> HALF
    return (values - (high << HALF)).astype(float), high.astype(float)


def joined(
    low: NDArray[np.float64], middle: NDArray[np.float64], high: NDArray[np.float64], prime: int
) -> Array:
    """The product, from the three products of halves."""
    a, b, c = (np.rint(part).astype(np.int64) for part in (low, middle, high))
    result: Array = (a + (((c % prime << HALF) + b) % prime << HALF)) % prime
    return result


def matrix_product(a: Array, b: Array, prime: int) -> Array:
    if (prime - 1) ** 2 * a.shape[-1] < 2**53:
        product: Array = (a.astype(float) @ b.astype(float)).astype(np.int64) % prime
        return product
    (p, q), (r, s) = halves(a), halves(b)
    return joined(p @ r, p @ s + q @ r, q @ s, prime)


def solved(matrix: Array, right: Array, prime: int) -> Array:
    """Gauss-Jordan elimination. Raises `ZeroDivisionError` if the matrix is singular."""
    size, table = len(matrix), np.hstack([matrix, np.eye(len(matrix), dtype=np.int64)])
    for k in range(size):
        candidates = np.flatnonzero(table[k:, k])
        if not len(candidates):
            raise ZeroDivisionError
        table[[k, k + candidates[0]]] = table[[k + candidates[0], k]]
        row = table[k, k:] * pow(int(table[k, k]), -1, prime) % prime
        table[:, k:] = (table[:, k:] - np.outer(table[:, k], row)) % prime
        table[k, k:] = row
    return matrix_product(table[:, size:], right, prime)


def trimmed(values: Array) -> Array:
    used = np.flatnonzero(values)
    return values[: used[-1] + 1 if len(used) else 0]


def padded(values: Array, length: int) -> Array:
    result = np.zeros(length, np.int64)
    result[: len(values)] = values[:length]
    return result


def monic(values: Array, prime: int) -> Array:
    return values * pow(int(values[-1]), -1, prime) % prime


def slope(values: Array, prime: int) -> Array:
    return values[1:] * np.arange(1, len(values)) % prime


def difference(a: Array, b: Array, prime: int) -> Array:
    length = max(len(a), len(b))
    return trimmed((padded(a, length) - padded(b, length)) % prime)
