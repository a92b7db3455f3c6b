"""A system as Base Modelica: one flat model, with each name in quotes.

What a `when`, `sample` or `integer` remembers is a variable of its own, with $ in its name.
"""

import re
from collections.abc import Iterator
from warnings import warn

from prolong.errors import UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.events import Discrete
from prolong.expressions.graph import HELD, INPUT, JET, NAMED, PARAMETER, PI, TIME
from prolong.expressions.history import Past
from prolong.expressions.rewriting import Rewriter
from prolong.expressions.routines import Routine
from prolong.formats.dae.writer import fresh_name
from prolong.formats.modelica.base_expressions import Speller, Text, function_name
from prolong.formats.modelica.base_functions import function_lines
from prolong.formats.modelica.base_sharing import as_functions
from prolong.formats.modelica.flat import DELAY, INITIAL, WHEN


def write_base(model: Dae) -> str:
    return "".join(f"{line}\n" for line in _Writer(model).lines())


def _quoted(text: str, mark: str = "'") -> str:
    escaped = text.replace("\\", "\\\\").replace(mark, f"\\{mark}")
    return mark + " ".join(escaped.splitlines()) + mark


class _Writer:
    def __init__(self, model: Dae) -> None:
        self.model, self.graph, self.discretes = model, model.graph.copy(), model.events.discrete
        self.speller = Speller(self.graph, self._leaf)
        self._taken = {model.source.dotted.get(name, name) for name in model.names}
        self._held = [self._held_name(k, variable) for k, variable in enumerate(self.discretes)]
        self._initial = [
            self.graph.node(HELD, k) for k, v in enumerate(self.discretes) if v.name == INITIAL
        ]

    def _name_delays(self, roots: list[int]) -> None:
        graph, number = self.graph, self.speller.number
        by_code = {delay.code: delay for delay in self.model.events.delays}
        for call in graph.calls(roots):
            if (routine := graph.called(call)[0]).code in by_code:
                _, signal, lag, longest, _ = by_code[routine.code]
                given = (signal, lag) if lag == longest else (signal, lag, longest)
                self.speller.name(call, f"delay({', '.join(map(number, given))})")
            elif isinstance(routine.native, Past) and routine.native.order:
                raise UnableError("the derivative of a delay is not written")

    def _name_long_parts(self, roots: list[int]) -> list[Routine]:
        parts = []
        for node, routine, arguments in as_functions(self.graph, roots):
            listed = ", ".join(map(self.speller.number, arguments))
            self.speller.name(node, f"{function_name(routine)}({listed})")
            parts.append(routine)
        return parts

    def _name(self, plain: str) -> str:
        return _quoted(self.model.source.dotted.get(plain, plain))

    def _held_name(self, k: int, variable: Discrete) -> str:
        if variable.name.isidentifier():
            return self._name(variable.name)
        stem = "when" if variable.name == WHEN else variable.name.removesuffix("()")
        return _quoted(fresh_name(f"${stem}{k}", self._taken))

    def _is_operator(self, variable: Discrete) -> bool:
        """Whether the language has a word for it."""
        return variable.name in (INITIAL, DELAY) or variable.kind in ("end", "left limit")

    def _is_boolean(self, variable: Discrete) -> bool:
        return variable.kind == "Boolean" or variable.name == WHEN

    def _leaf(self, node: int) -> Text:
        model, (op, a, b) = self.model, self.graph.nodes[node]
        if op in (JET, INPUT):
            name = self._name((model.unknowns if op == JET else model.inputs)[a])
            return Text("der(" * b + name + ")" * b)
        if node in model.source.shaping:
            return self.speller.bracketed(model.source.shaping[node])
        if op in (PARAMETER, NAMED):
            return Text(self._name(model.parameters[a if op == PARAMETER else b]))
        if op in (TIME, PI):
            return Text("time" if op == TIME else "(2*asin(1))")
        variable = self.discretes[a]
        if variable.kind == "left limit":
            return Text(f"pre({self.speller.number(variable.update)})")
        if variable.name == DELAY:
            # The language's own `delay` knows when it has passed.
            return Text("1")
        if self._is_operator(variable):
            return Text(variable.name, is_boolean=True)
        return Text(
            f"pre({self._held[a]})" if b else self._held[a], is_boolean=self._is_boolean(variable)
        )

    def lines(self) -> Iterator[str]:
        model = self.model
        name = _quoted(
            re.sub(r"\.(mo|bmo|dae)$", "", model.name.replace("\\", "/").rpartition("/")[2])
        )
        roots = [
            side for pair in (*model.sides, *model.fixed, *self._simplified()) for side in pair
        ]
        roots += [*model.events.nodes(), *model.initial.values(), *model.values.values()]
        self._name_delays(roots)
        parts = self._name_long_parts(roots)
        initial, experiment = list(self._initial_equations()), model.source.experiment
        yield from ("//! base 0.1.0", f"package {name}")
        yield from function_lines(self.graph, roots, parts)
        yield f"  model {name}"
        yield from (f"    {line};" for line in self._declarations())
        if initial:
            yield from ("  initial equation", *(f"    {line};" for line in initial))
        yield "  equation"
        yield from (f"    {line};" for line in self._equations())
        if experiment:
            settings = ", ".join(f"{key} = {value!r}" for key, value in experiment.items())
            yield f"    annotation(experiment({settings}));"
        yield from (f"  end {name};", f"end {name};")

    def _declarations(self) -> Iterator[str]:
        model, graph, number = self.model, self.graph, self.speller.number
        for k, name in enumerate(model.parameters):
            if graph.node(PARAMETER, k) in model.source.shaping:
                continue
            declared, guess = (
                f"parameter Real {self._name(name)}",
                model.initial.get(graph.node(PARAMETER, k)),
            )
            if name in model.values:
                op, inner, _ = graph.nodes[model.values[name]]
                node = inner if op == NAMED else model.values[name]
                yield f"{declared} = {number(node)}"
            else:
                yield (
                    declared
                    if guess is None
                    else f"{declared}(fixed = false, start = {number(guess)})"
                )
        yield from (f"input Real {self._name(name)}" for name in model.inputs)
        lows = {bound.high: bound.low for bound in model.bounds if not graph.jets(bound.low)}
        highs = {bound.low: bound.high for bound in model.bounds if not graph.jets(bound.high)}
        kept = {graph.node(JET, j) for j in range(len(model.unknowns))}
        lost = [leaf for leaf in model.initial if graph.nodes[leaf][0] == JET and leaf not in kept]
        if lost or len(model.bounds) > len(kept & lows.keys()) + len(kept & highs.keys()):
            warn(
                f"{model.name}: Base Modelica has no place for a guess of a derivative, or for a"
                " bound on more than one unknown. Those are left out.",
                stacklevel=1,
            )
        tables = {"start": model.initial, "min": lows, "max": highs, "nominal": model.nominal}
        for j, name in enumerate(model.unknowns):
            node = graph.node(JET, j)
            given = [
                f"{key} = {number(table[node])}" for key, table in tables.items() if node in table
            ]
            yield f"Real {self._name(name)}" + (f"({', '.join(given)})" if given else "")
        for k, variable in enumerate(self.discretes):
            if not self._is_operator(variable):
                kind = (
                    "Boolean"
                    if self._is_boolean(variable)
                    else "discrete Real"
                    if self._triggers(variable.update)
                    else "Integer"
                )
                yield f"{kind} {self._held[k]}(start = {self._value(variable, variable.start)})"

    def _value(self, variable: Discrete, node: int) -> str:
        return self.speller.truth(node) if self._is_boolean(variable) else self.speller.number(node)

    def _initial_equations(self) -> Iterator[str]:
        number = self.speller.number
        yield from (f"{self._side(left)} = {number(right)}" for left, right in self.model.fixed)
        for k, variable in enumerate(self.discretes):
            if self._is_operator(variable):
                continue
            if variable.first != variable.update and self._triggers(variable.update):
                yield f"{self._held[k]} = {self._value(variable, variable.first)}"
            elif variable.before != variable.start:
                yield f"pre({self._held[k]}) = {self._value(variable, variable.before)}"

    def _side(self, node: int) -> str:
        """An equation cannot begin with `if`."""
        words = self.speller.number(node)
        return f"({words})" if words.startswith("if ") else words

    def _equations(self) -> Iterator[str]:
        model, speller = self.model, self.speller
        simple = self._simplified()
        for k, (left, right) in enumerate(model.sides):
            sides = [self._side(left), speller.number(right)]
            for place, (own, easy) in enumerate(zip((left, right), simple[k], strict=True)):
                sides[place] = (
                    sides[place]
                    if own == easy
                    else f"homotopy({sides[place]}, {speller.number(easy)})"
                )
            yield " = ".join(sides)
        for k, variable in enumerate(self.discretes):
            if not self._is_operator(variable):
                yield self._update(k, variable)
        for reset in model.events.resets:
            action = f"reinit({speller.number(reset.target)}, {speller.number(reset.value)})"
            yield self._when(reset.condition, self._under(reset.condition, action))
        for check in model.events.checks:
            message = _quoted(
                check.message.partition('the model says "')[2].rpartition('"')[0], '"'
            )
            action = f"assert(not ({speller.truth(check.condition)}), {message})"
            action = (
                action if check.fails else self._under(check.condition, f"terminate({message})")
            )
            yield self._when(check.condition, action)

    def _simplified(self) -> list[tuple[int, int]]:
        if (homotopy := self.model.homotopy) is None:
            return list(self.model.sides)
        easy = Rewriter(self.graph, {homotopy.share: self.graph.zero})
        return [(easy(left), easy(right)) for left, right in homotopy.sides]

    def _update(self, k: int, variable: Discrete) -> str:
        name, update = self._held[k], self._value(variable, variable.update)
        if self._triggers(variable.update) and variable.name != WHEN:
            return self._when(
                variable.update, f"{name} = {update}", idle=self.graph.node(HELD, k, 1)
            )
        if variable.first == variable.update:
            return f"{name} = {update}"
        return f"{name} = if initial() then {self._value(variable, variable.first)} else {update}"

    def _triggers(self, node: int, idle: int | None = None) -> list[str]:
        """The conditions of the `when` clauses that it is made of. Without them it is `idle`."""
        graph, leaves = self.graph, self.graph.cone([node], range(HELD, HELD + 1))
        places = dict.fromkeys(graph.nodes[leaf][1] for leaf in leaves)
        triggers = [self._held[k] for k in places if self.discretes[k].name == WHEN]
        starting, running = (
            Rewriter(graph, dict.fromkeys(self._initial, v))(node) for v in (graph.one, graph.zero)
        )
        waits = graph.nodes[running][0] == HELD and graph.nodes[running][2] and running != node
        if (triggers or waits) and starting != (graph.zero if idle is None else idle):
            return [*triggers, "initial()"]
        return triggers

    def _under(self, condition: int, action: str) -> str:
        return f"if {self.speller.truth(condition)} then {action}; end if"

    def _when(self, node: int, action: str, idle: int | None = None) -> str:
        if not (triggers := self._triggers(node, idle)):
            return action
        return f"when {{{', '.join(triggers)}}} then {action}; end when"
