"""A parametric geometric resolution over Q (Schost, 2003), from its images modulo primes."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import count
from math import isqrt
from random import Random
from typing import Any

import numpy as np

from prolong.algebra import modular
from prolong.algebra.modular import PRIME_BITS, Array
from prolong.algebra.polynomial import Poly
from prolong.algebra.primes import random_prime
from prolong.errors import LimitError, UnableError
from prolong.host import progress
from prolong.reduction.kronecker.interpolation import Interpolation, Monomial
from prolong.reduction.kronecker.lifting import Equations, Fibre, lifted
from prolong.reduction.kronecker.quotient import Quotient
from prolong.reduction.kronecker.solver import Solver

_MOST_PRIMES = 300
_TRIES = 3

# The coefficients of a polynomial in v, lowest first. Each is a polynomial in the free leaves.
Coefficients = list[Poly]


class Resolver:
    """q(v) = 0 and q'(v)·y = p(v) for each bound leaf y, where v is a combination of those."""

    def __init__(self, equations: Equations, random: Random, avoid: Sequence[int]) -> None:
        self.equations, self.random, self._avoid = equations, random, list(avoid)
        self._solver = Solver(equations, random)

    def _fibre(self) -> Fibre:
        for _ in range(_TRIES):
            self._avoid.append(prime := random_prime(PRIME_BITS, self.random, self._avoid))
            try:
                return self._solver.fibre(prime)
            except ZeroDivisionError:
                continue
        raise UnableError(
            "no fibre of simple points was found. [DJOSS] assumes a prime, quasi-regular system"
        )

    def primitive_elements(self, singles: int) -> Iterator[list[int]]:
        """The weights of single leaves, then of combinations, which tell the points apart."""
        fibre, size = self._fibre(), self.equations.size
        prime, degree = fibre.algebra.prime, fibre.algebra.degree

        def separates(weights: list[int]) -> bool:
            minimal = self._series(fibre, weights, [0] * self.equations.parameters, 1)[:degree, 0]
            minimal = np.append(minimal, 1)
            return modular.is_squarefree(minimal, prime)

        yield from [w for w in np.eye(size, dtype=int).tolist() if separates(w)][:singles]
        for spread in count(2):
            weights = [self.random.randint(1, spread) * (k < spread) for k in range(size)]
            if separates(weights):
                yield weights

    def _series(self, fibre: Fibre, weights: list[int], direction: list[int], length: int) -> Array:
        """The coefficients of q below its leading one, and then those of each p.

        They follow from the traces of v^k and of y·v^k, by Newton's identities.
        """
        algebra, size = fibre.algebra, self.equations.size
        prime, degree, plain = algebra.prime, algebra.degree, Quotient.truncated(1, algebra.prime)
        leaves = lifted(self.equations, fibre, [*[0] * size, *direction], length)[:size]
        v = np.tensordot(weights, leaves, 1) % prime
        powers = np.array([algebra.element([1], length), v])
        while len(powers) <= degree:
            more = algebra.times(powers[1 : degree + 2 - len(powers)], powers[-1])
            powers = np.concatenate([powers, more])
        sums = algebra.trace(powers)[..., None]
        falling = plain.element([1], length)[None]
        for k in range(1, degree + 1):
            total = plain.matrix_times(falling[None], sums[k:0:-1, None])[0]
            falling = np.concatenate([falling, total * pow(-k, -1, prime) % prime])
        paired = modular.matrix_product(leaves, algebra.trace_form, prime)
        traces = plain.matrix_times(
            powers[:degree].transpose(0, 2, 1)[..., None], paired.transpose(2, 0, 1)[..., None]
        )[..., 0]
        tops = Quotient.truncated(degree, prime).times(
            traces.transpose(1, 2, 0), falling[:degree, :, 0].T
        )
        rising = tops[..., ::-1].transpose(0, 2, 1).reshape(-1, length)
        return np.vstack([falling[:0:-1, :, 0], rising])

    def resolution(self, weights: list[int]) -> tuple[Coefficients, list[Coefficients]]:
        """q and each p, over one denominator. They stand when a further prime confirms them."""
        interpolation, size = Interpolation(self.random), self.equations.size
        residues: dict[tuple[Monomial, int], int] = {}
        modulus, candidate = 1, None
        for number in range(_MOST_PRIMES):
            progress.report(f"lifting modulo prime {number + 1}")
            fibre = self._fibre()
            prime, degree = fibre.algebra.prime, fibre.algebra.degree
            try:
                monomials, table = interpolation.polynomials(
                    fibre.inputs[size:, 0, 0].tolist(), partial(self._series, fibre, weights), prime
                )
            except ZeroDivisionError:
                continue
            table = table * pow(int(modular.trimmed(table[:, -1])[-1]), -1, prime) % prime
            image = {(monomials[i], k): int(table[i, k]) for i, k in np.argwhere(table).tolist()}
            if (
                candidate
                and all(
                    (value.numerator - image.get(key, 0) * value.denominator) % prime == 0
                    for key, value in candidate.items()
                )
                and image.keys() <= candidate.keys()
            ):
                parts = _polynomials(candidate, table.shape[1], self.equations.parameters)
                tops = [parts[k : k + degree] for k in range(degree, len(parts) - 1, degree)]
                return [*parts[:degree], parts[-1]], tops
            if len(image.keys() ^ residues.keys()) > 1:
                # One of the two primes was unlucky, so start again from the later one.
                residues, modulus = {}, 1
            inverse = pow(modulus, -1, prime)
            for key in image | residues:
                old = residues.get(key, 0)
                residues[key] = old + (image.get(key, 0) - old) * inverse % prime * modulus
            modulus *= prime
            candidate = _fractions(residues, modulus)
        raise LimitError("the numbers in the Kronecker form are too large")


def _polynomials(terms: dict[tuple[Monomial, int], Fraction], size: int, width: int) -> list[Poly]:
    parts: list[dict[Monomial, Any]] = [{} for _ in range(size)]
    for (monomial, index), value in terms.items():
        parts[index][monomial] = value
    return [Poly.from_engine(part, range(width)) for part in parts]


def _fractions(
    residues: dict[tuple[Monomial, int], int], modulus: int
) -> dict[tuple[Monomial, int], Fraction] | None:
    """The fractions with these residues, if their common denominator and numerators are small.

    One numerator may take nearly all the bits of the modulus, once that denominator is known.
    """
    scale, found = 1, {}
    for key, residue in residues.items():
        top = (residue * scale + modulus // 2) % modulus - modulus // 2
        if abs(top) > modulus >> 16:
            more = Fraction(top, modulus).limit_denominator(isqrt(modulus // 2)).denominator
            scale, top = scale * more, (top * more + modulus // 2) % modulus - modulus // 2
            if abs(top) * scale > modulus >> 16:
                return None
        found[key] = Fraction(top, scale)
    return found
