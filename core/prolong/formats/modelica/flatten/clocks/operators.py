"""Each clock, and each operator on clocked values, is a leaf until the partitions are known."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from prolong.expressions.graph import HELD
from prolong.formats.modelica.flatten.values import (
    Tick,
    Truth,
    Value,
    like,
    number,
    on_numbers,
    text,
)
from prolong.formats.modelica.progress import Position

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

# Name -> the names of its arguments, of which all but the first may be left out.
SIGNATURES: dict[str, Sequence[str]] = {
    **dict.fromkeys(("previous", "hold", "noClock", "interval", "firstTick"), ("u",)),
    **dict.fromkeys(("subSample", "superSample"), ("u", "factor")),
    "shiftSample": ("u", "shiftCounter", "resolution"),
    "backSample": ("u", "backCounter", "resolution"),
    "sample": ("u", "c"),
}
# The leaves are numbered past any model's discrete variables.
_FIRST_LEAF = 2**28


class Operator(NamedTuple):
    """`name` is one of `SIGNATURES`, or for a clock `inferred`, `periodic`, `event` or `solver`.

    `ratio` is a factor, with 0 for one that is inferred, or a shift in periods.
    """

    name: str
    position: Position
    operand: int | None = None
    # The clock of a `sample`, or the first interval of an event clock.
    other: int | None = None
    ratio: Fraction = Fraction(0)
    method: str = ""


class ClockOperators:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.graph = evaluator, evaluator.graph
        self.by_leaf: dict[int, Operator] = {}
        # Each `when` on a clock: that clock, and the sides of its equations.
        self.whens: list[list[int]] = []

    def _leaf(
        self,
        name: str,
        operand: int | None = None,
        other: int | None = None,
        ratio: Fraction = Fraction(0),
        method: str = "",
    ) -> int:
        leaf = self.graph.node(HELD, _FIRST_LEAF + len(self.by_leaf))
        position = self.evaluator.progress.position
        self.by_leaf[leaf] = Operator(name, position, operand, other, ratio, method)
        return leaf

    def clock(self, values: list[Value], named: dict[str, Value]) -> Tick:
        """Its constructors (§16.3). Named arguments follow the others in the same order."""
        graph, order = self.graph, ("startInterval", "resolution", "solverMethod")
        values = values + sorted(
            named.values(), key=lambda own: any(named.get(k) is own for k in order)
        )
        match values:
            case []:
                return Tick(self._leaf("inferred"))
            case [Tick() as inner, method]:
                return Tick(self._leaf("solver", inner, method=text(method)))
            case [Truth() as condition, *first] if len(first) < 2:
                return Tick(
                    self._leaf("event", condition, number(first[0]) if first else graph.zero)
                )
            case [interval, *resolution] if len(resolution) < 2:
                period = graph.div(
                    number(interval), number(resolution[0]) if resolution else graph.one
                )
                if (length := self.evaluator.switches.constant(period)) is None:
                    raise self.evaluator.progress.unsupported("a clock whose interval varies")
                if length <= 0:
                    raise self.evaluator.progress.error("the interval of a clock must be positive.")
                return Tick(self._leaf("periodic", period))
        raise self.evaluator.progress.error("Clock does not take these arguments (§16.3).")

    def call(self, name: str, given: dict[str, Value]) -> Value:
        """`given` has the arguments by name."""
        progress = self.evaluator.progress
        if name in ("interval", "firstTick"):
            nodes = self.evaluator.references.numbers(given["u"]) if "u" in given else []
            leaf = self._leaf(name, nodes[0] if nodes else None)
            return Truth(leaf) if name == "firstTick" else leaf
        if "u" not in given or given.keys() - set(SIGNATURES[name]):
            raise progress.error(f"{name} takes {', '.join(SIGNATURES[name])} (§16.5).")
        clock = number(given["c"]) if "c" in given else None
        top, bottom = (
            self.evaluator.integer(given[key]) if key in given and key != "c" else default
            for key, default in zip([*SIGNATURES[name][1:], "", ""], (0, 1), strict=False)
        )
        if top < 0 or bottom < 1:
            raise progress.error(f"the counts of {name} cannot be negative (§16.5.2).")

        def marked(node: int) -> int:
            return like(node, self._leaf(name, node, clock, Fraction(top, bottom)))

        return on_numbers(marked, given["u"])
