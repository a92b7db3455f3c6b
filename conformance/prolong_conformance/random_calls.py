"""Hundreds of small calls and a few large ones, each judged by the law of its operation.

A fault may show in one call of a hundred, past a size, or for one prime only.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from random import Random
from typing import Any

from prolong.algebra.primes import random_prime
from prolong.engines import registry
from prolong.engines.calls import Balls, Call
from prolong.interface import (
    ComplexField,
    Field,
    Matrix,
    Polynomial,
    PrimeField,
    Program,
    Ring,
    Row,
    UnsupportedError,
    joined,
)
from prolong.judging.case import CallCase
from prolong.judging.numbers import context
from prolong_conformance.calls import Probe, ViolationError
from prolong_conformance.reference import constant, plus, random_polynomial, times, variable

# A law runs three times, so a fault of one call in a hundred is met 99 times in 100.
_MANY = 155
# The smallest, the usual ones of textbooks and libraries, and the largest of each word size.
_PRIMES = [2, 3, 5, 7, 11, 13, 101, 251, 257, 32003, 32749, 65521, 65537, 1_000_003, 2**24 - 3]
_PRIMES += [2**29 - 3, 998_244_353, 10**9 + 7, 2**30 - 35, 2**31 - 1, 2**32 - 5, 2**32 + 15]
_PRIMES += [2**53 - 111, 2**61 - 1, 2**62 - 57]

# The arguments of a call of about this size, and the right answer if the law needs it.
Generator = Callable[[Random, Field, int], tuple[tuple[Any, ...], Any]]


def _number(random: Random, field: Field) -> Any:
    if isinstance(field, PrimeField):
        return random.choice((0, 1, -1, *[random.randrange(field.prime)] * 5)) % field.prime
    imaginary = 0 if isinstance(field, Balls) else random.uniform(-2, 2)
    return context(field.bits).mpc(random.uniform(-2, 3), imaginary)


def _jets(random: Random, field: Field, size: int) -> tuple[tuple[Any, ...], None]:
    """A large call has a long program or long jets. Its steps read early registers, and so stay
    small."""
    is_long = size > 99 and random.random() < 0.5
    length = min(random.randint(20, 40) if is_long else random.randint(1, 4), field.prime or 9)
    size = 12 if is_long else size
    inputs = random.randint(1, 3) + size // 8
    constants = [Fraction(random.randint(-9, 9)), Fraction(random.randint(1, 10**30), 1009)]
    names = [*"++--**/^", *([] if field.prime else ["exp", "log"])]
    names += ["sin", "cos", "atan"] if isinstance(field, Balls) else []
    steps: list[tuple[str, int, int]] = []
    for count in range(inputs + 2, inputs + 2 + size):
        name, a, b = (
            random.choice(names),
            *(random.randrange(min(count, inputs + 30)) for _ in "ab"),
        )
        powers = (0, 1, 2, 3, 6, *[2**40 + 5] * bool(field.prime and size < 99))
        b = (
            b
            if name in "+-*"
            else b % inputs
            if name == "/"
            else random.choice(powers)
            if name == "^"
            else 0
        )
        steps.append((name, a, b))
    outputs = [*random.choices(range(inputs + 2 + size), k=1 + size // 3), inputs + 1 + size]
    numbers = [_number(random, field) for _ in range(inputs * length)]
    # In a long program some divisor would always be zero.
    point = joined([[value or int(size > 9) for value in numbers]], field.prime)
    return (Program(inputs, constants, steps, outputs), point, field, length), None


def _gradients(random: Random, field: Field, size: int) -> tuple[tuple[Any, ...], None]:
    arguments, _ = _jets(random, field, size)
    return (*arguments, random.randint(arguments[0].inputs // 2, arguments[0].inputs)), None


def _matrix(random: Random, field: Field, size: int, dependent: float) -> Matrix:
    """A band, with some rows that combine their neighbours. A large one may be dense instead."""
    is_dense = size > 99 and random.random() < 0.4
    size, band = (size // 20, size // 20) if is_dense else (size, 3)
    columns, rows = random.sample(range(3 * size + 9), size + band), list[Row]()
    columns.sort(reverse=random.random() < 0.5)
    for k in range(size):
        row: Row = {}
        if random.random() >= dependent:
            near = random.sample(columns[k : k + band], random.randint(0, band))
            row = {column: _number(random, field) for column in near}
            own = _number(random, field)
            row[columns[k]] = (own or 1) if field.prime else own + 9 * band
        for other in rows[-3:] if not row else ():
            factor = random.randint(-1, 1)
            row |= {column: row.get(column, 0) + factor * v for column, v in other.items()}
        rows.append(row)
    for start in range(0, size, 6):
        rows[start : start + 6] = random.sample(rows[start : start + 6], min(6, size - start))
    return Matrix.of(rows, field.prime)


def _ranks(random: Random, field: Field, size: int) -> tuple[tuple[Any, ...], None]:
    matrix = _matrix(random, field, size, random.choice((0, 0.3, 0.3)))
    stages = sorted({random.randint(1, matrix.height) for _ in range(random.randint(0, 3))})
    return (matrix, field, stages and [*filter(matrix.height.__gt__, stages), matrix.height]), None


def _systems(random: Random, field: Field, size: int) -> tuple[tuple[Any, ...], None]:
    matrix = _matrix(random, field, size, random.choice((0, 0, 0, 1 / size)))
    right = [_number(random, field) for _ in range(matrix.height)]
    return (matrix, field, joined([right], field.prime)), None


def _modulo(polynomial: Polynomial, prime: int) -> Polynomial:
    return {k: v % prime for k, v in polynomial.items() if v % prime} if prime else polynomial


def _ideal(random: Random, field: Field, size: int, blocks: Any) -> tuple[tuple[Any, ...], None]:
    """With complex numbers for the field, it is over Q. A large one is nearly linear."""
    count = min(size // 60, 25) if size > 99 else random.randint(2, 3)
    parameters = int(not field.prime and size < 99 and random.random() < 0.25)
    ring, width = Ring(blocks(count), parameters, field.prime), count + parameters
    if size > 99:
        huge = constant(random.getrandbits(400), width)
        given = [
            plus(variable(k, width), times(huge, variable(count - 1, width)))
            for k in range(count - 3)
        ]
        given = [
            plus(f, random_polynomial(random, width, range(count - 3, count), 1, 2)) for f in given
        ]
        given += [random_polynomial(random, width, range(count - 3, count), 2, 4) for _ in "ab"]
        given += [plus(random.choice(given), random.choice(given), 3) for _ in range(3 * count)]
    else:
        terms = 2 if parameters else 3
        many = random.randint(1, 2 if parameters else count)
        given = [random_polynomial(random, width, range(width), 2, terms) for _ in range(many)]
    given = [item for item in (_modulo(item, ring.prime) for item in given) if item]
    return (given or [variable(0, width)], ring), None


def _bases(random: Random, field: Field, size: int) -> tuple[tuple[Any, ...], None]:
    orders = (lambda n: (n,), lambda n: (n,), lambda n: (1,) * n, lambda n: (n - 1, 1))
    return _ideal(random, field, size, orders[0] if size > 99 else random.choice(orders))


def _eliminations(random: Random, field: Field, size: int) -> tuple[tuple[Any, ...], None]:
    return _ideal(
        random, field, size, lambda n: (first := random.randint(1, max(1, n - 2)), n - first)
    )


def _products(random: Random, field: Field, size: int) -> tuple[tuple[Any, ...], Any]:
    """Of distinct linear factors. The law takes those as evidence that more can be split."""
    prime, given, right = field.prime, [], []
    count = 1 if prime else random.randint(1, 3)
    for k in range(12 if size > 99 else 1):
        is_long = size > 99 and not k
        many = (20 if count == 1 else 5) if is_long else random.randint(0, 3)
        factors = []
        for shift in random.sample(range(min(prime or 99, 10**9)), min(many, prime or many)):
            first = random.randrange(count)
            rest = random_polynomial(random, count, range(first + 1, count), 2, 2)
            factor = plus(
                plus(variable(first, count), rest | constant(1, count)), constant(shift - 1, count)
            )
            factors.append((_modulo(factor, prime), random.choice((1, 1, 1, 2, 3))))
        parts = (factor for factor, power in factors for _ in range(power))
        given.append(
            _modulo(reduce(times, parts, constant(random.choice((1, -1, 17)), count)), prime)
        )
        right.append(factors)
    return (given, Ring((count,), 0, prime)), right


GENERATORS: dict[str, Generator] = {
    "derivative": _jets,
    "jacobian": _gradients,
    "rank": _ranks,
    "solver": _systems,
    "groebner": _bases,
    "eliminate": _eliminations,
    "factor": _products,
}


def _judge(call: Probe, random: Random, operation: str, calls: list[tuple[Field, int]]) -> None:
    """Raises `UnsupportedError` only if the engine declines them all."""
    refusals = []
    for field, size in calls:
        arguments, right = GENERATORS[operation](random, field, size)
        case = CallCase(Call(operation, arguments), "", rival=right)
        try:
            if why := case.fault(call.engine, random):
                raise ViolationError(
                    f"{why}, in this call:\n{case._replace(note=why).text()[:1500]}"
                )
        except UnsupportedError as error:
            refusals.append(error)
    if len(refusals) == len(calls):
        raise refusals[0]


def many(call: Probe, random: Random, operation: str) -> None:
    bits = call.engine.prime_bits
    fields: list[Field] = [PrimeField(prime) for prime in _PRIMES * 4 if not prime >> bits]
    fields += [ComplexField(random.choice((128, 300))) for _ in range(_MANY // 5)]
    fields += [PrimeField(random_prime(bits, random)) for _ in range(_MANY - len(fields))]
    _judge(call, random, operation, [(field, random.randint(1, 8)) for field in fields])


def large(call: Probe, random: Random, operation: str) -> None:
    field = PrimeField(random_prime(call.engine.prime_bits, random))
    calls: list[tuple[Field, int]] = [(field, size) for size in (400, 1100, 2200)]
    _judge(call, random, operation, [*calls, (ComplexField(256), 300)])


def on_balls(call: Probe, random: Random) -> None:
    for operation in ("derivative", "jacobian", "rank", "solver") if call("reals", 256) else ():
        sizes = [*(random.randint(1, 8) for _ in range(_MANY)), 300]
        _judge(call, random, operation, [(Balls(256), size) for size in sizes])


def scripts(call: Probe, random: Random) -> None:
    """A fault is of no use to an engine's maintainers if it cannot be written down."""
    described = registry.describe(call.backend)
    for operation in (name for name in GENERATORS if name in described.operations):
        arguments, _ = GENERATORS[operation](random, PrimeField(32003), 3)
        suffix, text = CallCase(Call(operation, arguments), "").script(call.engine) or ("", "")
        if not suffix.startswith(".") or "32003" not in text:
            raise ViolationError(f"the script of a call to '{operation}' does not have its prime")
