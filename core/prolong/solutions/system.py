"""A model as the mathematics sees it: equations, an engine and a source of randomness."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from random import Random
from typing import TYPE_CHECKING, Any

from prolong.algebra.primes import random_prime
from prolong.algebra.special_values import UndefinedError, exposed
from prolong.engines.arithmetic import Modular
from prolong.engines.point import Workspace
from prolong.engines.port import Forwarding, Port
from prolong.errors import NoSolutionError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET, NUMBER, PARAMETER, PI, Graph
from prolong.findings import Finding
from prolong.formats.dae.reader import Assignments
from prolong.interface import Engine
from prolong.solutions.intent import Intent, intent_of
from prolong.strategy import SMALL
from prolong.structure.offsets import Offsets, Signature, leading_pattern, least_offsets, signature

if TYPE_CHECKING:
    from prolong.numerics.units import Units


@dataclass(frozen=True)
class System:
    model: Dae
    space: Workspace
    equations: list[int]
    backend: str
    seed: int
    # The model's own equations, which `equations` may be a part or a factor of.
    written: list[int]
    intent: Intent
    # Whether some constant of the model was taken for zero on numerical evidence.
    rounded: bool = False
    # Denominators of the model that the equations no longer show.
    nonzero: list[int] = field(default_factory=list)
    # Other expressions that will be evaluated on the solutions, so that their functions are known.
    questions: list[int] = field(default_factory=list)
    # What every result must say, such as the mode that these equations are of.
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    # Only where the equations still switch: the values of their discrete variables. See `Tape`.
    held: Any = None

    @staticmethod
    def of(
        model: Dae, engine: Engine, seed: int, backend: str, time: float = 0, fix: Assignments = ()
    ) -> "System":
        """The model's own numbers go into the seed, so that none can be aimed at the draws."""
        graph = model.graph.copy()
        rationals = map(graph.nodes.__getitem__, sorted(graph.rational))
        numbers = [hex(a + b) for op, a, b in rationals if op == NUMBER]
        try:
            equations, rounded = exposed(graph, model.equations)
        except UndefinedError as error:
            raise NoSolutionError(
                f"{model.name}:{model.line(error.place)}:1: the model has no solution: this"
                f" equation holds {error}."
            ) from None
        intent = intent_of(model, graph, time, fix)
        guess = {graph.nodes[leaf]: complex(value) for leaf, value in intent.guess.items()}
        port = engine if isinstance(engine, Forwarding) else Port(engine, backend, seed)
        space = Workspace(graph, port, Random(f"{seed} {backend} {numbers}"), guess)
        return System(model, space, equations, backend, seed, equations, intent, rounded)

    @property
    def graph(self) -> Graph:
        return self.space.graph

    @property
    def unknowns(self) -> int:
        return len(self.model.unknowns)

    def with_equations(self, equations: Sequence[int]) -> "System":
        return replace(self, equations=list(equations))

    @cached_property
    def signature(self) -> Signature:
        """The highest derivative of each unknown in each equation, as written."""
        return signature(self.graph, self.equations)

    @cached_property
    def offsets(self) -> Offsets:
        return least_offsets(self.signature, {})

    @property
    def leading(self) -> list[list[int]]:
        return leading_pattern(self.signature, self.offsets)

    @property
    def structural(self) -> tuple[int, int] | None:
        """The index and order that Pryce's method reports. None if it finds the system singular."""
        c, d, surplus = self.offsets
        if surplus or len(c) != self.unknowns:
            return None
        return max(c, default=0) + (0 in d.values()), self.offsets.order

    @cached_property
    def linear(self) -> list[bool]:
        """Whether each equation is linear in the unknowns, as written."""
        degrees = self.graph.degrees(self.equations, self.graph.jets(*self.equations))
        return [degree <= 1 for degree in degrees]

    @cached_property
    def branch_points(self) -> list[int]:
        return self.graph.branch_points(self.written + self.questions)

    @cached_property
    def has_sheets(self) -> bool:
        """Whether a root, logarithm or inverse function varies, so that its sheets differ."""
        cone = self.graph.cone(self.branch_points)
        return any(self.graph.nodes[node][0] < PI for node in cone)

    def with_free_functions(self, roots: Sequence[int]) -> list[int]:
        """With a new parameter for each function. What is zero then, is so on every sheet."""
        graph, first = self.graph, len(self.model.parameters)
        functions = enumerate(graph.functions(roots), first)
        return graph.substitute(roots, {node: graph.node(PARAMETER, k) for k, node in functions})

    @cached_property
    def units(self) -> "Units":
        return self.units_over(None)

    def units_over(self, span: float | None) -> "Units":
        """In a large model all are 1, since its many small constants would mislead."""
        from prolong.numerics.units import Units, natural_units

        graph, intent = self.graph, self.intent
        if len(self.written) > SMALL:
            return Units()
        known = {k: value for k, value in intent.targets.items() if graph.nodes[k][0] == JET}
        known |= {graph.node(JET, j): size for j, size in intent.nominal.items()}
        stated = [graph.sub(*bound[:2]) for bound in intent.bounds]
        stated += [bind.equation for bind in intent.binds]
        return natural_units(graph, [*self.written, *stated], known, span)

    def unguided(self) -> "System":
        return replace(self, intent=Intent(self.intent.time, nominal=self.intent.nominal))

    def restricted(self, equations: Sequence[int]) -> "System":
        """Another model in the same unknowns, with no guess."""
        return replace(self.unguided(), equations=list(equations), written=list(equations))

    @cached_property
    def _coefficients(self) -> list[int]:
        values = self.model.graph.rational.values()
        return [
            part for value in set(values) for part in (value.numerator, value.denominator) if part
        ]

    def modular(self) -> Modular:
        """A fresh prime that divides no number of the model."""
        return Modular(
            random_prime(self.space.engine.prime_bits, self.space.random, self._coefficients)
        )
