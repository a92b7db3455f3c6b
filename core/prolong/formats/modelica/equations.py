"""The equations and algorithms of instances, as scalar equations (§8)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from prolong.errors import InputError, ProlongError
from prolong.expressions.events import Check, Reset
from prolong.expressions.graph import HELD, JET
from prolong.formats.modelica import discrete
from prolong.formats.modelica.arrays import Value, scalars
from prolong.formats.modelica.components import Variable
from prolong.formats.modelica.connections import Connections
from prolong.formats.modelica.context import Context
from prolong.formats.modelica.instances import Instance
from prolong.formats.modelica.statements import Runner, nested
from prolong.formats.modelica.syntax import Clause, Expression, Place, dotted
from prolong.formats.modelica.values import Evaluator

_ON_THE_GRAPH = ("connect", "Connections.branch", "Connections.root", "Connections.potentialRoot")


class Equation(NamedTuple):
    left: int
    right: int
    place: Place
    # Whether it stands in a `when`, and so makes its left side a discrete variable.
    assigns: bool = False


def _connects(clause: Clause) -> bool:
    calls = (inner.parts[0] for inner, _ in nested([clause]) if inner.kind == "call")
    return any(dotted(call[1]) in _ON_THE_GRAPH for call in calls)


@dataclass
class Flattener:
    evaluator: Evaluator
    resets: list[Reset] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.graph, self.progress = self.evaluator.graph, self.evaluator.progress
        self.connections = Connections(self.evaluator)
        self.evaluator.functions.on_action = self._act
        self._starting = False

    def _at(self, clause: Clause, context: Context) -> None:
        owner = context.scope.instance
        self.progress.at(clause.place, owner.origin, owner.name)

    def connect(self, clauses: Sequence[Clause], context: Context) -> None:
        """The first pass, since other equations may ask how things are connected."""
        for clause in filter(_connects, clauses):
            self._at(clause, context)
            if clause.kind == "call":
                self.connections.add(clause.parts[0], context)
            elif clause.kind == "for":
                for turn in self.evaluator.turns(clause.parts[0], context):
                    self.connect(clause.parts[1], turn)
            else:
                for condition, body in clause.parts:
                    value = self.evaluator.evaluate(condition, context)
                    if self.evaluator.rational(value, "a connection under a condition"):
                        self.connect(body, context)
                        break

    def of(self, instance: Instance, starting: bool) -> Iterator[Equation]:
        self._starting = starting
        for scope in instance.scopes:
            section = scope.definition.initial if starting else scope.definition.always
            context = Context(scope, events=not starting)
            yield from self._equations(section.equations, context, self.graph.one)
            for algorithm in filter(None, section.algorithms):
                yield from self._algorithm(algorithm, context)

    def _equations(
        self, clauses: Sequence[Clause], context: Context, reached: int
    ) -> Iterator[Equation]:
        evaluator = self.evaluator
        for clause in clauses:
            self._at(clause, context)
            kind, parts, place = clause.kind, clause.parts, self.progress.origin
            if kind == "=":
                if parts[0][0] == "tuple":
                    values = zip(
                        parts[0][1], evaluator.functions.call(parts[1], context), strict=False
                    )
                    sides = [
                        (evaluator.evaluate(a, context), b) for a, b in values if a is not None
                    ]
                else:
                    sides = [
                        (
                            evaluator.evaluate(parts[0], context),
                            evaluator.evaluate(parts[1], context),
                        )
                    ]
                for a, b in (pair for side in sides for pair in evaluator.paired(*side)):
                    yield from self.equation(evaluator.read(a), b, place)
            elif kind == "for":
                for turn in evaluator.turns(parts[0], context):
                    yield from self._equations(parts[1], turn, reached)
            elif kind == "if":
                yield from self._conditional(clause, context, reached)
            elif kind == "when":
                yield from self._when(clause, context, reached)
            elif kind != "call":
                raise self.progress.error(f"'{kind}' belongs in an algorithm.")
            elif not _connects(clause):
                evaluator.functions.perform(parts[0], context, reached)

    def equation(self, left: Value, right: Value, place: Place) -> Iterator[Equation]:
        if not isinstance(left, str):
            if not isinstance(left, int) or not isinstance(right, int):
                raise self.progress.error("a side of this equation is no number.")
            self.evaluator.parser.check_degree()
            yield Equation(left, right, place)

    def _conditional(self, clause: Clause, context: Context, reached: int) -> list[Equation]:
        """Where the condition varies, equations with a side in common are paired first."""
        evaluator, graph, switches = self.evaluator, self.graph, self.evaluator.switches
        (test, body), rest = clause.parts[0], clause._replace(parts=clause.parts[1:])
        condition = evaluator.evaluate(test, context)
        if condition in graph.rational:
            clauses = body if graph.rational[condition] else [rest]
            return list(self._equations(clauses, context, reached))
        evaluator.guards += 1
        then = list(self._equations(body, context, switches.both(reached, condition)))
        otherwise = self._conditional(
            rest, context, switches.both(reached, switches.negation(condition))
        )
        evaluator.guards -= 1
        if len(then) != len(otherwise):
            self._at(clause, context)
            raise self.progress.error(
                "the branches of this 'if' differ in their count of equations."
            )
        found, single = [], []
        for ours in then:
            twin = next((other for other in otherwise if other.left == ours.left), None)
            if twin is None or ours.left in graph.rational:
                single.append(ours)
            else:
                otherwise.remove(twin)
                found.append(ours._replace(right=graph.choice(condition, ours.right, twin.right)))
        for ours, theirs in zip(single, otherwise, strict=True):
            sides = (graph.sub(item.right, item.left) for item in (ours, theirs))
            found.append(Equation(graph.zero, graph.choice(condition, *sides), ours.place))
        return found

    def _when(self, clause: Clause, context: Context, reached: int) -> Iterator[Equation]:
        evaluator, switches, place = self.evaluator, self.evaluator.switches, self.progress.origin
        branches = []
        for test, body in clause.parts:
            active = discrete.trigger(evaluator, evaluator.evaluate(test, context))
            evaluator.guards += 1
            inner = replace(context, events=False)
            branches.append(
                (active, list(self._equations(body, inner, switches.both(reached, active))))
            )
            evaluator.guards -= 1
            reached = switches.both(reached, switches.negation(active))
        values: dict[int, int] = {}
        for active, equations in reversed(branches):
            for left, right, where, _ in equations:
                if self.graph.nodes[left][0] not in (JET, HELD) or self.graph.nodes[left][2]:
                    self.progress.at(where, where, "")
                    raise self.progress.error("in a 'when', the left side must be a variable.")
                otherwise = values[left] if left in values else discrete.pre(evaluator, left)
                values[left] = self.graph.choice(active, right, otherwise)
        yield from (Equation(left, right, place, True) for left, right in values.items())

    def _algorithm(self, clauses: list[Clause], context: Context) -> Iterator[Equation]:
        """One equation for each variable that it assigns, which begins at its start (§11.1.2)."""
        evaluator, targets = self.evaluator, dict[Variable, bool]()
        self._at(clauses[0], context)
        place = self.progress.origin
        for clause, in_when in nested(clauses):
            left: Expression = clause.parts[0] if clause.kind == ":=" else ("tuple", [])
            for name in filter(None, left[1] if left[0] == "tuple" else [left]):
                whole = "name", tuple((step, ()) for step, _ in name[1])
                for item in scalars(evaluator.locate(whole, context)):
                    inner = (
                        evaluator.components.descendants(item)
                        if isinstance(item, Instance)
                        else [item]
                    )
                    targets |= {
                        v: in_when or targets.get(v, False)
                        for v in inner
                        if isinstance(v, Variable)
                    }
        store: dict[Variable, Value] = {}
        for variable, in_when in targets.items():
            if (in_when or variable.type != "Real") and not self._starting:
                store[variable] = discrete.pre(evaluator, evaluator.read(variable))
            else:
                store[variable] = (
                    evaluator.variables.attribute(variable, "start") or self.graph.zero
                )
        Runner(evaluator, store).run(clauses, replace(context, assigned=store))
        for variable, in_when in targets.items():
            for equation in self.equation(evaluator.read(variable), store[variable], place):
                yield equation._replace(assigns=in_when)

    def _act(self, call: Expression, context: Context, reached: int) -> None:
        evaluator, name, items = self.evaluator, dotted(call[1]), [*call[2], *call[3].values()]
        if name == "reinit" and len(items) == 2:
            sides = (evaluator.evaluate(item, context) for item in items)
            for target, value in evaluator.paired(*sides):
                if self.graph.nodes[target][0] != JET:
                    raise self.progress.error("reinit takes a continuous variable.")
                self.resets.append(Reset(self.progress.origin.line, target, reached, value))
        elif name == "terminate":
            self.checks.append(Check(self._message(items[:1], context), False, True, reached))
        elif name == "assert" and items:
            self._assert(items, context, reached)
        else:
            raise self.progress.error(f"{name} has the wrong number of arguments.")

    def _assert(self, items: list[Expression], context: Context, reached: int) -> None:
        """One on parameters fails at once. One in a model's equations stops the simulation."""
        evaluator, graph, in_when = self.evaluator, self.graph, not context.events
        context = replace(context, events=False)
        if len(items) > 2 and graph.rational.get(evaluator.evaluate(items[2], context)) == 1:
            return
        fails = evaluator.switches.negation(evaluator.evaluate(items[0], context))
        fails = evaluator.switches.both(reached, fails)
        if fails not in graph.rational:
            if context.frame is None and not self._starting:
                self.checks.append(Check(self._message(items[1:], context), True, in_when, fails))
        elif graph.rational[fails] and (context.frame is None or not evaluator.guards):
            raise InputError(self._message(items[1:], context))

    def _message(self, items: list[Expression], context: Context) -> str:
        before = self.progress.save()
        try:
            text = self.evaluator.evaluate(items[0], context) if items else ""
        except ProlongError:
            text = ""
        self.progress.at(*before)
        words = " ".join(str(text).replace("\\n", " ").split())[:300].rstrip(".")
        return str(self.progress.error(f'the model says "{words}".'))
