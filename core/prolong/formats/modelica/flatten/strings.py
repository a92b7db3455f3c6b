"""Strings (§3.7.1 and §3.6.1). One that varies is a number for each of its texts."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from prolong.formats.modelica.flatten.values import (
    Coded,
    KindError,
    Literal,
    Truth,
    Unknown,
    Value,
    described,
    number,
    text,
)

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

_SKETCH = Unknown("…")
_WIDEST = 1_000


class Strings:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.graph = evaluator, evaluator.graph
        self._codes = {"": 0}

    def code(self, value: Value) -> int:
        if isinstance(value, Coded):
            return value
        if isinstance(value, Unknown):
            raise self.evaluator.progress.unsupported("a string that is made of values that vary")
        return self.graph.number(self._codes.setdefault(text(value), len(self._codes)))

    def choice(self, condition: int, then: Value, otherwise: Value) -> str | Coded:
        if isinstance(then, Unknown) or isinstance(otherwise, Unknown):
            return _SKETCH
        if isinstance(then, str) and then == otherwise:
            return then
        return Coded(self.graph.choice(condition, self.code(then), self.code(otherwise)))

    def binary(self, sign: str, left: Value, right: Value) -> Value:
        if not isinstance(left, str | Coded) or not isinstance(right, str | Coded):
            raise KindError(f"'{sign}' does not take {described(left)} and {described(right)}")
        if sign == "+":
            parts = [side if isinstance(side, str) else _SKETCH for side in (left, right)]
            is_known = not any(isinstance(part, Unknown) for part in parts)
            return "".join(parts) if is_known else Unknown("".join(parts))
        if sign in ("==", "<>"):
            sides = self.code(left), self.code(right)
        elif sign in ("<", "<=", ">", ">="):
            a, b = text(left), text(right)
            sides = self.graph.number(int(a > b)), self.graph.number(int(a < b))
        else:
            raise KindError(f"'{sign}' does not take strings")
        return Truth(self.evaluator.switches.relation(sign, *sides, False))

    def formatted(self, value: Value, options: Mapping[str, Value]) -> str | Coded:
        """As C's printf does it."""
        evaluator = self.evaluator
        if isinstance(value, str):
            return value
        exact, rough = (
            self.graph.rational.get(number(value)),
            evaluator.switches.constant(number(value)),
        )
        if rough is None and not options and isinstance(value, Truth | Literal):
            return self._named(value)
        if rough is None or isinstance(value, Coded):
            return _SKETCH
        if "format" in options:
            return self._by_format(text(options["format"]), rough)
        whole = {key: min(evaluator.integer(own), _WIDEST) for key, own in options.items()}
        if isinstance(value, Truth):
            words = "true" if rough else "false"
        elif isinstance(value, Literal) and 0 < rough <= len(value.names):
            words = value.names[int(rough) - 1]
        elif exact is not None and exact.denominator == 1 and "significantDigits" not in options:
            words = str(exact)
        else:
            words = f"{rough:.{max(whole.get('significantDigits', 6), 0)}g}"
        width = whole.get("minimumLength", 0)
        return words.ljust(width) if whole.get("leftJustified", 1) else words.rjust(width)

    def _named(self, value: Truth | Literal) -> str | Coded:
        """A value that varies among a few names."""
        if isinstance(value, Truth):
            return self.choice(value, "true", "false")
        name: str | Coded = ""
        for place, own in enumerate(value.names, 1):
            is_before = self.evaluator.switches.less(value, self.graph.number(place), False)
            name = self.choice(is_before, name, own) if name != "" else own
        return name

    def _by_format(self, form: str, value: float) -> str:
        if not re.fullmatch(r"[-+ #0]*[0-9]{0,3}(\.[0-9]{0,3})?[dioxXueEfFgG]", form):
            raise self.evaluator.progress.error(f"'{form[:30]}' is no format of a number.")
        return f"%{form}" % (int(value) if form[-1] in "dioxXu" else value)
