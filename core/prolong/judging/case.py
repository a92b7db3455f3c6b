"""A faulty call as a file for `prolong conformance --corpus`, and as a script."""

import json
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from prolong.engines.adapter import FLAT
from prolong.engines.calls import Balls, Call
from prolong.engines.port import Port
from prolong.errors import InputError
from prolong.interface import (
    ComplexField,
    Matrix,
    PrimeField,
    Program,
    Ring,
    UnsupportedError,
    joined,
    split,
)
from prolong.judging.laws import fault, replay
from prolong.judging.numbers import UndecidedError, context, fraction_of, number_of

FORMAT = 1
SUFFIX = ".call.json"


class CallCase(NamedTuple):
    """A fault may show only now and then, so the call is made `repeats` times.

    `rival` is another engine's answer, for the laws that take one as evidence.
    """

    call: Call
    note: str
    repeats: int = 1
    rival: Any = None

    def fault(self, port: Port, random: Random) -> str | None:
        """Raises `UnsupportedError` if the engine declines, as it has declared that it may."""
        passed = None
        for _ in range(self.repeats):
            outcome = replay(port, self.call, is_own=True)
            if outcome.answer is None and not outcome.error:
                raise UnsupportedError(f"the {port.name} engine does not take this call.")
            try:
                if outcome != passed and (why := fault(self.call, outcome, random, self.rival)):
                    return why
            except UndecidedError:
                pass
            passed = outcome
        return None

    def text(self) -> str:
        record = {"format": FORMAT, "note": self.note, "operation": self.call.operation}
        record |= {"arguments": _encoded(self.call.arguments), "repeats": self.repeats}
        lines = (
            f' "{key}": {json.dumps(value)}'
            for key, value in (record | {"rival": _encoded(self.rival)}).items()
        )
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @staticmethod
    def read(path: Path) -> "CallCase":
        try:
            record = json.loads(path.read_bytes())
            if record["format"] > FORMAT:
                raise ValueError(f"format {record['format']} is newer than this Prolong")
            operation, given = record["operation"], record["arguments"]
            over = next(_decoded(own, None) for own in given if _is_domain(own))
            arguments = _decoded(given, over)
            if operation not in (
                *FLAT,
                "groebner",
                "eliminate",
                "factor",
                "contains",
                "saturate",
                "radical",
            ):
                raise ValueError(f"there is no operation '{operation}'")
            for place in {"derivative": [1], "jacobian": [1], "solver": [2]}.get(operation, ()):
                arguments[place : place + 1] = [
                    joined([own], over.prime) for own in arguments[place : place + 1]
                ]
            call = Call(operation, tuple(arguments))
            return CallCase(
                call, record["note"], int(record["repeats"]), _decoded(record["rival"], over)
            )
        except (OSError, ValueError, LookupError, TypeError, StopIteration) as error:
            raise InputError(f"{path}: this is no recorded call: {error!r}.") from None

    def script(self, port: Port) -> tuple[str, str] | None:
        """In the library's own language if the engine knows one, and else in Python."""
        operation, arguments = self.call
        if isinstance(self.call.over, Balls):
            return None
        # A subclass that has changed the operation is not what its parent's script shows.
        author = _defining(port.later, "script")
        is_own = author is _defining(port.engine, operation, FLAT.get(operation, ""))
        if is_own and (own := port.later.script(operation, arguments)):
            return own
        first, second, *rest = arguments
        last = ""
        if isinstance(first, Program):
            first = Program(first.inputs, first.constants, list(first.steps), list(first.outputs))
            second = split(second, rest[1])
        elif isinstance(first, Matrix):
            first = first.rows()
            if operation == "solver" and rest:
                last, rest = f"({list(rest[0])})", []
        lines = [
            *(f"# {line}" for line in self.note.splitlines()),
            "from fractions import Fraction\n\nfrom mpmath import mp, mpc, mpf\n\nimport prolong",
            "from prolong.interface import ComplexField, PrimeField, Program, Ring\n",
            f"mp.prec = {getattr(self.call.over, 'bits', 53)}",
            f"engine = prolong.backend({port.name!r})",
            f"print(engine.{operation}{(first, second, *rest)!r}{last})\n",
        ]
        return ".py", "\n".join(lines)


def _defining(engine: object, *names: str) -> type | None:
    return next(
        (own for own in type(engine).__mro__ if not vars(own).keys().isdisjoint(names)), None
    )


def _is_domain(value: Any) -> bool:
    return isinstance(value, dict) and not value.keys().isdisjoint(("modulo", "bits", "ring"))


def _encoded(value: Any) -> Any:
    match value:
        case None | str():
            return value
        case int():
            # JSON's readers refuse very long numbers.
            return value if value.bit_length() < 4_000 else {"hex": hex(value)}
        case Fraction():
            return {"fraction": _encoded(value.as_integer_ratio())}
        case Program(inputs, constants, steps, outputs):
            return {"program": _encoded([inputs, constants, steps, outputs])}
        case Matrix():
            return {"rows": _encoded([row.items() for row in value.rows()])}
        case PrimeField(prime):
            return {"modulo": prime}
        case ComplexField(bits):
            return {"bits": bits, "real": isinstance(value, Balls)}
        case Ring(blocks, parameters, prime):
            return {"ring": [blocks, parameters, prime]}
        case dict():
            return {"terms": _encoded(value.items())}
    if hasattr(value, "imag"):
        return {"complex": _encoded([fraction_of(value.real), fraction_of(value.imag)])}
    return list(map(_encoded, value))


def _decoded(value: Any, over: Any) -> Any:
    match value:
        case list():
            return [_decoded(item, over) for item in value]
        case {"hex": digits}:
            return int(digits, 16)
        case {"fraction": parts}:
            return Fraction(*_decoded(parts, over))
        case {"complex": parts}:
            return context(over.bits).mpc(*(number_of(x, over.bits) for x in _decoded(parts, over)))
        case {"program": [inputs, constants, steps, outputs]}:
            return Program(inputs, _decoded(constants, over), list(map(tuple, steps)), outputs)
        case {"rows": rows}:
            return Matrix.of(list(map(dict, _decoded(rows, over))), over.prime)
        case {"modulo": prime}:
            return PrimeField(prime)
        case {"bits": bits, "real": is_real}:
            return Balls(bits) if is_real else ComplexField(bits)
        case {"ring": [blocks, parameters, prime]}:
            return Ring(tuple(blocks), parameters, prime)
        case {"terms": terms}:
            return {tuple(key): number for key, number in _decoded(terms, over)}
        case dict():
            raise ValueError(f"{value} is not understood")
    return value
