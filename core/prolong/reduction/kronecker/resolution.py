"""A parametric geometric resolution over Q (Schost, 2003), from its images modulo primes."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial
from itertools import count, islice
from math import isqrt
from random import Random
from typing import Any, cast

import numpy as np

from prolong.algebra import modular
from prolong.algebra.modular import Array
from prolong.algebra.polynomial import Poly
from prolong.algebra.primes import random_prime
from prolong.algebra.univariate import Univariate
from prolong.errors import LimitError, UnableError
from prolong.host import progress
from prolong.host.aside import Aside, can_work_aside
from prolong.host.ownership import keep_freed_memory
from prolong.interface import Engine
from prolong.reduction.kronecker.interpolation import Interpolation, Monomial
from prolong.reduction.kronecker.lifting import Equations, Fibre, lifted
from prolong.reduction.kronecker.quotient import Quotient
from prolong.reduction.kronecker.solver import Solver

# As `Engine.polynomials` says.
_PRIME_BITS = 22
_MOST_PRIMES = 400
_TRIES = 3
# From this degree on, a prime costs ten times as much as a fork.
_SHARED_DEGREE = 32

# The coefficients of a polynomial in v, lowest first. Each is a polynomial in the free leaves.
Coefficients = list[Poly]
# A prime, the degree in v, the monomials in the free leaves, and a row of residues for each.
Image = tuple[int, int, list[Monomial], Array]


class Resolver:
    """q(v) = 0 and q'(v)·y = p(v) for each bound leaf y, where v is a combination of those."""

    def __init__(
        self, engine: Engine, equations: Equations, random: Random, avoid: Sequence[int]
    ) -> None:
        self.equations, self.random, self._avoid = equations, random, avoid
        self._engine, self._draws = engine, Random(random.getrandbits(64))
        self._solver, self._interpolation = (
            Solver(equations, self._draws),
            Interpolation(self._draws),
        )

    def _fibre(self) -> Fibre:
        for _ in range(_TRIES):
            prime = random_prime(_PRIME_BITS, self._draws, self._avoid)
            try:
                return self._solver.fibre(Univariate(prime, self._engine.polynomials(prime)))
            except ZeroDivisionError:
                continue
        raise UnableError(
            "no fibre of simple points was found. [DJOSS] assumes a prime, quasi-regular system"
        )

    def primitive_elements(self, singles: int) -> Iterator[list[int]]:
        """The weights of single leaves, then of combinations, which tell the points apart."""
        fibre, size = self._fibre(), self.equations.size
        degree = fibre.algebra.degree

        def separates(weights: list[int]) -> bool:
            minimal = self._series(fibre, weights, [0] * self.equations.parameters, 1)[:degree, 0]
            minimal = np.append(minimal, 1)
            return fibre.algebra.ring.is_squarefree(minimal)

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
        prime, degree, plain = algebra.prime, algebra.degree, algebra.plain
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
        tops = Quotient.truncated(degree, algebra.ring).times(
            traces.transpose(1, 2, 0), falling[:degree, :, 0].T
        )
        rising = tops[..., ::-1].transpose(0, 2, 1).reshape(-1, length)
        return np.vstack([falling[:0:-1, :, 0], rising])

    def _image(self, weights: list[int], seed: int) -> Image | None:
        """Modulo one prime. It follows from the seed alone, in whichever process it is made."""
        self._draws.seed(seed)
        fibre = self._fibre()
        prime, base = fibre.algebra.prime, fibre.inputs[self.equations.size :, 0, 0].tolist()
        series = partial(self._series, fibre, weights)
        try:
            monomials, table = self._interpolation.polynomials(base, series, fibre.algebra.plain)
        except ZeroDivisionError:
            return None
        table = table * pow(int(modular.trimmed(table[:, -1])[-1]), -1, prime) % prime
        return prime, fibre.algebra.degree, monomials, table

    def _images(self, weights: list[int]) -> Iterator[Image | None]:
        """Where the fibre is large, every second one is made on the other core."""
        keep_freed_memory()
        first = self._image(weights, self.random.getrandbits(64))
        yield first
        is_shared = first is not None and first[1] >= _SHARED_DEGREE and can_work_aside()
        while True:
            tasks = [partial(self._image, weights, self.random.getrandbits(64)) for _ in range(2)]
            if not is_shared:
                yield from (task() for task in tasks)
                continue
            with closing(Aside(tasks[1])) as aside:
                yield tasks[0]()
                yield cast(Image | None, aside.value()) or tasks[1]()

    def resolution(self, weights: list[int]) -> tuple[Coefficients, list[Coefficients]]:
        """q and each p, over one denominator. They stand when a further prime confirms them."""
        residues: dict[tuple[Monomial, int], int] = {}
        modulus, candidate = 1, None
        for number, found in enumerate(islice(self._images(weights), _MOST_PRIMES), 1):
            progress.report(f"lifted modulo {number} primes")
            if found is None or not modulus % found[0]:
                continue
            prime, degree, monomials, table = found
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
