"""One fibre of the constraint variety modulo a prime, and its Newton-Hensel lifting along lines."""

from collections.abc import Sequence
from math import factorial

from prolong.algebra.expansion import Expander
from prolong.algebra.ideals import Algebra, is_whole
from prolong.algebra.polynomial import ONE, Budget, Poly, product
from prolong.algebra.radical import quotient_dimension
from prolong.algebra.zeros import DegenerateError, zeros
from prolong.engines.point import Point
from prolong.engines.programs import compile_program
from prolong.errors import LimitError, UnableError
from prolong.interface import Solver
from prolong.solutions.system import System

Series = list[int]

_HIGHEST_DEGREE = 16
_TRIES = 2_000


class Fibre:
    """All the solutions in `bound` over one random value of the `free` leaves.

    The prime and the value are drawn until every solution lies in the prime field.
    """

    def __init__(
        self, system: System, equations: Sequence[int], bound: Sequence[int], free: Sequence[int]
    ) -> None:
        self.engine = engine = system.space.engine
        self.program, leaves, _ = compile_program(system.graph, equations, [*bound, *free])
        assert len(leaves) == len(bound) + len(free)
        variables = list(range(len(bound)))
        for _ in range(_TRIES):
            point = Point(system.space, arithmetic := system.modular())
            self.prime, self.field, self.base = (
                arithmetic.prime,
                arithmetic.field,
                [point[leaf] for leaf in free],
            )
            symbols = {leaf: Poly.variable(k) for k, leaf in enumerate(bound)}
            symbols |= {
                leaf: Poly.constant(value) for leaf, value in zip(free, self.base, strict=True)
            }
            expander = Expander(system.graph, symbols.__getitem__, Budget(5_000_000), self.prime)
            algebra = Algebra(engine, [[len(bound), *variables]], self.prime)
            tops = expander.numerators(equations)
            basis = algebra.basis(
                [*tops, product([*expander.denominators, Poly.variable(len(bound))]) - ONE]
            )
            if is_whole(basis) or algebra.independent(basis):
                break
            degree = quotient_dimension(algebra, basis)
            if degree > _HIGHEST_DEGREE:
                raise LimitError(
                    f"{system.model.name}: the hypersurface has degree {degree}, above"
                    f" {_HIGHEST_DEGREE}, the limit. Use --form dummy."
                )
            try:
                found = list(
                    zeros(engine, basis, algebra.variables, self.prime, system.space.random)
                )
            except DegenerateError:
                break
            if len(found) == degree:
                self.points = [[zero[k] for k in variables] for zero in found]
                self._solvers = [self._solver(values) for values in self.points]
                return
        raise UnableError(
            f"{system.model.name}: no fibre of simple points was found. [DJOSS] assumes a prime,"
            " quasi-regular system. Use --form dummy."
        )

    def _solver(self, values: list[int]) -> Solver:
        inputs = [[value] for value in (*values, *self.base)]
        rows = self.engine.jacobian(self.program, inputs, self.field, 1, len(values))
        solve = self.engine.solver(
            [{k: jet[0] for k, jet in row.items()} for row in rows], self.field
        )
        assert solve is not None, "the points of the fibre are simple"
        return solve

    def lifted(self, direction: Sequence[int], length: int) -> list[list[Series]]:
        """For each point, each bound leaf as a series in s, over the line base + s·direction.

        Hensel's lemma, one order at a time, on the unexpanded equations.
        """
        prime = self.prime
        line = [
            [value, slope] + [0] * length for value, slope in zip(self.base, direction, strict=True)
        ]
        scales = [pow(factorial(k), -1, prime) for k in range(length)]
        result = []
        for values, solve in zip(self.points, self._solvers, strict=True):
            jets = [[value] for value in values]
            for order in range(1, length):
                inputs = [[*jet, 0] for jet in jets] + [jet[: order + 1] for jet in line]
                change = solve(
                    [
                        jet[order]
                        for jet in self.engine.derivative(
                            self.program, inputs, self.field, order + 1
                        )
                    ]
                )
                for index, jet in enumerate(jets):
                    jet.append(-change.get(index, 0) % prime)
            result.append(
                [[a * b % prime for a, b in zip(jet, scales, strict=True)] for jet in jets]
            )
        return result
