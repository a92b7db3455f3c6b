"""Components, down to scalar variables. Each is made when first needed, in any order."""

import re
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np
from pymoca import ast

from prolong.expressions.graph import FUNCTIONS, INPUT, JET, NAMED, PARAMETER, PI, TIME
from prolong.formats.dae.expressions import ExpressionParser
from prolong.formats.dae.tokens import Statement, tokenize
from prolong.formats.dae.writer import fresh_name
from prolong.formats.modelica.classes import Modifier, modifier, parts, require_class, subscripts
from prolong.formats.modelica.values import Context, Evaluator, Variable, array, check_size

_ATTRIBUTES = frozenset(
    [
        "start",
        "fixed",
        "unit",
        "displayUnit",
        "quantity",
        "min",
        "max",
        "nominal",
        "stateSelect",
        "unbounded",
    ]
)


def plain_name(name: str) -> str:
    """`c1.p.v` and `x[2]` as the names `c1_p_v` and `x_2`."""
    name = re.sub(r"\W+", "_", name.strip("']"))
    return name if name.isidentifier() else f"v{name}"


@dataclass
class Variables:
    """What the instances of one file have declared."""

    evaluator: Evaluator
    overrides: dict[str, str]
    names: dict[int, list[str]] = field(default_factory=lambda: {JET: [], PARAMETER: [], INPUT: []})
    values: dict[str, int] = field(default_factory=dict)
    taken: set[str] = field(default_factory=lambda: {"t", "pi", "let", "der", "sqrt", *FUNCTIONS})
    # Each unknown, and each parameter that the start finds: its node, modifier, place and symbol.
    deferred: list[tuple[int, Modifier, "Place", Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Place:
    """Where a component stands: its name, index and size in each array around it, and prefixes."""

    name: str = ""
    index: tuple[int, ...] = ()
    shape: tuple[int, ...] = ()
    prefixes: frozenset[str] = frozenset()
    depth: int = 0


class Instance:
    def __init__(self, variables: Variables, cls: Any, given: Modifier, place: Place) -> None:
        self.variables = variables
        self.source = variables.evaluator.source
        self.is_connector = cls.type == "connector"
        self.place = place
        self.declared: dict[str, tuple[Any, Any, Modifier]] = {}
        self.equations: list[tuple[Any, Context]] = []
        self.initial: list[tuple[Any, Context]] = []
        self._members: dict[str, Any] = {}
        self._inherited: set[int] = set()
        self._inherit(cls, given)

    def _inherit(self, cls: Any, given: Modifier, top: bool = True) -> None:
        context = Context(self, cls)
        for clause in cls.extends:
            if subscripts(parts(clause.component)[-1]):
                raise self.source.error(f"{cls.name} is an array. Put the size on its component.")
            base, own = (
                require_class(clause.component, cls, self.source),
                modifier(clause.class_modification, context),
            )
            if isinstance(base, str):
                raise self.source.error(f"{cls.name} extends {base}, and so can hold nothing else.")
            self._inherit(base, given.over(own), top=False)
            self._check(own)
        for name, symbol in cls.symbols.items():
            self.declared.setdefault(
                name, (symbol, cls, given[name].over(modifier(symbol.class_modification, context)))
            )
        # A class that is inherited along two paths counts once.
        if id(cls) not in self._inherited:
            self._inherited.add(id(cls))
            self.equations += [(equation, context) for equation in cls.equations]
            self.initial += [(equation, context) for equation in cls.initial_equations]
        if top:
            self._check(given)
            if given.value is not None:
                raise self.source.unsupported(f"a value for the whole component {self.place.name}")

    def _check(self, given: Modifier) -> None:
        for name in given.children.keys() - self.declared.keys():
            raise self.source.error(
                f"the modifier '{name}' names nothing in {self.place.name or 'the model'}."
            )

    def member(self, name: str) -> Any:
        """An array, perhaps of no dimension, of variables or instances."""
        if name in self._members:
            if self._members[name] is None:
                raise self.source.error(f"{name} is defined by itself.")
            return self._members[name]
        self._members[name], before = None, self.source.place
        symbol, cls, given = self.declared[name]
        self.source.at(symbol)
        evaluator, context = self.variables.evaluator, Context(self, cls)
        kind = require_class(symbol.type, cls, self.source)
        sizes = [(size, context) for size in symbol.subscripts]
        while (
            not isinstance(kind, str)
            and len(kind.extends) == 1
            and not kind.symbols
            and kind.type in ("type", "connector")
        ):
            given = given.over(modifier(kind.extends[0].class_modification, Context(self, kind)))
            own_sizes = subscripts(parts(kind.extends[0].component)[-1])
            sizes += [(size, Context(self, kind)) for size in own_sizes]
            kind = require_class(kind.extends[0].component, kind, self.source)
        shape = tuple(
            evaluator.evaluate(*given.value).shape[k - len(sizes)]
            if isinstance(size, ast.Slice) and given.value
            else evaluator.integer(evaluator.evaluate(size, where))
            for k, (size, where) in enumerate(sizes)
        )
        outer = self.place
        check_size(prod(shape + outer.shape))
        inherited = outer.prefixes - {"input"} if not self.is_connector else outer.prefixes
        own = set(symbol.prefixes) - (set() if outer.depth == 0 else {"input"})
        elements = []
        for index in np.ndindex(shape):
            label = ".".join(filter(None, [outer.name, name, *(str(k + 1) for k in index)]))
            place = Place(
                label, outer.index + index, outer.shape + shape, inherited | own, outer.depth + 1
            )
            self.source.at(symbol)
            elements.append(
                self._variable(kind, given, place, symbol)
                if isinstance(kind, str)
                else Instance(self.variables, kind, given, place)
            )
        self._members[name], self.source.place = array(elements, shape), before
        return self._members[name]

    def _variable(self, kind: str, given: Modifier, place: Place, symbol: Any) -> Variable:
        variables, graph = self.variables, self.variables.evaluator.graph
        for name in given.children.keys() - _ATTRIBUTES:
            raise self.source.error(f"'{name}' is no attribute of {place.name}.")
        fixed = bool(place.prefixes & {"parameter", "constant"})
        if kind != "Real" and not fixed:
            raise self.source.unsupported(f"the {kind} variable {place.name}")
        if kind == "String":
            return Variable(graph.zero)
        op = PARAMETER if fixed else INPUT if "input" in place.prefixes and not given.value else JET
        name, value = fresh_name(plain_name(place.name), variables.taken), None
        # A parameter with fixed = false is an unknown of the start.
        open_ended = op == PARAMETER and not is_fixed(variables.evaluator, given, place, True)
        if op != JET and name in variables.overrides:
            open_ended = False
            text = variables.overrides.pop(name)
            setting = Statement(f"--set {name}", tokenize(text), [(1, text)])
            known = {"pi": graph.node(PI), **variables.values} | (
                {} if fixed else {"t": graph.node(TIME)}
            )
            value = ExpressionParser(graph, known).parse(setting, 0, len(setting.tokens))
        elif fixed and not open_ended and (bound := given.value or given["start"].value):
            value = element(variables.evaluator, bound, place)
            if graph.jets(value):
                raise self.source.error(f"the parameter {place.name} depends on a variable.")
        if op == INPUT and value is not None:
            return Variable(value)
        variables.names[op].append(name)
        node = graph.node(op, len(variables.names[op]) - 1)
        if value is not None:
            node = variables.values[name] = graph.node(NAMED, value, len(variables.names[op]) - 1)
        if op == JET or open_ended:
            variables.deferred.append((node, given, place, symbol))
        return Variable(node, "flow" in place.prefixes, fixed)


def element(evaluator: Evaluator, bound: tuple[Any, Any], place: Place) -> int:
    """A modifier's value for one scalar. An array spreads over the innermost dimensions."""
    value = evaluator.evaluate(*bound)
    start = len(place.shape) - value.ndim
    if start < 0 or place.shape[start:] != value.shape:
        raise evaluator.source.error(
            f"a value of size {list(value.shape)} does not fit {place.name}."
        )
    return int(value[place.index[start:]])


def is_fixed(evaluator: Evaluator, given: Modifier, place: Place, default: bool) -> bool:
    if not given["fixed"].value:
        return default
    node = element(evaluator, given["fixed"].value, place)
    return bool(evaluator.rational(array([node], ()), "a value of 'fixed'"))
