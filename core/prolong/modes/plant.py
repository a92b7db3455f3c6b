"""A model made ready for floating point: torn, with its relations held, and with its readings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from math import isfinite

import numpy as np

from prolong.components.beginning import Beginning
from prolong.expressions.events import SAMPLE, Discrete
from prolong.expressions.graph import (
    DIV,
    HELD,
    JET,
    LESS,
    LESS_NOW,
    PAIR,
    PARAMETER,
    SWITCHES,
    TIME,
)
from prolong.formats.dae.writer import fresh_name
from prolong.formats.wording import shortened
from prolong.modes.assignments import torn
from prolong.modes.conditions import worded
from prolong.modes.relations import Relations
from prolong.numerics.tape import Places, Tape, Vector
from prolong.solutions.intent import intent_of
from prolong.solutions.system import System
from prolong.structure.offsets import highest_orders

StartOf = Callable[[System], Beginning]


class Plant:
    """`whole` is the model as written, and `system` what is solved. They share one graph.

    A reading is a vector of the values of `leaves`, which are all that the tapes here need.
    """

    def __init__(
        self, whole: System, start_of: StartOf, watch_all: bool = False, further: Sequence[str] = ()
    ) -> None:
        """`start_of` analyses a mode that its pattern does not describe. With `watch_all`, the
        relations that make no event are watched too. `further` names more derivatives to show."""
        self.start_of = start_of
        self.whole, self.graph = whole, whole.graph
        model, graph, nodes = whole.model, whole.graph, whole.graph.nodes
        smaller = torn(model)
        core, discrete = smaller.model, smaller.model.events.discrete
        self.relations = relations = Relations(graph, len(discrete))
        relations.watch(list(core.equations), watch_all)
        lowered = relations.lowered
        self.image: Callable[[int], int] = lambda node: lowered(smaller.image(node))
        # Each unknown with its derivatives as written, and the parameters that the start finds.
        top = model.highest_order
        self.shown = [
            graph.node(JET, j, q)
            for q in range(top + 1)
            for j, own in enumerate(model.orders)
            if q <= own
        ]
        self.shown += [leaf for leaf in model.initial if nodes[leaf][0] == PARAMETER]
        self.shown += [
            graph.node(HELD, k) for k, v in enumerate(discrete) if v.kind in ("Boolean", "number")
        ]
        self.written_count, places = len(self.shown), {k: j for j, k in enumerate(model.unknowns)}
        stems = ((places.get(name.rstrip("'")), name.count("'")) for name in further)
        self.shown += [graph.node(JET, j, q) for j, q in stems if j is not None]
        self.states = [
            leaf
            for leaf in self.shown
            if nodes[leaf][0] == JET and nodes[leaf][2] < model.orders[nodes[leaf][1]]
        ]
        # The states, and then what else must not jump.
        self.continuous = [*self.states, *model.events.continuous]
        sides = [side for pair in model.fixed for side in pair]
        switching = graph.cone([*model.equations, *sides]) if model.is_hybrid else []
        # What a mode is a value of, in the model as written.
        self.atoms = [
            node for node in switching if nodes[node][0] == HELD or DIV < nodes[node][0] < PAIR
        ]
        rows, self.events = lowered.all(core.equations), core.events.mapped(lowered)
        fixed = tuple((lowered(left), lowered(right)) for left, right in core.fixed)
        bounds = tuple(bound.mapped(lowered) for bound in core.bounds)
        read = [*map(self.image, [*self.shown, *self.atoms]), *self.events.nodes(), *relations.gaps]
        # The relation as written, for each one that makes an event.
        self.causes = {
            smaller.image(atom): atom
            for atom in reversed(self.atoms + self._other_relations())
            if nodes[atom][0] == LESS and not self._is_internal(atom)
        }
        self.timed = np.array(relations.timed(), dtype=bool)
        # A delayed signal is an unknown, so that the steps follow its turns.
        followed = [delay.signal for delay in self.events.delays if relations.varies(delay.signal)]
        self.followed = range(len(core.unknowns), len(core.unknowns) + len(followed))
        # A solver needs an equation, and in some mode each one with a switch may vanish.
        switched = (any(nodes[k][0] in SWITCHES for k in graph.cone([row])) for row in rows)
        followed += [graph.node(TIME)] * (not followed and (all(switched) or not core.unknowns))
        names, taken = list(core.unknowns), set(model.names)
        for gap in followed:
            rows.append(graph.sub(graph.node(JET, len(names)), gap))
            names.append(fresh_name("watch", taken))
        hidden = [Discrete("relation", "hidden", *[graph.zero] * 4)] * len(relations.nodes)
        self.held = np.zeros(2 * (len(discrete) + len(hidden)))
        core = replace(
            core,
            unknowns=tuple(names),
            sides=tuple((row, graph.zero) for row in rows),
            lines=core.lines + (1,) * len(followed),
            fixed=fixed,
            bounds=bounds,
            events=replace(self.events, discrete=(*self.events.discrete, *hidden)),
        )
        labels = [bind.label for bind in whole.intent.binds]
        intent = intent_of(core, graph, whole.intent.time, names=labels)
        self.system = replace(
            whole, model=core, equations=rows, written=rows, intent=intent, held=self.held
        )
        self.leaves = [leaf for leaf in graph.cone(read + rows) if nodes[leaf][0] <= PARAMETER]
        highest = highest_orders(graph, graph.jets(*read))
        # How far each unknown must be known for a reading.
        self.needed = [highest.get(j, 0) for j in range(len(names))]

    def aim(self, arguments: Mapping[int, float]) -> None:
        """Give the guesses the values that they have with these values of some leaves."""

        def aimed(system: System) -> System:
            own = intent_of(
                replace(system.model, fixed=()), self.graph, system.intent.time, arguments=arguments
            )
            return replace(system, intent=replace(system.intent, guess=own.guess))

        self.whole, self.system = aimed(self.whole), aimed(self.system)

    @cached_property
    def released(self) -> Callable[[int], int]:
        return self.relations.released()

    @property
    def has_unwatched(self) -> bool:
        relations, cone = self.relations, self.graph.cone(self.system.equations)
        return any(self.graph.nodes[k][0] == LESS_NOW and relations.varies(k) for k in cone)

    def _is_internal(self, relation: int) -> bool:
        """Whether it only waits for a time that a reader has put in a variable of its own."""
        nodes, discrete = self.graph.nodes, self.whole.model.events.discrete
        (_, a, b), time = nodes[relation], self.graph.node(TIME)
        return a == time and nodes[b][0] == HELD and discrete[nodes[b][1]].name.startswith(SAMPLE)

    def _other_relations(self) -> list[int]:
        cone = self.graph.cone(self.whole.model.events.nodes())
        return [node for node in cone if self.graph.nodes[node][0] == LESS]

    def reader(self, nodes: Sequence[int]) -> Callable[[float, Vector], Vector]:
        """The values of expressions of `system`, from the time and a reading."""
        return Tape(self.graph, nodes, self.leaves, self.held).residual

    @cached_property
    def felt(self) -> Places:
        """The places in `held` that an equation or an output reads."""
        nodes = self.graph.nodes
        cone = self.graph.cone([*self.system.equations, *map(self.image, self.shown)])
        found = [2 * nodes[k][1] + nodes[k][2] for k in cone if nodes[k][0] == HELD]
        return np.array(found, dtype=np.intp)

    def written_reader(self, nodes: Sequence[int]) -> Callable[[float, Vector], Vector]:
        return self.reader(list(map(self.image, nodes)))

    @cached_property
    def gaps(self) -> Tape:
        return Tape(self.graph, self.relations.gaps, self.leaves, self.held)

    @cached_property
    def outputs(self) -> Callable[[float, Vector], Vector]:
        return self.written_reader(self.shown)

    @cached_property
    def checks(self) -> Callable[[float, Vector], Vector]:
        return self.reader([check.condition for check in self.events.checks])

    @cached_property
    def updates(self) -> Callable[[float, Vector], Vector]:
        return self.reader([variable.update for variable in self.events.discrete])

    @cached_property
    def resets(self) -> Callable[[float, Vector], Vector]:
        """The condition and the value of each, in turn."""
        return self.reader([node for reset in self.events.resets for node in reset[2:]])

    @cached_property
    def preferred(self) -> Callable[[float, Vector], Vector]:
        return self.reader(self.events.preferred)

    @cached_property
    def state_values(self) -> Callable[[float, Vector], Vector]:
        return self.written_reader(self.continuous)

    def name(self, leaf: int) -> str:
        return self.whole.model.leaf_name(*self.graph.nodes[leaf])

    @cached_property
    def shown_names(self) -> list[str]:
        return list(map(self.name, self.shown))

    def names_in(self, relations: Sequence[int]) -> list[str]:
        """The unknowns that these relations compare, as the model spells them."""
        atoms = (self.causes.get(self.relations.nodes[k]) for k in relations)
        leaves = self.graph.jets(*(atom for atom in atoms if atom is not None))
        return [self.whole.model.source.spelled(self.name(leaf)) for leaf in leaves]

    def named(self, outputs: Vector) -> dict[str, float]:
        """Without those that are infinite, or have no value."""
        pairs = zip(self.shown, outputs.tolist(), strict=True)
        return {self.name(leaf): value + 0.0 for leaf, value in pairs if isfinite(value)}

    def without_value(self, outputs: Vector) -> list[str]:
        """A note on those that have none. No other unknown depends on them."""
        names = [self.name(leaf) for leaf in compress(self.shown, np.isnan(outputs))]
        return [f"These have no real value, and are left out: {shortened(names)}."] if names else []

    def cause(self, relation: int, holds: bool) -> str | None:
        """What has become true, in the model's words. None if the model asked for no event."""
        atom = self.causes.get(self.relations.nodes[relation])
        return None if atom is None else worded(self.whole.model, self.graph, atom, holds)
