"""Which equations share a clock (§16.7.3 and §16.7.4), and which clock that is (§16.7.5)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from prolong.expressions.graph import HELD, JET, Graph
from prolong.formats.modelica.flat import Equation
from prolong.formats.modelica.flatten.clocks.operators import ClockOperators, Operator
from prolong.formats.modelica.flatten.spanning import Sets
from prolong.formats.modelica.progress import Position, Progress
from prolong.formats.wording import shortened

# These lead from one partition to another.
CONVERSIONS = ("subSample", "superSample", "shiftSample", "backSample", "noClock")
_SAME_PARTITION = ("previous", "interval", "firstTick", "solver")


class Rate(NamedTuple):
    """Ticks at `shift` + k·`period` of a base clock: of its seconds, or of its events."""

    # The length of a periodic base clock, or the leaf of an event clock.
    base: int
    is_periodic: bool
    period: Fraction
    shift: Fraction = Fraction(0)


@dataclass(eq=False)
class Partition:
    position: Position
    equations: list[Equation] = field(default_factory=list)
    rate: Rate | None = None
    method: str = ""


class Partitions:
    """A key is a variable, without derivatives or `pre`, or the leaf of an operator.

    `hidden` has the other discrete variables, each with the expression that it follows, if any.
    """

    def __init__(
        self,
        graph: Graph,
        progress: Progress,
        operators: ClockOperators,
        hidden: Mapping[int, int | None],
    ) -> None:
        self.graph, self.progress, self.hidden = graph, progress, hidden
        self.operators, self._sets = operators.by_leaf, Sets[int]()
        self.clocked: dict[int, Partition] = {}
        for nodes in operators.whens:
            self._join(self.keys(nodes))

    def keys(self, roots: Iterable[int]) -> list[int]:
        graph, keys = self.graph, list[int]()
        for op, a, _ in map(graph.nodes.__getitem__, graph.cone(roots, range(HELD + 1))):
            if (key := graph.node(op, a)) in self.hidden:
                inner = self.hidden[key]
                keys += [] if inner is None else self.keys([inner])
            elif op in (JET, HELD):
                keys.append(key)
        return keys

    def _join(self, keys: Sequence[int]) -> None:
        for key in keys[1:]:
            self._sets.join(keys[0], key)

    def of(self, *roots: int) -> Partition | None:
        """None for what is continuous."""
        keys = self.keys(roots)
        return self.clocked.get(self._sets.find(keys[0])) if keys else None

    def split(self, equations: Sequence[Equation]) -> list[Equation]:
        """The clocked ones go to their partitions. The others are returned."""
        for equation in equations:
            self._join(self.keys(equation[:2]))
        marked = []
        for leaf, operator in self.operators.items():
            own = self.keys([] if operator.operand is None else [operator.operand])
            if operator.name in _SAME_PARTITION:
                self._join([leaf, *own])
            elif operator.name == "hold" or operator.name in CONVERSIONS:
                self._join(own)
                marked += [(key, operator) for key in own[:1]]
            elif operator.name == "sample" and operator.other is not None:
                self._join([leaf, *self.keys([operator.other])])
            marked += [] if operator.name == "hold" else [(leaf, operator)]
        for key, operator in marked:
            self.clocked.setdefault(self._sets.find(key), Partition(operator.position))
        self._check_borders()
        rest: list[Equation] = []
        for equation in equations:
            partition = self.of(*equation[:2])
            (rest if partition is None else partition.equations).append(equation)
        return rest

    def _check_borders(self) -> None:
        for leaf, operator in self.operators.items():
            outside = leaf if operator.name == "hold" else operator.operand
            if operator.name in ("hold", "sample", "event") and outside and self.of(outside):
                self.progress.position = operator.position
                raise self.progress.error(
                    "clocked and continuous values are mixed here. Only sample and hold lead from"
                    " one to the other (§16.7.3)."
                )

    def infer(self) -> None:
        """From each clock that is given, along the conversions in both directions."""
        links = defaultdict(list)
        pending: list[Partition] = []
        for leaf, operator in self.operators.items():
            if (own := self.of(leaf)) is None:
                continue
            own.method = operator.method or own.method
            if operator.name in ("periodic", "event"):
                pending += self._give(own, self._rate_of(leaf, operator), operator)
            elif operator.name in CONVERSIONS and (source := self.of(operator.operand or 0)):
                links[source].append((own, operator, 1))
                links[own].append((source, operator, -1))
        for partition in pending:
            assert partition.rate is not None
            for other, operator, way in links[partition]:
                other.method = other.method or partition.method
                if (rate := _converted(partition.rate, operator, way)) is not None:
                    pending += self._give(other, rate, operator)
        if without := [own for own in self.clocked.values() if own.rate is None]:
            self.progress.position = without[0].position
            places = [equation.position for own in without for equation in own.equations]
            parts = list(dict.fromkeys(place.owner for place in places if place.owner))
            hint = f" Is an input of {shortened(parts)} not connected?" if parts else ""
            raise self.progress.error(f"no clock can be inferred for this (§16.7.5).{hint}")

    def _rate_of(self, leaf: int, operator: Operator) -> Rate:
        graph = self.graph
        if operator.name == "event":
            return Rate(leaf, False, Fraction(1))
        assert operator.operand is not None
        if (length := graph.rational.get(operator.operand)) is not None:
            return Rate(graph.one, True, Fraction(length))
        return Rate(operator.operand, True, Fraction(1))

    def _give(self, partition: Partition, rate: Rate, operator: Operator) -> list[Partition]:
        """The partition, if the rate is new to it."""
        self.progress.position = operator.position
        if partition.rate not in (None, rate):
            raise self.progress.error("two different clocks meet here (§16.7.5).")
        if rate.shift < 0:
            raise self.progress.error("this clock would tick before the start (§16.5.2).")
        if not rate.is_periodic and (rate.period.denominator, rate.shift.denominator) != (1, 1):
            raise self.progress.error("a clock cannot tick between its events (§16.5.2).")
        is_new, partition.rate = partition.rate is None, rate
        return [partition] if is_new else []


def _converted(rate: Rate, operator: Operator, way: int) -> Rate | None:
    """From the operand to the result, or with the way -1 back. None if that leaves it open."""
    if operator.name in ("shiftSample", "backSample"):
        sign = way if operator.name == "shiftSample" else -way
        return rate._replace(shift=rate.shift + sign * operator.ratio * rate.period)
    if not operator.ratio:
        return None
    return rate._replace(
        period=rate.period * operator.ratio ** (way if operator.name == "subSample" else -way)
    )
