"""The equations and algorithms of instances, as scalar equations (§8)."""

from collections.abc import Iterator, Sequence

from prolong.errors import InputError, ProlongError
from prolong.expressions.events import Check, Reset
from prolong.expressions.graph import HELD, JET
from prolong.formats.modelica.arrays import SizeError
from prolong.formats.modelica.flat import Equation
from prolong.formats.modelica.flatten import discrete
from prolong.formats.modelica.flatten.connections import Connections
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.evaluator import Evaluator
from prolong.formats.modelica.flatten.statements import Runner, Store
from prolong.formats.modelica.flatten.values import (
    Coded,
    KindError,
    Scalar,
    Tick,
    Value,
    number,
    scalars,
)
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.instances.scopes import Instance
from prolong.formats.modelica.progress import Position
from prolong.formats.modelica.syntax import tree
from prolong.formats.modelica.syntax.tree import Call, Clause, Expression, Name, Step, nested

ON_THE_GRAPH = ("connect", "Connections.branch", "Connections.root", "Connections.potentialRoot")
_ARGUMENTS = {
    "reinit": ("x", "expr"),
    "terminate": ("message",),
    "assert": ("condition", "message", "level"),
}
# The place of `warning` in the enumeration AssertionLevel.
_WARNING = 1


def _connects(clause: Clause) -> bool:
    calls = (inner.call for inner, _ in nested([clause]) if isinstance(inner, tree.Action))
    return any(str(call.function) in ON_THE_GRAPH for call in calls)


class Flattener:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.graph, self.progress = evaluator, evaluator.graph, evaluator.progress
        self.connections = Connections(evaluator)
        self.resets: list[Reset] = []
        self.checks: list[Check] = []
        evaluator.functions.on_action = self._act
        self._is_starting = False

    def _at(self, clause: Clause, context: Context) -> Position:
        owner = context.scope.instance
        self.progress.at(clause.place, owner.origin, owner.name)
        return self.progress.position

    def connect(self, clauses: Sequence[Clause], context: Context) -> None:
        """The first pass, since other equations may ask how things are connected."""
        evaluator = self.evaluator
        for clause in filter(_connects, clauses):
            self._at(clause, context)
            match clause:
                case tree.Action():
                    self.connections.add(clause.call, context)
                case tree.For():
                    for turn in evaluator.turns(clause.indices, clause.body, context):
                        self.connect(clause.body, turn)
                case tree.If():
                    condition = evaluator.evaluate(clause.condition, context)
                    holds = evaluator.rational(condition, "a connection under a condition")
                    self.connect(clause.then if holds else clause.otherwise, context)
                case _:
                    raise self.progress.error("a connection cannot stand in a 'when' (§9.3).")

    def of(self, instance: Instance, is_starting: bool) -> Iterator[Equation]:
        self._is_starting = is_starting
        for scope in instance.scopes:
            section = scope.definition.initial if is_starting else scope.definition.always
            context = Context(scope, events=not is_starting)
            yield from self._equations(section.equations, context, self.graph.one)
            for algorithm in filter(None, section.algorithms):
                yield from self._algorithm(algorithm, context)

    def _equations(
        self, clauses: Sequence[Clause], context: Context, reached: int
    ) -> Iterator[Equation]:
        evaluator, references = self.evaluator, self.evaluator.references
        for clause in clauses:
            position = self._at(clause, context)
            match clause:
                case tree.Equality():
                    for sides in self._sides(clause, context):
                        for left, right in references.paired(*sides):
                            yield self.equation(references.read(left), right, position)
                case tree.For():
                    for turn in evaluator.turns(clause.indices, clause.body, context):
                        yield from self._equations(clause.body, turn, reached)
                case tree.If():
                    yield from self._conditional(clause, context, reached)
                case tree.When():
                    yield from self._when(clause, context, reached)
                case tree.Action():
                    if not _connects(clause):
                        evaluator.functions.perform(clause.call, context, reached)
                case _:
                    raise self.progress.error("this statement belongs in an algorithm.")

    def _sides(self, clause: tree.Equality, context: Context) -> list[tuple[Value, Value]]:
        evaluate = self.evaluator.evaluate
        if not isinstance(clause.left, tree.Outputs):
            return [(evaluate(clause.left, context), evaluate(clause.right, context))]
        outputs = self.evaluator.functions.call(clause.right, context)
        pairs = zip(clause.left.items, outputs, strict=False)
        return [(evaluate(left, context), right) for left, right in pairs if left is not None]

    def equation(self, left: Value, right: Value, position: Position) -> Equation:
        if isinstance(left, str | Coded):
            left, right = self.evaluator.strings.code(left), self.evaluator.strings.code(right)
        return Equation(int(number(left)), int(number(right)), position)

    def _conditional(self, clause: tree.If, context: Context, reached: int) -> list[Equation]:
        """Where the condition varies, equations with a side in common are paired first."""
        evaluator, graph, switches = self.evaluator, self.graph, self.evaluator.switches
        condition = number(evaluator.evaluate(clause.condition, context))
        if (known := graph.rational.get(condition)) is not None:
            return list(
                self._equations(clause.then if known else clause.otherwise, context, reached)
            )
        with evaluator.guarded():
            then = list(self._equations(clause.then, context, switches.both(reached, condition)))
            fails = switches.both(reached, switches.negation(condition))
            otherwise = list(self._equations(clause.otherwise, context, fails))
        if len(then) != len(otherwise):
            self._at(clause, context)
            raise self.progress.error(
                "the branches of this 'if' differ in their count of equations."
            )
        merged, single = [], []
        for ours in then:
            twin = next((other for other in otherwise if other.left == ours.left), None)
            if twin is None or ours.left in graph.rational:
                single.append(ours)
            else:
                otherwise.remove(twin)
                merged.append(ours._replace(right=graph.choice(condition, ours.right, twin.right)))
        for ours, theirs in zip(single, otherwise, strict=True):
            sides = (graph.sub(item.right, item.left) for item in (ours, theirs))
            merged.append(Equation(graph.zero, graph.choice(condition, *sides), ours.position))
        return merged

    def _when(self, clause: tree.When, context: Context, reached: int) -> Iterator[Equation]:
        evaluator, switches, position = (
            self.evaluator,
            self.evaluator.switches,
            self.progress.position,
        )
        branches = []
        for condition, body in clause.branches:
            if isinstance(value := evaluator.evaluate(condition, context), Tick):
                yield from self._clocked(clause, value, context, reached)
                return
            active = discrete.trigger(evaluator, condition, value)
            with evaluator.guarded():
                inside = switches.both(reached, active)
                branches.append(
                    (active, list(self._equations(body, context.without_events, inside)))
                )
            reached = switches.both(reached, switches.negation(active))
        values: dict[int, int] = {}
        for active, equations in reversed(branches):
            for left, right, own, *_ in equations:
                if self.graph.nodes[left][0] not in (JET, HELD) or self.graph.nodes[left][2]:
                    self.progress.position = own
                    raise self.progress.error("in a 'when', the left side must be a variable.")
                otherwise = values[left] if left in values else discrete.pre(evaluator, left)
                values[left] = self.graph.choice(active, right, otherwise)
        yield from (Equation(left, right, position, True) for left, right in values.items())

    def _clocked(
        self, clause: tree.When, clock: int, context: Context, reached: int
    ) -> list[Equation]:
        """Its equations are like any others, and only share that clock (§16.6)."""
        if len(clause.branches) > 1:
            raise self.progress.error("a 'when' on a clock has no 'elsewhen' (§16.6).")
        equations = list(self._equations(clause.branches[0].body, context.without_events, reached))
        self.evaluator.clocks.whens.append(
            [clock, *(side for own in equations for side in own[:2])]
        )
        return equations

    def _targets(self, clauses: Sequence[Clause], context: Context) -> dict[Variable, bool]:
        """The variables that an algorithm assigns, and whether it does so in a `when`.

        An array counts as a whole (§11.1.2).
        """
        evaluator, targets = self.evaluator, dict[Variable, bool]()
        for clause, in_when in nested(clauses):
            if not isinstance(clause, tree.Assignment):
                continue
            self._at(clause, context)
            names = clause.left.items if isinstance(clause.left, tree.Outputs) else [clause.left]
            for name in (name for name in names if isinstance(name, Name)):
                whole = Name(tuple(Step(step.name) for step in name.steps), name.is_global)
                for item in scalars(evaluator.references.locate(whole, context)):
                    parts: Iterator[Scalar] = iter([item])
                    if isinstance(item, Instance):
                        parts = evaluator.components.descendants(item)
                    for part in (part for part in parts if isinstance(part, Variable)):
                        targets[part] = in_when or targets.get(part, False)
        return targets

    def _algorithm(self, clauses: Sequence[Clause], context: Context) -> Iterator[Equation]:
        """One equation for each variable that it assigns, which begins at its start (§11.1.2)."""
        evaluator, variables = self.evaluator, self.evaluator.variables
        targets, store = self._targets(clauses, context), Store()
        position = self._at(clauses[0], context)
        for variable, in_when in targets.items():
            if (in_when or variable.type != "Real") and not self._is_starting:
                store[variable] = discrete.pre(evaluator, number(variables.value(variable)))
            elif (start := variables.attribute(variable, "start")) is not None:
                store[variable] = start
            else:
                store[variable] = "" if variable.type == "String" else self.graph.zero
        Runner(evaluator, store).run(clauses, context._replace(assigned=store))
        for variable, in_when in targets.items():
            equation = self.equation(variables.value(variable), store[variable], position)
            yield equation._replace(assigns=in_when)

    def _act(self, call: Call, context: Context, reached: int) -> None:
        evaluator, name = self.evaluator, str(call.function)
        given = dict(zip(_ARGUMENTS[name], call.arguments, strict=False)) | dict(call.named)
        if name == "reinit" and given.keys() == {"x", "expr"}:
            target = evaluator.evaluate(given["x"], context._replace(assigned=None))
            for left, right in evaluator.references.paired(
                target, evaluator.evaluate(given["expr"], context)
            ):
                if self.graph.nodes[number(left)][0] != JET:
                    raise self.progress.error("reinit takes a continuous variable.")
                line = self.progress.position.origin.line
                self.resets.append(Reset(line, number(left), reached, number(right)))
        elif name == "terminate":
            self.checks.append(
                Check(self._message(given.get("message"), context), False, True, reached)
            )
        elif name == "assert" and "condition" in given:
            self._assert(given, context, reached)
        else:
            raise self.progress.error(f"{name} has the wrong number of arguments.")

    def _assert(self, given: dict[str, Expression], context: Context, reached: int) -> None:
        """One on parameters fails at once. One in a model's equations stops the simulation."""
        evaluator, graph, switches = self.evaluator, self.graph, self.evaluator.switches
        in_when, context = not context.events, context.without_events
        if "level" in given:
            level = number(evaluator.evaluate(given["level"], context))
            reached = switches.both(reached, switches.less(graph.number(_WARNING), level, False))
        if graph.rational.get(reached) == 0:
            return
        holds = number(evaluator.evaluate(given["condition"], context))
        fails = switches.both(reached, switches.negation(holds))
        if fails not in graph.rational:
            if context.frame is None and not self._is_starting:
                self.checks.append(
                    Check(self._message(given.get("message"), context), True, in_when, fails)
                )
        elif graph.rational[fails] and (context.frame is None or not evaluator.is_guarded):
            raise InputError(self._message(given.get("message"), context))

    def _message(self, item: Expression | None, context: Context) -> str:
        before = self.progress.position
        try:
            with self.evaluator.guarded():
                text = "" if item is None else self.evaluator.evaluate(item, context)
        except (ProlongError, KindError, SizeError):
            text = ""
        self.progress.position = before
        words = " ".join((text if isinstance(text, str) else "…").split())[:300].rstrip(".")
        return str(self.progress.error(f'the model says "{words}".'))
