"""The engine interface on SymPy."""

from collections.abc import Sequence
from functools import partial

from prolong.interface import Engine, Field, Jet, Polynomial, Program, Rank, Ring, Row, Solver
from prolong_sympy import factors, ideals, linear
from prolong_sympy.series import Evaluation, numbers


class SympyEngine(Engine):
    name = "sympy"

    def derivative(
        self, program: Program, inputs: Sequence[Jet], field: Field, length: int
    ) -> list[Jet]:
        evaluation = Evaluation(program, inputs, field, length)
        return [evaluation.jet(evaluation.values[output]) for output in program.outputs]

    def jacobian(
        self, program: Program, inputs: Sequence[Jet], field: Field, length: int, variables: int
    ) -> list[dict[int, Jet]]:
        return Evaluation(program, inputs, field, length).gradients(variables)

    def rank(self, rows: Sequence[Row], field: Field, stages: Sequence[int] = ()) -> Rank:
        found = linear.independent_rows(rows, numbers(field))
        return Rank(len(found), tuple(found))

    def solver(self, rows: Sequence[Row], field: Field) -> Solver | None:
        if self.rank(rows, field).rank < len(rows):
            return None
        return partial(linear.solve, rows, numbers=numbers(field))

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
