"""The engine interface on FLINT."""

from collections.abc import Sequence

from flint import fmpq_mpoly_ctx, nmod_poly

from prolong.interface import (
    Engine,
    Field,
    Jet,
    Polynomial,
    PrimeField,
    Program,
    Rank,
    Reals,
    Ring,
    Row,
    Scalar,
    Solver,
)
from prolong_flint import series
from prolong_flint.numbers import check_word, numbers
from prolong_flint.sparse import dense_independent_rows, eliminated

# FLINT's dense elimination wins once more than this share of the entries is nonzero.
_DENSE = 0.02


class FlintEngine(Engine):
    name = "flint"

    def derivative(
        self, program: Program, inputs: Sequence[Jet], field: Field, length: int
    ) -> list[Jet]:
        with numbers(field, length) as arithmetic:
            return series.derivative(program, inputs, arithmetic)

    def jacobian(
        self, program: Program, inputs: Sequence[Jet], field: Field, length: int, variables: int
    ) -> list[dict[int, Jet]]:
        with numbers(field, length) as arithmetic:
            return series.jacobian(program, inputs, arithmetic, variables)

    def rank(self, rows: Sequence[Row], field: Field, stages: Sequence[int] = ()) -> Rank:
        if isinstance(field, PrimeField) and sum(map(len, rows)) > _DENSE * len(rows) ** 2:
            check_word(field.prime)
            found = dense_independent_rows(rows, field.prime)
        else:
            with numbers(field) as arithmetic:
                found = eliminated(rows, arithmetic, stages).independent()
        return Rank(len(found), tuple(found))

    def solver(self, rows: Sequence[Row], field: Field) -> Solver | None:
        with numbers(field) as arithmetic:
            elimination = eliminated(rows, arithmetic, [len(rows)])

        def solve(right: Sequence[Scalar]) -> Row:
            with numbers(field):
                return elimination.solve(right)

        return solve if len(elimination.independent()) == len(rows) else None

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
