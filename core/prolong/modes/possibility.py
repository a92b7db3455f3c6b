"""Whether a mode can hold: a real solution of its equations that satisfies its conditions."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from prolong.algebra.real_arithmetic import Answer, Facts
from prolong.expressions.graph import FLOOR, HELD, RELATIONS, TIME
from prolong.expressions.rewriting import Rewriter
from prolong.modes.conditions import Fixing, Mode, gap_of
from prolong.modes.discrete import Discretes
from prolong.solutions.start.region import has_point_inside


class Region:
    """Where a mode's conditions hold, with these `numbers` for its other discrete values."""

    def __init__(
        self, discretes: Discretes, mode: Mode, numbers: Mapping[int, int], start: float
    ) -> None:
        self.discretes, self.model, self.mode, self.numbers = (
            discretes,
            discretes.model,
            mode,
            numbers,
        )
        self.graph = graph = self.model.graph
        at_rest, fixing = discretes.at_rest, Fixing(self.model, mode, numbers)
        self.later = graph.sub(graph.node(TIME), graph.number(Fraction(repr(float(start)))))
        self.facts = facts = Facts(graph).require(">", [self.later])
        self.guards, self.edges = [self.later], list[int]()
        for atom, value in numbers.items():
            op, a, b = graph.nodes[atom]
            if op == FLOOR:
                rest = graph.sub(graph.div(*fixing.all((a, b))), value)
                self.guards += [rest, graph.sub(graph.one, rest)]
                facts.require(">=", self.guards[-2:])
            else:
                facts.one_of(at_rest(atom), [value])
        # A relation's sides hold the other switches, which the facts leave to follow their own.
        for condition, holds in mode.items():
            facts.one_of(at_rest(condition), [graph.one if holds else graph.zero])
            if graph.nodes[condition][0] in RELATIONS and not holds:
                self.edges.append(at_rest(gap_of(fixing, condition, holds)))
        discretes.state(facts, [*mode, *(atom for atom in numbers if graph.nodes[atom][0] == HELD)])

    @property
    def has_discretes(self) -> bool:
        return bool(self.numbers or self.graph.cone(self.mode, range(HELD, HELD + 1)))

    def with_equations(self, equations: Sequence[int], derived: Sequence[int] = ()) -> Facts:
        return self.facts.copy().require("=", equations).where_defined(derived)

    def equalities(self, facts: Facts) -> list[int]:
        """The gaps that the facts leave no room but 0. A solution in the mode must keep them so."""
        edges = [gap for gap in dict.fromkeys(self.edges) if self._flows(gap)]
        if not edges or facts.copy().require(">", edges).decide().holds is not False:
            return []
        closed = [gap for gap in edges if facts.copy().require(">", [gap]).is_refuted()]
        return [gap for gap in closed if not self.graph.cone([gap], range(HELD, HELD + 1))]

    def _flows(self, gap: int) -> bool:
        return bool(self.graph.jets(gap) or self.graph.cone([gap], range(TIME, TIME + 1)))

    def has_point(
        self,
        equations: Sequence[int],
        closed: Sequence[int],
        proposal: Answer,
        near: Mapping[int, float],
        image: Callable[[int], int] = int,
    ) -> bool:
        """In floats. The `proposal` gives the discrete values, and the relations behind those.

        `image` leads from the model's unknowns to those of the equations.
        """
        graph, at_rest = self.graph, self.discretes.at_rest
        definitions = self.discretes.definitions([*self.mode, *self.numbers])
        if definitions and not proposal.values:
            return False
        values = {k: graph.number(Fraction(repr(proposal.values.get(k, 0.0)))) for k in definitions}
        truths = proposal.truths | {leaf: value == graph.one for leaf, value in values.items()}
        truths |= {at_rest(condition): holds for condition, holds in self.mode.items()}
        fixing = Fixing(self.model, truths, {**self.numbers, **values})
        fixing.all([*map(at_rest, self.mode), *definitions.values()])
        guards, relations = list(self.guards), [k for k in fixing.met if graph.nodes[k][0] != HELD]
        for relation in relations:
            gap = gap_of(fixing, relation, fixing.met[relation])
            # The sides may hold further switches, which are now met too.
            relations += [k for k in fixing.met if graph.nodes[k][0] != HELD and k not in relations]
            if gap not in closed and self._flows(gap):
                guards.append(gap)
        guards = Rewriter(graph, values).all(guards)
        points = [near, {**near, **proposal.values}] if proposal.values else [near]
        points = [{image(leaf): value for leaf, value in point.items()} for point in points]
        return has_point_inside(graph, equations, list(map(image, guards)), points)
