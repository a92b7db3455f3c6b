"""The Kronecker solver modulo a prime (Giusti, Lecerf and Salvy, 2001): one equation at a time.

The zeros of the first equations are lifted to a curve, which is cut with the next equation. No
point needs to be rational, and no Gröbner basis is taken. Points that are not simple are dropped.
"""

from random import Random

import numpy as np

from prolong.algebra import modular
from prolong.algebra.modular import Array
from prolong.algebra.univariate import MARGIN, Univariate, ZeroDivisorError
from prolong.errors import LimitError
from prolong.reduction.kronecker.lifting import Equations, Fibre, lifted
from prolong.reduction.kronecker.quotient import Quotient

HIGHEST_DEGREE = 128


class Solver:
    """It remembers how long each series had to be, for the next prime."""

    def __init__(self, equations: Equations, random: Random) -> None:
        self.equations, self.random = equations, random
        self._lengths: dict[int, int] = {}

    def fibre(self, ring: Univariate) -> Fibre:
        """Over random values of the free leaves. Raises `ZeroDivisionError` if no point is left."""
        equations, size, prime = self.equations, self.equations.size, ring.prime

        def drawn(count: int) -> Array:
            return np.array([self.random.randrange(prime) for _ in range(count)], np.int64)

        point = drawn(size + equations.parameters)[:, None, None]
        fibre = Fibre(Quotient.truncated(1, ring), point, 0, drawn(size**2).reshape(size, size))
        while True:
            try:
                if fibre.solved == size:
                    lifted(equations, fibre, [0] * len(point), 1)
                    return fibre
                fibre = self._cut(fibre)
            except ZeroDivisorError as error:
                rest = ring.divided(fibre.algebra.modulus, error.factor)[0]
                fibre = _restricted(fibre, rest, list(fibre.inputs[:, 0]))

    def _cut(self, fibre: Fibre) -> Fibre:
        """With g the next equation on the curve, the trace of y·g'/g is a rational function of s.

        It has a pole at each zero of g, with the residue y times the zero's multiplicity.
        """
        equations, algebra, count = self.equations, fibre.algebra, fibre.solved
        ring, prime, size = algebra.ring, algebra.prime, equations.size
        direction = [*fibre.frame[:, count], *[0] * equations.parameters]
        length = self._lengths.get(count, 4 * algebra.degree + MARGIN + 1)
        while True:
            curve = lifted(equations, fibre, direction, length)
            (g,) = algebra.run(equations.single[count], list(curve))
            rate = g[1:] * np.arange(1, length)[:, None] % prime
            logarithmic = algebra.times(rate, algebra.inverse(g[:-1]))
            if found := ring.pade(algebra.trace(logarithmic)):
                break
            if length > 4 * HIGHEST_DEGREE:
                raise too_high()
            length += length // 2
        top, poles = found
        self._lengths[count] = 2 * len(poles) + MARGIN - 1
        slope = modular.slope(poles, prime)
        modulus = ring.common_factor(poles, modular.difference(top, slope, prime))
        if len(modulus) - 1 > HIGHEST_DEGREE:
            raise too_high()
        traces = algebra.trace(algebra.times(curve[:size, :-1], logarithmic))
        tops = algebra.plain.times(traces[:, : len(poles), None], poles[:, None])[..., 0]
        values = [*tops, *fibre.inputs[size:, 0]]
        cut = _restricted(fibre._replace(solved=count + 1), modulus, values)
        unit = ring.inverse(ring.divided(slope, modulus)[1], modulus)
        cut.inputs[:size] = cut.algebra.times(cut.inputs[:size], unit[None])
        return cut


def too_high() -> LimitError:
    return LimitError(f"the hypersurface has a degree above {HIGHEST_DEGREE}, the limit")


def _restricted(fibre: Fibre, modulus: Array, values: list[Array]) -> Fibre:
    ring, degree = fibre.algebra.ring, len(modulus) - 1
    if not degree:
        raise ZeroDivisionError
    rests = [modular.padded(ring.divided(v, modulus)[1], degree) for v in values]
    return fibre._replace(algebra=Quotient(modulus, ring), inputs=np.array(rests)[:, None])
