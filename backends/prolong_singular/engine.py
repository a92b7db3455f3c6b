"""The engine interface as scripts for Singular."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from prolong.interface import (
    Engine,
    Field,
    Indices,
    Interval,
    Jet,
    Matrix,
    Polynomial,
    PrimeField,
    Program,
    Ring,
    Row,
    Scalar,
    Substitution,
    UnsupportedError,
    Values,
    Vector,
    joined,
    split,
)
from prolong_singular.notation import SeriesNotation, parse_polynomial, polynomial_text, ring_text
from prolong_singular.process import Session, TranscribedError, Transcript

# For each step: its value, and its gradient as a vector. Series are cut after degree {n}.
_STEPS = {
    "+": ("v[{a}]+v[{b}]", "g[{a}]+g[{b}]"),
    "-": ("v[{a}]-v[{b}]", "g[{a}]-g[{b}]"),
    "*": ("jet(v[{a}]*v[{b}],{n})", "jet(v[{b}]*g[{a}]+v[{a}]*g[{b}],{n})"),
    "/": (
        "jet(v[{a}]*seriesInverse(v[{b}],{n}),{n})",
        "jet(seriesInverse(v[{b}],{n})*(g[{a}]-v[{k}]*g[{b}]),{n})",
    ),
    "^": ("seriesPower(v[{a}],{e},{n})", "jet({e}*seriesPower(v[{a}],{e}-1,{n})*g[{a}],{n})"),
    "exp": ("seriesExp(v[{a}],{n})", "jet(v[{k}]*g[{a}],{n})"),
    "log": ("seriesLog(v[{a}],{n})", "jet(seriesInverse(v[{a}],{n})*g[{a}],{n})"),
}

_METHODS = {
    "derivative": "evaluate",
    "jacobian": "linearise",
    "rank": "pivots",
    "solver": "decompose",
}


@lru_cache(maxsize=16)
def _notation(field: Field) -> SeriesNotation:
    if isinstance(field, PrimeField):
        _check_prime(field.prime)
    return SeriesNotation(field)


def _check_prime(prime: int, bits: int = 31) -> None:
    # Singular would go on with another characteristic, and only warn.
    if prime >> bits:
        raise UnsupportedError(f"Singular needs a prime below 2^{bits} here. Use --backend flint.")


class SingularEngine(Engine):
    name = "singular"
    # Singular factors polynomials only in characteristic below 2^29.
    prime_bits = 29

    def __init__(self) -> None:
        self._session: Session | Transcript = Session()

    def _run_program(
        self,
        program: Program,
        inputs: Sequence[Jet],
        field: Field,
        length: int,
        variables: int | None,
    ) -> list[dict[int, Jet]]:
        """The outputs' series, or with `variables` their gradients."""
        notation = _notation(field)
        given = [*map(notation.series, inputs), *map(notation.constant, program.constants)]
        size = len(given) + len(program.steps) + 1
        lines = [f"{notation.preamble}ideal v;v[{size}]=0;module g;g[{size}]=0;"]
        lines += [f"v[{k}]={text};" for k, text in enumerate(given, 1)]
        lines += [f"g[{k}]=gen({k});" for k in range(1, (variables or 0) + 1)]
        for k, (op, a, b) in enumerate(program.steps, len(given) + 1):
            value, gradient = _STEPS[op]
            line = f"v[{k}]={value};" + (f"g[{k}]={gradient};" if variables else "")
            lines.append(line.format(k=k, a=a + 1, b=b + 1, e=b, n=length - 1))
        lines += [f"string({'v' if variables is None else 'g'}[{k + 1}]);" for k in program.outputs]
        printed = self._session.run(notation.ring, "\n".join(lines))
        return [notation.jets(line, length) for line in printed]

    def evaluate(self, program: Program, point: Values, field: Field, length: int) -> Values:
        outputs = self._run_program(program, split(point, length), field, length, None)
        return joined((output[0] for output in outputs), field.prime)

    def linearise(
        self, program: Program, point: Values, field: Field, length: int, variables: int
    ) -> Matrix:
        vectors = self._run_program(program, split(point, length), field, length, variables)
        rows = [{k - 1: jet for k, jet in vector.items() if k} for vector in vectors]
        return Matrix.of_jets(rows, field.prime)

    def _matrix(
        self, rows: Sequence[Row], field: Field, right: Sequence[Scalar] = ()
    ) -> tuple[str, list[int]]:
        """A script that defines the module m, and the column behind each component from 2 on."""
        notation = _notation(field)
        columns = sorted({column for row in rows for column in row})
        place = {column: index for index, column in enumerate(columns, 2)}
        lines = [f"module m;m[{len(rows) + 1}]=0;"]
        lines += [f"m[{k}]={notation.vector(row, place)};" for k, row in enumerate(rows, 1)]
        lines += [f"m[{k}]=m[{k}]+{notation.scalar(b)}*gen(1);" for k, b in enumerate(right, 1)]
        return "\n".join(lines), columns

    def pivots(self, matrix: Matrix, field: Field, stages: Sequence[int]) -> Indices:
        return self._independent(matrix.rows(), field, stages)

    def _independent(self, rows: Sequence[Row], field: Field, stages: Sequence[int]) -> Indices:
        notation = _notation(field)
        call = (
            "exactEchelon(m);"
            if notation.prime
            else f"list e=floatingEchelon(m,{notation.tolerance});"
        )
        order = _banded(rows, stages)
        # The highest column leads a row. If that is the one met first, the fill stays in the band.
        met: dict[int, int] = {}
        banded = [{met.setdefault(j, -len(met)): v for j, v in rows[k].items()} for k in order]
        script = self._matrix(banded, field)[0]
        printed = self._session.run(notation.ring, script + call)
        return sorted(order[int(line) - 1] for line in printed)

    def decompose(self, matrix: Matrix, field: Field) -> Substitution | None:
        rows = matrix.rows()
        if len(self._independent(rows, field, [len(rows)])) < len(rows):
            return None
        return lambda right: Vector.of(self._solve(rows, field, right), field.prime)

    def _solve(self, rows: Sequence[Row], field: Field, right: Sequence[Scalar]) -> Row:
        notation = _notation(field)
        script, columns = self._matrix(rows, field, right)
        if notation.prime:
            script += "m=simplify(std(m),1);"
            pair = "leadexp(m[{k}])[2];string(m[{k}][1]);"
            script += "\n".join(pair.format(k=k + 1) for k in range(len(rows)))
        else:
            script += f"list e=floatingEchelon(m,{notation.tolerance});"
            script += f"floatingSolution(e[1],e[2],{len(rows)},{len(columns) + 1});"
        printed = self._session.run(notation.ring, script)[-2 * len(rows) :]
        return {
            columns[int(component) - 2]: notation.jets(value, 1)[0][0]
            for component, value in zip(printed[::2], printed[1::2], strict=True)
        }

    def _on_ideal(self, polynomials: Sequence[Polynomial], ring: Ring, script: str) -> list[str]:
        _check_prime(ring.prime)
        return self._session.run(ring_text(ring), _ideal("i", polynomials, ring) + script)

    def _basis(
        self, polynomials: Sequence[Polynomial], ring: Ring, script: str
    ) -> list[Polynomial]:
        shown = "show(simplify(i,1));" if ring.prime else "show(i);"
        return [
            parse_polynomial(line, ring)
            for line in self._on_ideal(polynomials, ring, script + shown)
        ]

    def groebner(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        return self._basis(polynomials, ring, _groebner(len(polynomials), ring))

    def eliminate(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        script = _groebner(len(polynomials), ring) + f"i=without(i,{ring.blocks[0]});"
        return self._basis(polynomials, ring, script)

    def contains(
        self, basis: Sequence[Polynomial], candidates: Sequence[Polynomial], ring: Ring
    ) -> list[bool]:
        tests = "".join(f"reduce(j[{k + 1}],i)==0;" for k in range(len(candidates)))
        script = _ideal("j", candidates, ring) + 'attrib(i,"isSB",1);' + tests
        return [line == "1" for line in self._on_ideal(basis, ring, script)]

    def factor(
        self, polynomials: Sequence[Polynomial], ring: Ring
    ) -> list[list[tuple[Polynomial, int]]]:
        _check_prime(ring.prime, self.prime_bits)
        script = "list f;" + "".join(
            f"f=factorize(i[{k + 1}],2);string(f[1]);string(f[2]);\n"
            for k in range(len(polynomials))
        )
        printed = self._on_ideal(polynomials, ring, script)
        return [
            [
                (parse_polynomial(text, ring), int(power))
                for text, power in zip(factors.split(","), powers.split(","), strict=True)
                if "x" in text
            ]
            for factors, powers in zip(printed[::2], printed[1::2], strict=True)
        ]

    def real_roots(self, coefficients: Sequence[int], bits: int) -> list[Interval]:
        polynomial: Polynomial = {(k,): value for k, value in enumerate(coefficients) if value}
        ends = list(
            map(_fraction, self._on_ideal([polynomial], Ring((1,)), f"isolate(i[1],{bits});"))
        )
        return list(zip(ends[::2], ends[1::2], strict=True))

    def script(self, operation: str, arguments: Sequence[Any]) -> tuple[str, str] | None:
        """What this engine would send."""
        writer = copy(self)
        writer._session = transcript = Transcript()
        with suppress(TranscribedError):
            if operation == "solver" and len(arguments) > 2:
                writer._solve(arguments[0].rows(), *arguments[1:])
            getattr(writer, _METHODS.get(operation, operation))(*arguments)
        return (".sing", transcript.text) if transcript.text else None


def _fraction(text: str) -> Fraction:
    top, _, below = text.partition("/")
    return Fraction(Decimal(top)) / Fraction(Decimal(below or 1))


def _banded(rows: Sequence[Row], stages: Sequence[int]) -> list[int]:
    """Within each stage, the rows breadth first through shared columns, which limits fill."""
    order: list[int] = []
    for stop in stages:
        users: dict[int, list[int]] = {}
        waiting = dict.fromkeys(range(len(order), stop))
        for k in waiting:
            for column in rows[k]:
                users.setdefault(column, []).append(k)
        for first in list(waiting):
            queue = [first]
            for k in queue:
                if waiting.pop(k, True) is None:
                    order.append(k)
                    queue += [other for column in rows[k] for other in users.pop(column, ())]
    return [*order, *range(len(order), len(rows))]


def _ideal(name: str, polynomials: Sequence[Polynomial], ring: Ring) -> str:
    return f"ideal {name}={','.join(polynomial_text(p, ring) for p in polynomials) or 0};\n"


def _groebner(count: int, ring: Ring) -> str:
    """Replace i by its reduced basis. With finitely many zeros, by degrevlex and FGLM."""
    swells = ring.parameters or (len(ring.blocks) > 1 and not ring.prime)
    direct = "i=slimgb(i);" if swells else "i=std(i);"
    if len(ring.blocks) == 1 or count < ring.variables:
        return direct
    return (
        f"ring s={ring_text(replace(ring, blocks=(ring.variables,)))};ideal i=fetch(r,i);{direct}"
        f"int finite=dim(i)==0;setring r;if(finite){{i=fglm(s,i);}}else{{{direct}}}\n"
        "kill s;kill finite;"
    )
