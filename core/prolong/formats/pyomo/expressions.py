"""Pyomo's expressions as nodes.

A rule is given the time as a number, which is then lost in the expression. So it is called once
more, with a template that stands for any time between the ends.
"""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import reduce
from math import isfinite
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr
from pyomo.core.expr.template_expr import IndexTemplate, resolve_template

from prolong.algebra.switches import Switches
from prolong.errors import InputError, UnableError
from prolong.expressions.graph import FUNCTIONS, ROOT, TIME, Graph
from prolong.formats.dae.expressions import raise_to
from prolong.formats.elementary import ELEMENTARY
from prolong.formats.pyomo.components import Components


class _AnyTime(IndexTemplate):  # type: ignore[misc]
    """A rule may ask whether it is an end. Any other question raises, as for Pyomo's templates."""

    __slots__ = ()
    __hash__ = IndexTemplate.__hash__

    def _is_end(self, other: object) -> bool:
        return type(other) in (int, float) and other in (self._set.first(), self._set.last())

    def __eq__(self, other: object) -> Any:
        return False if self._is_end(other) else super().__eq__(other)

    def __ne__(self, other: object) -> Any:
        return not self == other

    def __gt__(self, other: object) -> Any:
        return other == self._set.first() if self._is_end(other) else super().__gt__(other)

    def __le__(self, other: object) -> Any:
        return other == self._set.last() if self._is_end(other) else super().__le__(other)


@contextmanager
def _quietly() -> Iterator[None]:
    """Pyomo logs each rule that fails."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


class Converter:
    """`leaf` gives the node of a variable or a mutable parameter, and `varying` that of an
    immutable one with a value for each time."""

    def __init__(
        self,
        graph: Graph,
        components: Components,
        leaf: Callable[[Any], int],
        varying: Callable[[str, dict[float, float]], int],
    ) -> None:
        self.graph, self.components, self._leaf = graph, components, leaf
        self._input = varying
        self.switches, self._time = Switches(graph), _AnyTime(components.time)
        # The name of what is being read, and whether rules are called again.
        self.place, self.by_rules = "", False
        self._now: float = components.time.last()

    def ruled(self, data: Any) -> Any:
        """What its rule gives at any time. None if it has none, or that needs a member of the set.

        Raises `UnableError` if it computes with the time in Python.
        """
        component, index = data.parent_component(), list(self.components.index(data))
        rule, place = (
            getattr(component, "rule", None) or getattr(component, "_rule", None),
            self.components.place(component),
        )
        if rule is None or place is None:
            return None
        self._now, index[place] = index[place], self._time
        try:
            with _quietly():
                made = rule(data.parent_block(), tuple(index) if len(index) > 1 else index[0])
        except Exception as error:
            # Pyomo quotes what cannot become a truth value or a float. A subscript does no harm.
            quoted = re.sub(r"\[[^]]*\]", "", str(error))
            if "conver" in quoted and str(self._time) in quoted:
                raise self.varies() from None
            return None
        return made if hasattr(made, "is_expression_type") else None

    def number(self, value: float) -> int:
        if not isfinite(value):
            raise InputError(f"from_pyomo: {self.place} holds the number {value}.")
        return self.graph.number(Fraction(repr(float(value))))

    def node(self, item: Any) -> int:
        if type(item) in pyo.native_numeric_types or type(item) is bool:
            return self.number(item)
        if item is self._time:
            return self.graph.node(TIME)
        if isinstance(item, expr.GetItemExpression | expr.GetAttrExpression | expr.CallExpression):
            return self._resolved(item)
        if item.is_variable_type() or (item.is_parameter_type() and not item.is_constant()):
            return self._leaf(item)
        if item.is_named_expression_type():
            ruled = self.ruled(item) if self.by_rules else None
            return self.node(item.expr if ruled is None else ruled)
        if not item.is_expression_type():
            # A unit counts as 1.
            return self.number(pyo.value(item))
        return self._operation(item, list(map(self.node, item.args)))

    def _at(self, item: Any, time: float) -> Any:
        """A rule must meet the template without a value."""
        self._time.set_value(time)
        try:
            return resolve_template(item)
        finally:
            self._time.set_value()

    def _resolved(self, item: Any) -> int:
        """An immutable parameter is a plain number there. One that changes with time is an
        input."""
        own = self._at(item, self._now)
        times = self.components.time if type(own) in pyo.native_numeric_types else ()
        profile = {time: self._at(item, time) for time in times}
        # A function that gives its default may change between the times that exist so far.
        is_open = profile and callable(getattr(item.args[0], "default", lambda: None)())
        if len(set(profile.values())) < 2 and not is_open:
            return self.node(own)
        name = re.sub(r"\[\{[^}]*\}\]|,\{[^}]*\}|\{[^}]*\},", "", str(item))
        return self._input(name, profile)

    def varies(self) -> UnableError:
        return UnableError(
            f"from_pyomo: {self.place} is not the same expression of the time at every time. Write"
            " the time with Pyomo's own functions and Expr_if, or make a Var an input."
        )

    def _operation(self, item: Any, parts: list[int]) -> int:
        graph, switches = self.graph, self.switches
        if isinstance(item, expr.SumExpression):
            return graph.total(parts)
        if isinstance(item, expr.ProductExpression):
            return graph.mul(*parts)
        if isinstance(item, expr.NegationExpression):
            return graph.neg(*parts)
        if isinstance(item, expr.DivisionExpression | expr.PowExpression):
            try:
                divisor = isinstance(item, expr.DivisionExpression)
                return graph.div(*parts) if divisor else raise_to(graph, *parts)
            except ZeroDivisionError:
                raise InputError(f"from_pyomo: {self.place} divides by zero.") from None
        if isinstance(item, expr.Expr_ifExpression):
            return graph.choice(switches.truth(parts[0]), *parts[1:])
        if isinstance(item, expr.EqualityExpression | expr.InequalityExpression):
            sign = (
                "==" if isinstance(item, expr.EqualityExpression) else "<" if item.strict else "<="
            )
            return switches.relation(sign, parts[0], parts[1])
        if isinstance(item, expr.RangedExpression):
            signs = ("<" if is_strict else "<=" for is_strict in item.strict)
            return switches.both(*map(switches.relation, signs, parts, parts[1:]))
        return self._function(
            item.getname(), parts, isinstance(item, expr.ExternalFunctionExpression)
        )

    def _function(self, name: str, parts: list[int], is_external: bool) -> int:
        graph, switches = self.graph, self.switches
        match "" if is_external else name:
            case "sqrt":
                return graph.node(ROOT, parts[0], 2)
            case "abs" | "asin" | "acos" | "log10":
                return switches.derived(name, *parts)
            case "min" | "max":
                return reduce(lambda a, b: switches.derived(name, a, b), parts)
            case "floor":
                return switches.floor(*parts)
            case "ceil":
                return graph.neg(switches.floor(graph.neg(*parts)))
            case own if own in FUNCTIONS:
                return graph.call(name, *parts)
            case own if own in ELEMENTARY:
                return ELEMENTARY[name](graph, *parts)
        raise UnableError(f"from_pyomo: {self.place} calls {name}, which is not supported.")
