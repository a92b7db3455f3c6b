"""From equations with clocks to equations without: a clocked variable changes in a `when`."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from prolong.expressions.events import Check
from prolong.expressions.graph import HELD, JET, LESS, LESS_NOW
from prolong.expressions.rewriting import Rewriter
from prolong.formats.modelica.flat import Equation
from prolong.formats.modelica.flatten import discrete
from prolong.formats.modelica.flatten.clocks.operators import Operator
from prolong.formats.modelica.flatten.clocks.partitions import CONVERSIONS, Partition, Partitions
from prolong.formats.modelica.flatten.clocks.solving import solved
from prolong.formats.modelica.flatten.clocks.ticks import Ticks

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

# A solver method -> the weight of the rate at this tick, beside that at the one before (§16.8.2).
_METHODS = {
    "ExplicitEuler": Fraction(0),
    "ImplicitEuler": Fraction(1),
    "ImplicitTrapezoid": Fraction(1, 2),
}


class Schedule:
    """`rewrite` puts the meaning of each operator in the place of its leaf."""

    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.graph = evaluator, evaluator.graph
        graph, variables = self.graph, evaluator.variables
        self._slots = {graph.node(HELD, k): slot for k, slot in enumerate(variables.slots)}
        own = {graph.node(HELD, k): variable for k, variable in variables.in_slots.items()}
        self._clocks = {leaf for leaf, variable in own.items() if variable.type == "Clock"}
        hidden = {
            leaf: slot.update
            if slot.kind == "left limit"
            else slot.first
            if slot.name == discrete.INTEGER
            else None
            for leaf, slot in self._slots.items()
            if leaf not in own or slot.is_parameter
        }
        self.partitions = Partitions(graph, evaluator.progress, evaluator.clocks, hidden)
        self.rewrite = Rewriter(graph, rule=self._meaning)
        self._ticks: dict[Partition, Ticks] = {}

    def equations(self, equations: Sequence[Equation]) -> list[Equation]:
        partitions, rewrite = self.partitions, self.rewrite
        rest = partitions.split(equations)
        partitions.infer()
        rest = [own._replace(left=rewrite(own.left), right=rewrite(own.right)) for own in rest]
        rest += [
            own for partition in partitions.clocked.values() for own in self._at_ticks(partition)
        ]
        for leaf, slot in self._slots.items():
            if leaf in self._clocks:
                slot.update = self._tick_of(leaf)
            elif slot.name == discrete.INTEGER and partitions.of(leaf):
                slot.update = slot.first = self.graph.zero
            else:
                slot.update, slot.first = (
                    node and rewrite(node) for node in (slot.update, slot.first)
                )
        return rest

    def check(self, check: Check) -> Check:
        """One on clocked values holds at their ticks."""
        condition = self.rewrite(check.condition)
        if (partition := self.partitions.of(check.condition)) is None:
            return check._replace(condition=condition)
        condition = self.evaluator.switches.both(self.ticks(partition).now, condition)
        return check._replace(condition=condition, fleeting=True)

    def _tick_of(self, clock: int) -> int:
        partition = self.partitions.of(clock)
        return self.graph.zero if partition is None else self.ticks(partition).now

    def ticks(self, partition: Partition) -> Ticks:
        if partition not in self._ticks:
            rate, event = partition.rate, None
            assert rate is not None
            if not rate.is_periodic:
                _, _, condition, first, *_ = self.partitions.operators[rate.base]
                event = self.rewrite(condition or 0), first or 0
            self._ticks[partition] = Ticks(self.evaluator, rate, event)
        return self._ticks[partition]

    def _meaning(self, node: int) -> int | None:
        graph, operators, (op, a, before) = (
            self.graph,
            self.partitions.operators,
            self.graph.nodes[node],
        )
        if op == LESS and self.partitions.of(node):
            self.rewrite.images[node] = graph.combine(LESS_NOW, *self.rewrite.all([a, before]))
        elif op == HELD and (leaf := graph.node(HELD, a)) in operators:
            value = self._of_operator(leaf, operators[leaf])
            self.rewrite.images[node] = discrete.pre(self.evaluator, value) if before else value
        elif (
            node in self._slots
            and self._slots[node].name == discrete.INTEGER
            and self.partitions.of(node)
        ):
            return self._slots[node].first
        return None

    def _of_operator(self, leaf: int, operator: Operator) -> int:
        evaluator, name, operand = self.evaluator, operator.name, operator.operand or 0
        if name in ("sample", "previous"):
            return discrete.pre(evaluator, self.rewrite(operand))
        if name == "hold" or name in CONVERSIONS:
            return self._kept(operand)
        partition = self.partitions.of(leaf)
        assert partition is not None
        ticks = self.ticks(partition)
        return (
            ticks.interval
            if name == "interval"
            else ticks.is_first
            if name == "firstTick"
            else ticks.now
        )

    def _kept(self, operand: int) -> int:
        """Its value at the latest tick of its own clock, as a variable has."""
        graph, value, partition = self.graph, self.rewrite(operand), self.partitions.of(operand)
        is_variable = graph.nodes[operand][::2] in ((JET, 0), (HELD, 0)) and value == operand
        if partition is None or is_variable:
            return value
        held, slot = self.evaluator.variables.hidden(("kept", operand), "hold()")
        if slot is not None:
            slot.update = graph.choice(
                self.ticks(partition).now, value, discrete.pre(self.evaluator, held)
            )
        return held

    def _at_ticks(self, partition: Partition) -> Iterator[Equation]:
        evaluator, graph, operators = self.evaluator, self.graph, self.partitions.operators
        written = [own for own in partition.equations if self._clocks.isdisjoint(own[:2])]
        if not written:
            return
        sides = [side for equation in written for side in equation[:2]]
        unknowns = [k for k in dict.fromkeys(self.partitions.keys(sides)) if k not in operators]
        rates = {
            jet: evaluator.variables.hidden(("rate", jet), "der()")[0]
            for jet in graph.jets(*sides)
            if graph.nodes[jet][2]
        }
        discretised = Rewriter(graph, rates)
        equations = [
            own._replace(
                left=discretised(self.rewrite(own.left)), right=discretised(self.rewrite(own.right))
            )
            for own in written
        ]
        equations += [self._step(partition, jet, rates) for jet in rates]
        now = self.ticks(partition).now
        for leaf, value, position, *_ in solved(
            graph, evaluator.progress, equations, {*unknowns, *rates.values()}
        ):
            yield Equation(
                leaf, graph.choice(now, value, discrete.pre(evaluator, leaf)), position, True
            )

    def _step(self, partition: Partition, jet: int, rates: dict[int, int]) -> Equation:
        """Of the solver method, for what the jet is the rate of."""
        evaluator, graph, ticks = self.evaluator, self.graph, self.ticks(partition)
        evaluator.progress.position = position = partition.equations[0].position
        if not partition.method:
            raise evaluator.progress.error(
                "a derivative under a clock needs a solverMethod (§16.8)."
            )
        if partition.method not in _METHODS:
            raise evaluator.progress.unsupported(f"the solver method {partition.method} of a clock")
        _, unknown, order = graph.nodes[jet]
        lower, weight = graph.node(JET, unknown, order - 1), _METHODS[partition.method]
        if order > 1:
            raise evaluator.progress.unsupported("a second derivative under a clock")
        earlier = graph.scale(1 - weight, discrete.pre(evaluator, rates[jet]))
        step = graph.mul(ticks.interval, graph.add(graph.scale(weight, rates[jet]), earlier))
        step = graph.choice(ticks.is_first, graph.zero, step)
        return Equation(lower, graph.add(discrete.pre(evaluator, lower), step), position)
