"""The laws of `rank` and `solver`, on matrices whose independent rows are known by construction."""

from random import Random

import mpmath

from prolong.algebra.primes import random_prime
from prolong.interface import ComplexField, Field, PrimeField, Row
from prolong_conformance.calls import Probe


def _matrix(random: Random, size: int, dependent: float) -> tuple[list[Row], list[int]]:
    """An independent row has a column that no earlier row has. The others combine earlier rows."""
    rows: list[Row] = []
    independent: list[int] = []
    columns = random.sample(range(3 * size), size + 2)
    for index in range(size):
        row: Row = {}
        if random.random() >= dependent:
            independent.append(index)
            row = {
                columns[len(independent) + 1]: random.randint(1, 9),
                random.choice(columns[:2]): 1,
            }
        for other in random.sample(rows, min(len(rows), random.randint(0, 2))):
            factor = random.randint(-3, 3)
            row |= {column: row.get(column, 0) + factor * value for column, value in other.items()}
        rows.append(row)
    return rows, independent


def _over(rows: list[Row], field: Field) -> list[Row]:
    if isinstance(field, PrimeField):
        return [{column: value % field.prime for column, value in row.items()} for row in rows]
    context = mpmath.mp.clone()
    context.prec = field.bits
    # Thirds are rounded, so dependent rows cancel only up to the precision.
    return [
        {column: context.mpc(value, value) / 3 for column, value in row.items()} for row in rows
    ]


def _cases(call: Probe, random: Random) -> list[tuple[Field, int]]:
    field = PrimeField(random_prime(call.engine.prime_bits, random))
    return [(field, random.randint(1, 7)), (ComplexField(256), random.randint(1, 7)), (field, 400)]


def known_rank(call: Probe, random: Random) -> None:
    for field, size in _cases(call, random):
        rows, independent = _matrix(random, size, 0.4)
        found = call("rank", _over(rows, field), field)
        call.require(
            tuple(found) == (len(independent), tuple(independent)),
            f"the independent rows are {independent}",
        )
        stages = sorted({random.randint(1, size), size})
        found = call("rank", _over(rows, field), field, stages)
        counts = [
            [sum(k < stop for k in some) for stop in stages] for some in (found.rows, independent)
        ]
        call.require(counts[0] == counts[1], f"the ranks after the stages are {counts[1]}")
        call.require(call("rank", [], field).rank == 0, "an empty matrix has rank 0")


def solutions(call: Probe, random: Random) -> None:
    for field, size in _cases(call, random):
        rows = _over(_matrix(random, size, 0)[0], field)
        solve = call("solver", rows, field)
        call.require(solve is not None, "these rows are independent")
        for _ in range(2):
            right = list(_over([{k: random.randint(0, 9) for k in range(size)}], field)[0].values())
            x = solve(right)
            errors = [
                sum(v * x.get(c, 0) for c, v in row.items()) - b
                for row, b in zip(rows, right, strict=True)
            ]
            small = (
                not e % field.prime if isinstance(field, PrimeField) else abs(e) < 1e-50
                for e in errors
            )
            call.require(all(small), f"the solution for {right} does not satisfy the system")
        call.require(
            call("solver", [*rows, rows[0]], field) is None, "dependent rows must give None"
        )
