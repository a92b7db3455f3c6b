"""The MathML of SBML as nodes. A Boolean is 1 or 0, and every number but 0 is true."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from math import factorial, isfinite
from typing import Any

import libsbml

from prolong.algebra.switches import Switches
from prolong.errors import LimitError
from prolong.expressions.calculus import derivative
from prolong.expressions.graph import FUNCTIONS, PI, ROOT, TIME, Graph
from prolong.formats.dae.expressions import raise_to
from prolong.formats.elementary import ELEMENTARY
from prolong.formats.sbml.document import Places

Scope = Callable[[str], int]

_KINDS = {getattr(libsbml, key): key[4:] for key in dir(libsbml) if key.startswith("AST_")}
_SIGNS = {"EQ": "==", "NEQ": "<>", "LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">="}
_RECIPROCALS = {
    "sec": "cos",
    "csc": "sin",
    "cot": "tan",
    "sech": "cosh",
    "csch": "sinh",
    "coth": "tanh",
}
_AVOGADRO = Fraction("6.02214179e23")
# SBML's `time > 1` is false at 1, but a run gives the values just after an instant. So such a
# relation turns this much later.
_LATER = Fraction(1, 10**11)
_LARGEST_FACTORIAL, _DEEPEST_CALL = 30, 100


def decimal(graph: Graph, value: float) -> int:
    """A float means its shortest decimal."""
    return graph.number(Fraction(repr(float(value)))) if isfinite(value) else graph.undefined


class Mathematics:
    def __init__(
        self, graph: Graph, model: Any, places: Places, delayed: Callable[[int, int, Any], int]
    ) -> None:
        self._delayed = delayed
        self.graph, self.switches, self.places = graph, Switches(graph), places
        self._functions = {own.getId(): own for own in model.getListOfFunctionDefinitions()}
        self._element, self._depth = model, 0

    def number(self, element: Any, scope: Scope, tree: Any = None) -> int:
        """Of an element's `math`, or of another tree that stands in it."""
        outer, self._element = self._element, element
        try:
            return self._node(element.getMath() if tree is None else tree, scope)
        except ZeroDivisionError:
            raise self.places.error(element, "this divides by zero. Check the values.") from None
        except (TypeError, ValueError, IndexError):
            raise self.places.error(
                element, "an operator here has the wrong number of arguments."
            ) from None
        except RecursionError:
            raise self.places.error(element, "this expression nests too deeply.") from None
        finally:
            self._element = outer

    def _node(self, tree: Any, scope: Scope) -> int:
        graph, kind = self.graph, _KINDS[tree.getType()]
        children = list(map(tree.getChild, range(tree.getNumChildren())))
        if kind == "RATIONAL":
            return graph.number(Fraction(tree.getNumerator(), tree.getDenominator()))
        if kind == "REAL_E":
            return graph.number(
                Fraction(f"{tree.getMantissa()!r}") * Fraction(10) ** tree.getExponent()
            )
        if kind in ("INTEGER", "REAL"):
            if not isfinite(tree.getValue()):
                raise self.places.unsupported(self._element, f"the number {tree.getValue()}")
            return decimal(graph, tree.getValue())
        if kind == "NAME":
            return scope(tree.getName())
        if kind == "FUNCTION_PIECEWISE":
            return self._piecewise(children, scope)
        if kind == "FUNCTION_DELAY":
            signal, lag = (self._node(child, scope) for child in children)
            return self._delayed(signal, lag, self._element)
        parts = [self._node(child, scope) for child in children]
        if kind == "FUNCTION":
            return self._call(tree.getName(), parts)
        group, _, name = kind.partition("_")
        if group == "RELATIONAL":
            pairs = (self._relation(_SIGNS[name], a, b) for a, b in pairwise(parts))
            return reduce(self.switches.both, pairs, graph.one)
        if group == "LOGICAL":
            return self._logic(name, list(map(self.switches.truth, parts)))
        return (
            self._function(name.lower(), *parts)
            if group == "FUNCTION"
            else self._arithmetic(kind, parts)
        )

    def _arithmetic(self, kind: str, parts: list[int]) -> int:
        graph = self.graph
        match kind:
            case "PLUS":
                return graph.total(parts)
            case "TIMES":
                return reduce(graph.mul, parts, graph.one)
            case "MINUS":
                return graph.neg(*parts) if len(parts) == 1 else graph.sub(*parts)
            case "DIVIDE":
                return self._quotient(*parts)
            case "POWER":
                return self._function("power", *parts)
            case "NAME_TIME" | "CONSTANT_PI":
                return graph.node(TIME if kind == "NAME_TIME" else PI)
            case "CONSTANT_E":
                return graph.call("exp", graph.one)
            case "NAME_AVOGADRO":
                return graph.number(_AVOGADRO)
            case "CONSTANT_TRUE" | "CONSTANT_FALSE":
                return graph.one if kind == "CONSTANT_TRUE" else graph.zero
        raise self.places.unsupported(self._element, f"the operator {kind.lower()}")

    def _quotient(self, a: int, b: int) -> int:
        if self.graph.rational.get(b) == 0:
            raise ZeroDivisionError
        return self.graph.div(a, b)

    def _piecewise(self, children: list[Any], scope: Scope) -> int:
        """A branch that is never taken is not read."""
        if len(children) < 2:
            return self._node(children[0], scope) if children else self.graph.undefined
        condition = self.switches.truth(self._node(children[1], scope))
        if (known := self.graph.rational.get(condition)) is not None:
            return self._piecewise(children[:1] if known else children[2:], scope)
        return self.graph.choice(
            condition, self._node(children[0], scope), self._piecewise(children[2:], scope)
        )

    def _less(self, a: int, b: int) -> int:
        graph = self.graph
        if graph.node(TIME) in graph.cone([b]):
            size = max(Fraction(1), abs(Fraction(graph.rational.get(a, 1))))
            a = graph.add(a, graph.number(_LATER * size))
        return self.switches.less(a, b)

    def _relation(self, sign: str, a: int, b: int) -> int:
        switches = self.switches
        if sign in ("==", "<>"):
            holds = switches.either(self._less(a, b), self._less(b, a))
        else:
            holds = self._less(a, b) if sign in ("<", ">=") else self._less(b, a)
        return switches.negation(holds) if "=" in sign else holds

    def _logic(self, name: str, parts: list[int]) -> int:
        graph, switches = self.graph, self.switches
        if name == "AND":
            return reduce(switches.both, parts, graph.one)
        if name in ("OR", "IMPLIES"):
            first = [switches.negation(parts[0]), *parts[1:]] if name == "IMPLIES" else parts
            return reduce(switches.either, first, graph.zero)
        if name == "XOR":
            return reduce(lambda a, b: graph.choice(a, switches.negation(b), b), parts, graph.zero)
        return switches.negation(*parts)

    def _call(self, name: str, arguments: list[int]) -> int:
        definition, places = self._functions.get(name), self.places
        if definition is None or definition.getBody() is None:
            raise places.error(self._element, f"the function {name} is not defined.")
        names = [definition.getArgument(k).getName() for k in range(definition.getNumArguments())]
        if self._depth > _DEEPEST_CALL:
            raise places.error(definition, f"the function {name} calls itself.")
        self._depth += 1
        try:
            given = dict(zip(names, arguments, strict=True))
            return self._node(definition.getBody(), partial(self._argument, definition, given))
        finally:
            self._depth -= 1

    def _argument(self, definition: Any, given: Mapping[str, int], name: str) -> int:
        if name not in given:
            raise self.places.error(definition, f"{name} is no argument of this function.")
        return given[name]

    def _function(self, name: str, *parts: int) -> int:
        graph, switches, a, b = self.graph, self.switches, parts[0], parts[-1]
        name = "log" if name == "ln" else "logarithm" if name == "log" else name.replace("arc", "a")
        if name in FUNCTIONS:
            return graph.call(name, *parts)
        if name in ELEMENTARY:
            return ELEMENTARY[name](graph, *parts)
        if name in _RECIPROCALS:
            return self._quotient(graph.one, graph.call(_RECIPROCALS[name], *parts))
        if name[1:] in _RECIPROCALS:
            return self._function(f"a{_RECIPROCALS[name[1:]]}", self._quotient(graph.one, *parts))
        match name:
            case "abs" | "asin" | "acos":
                return switches.derived(name, a, event=False)
            case "min" | "max":
                return reduce(partial(switches.derived, name), parts)
            case "power":
                return self._power(a, b)
            case "root":
                return graph.node(ROOT, a, 2) if len(parts) == 1 else self._root(b, a)
            case "logarithm" if len(parts) == 1 or graph.rational.get(a) == 10:
                return switches.derived("log10", b)
            case "logarithm":
                return self._quotient(graph.call("log", b), graph.call("log", a))
            case "floor" | "ceiling":
                return (
                    switches.floor(a)
                    if name == "floor"
                    else graph.neg(switches.floor(graph.neg(a)))
                )
            case "quotient":
                share = self._quotient(a, b)
                whole = (self._function(way, share) for way in ("ceiling", "floor"))
                return graph.choice(switches.less(share, graph.zero, False), *whole)
            case "rem":
                return graph.sub(a, graph.mul(b, self._function("quotient", a, b)))
            case "factorial":
                return self._factorial(a)
            case "rate_of":
                return derivative(graph, a)
        raise self.places.unsupported(self._element, f"the function {name}")

    def _power(self, base: int, exponent: int) -> int:
        graph, switches = self.graph, self.switches
        try:
            power = raise_to(graph, base, exponent)
        except LimitError as error:
            raise self.places.unsupported(self._element, f"a power where {error}") from None
        if switches.constant(exponent) is not None or switches.constant(base) is not None:
            return power
        # The logarithm in it has no value at 0.
        at_zero = switches.relation("==", exponent, graph.zero, False)
        return graph.choice(switches.relation("==", base, graph.zero, False), at_zero, power)

    def _root(self, value: int, degree: int) -> int:
        return self._power(value, self._quotient(self.graph.one, degree))

    def _factorial(self, count: int) -> int:
        graph, known = self.graph, self.graph.rational.get(count)
        if known is not None and known.denominator == 1 and 0 <= known <= 170:
            return graph.number(factorial(int(known)))
        value = graph.undefined
        for k in reversed(range(_LARGEST_FACTORIAL)):
            is_below = self.switches.less(count, graph.number(Fraction(2 * k + 1, 2)), False)
            value = graph.choice(is_below, graph.number(factorial(k)), value)
        return value
