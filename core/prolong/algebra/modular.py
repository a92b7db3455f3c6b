"""Dense polynomials and matrices modulo a small prime. Coefficients stand lowest first."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]

# Half a residue has 14 bits, so that long sums of products of halves are exact in floats.
PRIME_BITS = 28
HALF = PRIME_BITS // 2
# A Padé approximant is trusted if it predicts this many further terms.
MARGIN = 2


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


def times(a: Array, b: Array, prime: int) -> Array:
    if not len(a) or not len(b):
        return a[:0]
    low, high = np.convolve(a & (1 << HALF) - 1, b), np.convolve(a >> HALF, b)
    result: Array = ((high % prime << HALF) + low) % prime
    return result


def divided(a: Array, b: Array, prime: int) -> tuple[Array, Array]:
    """The quotient and the remainder."""
    rest, unit = a.copy(), pow(int(b[-1]), -1, prime)
    quotient = np.zeros(max(0, len(a) - len(b) + 1), np.int64)
    for k in reversed(range(len(quotient))):
        quotient[k] = factor = int(rest[k + len(b) - 1]) * unit % prime
        rest[k : k + len(b)] = (rest[k : k + len(b)] - factor * b) % prime
    return quotient, trimmed(rest)


def _euclid(modulus: Array, value: Array, prime: int, room: int = 0) -> tuple[Array, Array]:
    """r and w with r = w·value: the last nonzero r, or the first pair of at most `room` terms."""
    before, now = (modulus, value[:0]), (trimmed(value), np.ones(1, np.int64))
    while len(now[0]) + len(now[1]) > room:
        if not len(now[0]):
            return before
        quotient, rest = divided(before[0], now[0], prime)
        before, now = now, (rest, difference(before[1], times(quotient, now[1], prime), prime))
    return now


def common_factor(a: Array, b: Array, prime: int) -> Array:
    return monic(_euclid(a, b, prime)[0], prime)


def is_squarefree(values: Array, prime: int) -> bool:
    return len(common_factor(values, slope(values, prime), prime)) == 1


class ZeroDivisorError(ZeroDivisionError):
    """An element vanishes at the roots of `factor`."""

    def __init__(self, factor: Array) -> None:
        self.factor = factor


def inverse(value: Array, modulus: Array, prime: int) -> Array:
    rest, weight = _euclid(modulus, value, prime)
    if len(rest) > 1:
        raise ZeroDivisorError(monic(rest, prime))
    return padded(weight * pow(int(rest[0]), -1, prime) % prime, len(modulus) - 1)


def pade(series: Array, prime: int) -> tuple[Array, Array] | None:
    """A quotient with this series and a denominator that starts with 1, if a short one fits."""
    room = len(series) + 1 - MARGIN
    power = np.append(np.zeros_like(series), 1)
    top, below = _euclid(power, series, prime, room)
    if len(top) + len(below) > room or not len(below) or not below[0]:
        return None
    unit = pow(int(below[0]), -1, prime)
    return top * unit % prime, below * unit % prime
