"""Stream variables: what a flow carries, mixed where flows meet (§15.2)."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from prolong.formats.modelica.flat import Equation
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.values import number
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.instances.scopes import Instance
from prolong.formats.modelica.progress import Position

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

# Below this share of the smallest nominal flow, the mixture turns into a plain mean.
_SMALL_FLOW = Fraction(1, 10**7)


class End(NamedTuple):
    """A variable, and whether its connector is that of a component inside the connecting one."""

    variable: Variable
    is_inside: bool


class Streams:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.graph, self.variables = evaluator, evaluator.graph, evaluator.variables
        self._sets: dict[End, Sequence[End]] = {}

    def equations(
        self, sets: Sequence[Sequence[End]], positions: Mapping[End, Position]
    ) -> list[Equation]:
        """What leaves through an outside connector is the mixture of all the others."""
        self._sets = {end: ends for ends in sets for end in ends}
        outside = (end for end in self._sets if not end.is_inside)
        return [
            Equation(self._node(end.variable), self._mixture(end), positions[end])
            for end in outside
        ]

    def entering(self, variable: Variable) -> int:
        """The value of `inStream`."""
        return self._mixture(End(variable, is_inside=True))

    def actual(self, variable: Variable, context: Context) -> int:
        """The value of `actualStream`."""
        flow = self._flow(variable)
        if not self._may_flow(flow, inwards=False):
            return self.entering(variable)
        enters = self.evaluator.switches.less(self.graph.zero, self._node(flow), context.events)
        return self.graph.choice(enters, self.entering(variable), self._node(variable))

    def _node(self, variable: Variable) -> int:
        return number(self.variables.value(variable))

    def _flow(self, stream: Variable) -> Variable:
        owner: Instance | None = stream.owner
        while owner is not None:
            parts = self.evaluator.components.members(owner)
            for part in parts:
                if isinstance(part, Variable) and "flow" in part.prefixes:
                    return part
            owner = None if owner.is_connector else owner.parent
        raise self.evaluator.progress.error(f"the connector of {stream.name} has no flow (§15.1).")

    def _limit(self, flow: Variable, attribute: str) -> float | None:
        value = self.variables.attribute(flow, attribute)
        return None if value is None else self.evaluator.switches.constant(number(value))

    def _may_flow(self, flow: Variable, inwards: bool) -> bool:
        """Into its component, or out of it, as far as `min` and `max` say."""
        limit = self._limit(flow, "max" if inwards else "min")
        return limit is None or (limit > 0 if inwards else limit < 0)

    def _brought(self, end: End) -> int:
        return self._node(end.variable) if end.is_inside else self.entering(end.variable)

    def _mixture(self, taker: End) -> int:
        graph, switches = self.graph, self.evaluator.switches
        others = [end for end in self._sets.get(taker, ()) if end != taker]
        if len(others) > 1:
            giving = [e for e in others if self._may_flow(self._flow(e.variable), not e.is_inside)]
            others = giving or ([] if taker.is_inside else others)
        if len(others) < 2:
            return self._brought(others[0]) if others else self._node(taker.variable)
        flows = [self._flow(end.variable) for end in others]
        signed = (
            graph.neg(self._node(flow)) if end.is_inside else self._node(flow)
            for end, flow in zip(others, flows, strict=True)
        )
        given = [switches.derived("max", flow, graph.zero, event=False) for flow in signed]
        nominal = min(abs(self._limit(flow, "nominal") or 1) for flow in flows)
        small = graph.number(_SMALL_FLOW * Fraction(repr(nominal)))
        # The share of the true mixture rises smoothly from 0 to 1 as the flows grow.
        ratio = graph.div(graph.total(given), small)
        rising = graph.mul(graph.power(ratio, 2), graph.sub(graph.number(3), graph.scale(2, ratio)))
        share = graph.choice(switches.less(graph.one, ratio, False), graph.one, rising)
        floor = graph.mul(graph.sub(graph.one, share), small)
        weights = [graph.add(graph.mul(share, flow), floor) for flow in given]
        carried = map(graph.mul, weights, map(self._brought, others))
        return graph.div(graph.total(carried), graph.total(weights))
