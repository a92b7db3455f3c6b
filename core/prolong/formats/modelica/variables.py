"""Each scalar variable as a node: an unknown, a discrete variable, a parameter or an input."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from prolong.errors import InputError
from prolong.expressions.graph import FUNCTIONS, HELD, INPUT, JET, NAMED, PARAMETER, PI, TIME
from prolong.formats.dae.expressions import ExpressionParser
from prolong.formats.dae.tokens import Statement, tokenize
from prolong.formats.dae.writer import fresh_name
from prolong.formats.modelica.arrays import Value, is_array
from prolong.formats.modelica.components import CircularError, Variable

if TYPE_CHECKING:
    from prolong.formats.modelica.values import Evaluator

_WORDS = ("t", "pi", "let", "der", "sqrt", "if", "then", "else", "elseif", "and", "or", "not")
_PENDING = object()


def plain_name(name: str) -> str:
    """`c1.p.v` and `x[2]` as the names `c1_p_v` and `x_2`."""
    name = re.sub(r"\W+", "_", name.strip("']"))
    return name if name.isidentifier() else f"v{name}"


@dataclass
class Slot:
    """A discrete variable, as far as it is known. See `Discrete`."""

    name: str
    kind: str
    variable: Variable | None = None
    update: int | None = None
    first: int | None = None
    before: int | None = None


@dataclass
class Variables:
    """`settings` are the user's values by name, and lose each one that is used."""

    evaluator: "Evaluator"
    settings: dict[str, str]
    # Of each kind of leaf, by number: the name and the variable.
    leaves: dict[int, dict[str, Variable]] = field(
        default_factory=lambda: {JET: {}, PARAMETER: {}, INPUT: {}}
    )
    slots: list[Slot] = field(default_factory=list)
    values: dict[str, int] = field(default_factory=dict)
    # The parameters that the start must find.
    open_ended: list[Variable] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.graph, self.progress = self.evaluator.graph, self.evaluator.progress
        self._taken = {*_WORDS, *FUNCTIONS}
        self._given: dict[Variable, str] = {}
        self._plain = {plain_name(key): key for key in self.settings}
        self._known: dict[object, int] = {}

    def declare(self, variable: Variable) -> None:
        """Parameters get their values later, and only if something needs them."""
        is_input = "input" in variable.prefixes and variable.attribute() is None
        if self.settings and (variable.is_parameter or is_input):
            self._claim(variable)
        if variable.is_parameter or variable.type == "String" or variable.owner.is_class:
            return
        if variable in self._given:
            variable.value = self._setting(variable)
        elif is_input and variable.type != "Real":
            raise self.progress.error(f"the input {variable.name} needs a value, given by --set.")
        elif variable.type == "Real":
            variable.value = self._leaf(INPUT if is_input else JET, variable)
        else:
            kind = "Boolean" if variable.type == "Boolean" else "number"
            variable.value = self.slot(Slot(self._name(variable), kind, variable))

    def _claim(self, variable: Variable) -> None:
        """A name with dots or brackets means just that variable. `a_b` may also stand for `a.b`."""
        key = self._plain.get(plain_name(variable.name))
        key = variable.name if variable.name in self.settings else key
        if key in self.settings and key is not None and ("." in variable.name or "." not in key):
            self._given[variable] = self.settings.pop(key)

    def _name(self, variable: Variable) -> str:
        return fresh_name(plain_name(variable.name), self._taken)

    def _leaf(self, op: int, variable: Variable) -> int:
        self.leaves[op][self._name(variable)] = variable
        return self.graph.node(op, len(self.leaves[op]) - 1)

    def slot(self, slot: Slot) -> int:
        self.slots.append(slot)
        return self.graph.node(HELD, len(self.slots) - 1)

    def hidden(self, key: object, name: str, kind: str = "hidden") -> tuple[int, Slot | None]:
        """The discrete variable for that key, with its slot if that is new."""
        if key in self._known:
            return self._known[key], None
        self._known[key] = self.slot(Slot(name, kind))
        return self._known[key], self.slots[-1]

    def _setting(self, variable: Variable) -> int:
        graph, text = self.graph, self._given[variable]
        known = {"pi": graph.node(PI), "true": graph.one, "false": graph.zero}
        known |= {"True": graph.one, "False": graph.zero, **self.values}
        known |= {} if variable.is_parameter else dict.fromkeys(("t", "time"), graph.node(TIME))
        setting = Statement(f"--set {variable.name}", tokenize(text), [(1, text)])
        return ExpressionParser(graph, known).parse(setting, 0, len(setting.tokens))

    def value(self, variable: Variable) -> Value:
        if variable.value is _PENDING:
            raise self.progress.error(f"{variable.name} is defined by itself.", CircularError)
        if variable.value is None:
            before, variable.value = self.progress.save(), _PENDING
            try:
                self.locate(variable)
                found = self._parameter(variable)
            finally:
                variable.value = None
            variable.value = found
            self.progress.at(*before)
        return variable.value

    def locate(self, variable: Variable) -> None:
        self.progress.at(variable.element.place, variable.owner.origin, variable.owner.name)

    def attribute(self, variable: Variable, name: str = "") -> Value:
        if (binding := variable.attribute(name)) is None:
            return None
        found = self.evaluator.bound(binding, events=not (name or variable.is_parameter))
        if is_array(found):
            raise self.progress.error(
                f"a value of size {list(found.shape)} does not fit {variable.name}."
            )
        return found

    def is_fixed(self, variable: Variable) -> bool:
        found = self.attribute(variable, "fixed")
        if found is None:
            return variable.is_parameter
        return bool(self.evaluator.rational(found, "a value of 'fixed'"))

    def _parameter(self, variable: Variable) -> Value:
        if variable in self._given:
            value = self._given[variable] if variable.type == "String" else self._setting(variable)
        elif variable.is_parameter and not self.is_fixed(variable):
            self.open_ended.append(variable)
            if variable.type == "Real":
                return self._leaf(PARAMETER, variable)
            return self.slot(Slot(self._name(variable), "hidden", variable))
        elif (value := self.attribute(variable)) is None:
            value = self.attribute(variable, "start")
        if value is None:
            if variable.type == "String":
                return ""
            if variable.type != "Real" and variable.element.scope.in_library:
                raise self.progress.error(f"the parameter {variable.name} has no value.")
            return self._leaf(PARAMETER, variable)
        if not isinstance(value, int):
            return value
        if self.evaluator.switches.constant(value) is None and self.graph.jets(value):
            raise self.progress.error(f"the parameter {variable.name} depends on a variable.")
        if variable.element.scope.in_library:
            return value
        index = self.graph.nodes[self._leaf(PARAMETER, variable)][1]
        self.values[next(reversed(self.leaves[PARAMETER]))] = self.graph.node(NAMED, value, index)
        return self.graph.node(NAMED, value, index)

    def check_settings(self) -> None:
        for name in self.settings:
            raise InputError(
                f"{self.progress.file.name}: cannot set '{name}': the model has no such parameter"
                " or input."
            )
