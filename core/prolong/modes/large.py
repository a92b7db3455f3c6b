"""The component through a known start, for a model that is mostly plain assignments.

Such a model may be singular as written, since a variable that is always zero still counts in its
pattern. Its torn form is not. So a solution of that form serves as the witness, and the ranks of
the equations as written are taken on it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from prolong.components.following import Follower
from prolong.components.sampling import Component
from prolong.engines.real_point import PrecisionError
from prolong.expressions.calculus import gradient
from prolong.expressions.graph import JET
from prolong.index.ranks import FreeValues, figures
from prolong.index.tangent import WitnessTangent
from prolong.interface import Jet
from prolong.modes.assignments import torn, with_guess
from prolong.solutions.intent import intent_of
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.strategy import QUICK

_BITS = (320, 640, 1280)


class _ThroughImages(WitnessTangent):
    """The slopes of equations whose unknowns are expressions in those of the witness."""

    has_own_form = False

    def __init__(self, system: System, inner: WitnessTangent, image: Callable[[int], int]) -> None:
        super().__init__(system.equations, system.unknowns, inner.witness, None)
        self._graph, self._image = system.graph, image

    def image(self, node: int) -> int:
        return self._image(node)

    def partials(self, roots: Sequence[int], length: int) -> list[dict[int, Jet]]:
        graph, number = self._graph, self.witness.point.arithmetic.number
        rows = [{k: self._image(v) for k, v in gradient(graph, root).items()} for root in roots]
        nodes = list({node for row in rows for node in row.values()})
        zero = number(0)
        jets = {
            node: [0 if value == zero else value for value in jet]
            for node, jet in zip(nodes, self.jets(nodes, length), strict=True)
        }
        return [{leaf: jets[node] for leaf, node in row.items()} for row in rows]


def confirmed_on_torn_form(system: System) -> Component:
    """The same at two precisions. The system's guess must be a consistent point."""
    before, failure = None, "its ranks depend on the precision"
    for bits in _BITS:
        try:
            component = on_torn_form(system, bits)
        except (NoWitnessError, PrecisionError, ZeroDivisionError) as error:
            failure = str(error) or "a denominator vanishes"
            continue
        if component.figures == before:
            return component
        before = component.figures
    raise NoWitnessError(failure)


def on_torn_form(system: System, bits: int) -> Component:
    model = replace(
        system.model,
        graph=system.graph,
        sides=tuple((e, system.graph.zero) for e in system.equations),
    )
    smaller = torn(replace(model, initial={}))
    core = with_guess(smaller.model, model)
    inner = replace(
        system,
        model=core,
        equations=list(core.equations),
        written=list(core.equations),
        intent=intent_of(core, system.graph, system.intent.time),
    )
    found = Follower(inner, inner.equations, attempts=QUICK, least_bits=bits).component()
    assert isinstance(found.tangent, WitnessTangent)
    tangent = _ThroughImages(system, found.tangent, smaller.image)
    own = figures(tangent, system.model.orders, 4)
    if own[:2] != found.figures[:2]:
        raise PrecisionError
    # A free derivative is named as the unknown that is equal to it, if there is one.
    graph, names = system.graph, system.model.unknowns
    number = {name: j for j, name in enumerate(names)}
    equal = {smaller.image(graph.node(JET, j)): (j, 0) for j in reversed(range(len(names)))}
    free, kept = (
        found.free_values(inner.model.orders),
        [number[name] for name in inner.model.unknowns],
    )
    initial = [equal.get(graph.node(JET, j, q) if q else -1, (kept[j], q)) for j, q in free.initial]
    values = FreeValues(sorted(initial), [kept[j] for j in free.arbitrary])
    return Component(own, system.equations, tangent, "numerical", start=found.start, _free=values)
