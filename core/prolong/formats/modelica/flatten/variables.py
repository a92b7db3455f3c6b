"""Each scalar variable as a node: an unknown, a discrete variable, a parameter or an input."""

import re
from collections.abc import Hashable
from typing import TYPE_CHECKING

from prolong.errors import InputError
from prolong.expressions.dae import OPEN
from prolong.expressions.graph import FUNCTIONS, HELD, INPUT, JET, NAMED, PARAMETER, PI, TIME
from prolong.formats.dae.expressions import ExpressionParser
from prolong.formats.dae.tokens import Statement, tokenize
from prolong.formats.dae.writer import fresh_name
from prolong.formats.modelica.arrays import Array, spelled
from prolong.formats.modelica.flat import Slot
from prolong.formats.modelica.flatten.values import Coded, Literal, Scalar, Tick, Truth, Zero, like
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.progress import CircularError, Position
from prolong.formats.modelica.syntax.tree import Number

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

_WORDS = ("t", "pi", "let", "der", "sqrt", "if", "then", "else", "elseif", "and", "or", "not")


def plain_name(name: str) -> str:
    """`c1.p.v` and `x[2]` as the names `c1_p_v` and `x_2`."""
    name = re.sub(r"\W+", "_", name.strip("']"))
    return name if name.isidentifier() else f"v{name}"


def _typed(variable: Variable, node: int) -> int:
    if variable.type == "enumeration" and variable.kind is not None:
        return Literal.of(node, variable.kind.literals)
    if variable.type in ("String", "Clock"):
        return Coded(node) if variable.type == "String" else Tick(node)
    return (
        Truth(node) if variable.type == "Boolean" else node if isinstance(node, Zero) else int(node)
    )


class Variables:
    def __init__(self, evaluator: "Evaluator", settings: dict[str, str]) -> None:
        """`settings` are the user's values by name."""
        self.evaluator, self.graph, self.progress = evaluator, evaluator.graph, evaluator.progress
        # Of each kind of leaf, in order: the plain name and the variable.
        self.leaves: dict[int, dict[str, Variable]] = {JET: {}, PARAMETER: {}, INPUT: {}}
        self.slots: list[Slot] = []
        # The place of a slot -> its variable, unless it is a hidden one.
        self.in_slots: dict[int, Variable] = {}
        # The value of each parameter of the user's own file, by its plain name.
        self.named: dict[str, int] = {}
        # The parameters that the start must find.
        self.open_ended: list[Variable] = []
        self._values: dict[Variable, Scalar] = {}
        self._pending: set[Variable] = set()
        self._taken = {*_WORDS, *FUNCTIONS}
        self._unused, self._given = dict(settings), dict[Variable, str]()
        self._plain = {plain_name(key): key for key in settings}
        self.without_value: dict[str, Position] = {}
        # The parameters to which the user gave the value 0, and those that have erased a term.
        self.zeroed: dict[str, Position] = {}
        self.erasing: set[str] = set()
        self._hidden: dict[Hashable, int] = {}

    def declare(self, variable: Variable) -> None:
        """Parameters get their values later, and only if something needs them."""
        is_input = variable.is_open_input and variable.attribute() is None
        if self._unused and (variable.is_parameter or is_input):
            self._claim(variable)
        if self.is_given_outright(variable):
            return
        if self._given.get(variable, OPEN) != OPEN:
            node = self._setting(variable)
        elif is_input and variable.type != "Real":
            raise self.progress.error(f"the input {variable.name} needs a value, given by --set.")
        elif variable.type == "Real":
            node = self._leaf(INPUT if is_input else JET, variable)
        else:
            kind = {"Boolean": "Boolean", "String": "hidden", "Clock": "hidden"}.get(
                variable.type, "number"
            )
            node = self._slot(Slot(self._name(variable), kind), variable)
        self._values[variable] = _typed(variable, node)

    def is_given_outright(self, variable: Variable) -> bool:
        """Whether its value stands in its place, so that it needs no equation."""
        is_object = (
            variable.type in ("String", "ExternalObject") and variable.attribute() is not None
        )
        return variable.is_parameter or is_object or variable.owner.is_class

    def _claim(self, variable: Variable) -> None:
        """A name with dots or brackets means just that variable. `a_b` may also stand for `a.b`."""
        name = variable.name
        key = name if name in self._unused else self._plain.get(plain_name(name), "")
        if key in self._unused and ("." in name or "." not in key):
            self._given[variable] = self._unused.pop(key)

    def _name(self, variable: Variable) -> str:
        return fresh_name(plain_name(variable.name), self._taken)

    def _leaf(self, op: int, variable: Variable) -> int:
        self.leaves[op][self._name(variable)] = variable
        return self.graph.node(op, len(self.leaves[op]) - 1)

    def _slot(self, slot: Slot, variable: Variable | None = None) -> int:
        if variable is not None:
            self.in_slots[len(self.slots)] = variable
        self.slots.append(slot)
        return self.graph.node(HELD, len(self.slots) - 1)

    def hidden(self, key: Hashable, name: str, kind: str = "hidden") -> tuple[int, Slot | None]:
        """The discrete variable for that key, with its slot if that is new."""
        if key in self._hidden:
            return self._hidden[key], None
        self._hidden[key] = self._slot(Slot(name, kind))
        return self._hidden[key], self.slots[-1]

    def _setting(self, variable: Variable) -> int:
        graph, text = self.graph, self._given[variable]
        known = {"pi": graph.node(PI), "true": graph.one, "false": graph.zero}
        known |= {"True": graph.one, "False": graph.zero, **self.named}
        if not variable.is_parameter:
            known |= dict.fromkeys(("t", "time"), graph.node(TIME))
        setting = Statement(f"--set {variable.name}", tokenize(text), [(1, text)])
        return ExpressionParser(graph, known).parse(setting, 0, len(setting.tokens))

    def value(self, variable: Variable) -> Scalar:
        if variable not in self._values:
            if variable in self._pending and self._may_be_solved_for(variable):
                self.progress.violate(
                    f"the parameter {variable.name} depends on itself", "4.4.4", variable.name
                )
                self.open_ended.append(variable)
                return self._values.setdefault(variable, self._leaf(PARAMETER, variable))
            if variable in self._pending:
                raise self.progress.error(f"{variable.name} is defined by itself.", CircularError)
            before = self.progress.position
            self._pending.add(variable)
            try:
                self.locate(variable)
                value = self._parameter(variable)
            finally:
                self._pending.remove(variable)
            typed = _typed(variable, value) if isinstance(value, int) else value
            self._values.setdefault(variable, typed)
            self.progress.position = before
        return self._values[variable]

    def _may_be_solved_for(self, variable: Variable) -> bool:
        """Other tools solve a circle of parameters at the start, and some libraries rely on it."""
        is_own = variable.element.place.file is self.progress.file
        return variable.type == "Real" and "constant" not in variable.prefixes and not is_own

    def locate(self, variable: Variable) -> None:
        self.progress.at(variable.element.place, variable.owner.origin, variable.owner.name)

    def attribute(self, variable: Variable, name: str = "") -> Scalar:
        """Without a name, its binding."""
        if (binding := variable.attribute(name)) is None:
            return None
        value = self.evaluator.bound(binding, events=not (name or variable.is_parameter))
        if isinstance(value, Array):
            raise self.progress.error(
                f"a value of size {spelled(value.shape)} does not fit {variable.name}."
            )
        return value

    def is_fixed(self, variable: Variable) -> bool:
        if (fixed := self.attribute(variable, "fixed")) is None:
            return variable.is_parameter
        return bool(self.evaluator.rational(fixed, "a value of 'fixed'"))

    def _parameter(self, variable: Variable) -> Scalar:
        value: Scalar
        if self._given.get(variable) == OPEN:
            if variable.type != "Real" or not variable.is_parameter:
                raise self.progress.error(f"{variable.name} needs its value on reading.")
            return self._leaf(PARAMETER, variable)
        if variable in self._given:
            value = self._given[variable] if variable.type == "String" else self._setting(variable)
        elif variable.is_parameter and not self.is_fixed(variable):
            self.open_ended.append(variable)
            if variable.type == "Real":
                return self._leaf(PARAMETER, variable)
            return self._slot(Slot(self._name(variable), "hidden", is_parameter=True), variable)
        elif (value := self.attribute(variable)) is None:
            value = self.attribute(variable, "start")
            if value is not None and variable.type != "String" and not variable.owner.is_class:
                self.locate(variable)
                self.without_value[variable.name] = self.progress.position
        if value is None:
            if variable.type == "String":
                return ""
            if variable.type != "Real" and variable.element.scope.in_library:
                raise self.progress.error(f"the parameter {variable.name} has no value.")
            return self._leaf(PARAMETER, variable)
        if not isinstance(value, int) or variable.type == "String":
            return value
        if self.evaluator.switches.number_in(value) is None and self.graph.jets(value):
            raise self.progress.error(f"the parameter {variable.name} depends on a variable.")
        if self.evaluator.keeps_symbols:
            return self._symbol(variable, value)
        if variable.element.scope.in_library:
            return self._marked(variable, value)
        named = self.graph.node(NAMED, value, self.graph.nodes[self._leaf(PARAMETER, variable)][1])
        self.named[next(reversed(self.leaves[PARAMETER]))] = named
        return self._marked(variable, named)

    def _is_zeroed(self, variable: Variable, value: int) -> bool:
        """Whether the user has given it the value 0, and no library suggests that."""
        if self.graph.rational.get(value) != 0 or isinstance(value, Zero):
            return False
        if variable.type != "Real" or variable.name.endswith("]") or variable.owner.is_class:
            return False
        binding, own = variable.attribute(), variable.element.component.modification
        if variable not in self._given and not (binding and binding.source.scope.is_users):
            return False
        start = variable.attribute("start")
        suggested = own.value, start and start.source.expression
        return variable.element.scope.is_users or Number(0) not in suggested

    def _marked(self, variable: Variable, value: int) -> int:
        """The user's 0 becomes one that `Operators` can tell from others."""
        if not self._is_zeroed(variable, value):
            return value
        self.locate(variable)
        node, self.zeroed[variable.name] = Zero(value), self.progress.position
        node.name = variable.name
        return node

    def _symbol(self, variable: Variable, value: int) -> int:
        """Only a Real parameter of a component can stay one."""
        switches = self.evaluator.switches
        if variable.type != "Real" or "constant" in variable.prefixes or variable.owner.is_class:
            return like(value, switches.settled(value))
        leaf = self._leaf(PARAMETER, variable)
        self.named[next(reversed(self.leaves[PARAMETER]))] = value
        if switches.has_value(value):
            switches.bindings[leaf] = value
        return leaf

    def check_settings(self) -> None:
        for name in self._unused:
            raise InputError(
                f"{self.progress.file.name}: cannot set '{name}': the model has no such parameter"
                " or input."
            )
