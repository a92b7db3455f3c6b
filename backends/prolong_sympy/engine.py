"""The engine interface on SymPy."""

from collections.abc import Sequence
from typing import Any

from prolong.interface import (
    Engine,
    Field,
    Indices,
    Interval,
    Matrix,
    Polynomial,
    Polynomials,
    Program,
    Ring,
    Substitution,
    Values,
    Vector,
    joined,
    split,
)
from prolong_sympy import factors, ideals, linear
from prolong_sympy.series import Evaluation, numbers


class SympyEngine(Engine):
    name = "sympy"

    def evaluate(self, program: Program, point: Values, field: Field, length: int) -> Values:
        evaluation = Evaluation(program, split(point, length), field, length)
        return joined((evaluation.jet(evaluation.values[k]) for k in program.outputs), field.prime)

    def linearise(
        self, program: Program, point: Values, field: Field, length: int, variables: int
    ) -> Matrix:
        evaluation = Evaluation(program, split(point, length), field, length)
        return Matrix.of_jets(evaluation.gradients(variables), field.prime)

    def pivots(self, matrix: Matrix, field: Field, stages: Sequence[int]) -> Indices:
        return linear.independent_rows(matrix.rows(), numbers(field))

    def decompose(self, matrix: Matrix, field: Field) -> Substitution | None:
        rows, own = matrix.rows(), numbers(field)
        if len(linear.independent_rows(rows, own)) < len(rows):
            return None
        return lambda right: Vector.of(linear.solve(rows, right, own), field.prime)

    def groebner(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        return ideals.Converter(ring).groebner(polynomials)

    def eliminate(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        size = ring.blocks[0]
        return [g for g in self.groebner(polynomials, ring) if not any(max(g, key=ring.key)[:size])]

    def contains(
        self, basis: Sequence[Polynomial], candidates: Sequence[Polynomial], ring: Ring
    ) -> list[bool]:
        lift = ideals.Converter(ring).lift
        divisors = list(map(lift, basis))
        return [not (lift(item).rem(divisors) if divisors else lift(item)) for item in candidates]

    def factor(
        self, polynomials: Sequence[Polynomial], ring: Ring
    ) -> list[list[tuple[Polynomial, int]]]:
        return [factors.factor(polynomial, ring) for polynomial in polynomials]

    def real_roots(self, coefficients: Sequence[int], bits: int) -> list[Interval]:
        from prolong_sympy.dense import real_roots

        return real_roots(coefficients, bits)

    def polynomials(self, prime: int) -> Polynomials:
        from prolong_sympy.dense import DensePolynomials

        return DensePolynomials(prime)

    def script(self, operation: str, arguments: Sequence[Any]) -> tuple[str, str] | None:
        from prolong_sympy.scripts import script

        return script(operation, arguments)
