"""What a run reads from a model, as nodes of its graph and then as slots of one program."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from itertools import islice

from prolong.expressions.calculus import derivative
from prolong.expressions.graph import JET, TIME
from prolong.expressions.rewriting import Rewriter
from prolong.modes.plant import Plant

Nodes = list[int]


@dataclass(frozen=True)
class Readings:
    outputs: Nodes
    # The equations of the problem at hand, and those that the solver is given for them.
    residuals: Nodes = field(default_factory=list)
    rows: Nodes = field(default_factory=list)
    gaps: Nodes = field(default_factory=list)
    # For each relation that is affine in the time: when it changes, and the slope of its gap.
    instants: Nodes = field(default_factory=list)
    slopes: Nodes = field(default_factory=list)
    updates: Nodes = field(default_factory=list)
    # The conditions of the resets, of the checks inside a `when`, and of the other checks.
    resets: Nodes = field(default_factory=list)
    fleeting: Nodes = field(default_factory=list)
    checks: Nodes = field(default_factory=list)
    # What the resets assign, and what they should leave alone.
    reset_values: Nodes = field(default_factory=list)
    preferred: Nodes = field(default_factory=list)
    # For each equation as written: what is positive until the root of its factor meets another.
    cofactors: Nodes = field(default_factory=list)
    # What must not jump, and the unknowns whose integrals the steps must follow.
    continuous: Nodes = field(default_factory=list)
    followed: Nodes = field(default_factory=list)

    @staticmethod
    def of(plant: Plant) -> "Readings":
        graph, events, gaps = plant.graph, plant.events, plant.relations.gaps
        timed = [gap for gap, is_timed in zip(gaps, plant.timed, strict=True) if is_timed]
        slopes = [derivative(graph, gap) for gap in timed]
        at_zero = Rewriter(graph, {graph.node(TIME): graph.zero}).all(timed)
        return Readings(
            outputs=list(map(plant.image, plant.shown)),
            gaps=gaps,
            instants=[
                graph.undefined
                if graph.rational.get(slope) == 0
                else graph.div(graph.neg(a), slope)
                for a, slope in zip(at_zero, slopes, strict=True)
            ],
            slopes=slopes,
            updates=[variable.update for variable in events.discrete],
            resets=[reset.condition for reset in events.resets],
            reset_values=[reset.value for reset in events.resets],
            preferred=list(events.preferred),
            fleeting=[check.condition for check in events.checks if check.fleeting],
            checks=[check.condition for check in events.checks if not check.fleeting],
            continuous=list(map(plant.image, plant.continuous)),
            followed=[graph.node(JET, j) for j in plant.followed],
        )

    def nodes(self) -> Nodes:
        return [node for own in fields(self) for node in getattr(self, own.name)]

    def mapped(self, image: Callable[[Nodes], Sequence[int]]) -> "Readings":
        images = iter(image(self.nodes()))
        return Readings(
            *(list(islice(images, len(getattr(self, own.name)))) for own in fields(self))
        )
