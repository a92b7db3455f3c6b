"""The engine interface on FLINT."""

from collections.abc import Sequence

from flint import fmpq_mpoly_ctx, nmod_poly

from prolong.interface import (
    Engine,
    Field,
    Indices,
    Interval,
    Matrix,
    Polynomial,
    Polynomials,
    Program,
    Reals,
    Ring,
    Substitution,
    Values,
)
from prolong_flint import series
from prolong_flint.numbers import check_word
from prolong_flint.sparse import dense_independent_rows, eliminated

# FLINT's dense elimination wins once more than this share of the entries is nonzero.
_DENSE = 0.02


class FlintEngine(Engine):
    name = "flint"

    def evaluate(self, program: Program, point: Values, field: Field, length: int) -> Values:
        return series.evaluate(program, point, field, length)

    def linearise(
        self, program: Program, point: Values, field: Field, length: int, variables: int
    ) -> Matrix:
        return series.linearise(program, point, field, length, variables)

    def pivots(self, matrix: Matrix, field: Field, stages: Sequence[int]) -> Indices:
        if field.prime and len(matrix.columns) > _DENSE * matrix.height**2:
            check_word(field.prime)
            return dense_independent_rows(matrix.rows(), field.prime)
        return eliminated(matrix, field, stages)[0]

    def decompose(self, matrix: Matrix, field: Field) -> Substitution | None:
        independent, solve = eliminated(matrix, field, [matrix.height])
        return solve if len(independent) == matrix.height else None

    def groebner(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        from prolong_flint.bases import groebner

        check_word(ring.prime)
        return groebner(polynomials, ring)

    def eliminate(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        basis = self.groebner(polynomials, ring)
        return [item for item in basis if not any(any(key[: ring.blocks[0]]) for key in item)]

    def contains(
        self, basis: Sequence[Polynomial], candidates: Sequence[Polynomial], ring: Ring
    ) -> list[bool]:
        from prolong_flint.exact import reduce_to_zero

        if ring.prime:
            return super().contains(basis, candidates, ring)
        return reduce_to_zero(basis, candidates, ring)

    def reals(self, bits: int) -> Reals:
        from prolong_flint.reals import reals

        return reals(bits)

    def real_roots(self, coefficients: Sequence[int], bits: int) -> list[Interval]:
        from prolong_flint.roots import real_roots

        return real_roots(coefficients, bits)

    def polynomials(self, prime: int) -> Polynomials:
        from prolong_flint.dense import DensePolynomials

        return DensePolynomials(prime)

    def proves(self, ring: Ring) -> bool:
        return bool(ring.prime or ring.parameters)

    def factor(
        self, polynomials: Sequence[Polynomial], ring: Ring
    ) -> list[list[tuple[Polynomial, int]]]:
        if ring.prime:
            check_word(ring.prime)
            return [_factor_modular(item, ring.prime) for item in polynomials]
        # Over Q, because `fmpz_mpoly.factor` overflows when it sorts factors with large numbers.
        context = fmpq_mpoly_ctx.get(("x", ring.variables), "lex")
        return [
            [
                ({tuple(map(int, key)): int(value) for key, value in factor.terms()}, int(power))
                for factor, power in context.from_dict(item).factor()[1]
            ]
            for item in polynomials
        ]


def _factor_modular(polynomial: Polynomial, prime: int) -> list[tuple[Polynomial, int]]:
    dense = nmod_poly([polynomial.get((k,), 0) for k in range(max(polynomial)[0] + 1)], prime)
    return [
        ({(k,): int(value) for k, value in enumerate(factor.coeffs()) if value}, power)
        for factor, power in dense.factor()[1]
    ]
