"""A model as the mathematics sees it: equations, an engine and a source of randomness."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from random import Random

from prolong.algebra.primes import random_prime
from prolong.engines.arithmetic import Modular
from prolong.engines.point import Workspace
from prolong.expressions.constants import real_value
from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET, NUMBER, ROOT, Graph
from prolong.interface import Engine
from prolong.structure.offsets import Offsets, Signature, highest_orders, least_offsets


@dataclass(frozen=True)
class System:
    model: Dae
    space: Workspace
    equations: list[int]
    backend: str
    seed: int
    # Denominators of the model that the equations no longer show.
    nonzero: list[int] = field(default_factory=list)
    # Other expressions that will be evaluated on the solutions, so that their functions are known.
    questions: list[int] = field(default_factory=list)

    @staticmethod
    def of(model: Dae, engine: Engine, seed: int, backend: str) -> "System":
        """The model's own numbers go into the seed, so that none can be aimed at the draws."""
        equations = list(model.equations)
        graph = model.graph.copy()
        numbers = [hex(a + b) for op, a, b in graph.nodes if op == NUMBER]
        guess = {}
        for jet, value in model.initial.items():
            with suppress(ArithmeticError, ValueError):
                guess[graph.nodes[jet]] = complex(real_value(graph, value))
        space = Workspace(graph, engine, Random(f"{seed} {backend} {numbers}"), guess)
        return System(model, space, equations, backend, seed)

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
        return [
            highest_orders(self.graph, self.space.jets(equation)) for equation in self.equations
        ]

    @cached_property
    def offsets(self) -> Offsets:
        return least_offsets(self.signature, {})

    @property
    def structural(self) -> tuple[int, int] | None:
        """The index and order that Pryce's method reports. None if it finds the system singular."""
        c, d, surplus = self.offsets
        if surplus or len(c) != self.unknowns:
            return None
        return max(c) + (0 in d.values()), self.offsets.order

    @cached_property
    def linear(self) -> list[bool]:
        """Whether each equation is linear in the unknowns, as written."""
        graph, cone = self.graph, self.graph.cone(self.equations)
        degrees = graph.degrees(cone, [node for node in cone if graph.nodes[node][0] == JET])
        return [degrees.get(equation, 0) <= 1 for equation in self.equations]

    @property
    def has_roots(self) -> bool:
        return any(
            self.graph.nodes[node][0] == ROOT for node in self.graph.functions(self.equations)
        )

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
